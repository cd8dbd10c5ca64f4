"""The paper's six masses, whose second spring loses half its stiffness in mid-record."""

import time
from pathlib import Path

import numpy as np

from estikit import structure
from estikit.hil.demo import Demo
from estikit.structure.report import build_report

_THETA = (1, 0.5, 1, 1, 1, 1)


def simulated_record(seconds: float, seed: int) -> tuple[structure.Chain, structure.Record]:
    model, samples = structure.paper_chain(), max(round(seconds * 50), 16)
    return model, structure.simulate(model, _THETA, samples=samples, onset=samples // 2, seed=seed)


def run(folder: Path, seed: int) -> Demo:
    model, record = simulated_record(24, seed)
    structure.write_model(folder / "model.toml", model)
    structure.write_record(folder / "record.csv", model, record)
    config = structure.MonitorConfig(seed=seed, precision="float32")
    start = time.perf_counter()
    health = structure.monitor(model, record, config)
    result = structure.assess(model, record, health)
    elapsed = time.perf_counter() - start
    structure.write_health(folder / "health.csv", health)
    report = build_report(model, record, health, result)
    report.summary["theta_error"] = error = np.abs(result.theta - _THETA).max()
    return Demo(
        report,
        case="6 masses, spring 2 halves at 12 s",
        error=(
            f"theta_2 = {result.theta[1]:.3f} since {result.since_s[1]:.2f} s; all within"
            f" {error:.4f}"
        ),
        paper="theta_2 within 0.024",
        data_seconds=record.time_s[-1],
        run_seconds=elapsed,
        scenario=structure.scenario(model, record[:50], config),
    )
