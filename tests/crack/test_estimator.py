from functools import cache
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from estikit import DataWarning, InputError, crack, hil
from estikit.crack.demo import simulated_scenario
from support.crack import coarse_fleet, inspected, numpy_filter, paper_inspections, virkler
from support.estimators import small_fleet

CONFIG = crack.PredictConfig(threshold_mm=31, particles=2400)
TRUTH = crack.simulate_growth(1, seed=5)["T1"]
LIFE = TRUTH.cycles[-1]


@cache
def model():
    tests, random = {}, np.random.default_rng(0)
    for name, history in crack.simulate_growth(20).items():
        read = history[::20]
        index = crack.paper_model().paper_index.at(read.crack_mm) * random.normal(
            1, 0.2
        ) + random.normal(0, 0.005, len(read))
        tests[name] = crack.Inspections(read.cycles, read.crack_mm, index)
    return crack.fit(tests)


def predict(inspections, **settings):
    return crack.predict(model(), inspections, CONFIG.model_copy(update=settings))


def readings(every=2000, share=0.7):
    whole = inspected(TRUTH, every=every)
    return whole[whole.cycles < share * LIFE]


@pytest.mark.core
def test_the_papers_filter_matches_numpy_on_every_instruction_set(isa):
    found = crack.predict(
        crack.paper_model(),
        paper_inspections()[:10],
        crack.PredictConfig(threshold_mm=31, preset="paper"),
    )
    lengths, failures = reference()
    assert_allclose(found.crack_mm, lengths, rtol=0.02)
    assert_allclose(found.failure_cycle, failures, rtol=0.01)


@cache
def reference():
    return numpy_filter(crack.paper_model(), paper_inspections()[:10], 1000)


def test_an_exact_power_law_is_recovered_and_the_papers_fit_errs_long():
    lengths = np.linspace(2, 20, 10)
    cycles = (2**-0.5 - lengths**-0.5) * 2 / (1e-6 * np.pi**1.5)
    fitted = crack.fit({str(i): crack.Inspections(cycles, lengths) for i in range(4)})
    assert (fitted.fleet.m, fitted.fleet.ln_c) == pytest.approx((3, np.log(1e-6)), abs=0.01)
    lives = [
        crack.predict(
            fitted, crack.Inspections([0], [2]), crack.PredictConfig(threshold_mm=20, preset=preset)
        ).failure_cycle[0]
        for preset in ("default", "paper")
    ]
    assert lives[0] == pytest.approx(cycles[-1], rel=0.01)
    assert lives[1] > 1.1 * cycles[-1]


@pytest.mark.parametrize("noise_mm", [0, 1])
def test_virkler_beats_the_fleets_mean_with_intervals_that_hold(noise_mm):
    tests = list(virkler().items())
    config, errors, held = crack.PredictConfig(threshold_mm=49.8, particles=2400), [], []
    for half in (0, 1):
        fitted = virkler_model(half)
        for seed, (_, test) in enumerate(tests[1 - half :: 2]):
            life, seen = test.cycles[-1], inspected(test, noise_mm, seed)
            last = crack.Predictor(fitted, config).run(seen[: round(0.6 * life / 1e4)])
            errors.append(abs(last.failure_cycle[-1] / life - 1))
            held.append(last.failure_p05[-1] <= life <= last.failure_p95[-1])
    assert np.mean(errors) < (0.037 if noise_mm else 0.027)
    assert 0.82 <= np.mean(held) <= 0.97


@cache
def virkler_model(half):
    return crack.fit(dict(list(virkler().items())[half::2]))


def test_a_dozen_coarse_specimens_that_differ_widely():
    with pytest.warns(DataWarning, match="never reach the threshold"):
        results = [
            crack.validate(
                coarse_fleet(12, seed), crack.PredictConfig(threshold_mm=40, particles=2400)
            )
            for seed in range(3)
        ]
    assert 0.8 <= np.mean([result.coverage for result in results]) <= 0.99
    assert np.all(
        np.mean([r.error for r in results], axis=0)
        < np.mean([r.fleet_mean_error for r in results], axis=0)
    )


def test_the_spread_does_not_depend_on_the_steps_taken():
    start = readings()[:2]
    widths = []
    for steps in (1, 40):
        cycles = np.append(start.cycles, np.linspace(start.cycles[-1], 10_000, steps + 1)[1:])
        found = predict(
            crack.Inspections(cycles, np.append(start.crack_mm, [np.nan] * steps)), particles=12_000
        )
        widths.append(found.failure_p95[-1] - found.failure_p05[-1])
    assert widths[1] == pytest.approx(widths[0], rel=0.1)


def test_a_sensors_own_gain_is_learnt():
    seen = readings(share=0.85)
    index = 1.35 * crack.paper_model().paper_index.at(seen.crack_mm)
    found = predict(
        crack.Inspections(seen.cycles, np.where(seen.crack_mm < 12, seen.crack_mm, np.nan), index),
        particles=12_000,
    )
    assert found.crack_mm[-1] == pytest.approx(seen.crack_mm[-1], rel=0.06)
    assert found.failure_p05[-1] < LIFE < found.failure_p95[-1]


