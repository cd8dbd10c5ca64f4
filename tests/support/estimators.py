"""A small case of each estimator, for the tests of what they all promise."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from estikit import crack, nav, satellite, structure
from estikit.filter import KalmanFilter, LinearModel
from support.satellite import tables
from support.structure import uneven_chain

WALK = LinearModel(a=[[1.0]], c=[[1.0]], q=[[1.0]], r=[[1.0]])


@dataclass
class Case:
    make: Callable[[], Any]
    data: Any
    """What `run` takes. It can be sliced."""
    series: str
    """A field of the result."""

    def samples(self):
        columns = [self.data] if isinstance(self.data, np.ndarray) else vars(self.data).values()
        return list(zip(*columns, strict=True))


@cache
def small_structure():
    chain = uneven_chain(2, 0)[0]
    return chain, structure.simulate(chain, samples=300), structure.MonitorConfig(particles=16)


@cache
def small_flight():
    return satellite.Simulation(tables().mission, 10).telemetry()


@cache
def small_drive():
    motion, times = nav.figure_of_eight(rest_s=None), np.arange(300) / 50
    imu = nav.simulate_imu(motion, times, nav.IMU_GRADES["tactical"])
    gnss = nav.simulate_gnss(motion, times[::50], base_position=motion.origin)
    return motion, imu, nav.simulate_fixes(motion, times[::25]), gnss


@cache
def small_fleet():
    tests = {name: test[::20] for name, test in crack.simulate_growth(4).items()}
    return tests, crack.fit(tests), crack.PredictConfig(threshold_mm=31, particles=240)


CASES = {
    "kalman": lambda: Case(
        partial(KalmanFilter, WALK, [0], [[1]]), np.arange(40.0)[:, None], "state"
    ),
    "structure": lambda: Case(
        partial(structure.Monitor, *small_structure()), small_structure()[1][:40], "theta"
    ),
    "satellite": lambda: Case(
        partial(satellite.Monitor, tables()), small_flight()[:40], "probabilities"
    ),
    "crack": lambda: Case(
        partial(crack.Predictor, *small_fleet()[1:]),
        crack.Inspections(np.linspace(1e3, 9e3, 12), np.linspace(3.4, 7.5, 12)),
        "failure_cycle",
    ),
}
