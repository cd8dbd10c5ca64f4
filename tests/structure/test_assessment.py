from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from estikit import DataWarning, InputError, structure
from estikit.structure import _core
from support.structure import shake_table, uneven_chain

FAST = structure.MonitorConfig(particles=200, precision="float32")
SMALL = uneven_chain(3, 0)[0]


def decide(model, record):
    return structure.assess(model, record, structure.monitor(model, record, FAST))


@pytest.mark.core
def test_the_innovations_give_the_records_gaussian_density():
    random, steps = np.random.default_rng(0), 6
    system, root = 0.4 * random.normal(size=(5, 4)), random.normal(size=(5, 5))
    samples = np.column_stack([random.normal(size=(steps, 3)), np.zeros(steps)])
    samples[2, 0] = np.nan
    # Every reading as a linear map of the first state, the noises and 1.
    sources, readings = np.eye(3 + 5 * steps + 1), []
    state = sources[:3]
    for k in range(steps):
        joint = system @ np.vstack([state, samples[k, 2] * sources[-1]])
        joint += root @ sources[3 + 5 * k :][:5]
        readings, state = [*readings, *joint[:2]], joint[2:]
    y = samples[:, :2].ravel()
    maps = np.array(readings)[~np.isnan(y)]
    exact = stats.multivariate_normal(maps[:, -1], maps[:, :-1] @ maps[:, :-1].T)
    errors, log_sds, _ = _core.whiten(system, root @ root.T, np.eye(3), samples, 100)
    ours = -np.sum(errors**2 / 2 + log_sds) - len(maps) * np.log(2 * np.pi) / 2
    assert_allclose(ours, exact.logpdf(y[~np.isnan(y)]))


@pytest.mark.parametrize("loss", [0.5, 0.05])
def test_a_loss_in_mid_record_is_found_sized_and_dated(loss):
    model, theta = structure.paper_chain(), 1 - loss * np.eye(6)[3]
    record = structure.simulate(model, theta, samples=1400, onset=700)
    health = structure.monitor(model, record, FAST.model_copy(update={"particles": 500}))
    result = structure.assess(model, record, health)
    assert result.damaged == health.damaged == [4]
    assert_allclose(result.theta, theta, atol=0.002)
    assert abs(result.since_s[3] - 14) < 0.15
    assert 0 < health.alarm.any(axis=1).argmax() - 700 < (100 if loss == 0.5 else 300)


@pytest.mark.parametrize(("first", "last"), [(0.8, 0.5), (0.6, 1.0)])
def test_the_last_of_two_states_is_reported(first, last):
    parts = [structure.simulate(SMALL, (1, t, 1), samples=900, seed=1) for t in (first, last)]
    record = structure.Record(
        np.r_[parts[0].time_s, parts[1].time_s + 30],
        np.vstack([part.outputs for part in parts]),
        np.vstack([part.inputs for part in parts]),
    )
    with pytest.warns(DataWarning, match="gap"):
        assert_allclose(decide(SMALL, record).theta, (1, last, 1), atol=0.003)


def test_errors_match_the_stated_deviations():
    ratios = []
    for seed in range(8):
        model, theta = uneven_chain(4, seed)
        record = structure.simulate(
            model, theta, samples=1000, output_snr_db=25, input_snr_db=25, seed=seed
        )
        result = decide(model, record)
        assert result.damaged == list(np.flatnonzero(theta < 1) + 1)
        ratios += list((result.theta - theta) / result.sd)
    assert 0.65 < np.sqrt(np.mean(np.square(ratios))) < 1.3


def test_two_springs_side_by_side_cannot_be_told_apart():
    link = np.array([[1, -1], [-1, 1]])
    model = structure.Assembly(
        mass=0.05 * np.eye(2),
        element_stiffnesses=[np.diag([200, 0]), 100 * link, 100 * link],
        damping_ratio=0.02,
        accelerations={"a1": 1, "a2": 2},
        forces={"f": 2},
    )
    with pytest.warns(DataWarning) as notices:
        result = decide(model, structure.simulate(model, (1, 0.5, 1), samples=1000))
    assert "cannot tell element 2 from element 3" in str(notices[0].message)
    assert (result.damaged, result.damaged_pairs, result.undetermined) == ([], [(2, 3)], [2, 3])


def test_swapped_sensors_draw_a_warning():
    record = structure.simulate(SMALL, samples=1000)
    with pytest.warns(DataWarning) as notices:
        decide(SMALL, structure.Record(record.time_s, record.outputs[:, ::-1], record.inputs))
    assert any("does not explain the record" in str(notice.message) for notice in notices)


def test_an_unmeasured_tone_gives_no_verdict():
    model = SMALL.model_copy(update={"forces": {}})
    record = structure.simulate(
        model, samples=1000, load=lambda t, white: np.sin(100 * t) + 0 * white
    )
    with pytest.warns(DataWarning):
        health = structure.monitor(model, record, FAST)
    with pytest.warns(DataWarning):
        result = structure.assess(model, record, health)
    assert (health.alarm.any(), result.damaged, result.undetermined) == (False, [], [1, 2, 3])


def test_calibration_removes_the_drawings_error_and_keeps_damage_visible():
    built = SMALL.model_copy(update={"damping_ratio": 0.03})
    fitted = structure.calibrate(SMALL, structure.simulate(built, (0.8, 1.2, 0.9)), FAST)
    assert_allclose([*fitted.theta, fitted.damping], (0.8, 1.2, 0.9, 1.5), rtol=0.005)
    for last, damaged in ((0.9, []), (0.85, [3])):
        record = structure.simulate(built, (0.8, 1.2, last), samples=800, seed=1)
        assert decide(fitted.model, record).damaged == damaged


# Whether that notice comes depends on the particles, and so on the instruction set.
@pytest.mark.filterwarnings("ignore:the model fits so loosely")
def test_the_real_frames_against_the_calibrated_stiff_one():
    model, record = shake_table("stiff")
    baseline = structure.calibrate(model, record[:4200], FAST).model
    health = structure.monitor(baseline, record[4200:], FAST)
    result = structure.assess(baseline, record[4200:], health)
    assert (health.alarm.any(), result.damaged, result.undetermined) == (False, [], [])
    model, record = shake_table("flexible")
    result = decide(baseline.model_copy(update={"masses_kg": model.masses_kg}), record)
    assert result.damaged == [1, 2, 3]
    assert np.all((result.theta > 0.10) & (result.theta < 0.25))


@pytest.mark.parametrize("frame", ["stiff", "flexible"])
def test_unsynchronised_records_draw_a_warning_and_no_verdict(frame):
    model, record = shake_table(frame, motion="bonus_unsynchronised")
    with pytest.warns(DataWarning) as notices:
        result = decide(model, record)
    assert any("do not seem synchronised" in str(notice.message) for notice in notices)
    assert result.damaged == []
    with pytest.warns(DataWarning), pytest.raises(InputError, match="synchronised"):
        structure.calibrate(model, record, FAST)


def test_accelerations_in_the_wrong_unit_draw_a_warning():
    model = structure.paper_chain()
    record = structure.simulate(model, samples=400, seed=1)
    with pytest.warns(DataWarning, match="0.10. times what the inputs explain"):
        decide(model, replace(record, outputs=record.outputs / 9.81))
