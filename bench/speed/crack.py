"""The crack's particle filter."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from bench.speed._measure import Growth, Race, best_seconds, growth, peak_mb
from estikit import crack
from support.crack import numpy_filter, paper_inspections


def race_crack() -> Iterator[Race]:
    model, job = crack.paper_model(), paper_inspections()
    config, theirs = (
        crack.PredictConfig(threshold_mm=31, preset="paper"),
        partial(numpy_filter, model, job),
    )

    def ours() -> crack.Prognosis:
        return crack.Predictor(model, config).run(job)

    miss, seconds = (
        np.abs(ours().failure_cycle / theirs()[1] - 1).max(),
        best_seconds(ours, theirs, rounds=15),
    )
    yield Race(
        "crack, 2,000 particles, 14 prognoses",
        seconds[0],
        "NumPy",
        seconds[1],
        peak_mb(ours),
        f"lives within {miss:.1%}",
        bool(miss < 0.02),
        12,
    )


def grow_crack() -> Iterator[Growth]:
    model = crack.fit(crack.simulate_growth(5))

    def work(particles: int = 2400, inspections: int = 2):
        config = crack.PredictConfig(threshold_mm=31, particles=particles)
        readings = crack.Inspections(
            np.linspace(8e3, 16e3, inspections), np.geomspace(7, 15, inspections)
        )
        return lambda: crack.Predictor(model, config).run(readings)

    yield growth("crack: particles", 50_000, lambda n: work(particles=n))
    yield growth("crack: inspections", 20, lambda n: work(inspections=n))
