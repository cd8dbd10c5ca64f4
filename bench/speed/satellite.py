"""The satellite's fault monitor."""

from collections.abc import Iterator

import numpy as np

from bench.speed._measure import Growth, Race, best_seconds, growth, peak_mb
from estikit import satellite
from estikit.satellite.measurements import sample_rows
from support import satellite_numpy
from support.satellite import tables


def race_satellite() -> Iterator[Race]:
    """Through a weak fault, up to its announcement."""
    designed = tables()
    faults = [satellite.Fault("thruster_y", 718, 0.2)]
    telemetry = satellite.Simulation(designed.mission, 740).telemetry(
        700, 740, faults, shadows=False
    )
    health = satellite.Monitor(designed).run(telemetry)
    telemetry = telemetry[telemetry.time_s <= health.events[0].time_s]
    rows, monitors = sample_rows(telemetry), [satellite.Monitor(designed) for _ in range(20)]

    def theirs() -> np.ndarray:
        monitor = satellite_numpy.Monitor(designed.mission, *rows[:2])
        return np.array([monitor.step(row) for row in rows[2:]])

    miss = np.abs(health.probabilities[2 : len(rows), 1:] - theirs()).max()
    seconds = np.divide(
        best_seconds(lambda: monitors.pop().run(telemetry), theirs, rounds=15), len(rows)
    )
    peak = peak_mb(lambda: satellite.Monitor(designed).run(telemetry))
    yield Race(
        "satellite step",
        seconds[0],
        "NumPy",
        seconds[1],
        peak,
        f"probabilities {miss:.0e}",
        bool(miss < 0.01),
        100,
    )


def grow_satellite() -> Iterator[Growth]:
    def work(samples: int):
        telemetry = satellite.Simulation(tables().mission, samples / 10).telemetry()
        return lambda: satellite.monitor(tables(), telemetry)

    yield growth("satellite: samples", 6000, work)
