"""The damage monitor."""

from collections.abc import Iterator

import numpy as np

from bench._shared import Row
from estikit import structure
from support.structure import shake_table


def study_paper_case() -> Iterator[Row]:
    model = structure.paper_chain()

    def theta(truth: tuple[float, ...] | None, seed: int) -> np.ndarray:
        record = structure.simulate(model, truth, seed=seed)
        return structure.monitor(model, record, structure.MonitorConfig(seed=seed)).theta

    worst = max(
        np.abs(theta((1, 0.5, 1, 1, 1, 1), seed)[-1000:, 1] - 0.5).max() for seed in range(5)
    )
    yield Row(
        "theta_2 from 0.5, last 1,000 samples, 5 seeds", f"{worst:.4f}", "", "0.01", worst < 0.01
    )
    worst = max(np.abs(theta(None, seed) - 1).max() for seed in range(5))
    yield Row(
        "healthy chain from 1, every sample, 5 seeds", f"{worst:.4f}", "", "0.02", worst < 0.02
    )


def study_shake_table() -> Iterator[Row]:
    model, record = shake_table("flexible")
    theta = np.array(
        [
            structure.monitor(model, record, structure.MonitorConfig(seed=seed)).theta[-1]
            for seed in range(3)
        ]
    )
    met = theta.min() > 0.10 and theta.max() < 0.25
    yield Row(
        "flexible frame over stiff, 3 seeds",
        ", ".join(f"{t:.3f}" for t in theta.mean(axis=0)),
        "",
        "0.10-0.25",
        met,
    )
