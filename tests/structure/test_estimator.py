import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from estikit import DataWarning, InputError, structure
from estikit.filter import StepStatus
from support.structure import cantilever, shake_table

HALVED = (1, 0.5, 1, 1, 1, 1)
FAST = structure.MonitorConfig(particles=300, precision="float32")
UNEVEN = structure.Chain(
    masses_kg=(2, 1, 1.5, 0.7),
    stiffnesses_n_per_m=(4000, 2500, 3000, 900),
    damping_ratio=0.03,
    accelerations={"top": 4, "low": 1, "mid": 3},
    forces={"shaker": 2, "wind": 4},
)


def test_the_papers_case_finds_the_halved_spring():
    model = structure.paper_chain()
    health = structure.monitor(model, structure.simulate(model, HALVED))
    assert np.abs(health.theta[-1000:] - HALVED).max() < 0.01
    assert health.damaged == [2]


@pytest.mark.parametrize("snr_db", [10, 40, 60])
def test_the_healthy_chain_stays_healthy(snr_db):
    model = structure.paper_chain()
    record = structure.simulate(model, output_snr_db=snr_db, input_snr_db=snr_db, seed=1)
    health = structure.monitor(model, record, structure.MonitorConfig(precision="float32"))
    assert np.abs(health.theta - 1).max() < 0.02
    assert health.damaged == []


@pytest.mark.parametrize(
    "drive",
    [{}, {"forces": {}, "ground_acceleration": "ground"}, {"forces": {}}],
    ids=["forces", "ground", "output-only"],
)
def test_an_uneven_chain_with_sensor_offsets(drive):
    model, theta = UNEVEN.model_copy(update=drive), (1, 1, 0.7, 1)
    record = structure.simulate(model, theta, samples=3000, onset=800)
    shifted = structure.Record(
        record.time_s, record.outputs + np.array([9.8, -1, 0]), record.inputs + 0.3
    )
    health = structure.monitor(model, shifted, FAST)
    assert_allclose(health.theta[-1], theta, atol=0.01 if model.input_names else 0.05)
    assert health.damaged == [3]


@pytest.mark.core
@pytest.mark.parametrize("precision", ["float64", "float32"])
@pytest.mark.parametrize("ground", [None, "ground"])
def test_each_kernel_predicts_the_exact_response_to_the_noise(isa, precision, ground):
    model = UNEVEN.model_copy(update={"ground_acceleration": ground})
    record = structure.simulate(model, samples=500, output_snr_db=45, input_snr_db=80)
    health = structure.monitor(
        model, record, structure.MonitorConfig(particles=100, precision=precision)
    )
    miss = (health.predicted - record.outputs)[-200:].std(axis=0) / record.outputs.std(axis=0)
    assert miss.max() < 2 * 10 ** (-45 / 20)


@pytest.mark.core
def test_threads_and_streaming_change_nothing():
    record = structure.simulate(UNEVEN, samples=100)
    whole = structure.monitor(UNEVEN, record, FAST)
    streaming = structure.Monitor(UNEVEN, record, FAST.model_copy(update={"threads": 3}))
    rows = [
        streaming.step(*row)
        for row in zip(record.time_s, record.outputs, record.inputs, strict=True)
    ]
    assert np.array_equal([row.theta for row in rows], whole.theta)
    assert streaming.step(0, [0, 0, 0], [0, 0]).status == StepStatus.TIME_REVERSED


@pytest.mark.core
def test_missing_readings_and_a_gap_are_survived():
    record = structure.simulate(UNEVEN, (0.8, 1, 1, 1), samples=1200)
    record.outputs[np.random.default_rng(0).random(record.outputs.shape) < 0.1] = np.nan
    kept = np.r_[:600, 640:1200]
    with pytest.warns(DataWarning) as notices:
        health = structure.monitor(
            UNEVEN,
            structure.Record(record.time_s[kept], record.outputs[kept], record.inputs[kept]),
            FAST,
        )
    assert ["left out" in str(notices[0].message), "gap at 12.8 s" in str(notices[1].message)] == [
        True,
        True,
    ]
    assert_allclose(health.theta[-1], (0.8, 1, 1, 1), atol=0.02)


def test_the_flexible_frame_against_the_stiff_ones_stiffnesses():
    health = structure.monitor(*shake_table("flexible"))
    assert np.all((health.theta[-1] > 0.10) & (health.theta[-1] < 0.25))
    assert health.damaged == [1, 2, 3]


