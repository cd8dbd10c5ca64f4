"""Eight simulated specimens train a model, and a ninth is followed by its Lamb waves alone."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from estikit import crack
from estikit.arrays import Floats
from estikit.crack.report import build_report, future_band
from estikit.crack.scenario import PERIOD_S
from estikit.hil import Scenario
from estikit.hil.demo import Demo
from estikit.io.write import write_csv

_THRESHOLD_MM, _COUNTS_PER_UNIT, _REPEATS = 31.0, 12_000, 10
_INDEX = crack.IndexConfig(band_hz=(100e3, 600e3), gate_s=(20e-6, 100e-6))


@dataclass(frozen=True)
class _Case:
    baseline: Floats
    tests: dict[str, crack.Inspections]
    model: crack.Model
    truth: crack.Inspections


def _case(seed: int) -> _Case:
    *fleet, (_, truth) = crack.simulate_growth(9, seed=seed).items()
    baseline = crack.simulate_waves([0], noise=0)[0]
    sensitivities = 1 + 0.04 * np.random.default_rng(seed).standard_normal(len(fleet))
    tests = {}
    for i, (name, history) in enumerate(fleet):
        read = history[::20]
        waves = crack.simulate_waves(read.crack_mm, sensitivity=sensitivities[i], seed=seed + i)
        tests[name] = crack.Inspections(
            read.cycles, read.crack_mm, crack.damage_index(baseline, waves, _INDEX).damage_index
        )
    return _Case(baseline, tests, crack.fit(tests), truth)


def _scenario(case: _Case, seconds: float, config: crack.PredictConfig) -> Scenario:
    cycles = np.linspace(
        0, 0.9 * case.truth.cycles[-1], int(np.ceil(seconds / PERIOD_S / _REPEATS)) + 1
    )[1:]
    lengths = np.repeat(np.interp(cycles, case.truth.cycles, case.truth.crack_mm), _REPEATS)
    bursts = crack.simulate_waves(lengths, seed=config.seed).reshape(len(cycles), _REPEATS, -1)
    return crack.scenario(
        case.model,
        crack.Inspections(cycles),
        config,
        case.baseline * _COUNTS_PER_UNIT,
        bursts * _COUNTS_PER_UNIT,
        _INDEX,
    )


def simulated_scenario(seconds: float, settings: dict[str, Any]) -> Scenario:
    settings = {"threshold_mm": _THRESHOLD_MM, **settings}
    config = crack.PredictConfig(**settings)
    return _scenario(_case(config.seed), seconds, config)


def simulated_fixed_scenario(seconds: float, seed: int) -> Scenario:
    lengths = np.linspace(0, _THRESHOLD_MM, int(np.ceil(seconds / PERIOD_S)))
    baseline, bursts = (
        crack.simulate_waves([0], noise=0)[0],
        crack.simulate_waves(lengths, seed=seed),
    )
    return crack.fixed_scenario(baseline * _COUNTS_PER_UNIT, bursts * _COUNTS_PER_UNIT, _INDEX)


def run(folder: Path, seed: int) -> Demo:
    case, config = _case(seed), crack.PredictConfig(threshold_mm=_THRESHOLD_MM, seed=seed)
    life = case.truth.cycles[-1]
    cycles = np.arange(1500, 0.7 * life, 1500)
    waves = crack.simulate_waves(
        np.interp(cycles, case.truth.cycles, case.truth.crack_mm), seed=seed + 100
    )
    start = time.perf_counter()
    inspections = crack.Inspections(
        cycles, None, crack.damage_index(case.baseline, waves, _INDEX).damage_index
    )
    predictor = crack.Predictor(case.model, config)
    prognosis = predictor.run(inspections)
    elapsed = time.perf_counter() - start

    times = {"time_s": np.arange(len(case.baseline)) / _INDEX.rate_hz}
    write_csv(folder / "baseline.csv", times | {"baseline": case.baseline})
    write_csv(
        folder / "waveforms.csv",
        times | {f"cycle_{at:.0f}": wave for at, wave in zip(cycles, waves, strict=True)},
    )
    crack.write_tests(folder / "tests.csv", case.tests)
    crack.write_model(folder / "model.json", case.model)
    crack.write_inspections(folder / "inspections.csv", inspections)
    crack.write_prognosis(folder / "prognosis.csv", prognosis)
    report = build_report(predictor, inspections, prognosis, future_band(predictor, prognosis))
    report.summary["failure_error"] = error = prognosis.failure_cycle[-1] / life - 1
    inside = prognosis.failure_p05[-1] <= life <= prognosis.failure_p95[-1]
    return Demo(
        report,
        case=f"Lamb waves, at {cycles[-1] / life:.0%} of life",
        error=f"life {error:+.1%}, {'inside' if inside else 'outside'} the 90% interval",
        paper="2.6%",
        data_seconds=cycles[-1] / 10,  # loaded at 10 Hz
        run_seconds=elapsed,
        scenario=_scenario(case, 2, config),
    )