def test_load_blocks_scale_the_life_by_walkers_law():
    first, m = crack.Inspections([0], [3]), model().fleet.m
    blocks = (
        crack.LoadBlock(cycles=10, load_factor=1.2, stress_ratio=0.5),
        crack.LoadBlock(cycles=30, load_factor=0.8),
    )
    severity = 0.25 * (1.2 * (0.9 / 0.5) ** 0.5) ** m + 0.75 * 0.8**m
    assert predict(first, loads=blocks).failure_cycle == pytest.approx(
        predict(first).failure_cycle / severity, rel=2e-3
    )


@pytest.mark.core
@pytest.mark.parametrize("preset", ["default", "paper"])
def test_a_checkpoint_and_streaming_change_nothing(tmp_path, preset):
    config, seen = CONFIG.model_copy(update={"preset": preset, "particles": 500}), readings()
    whole, first = crack.Predictor(model(), config).run(seen), crack.Predictor(model(), config)
    first.run(seen[:3])
    first.save(tmp_path / "checkpoint.npz")
    resumed = crack.Predictor.load(tmp_path / "checkpoint.npz")
    rest = [
        resumed.step(*row).failure_cycle
        for row in zip(seen.cycles[3:], seen.crack_mm[3:], strict=True)
    ]
    assert rest == list(whole.failure_cycle[3:])
    paths = resumed.future_lengths(
        [whole.next_inspection[-1], whole.failure_p05[-1], whole.failure_p95[-1]]
    )
    assert_allclose(np.mean(paths >= 31, axis=0), [0.01, 0.05, 0.95], atol=0.04)
    with pytest.raises(InputError, match="backwards"):
        resumed.step(0, 3)


@pytest.mark.parametrize(
    ("row", "change"), [(4, -1.3), (3, 15), (0, 20)], ids=["shrinks", "outlier", "wrong first"]
)
@pytest.mark.filterwarnings("ignore::estikit.errors.DataWarning")
def test_one_odd_length_hardly_moves_the_answer(row, change):
    odd = readings()
    odd.crack_mm[row] += change
    assert predict(odd, particles=12_000).failure_cycle[-1] == pytest.approx(
        predict(readings()).failure_cycle[-1], rel=0.03
    )


@pytest.mark.core
@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize(
    ("inspections", "notice"),
    [
        (crack.Inspections([20_000, 26_000], [20, 35]), "already past"),
        (crack.Inspections([4000, 8000], None, [0.02, 5]), "beyond the"),
        (crack.Inspections(np.arange(12) * 2e4, np.full(12, 4)), "unlike the tested"),
    ],
)
def test_hard_cases_get_a_finite_answer_and_a_warning(inspections, notice, preset):
    with pytest.warns(DataWarning) as notices:
        found = predict(inspections, preset=preset, particles=1000)
    assert all(np.isfinite(values).all() for values in vars(found).values())
    assert any(notice in str(n.message) for n in notices)


@pytest.mark.core
@pytest.mark.parametrize("preset", ["default", "paper"])
def test_the_firmware_gives_the_same_numbers_without_allocating(preset):
    result = hil.run(simulated_scenario(2, {"preset": preset, "particles": 240}), virtual_time=True)
    assert result.passed
    assert [len(result.outputs[channel]) for channel in (0, 1)] == [40, 4]


def test_files_of_format_1_open():
    folder = Path(__file__).parent
    resumed = crack.Predictor.load(folder / "samples/checkpoint_v1.npz")
    assert resumed.model == crack.read_model(folder / "samples/model_v1.json")
    assert resumed.step(
        *readings()[3:4].cycles, *readings()[3:4].crack_mm
    ).failure_cycle == pytest.approx(LIFE, rel=0.15)


def test_fit_predict_and_resume_from_the_command_line(estikit, tmp_path):
    crack.write_tests(
        tmp_path / "tests.csv", {name: t[::20] for name, t in crack.simulate_growth(5).items()}
    )
    fitted = estikit(
        "crack",
        "fit",
        tmp_path / "tests.csv",
        "--delta-k",
        466.826,
        19.322,
        -0.728,
        0.016,
        out="fit",
    )
    assert fitted.summary["default"]["m"] == pytest.approx(3.897, rel=0.1)
    crack.write_inspections(tmp_path / "seen.csv", readings()[:4])
    first = estikit(
        "crack",
        "predict",
        tmp_path / "seen.csv",
        "--model",
        fitted.out / "model.json",
        "--threshold-mm",
        31,
    )
    assert (
        (first.out / "prognosis.csv")
        .read_text()
        .startswith("cycles,crack_mm,crack_sd_mm,failure_cycle,failure_p05,failure_p95,")
    )
    crack.write_inspections(tmp_path / "seen.csv", readings())
    later = estikit(
        "crack",
        "predict",
        tmp_path / "seen.csv",
        "--resume",
        first.out / "checkpoint.npz",
        "--no-report",
        out="later",
    )
    assert later.summary["failure_cycle"] == pytest.approx(LIFE, rel=0.06)
    assert (
        max(
            estikit(
                "crack",
                "validate",
                tmp_path / "tests.csv",
                "--threshold-mm",
                31,
                "--particles",
                500,
                out="trial",
            ).summary["error"]
        )
        < 0.15
    )


def test_a_reading_that_jumps_past_the_threshold_is_never_passed_over_in_silence():
    _, model, config = small_fleet()
    with pytest.warns(DataWarning) as caught:
        crack.predict(model, crack.Inspections([1000, 3000, 5000], [3.5, 4, 31.5]), config)
    assert any("past the threshold" in str(warning.message) for warning in caught)