def test_records_that_do_not_fit_the_model_are_named():
    record = structure.simulate(UNEVEN, samples=100)
    with pytest.raises(InputError, match="the model names 2: shaker, wind"):
        structure.monitor(UNEVEN, structure.Record(record.time_s, record.outputs))
    with pytest.raises(InputError, match="check that time is in s"):
        structure.monitor(
            UNEVEN, structure.Record(record.time_s * 1000, record.outputs, record.inputs)
        )
    with pytest.raises(InputError, match="top is empty or never changes"):
        structure.monitor(
            UNEVEN, structure.Record(record.time_s, record.outputs * (0, 1, 1), record.inputs)
        )


MIXED = {
    "accelerations": {"top": 4},
    "velocities": {"v": 2},
    "displacements": {"x": 1},
    "ground_acceleration": "ground",
    "damping_ratio": None,
}


@pytest.mark.core
@pytest.mark.parametrize("precision", ["float64", "float32"])
@pytest.mark.parametrize(
    "damping",
    [
        {"dampers_n_s_per_m": (15, 0, 0, 2)},
        {"rayleigh_damping": (1, 1e-3)},
        {"rayleigh_damping": (0, 0.04)},
    ],
    ids=["matrix", "rayleigh", "overdamped"],
)
def test_every_damping_and_sensor_is_predicted_to_the_noise(isa, precision, damping):
    model = UNEVEN.model_copy(update=MIXED | damping)
    record = structure.simulate(model, samples=600, output_snr_db=35, input_snr_db=80)
    health = structure.monitor(
        model, record, structure.MonitorConfig(particles=48, precision=precision)
    )
    miss = (health.predicted - record.outputs)[-200:].std(axis=0) / record.outputs.std(axis=0)
    assert miss.max() < 2 * 10 ** (-35 / 20)


def test_the_response_where_there_is_no_sensor():
    record = structure.simulate(
        UNEVEN.model_copy(update=MIXED | {"damping_ratio": 0.03}), samples=1000
    )
    model = UNEVEN.model_copy(
        update={
            "accelerations": {"top": 4},
            "ground_acceleration": "ground",
            "estimated_velocities": {"v": 2},
            "estimated_displacements": {"x": 1},
        }
    )
    health = structure.monitor(
        model, structure.Record(record.time_s, record.outputs[:, :1], record.inputs), FAST
    )
    miss = (health.estimated - record.outputs[:, 1:])[-400:].std(axis=0)
    size = record.outputs[:, 1:].std(axis=0)
    assert np.all(miss < 0.1 * size)
    assert np.all((health.estimated_sd[-1] > 0) & (health.estimated_sd[-1] < 0.1 * size))


@pytest.mark.parametrize("modes", [None, 5])
def test_a_beam_with_consistent_mass_and_a_fixed_part(modes):
    whole = cantilever(
        rayleigh_damping=(0.3, 1e-4), accelerations={"a": 1, "b": 3, "c": 5}, forces={"f": 3}
    )
    record = structure.simulate(whole, (1, 0.8, 1), rate_hz=200, samples=2500, output_snr_db=30)
    parts = {
        "element_stiffnesses": whole.element_stiffnesses[:2],
        "fixed_stiffness": whole.element_stiffnesses[2],
    }
    model = structure.Assembly(**dict(whole) | parts | {"modes": modes})
    with warnings.catch_warnings():
        # Without its highest mode, the model rightly reports that it does not fit.
        warnings.simplefilter("ignore" if modes else "error", DataWarning)
        health = structure.monitor(model, record, FAST)
        result = structure.assess(model, record, health)
    assert_allclose(result.theta, (1, 0.8), atol=0.02 if modes else 0.003)
    assert result.damaged == health.damaged == [2]


@pytest.mark.core
@pytest.mark.parametrize("config", [FAST, structure.MonitorConfig(particles=50, preset="paper")])
def test_a_resumed_monitor_gives_the_same_numbers(tmp_path, config):
    model = UNEVEN.model_copy(update={"ground_acceleration": "ground"})
    record = structure.simulate(model, (1, 0.6, 1, 1), samples=300)
    stopped = structure.Monitor(model, record, config)
    stopped.run(record[:170])
    stopped.save(tmp_path / "checkpoint.npz")
    resumed = structure.Monitor.load(tmp_path / "checkpoint.npz", threads=2).run(record[170:])
    for key, values in vars(structure.monitor(model, record, config)).items():
        assert np.array_equal(getattr(resumed, key), values[170:]), key
