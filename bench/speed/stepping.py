"""What a call of `step()` from Python costs, beyond the same step in a compiled loop.

The estimators are the smallest there are, so that their own time does not drown the difference.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from bench.speed._measure import Race
from estikit import crack, nav, satellite, structure
from estikit.filter import KalmanFilter, LinearModel
from support.satellite import tables
from support.structure import uneven_chain

_BUDGET_S, _SAMPLES, _BLOCK, _ROUNDS = 1e-6, 1000, 50, 150


def _race(
    name: str,
    make: Callable[[], Any],
    columns: Sequence[np.ndarray],
    run_core: Callable[[Any, np.ndarray], Any],
    agree: Callable[[Any, Any], bool],
) -> Race:
    """Twins take the same blocks of samples in turn, and each block counts at its fastest."""
    rows, table = list(zip(*columns, strict=True)), np.column_stack(columns)
    best = np.full((2, _SAMPLES // _BLOCK), np.inf)
    for _ in range(_ROUNDS):
        step, twin = make().step, make()
        for block, first in enumerate(range(0, _SAMPLES, _BLOCK)):
            samples, piece = rows[first : first + _BLOCK], table[first : first + _BLOCK]
            start = time.perf_counter()
            for sample in samples:
                stepped = step(*sample)
            middle = time.perf_counter()
            ran = run_core(twin, piece)
            best[:, block] = np.minimum(
                best[:, block], (middle - start, time.perf_counter() - middle)
            )
    seconds, same = np.subtract(*best.sum(axis=1)) / _SAMPLES, bool(agree(stepped, ran))
    return Race(
        f"step() overhead, {name}",
        seconds,
        "its budget",
        _BUDGET_S,
        None,
        "equal to run()" * same,
        same,
        1,
    )


def race_stepping() -> Iterator[Race]:
    # Before its first fix the navigator has next to nothing to do, so none of it is taken off.
    times, still = np.arange(1, _SAMPLES + 1) / 100, np.zeros((_SAMPLES, 3))
    yield _race(
        "nav", nav.Navigator, [times, still, still], lambda *_: 0, lambda status, ok: status == ok
    )

    model = LinearModel(a=[[1]], c=[[1]], q=[[1]], r=[[1]])
    yield _race(
        "Kalman filter",
        lambda: KalmanFilter(model, [0], [[1]]),
        [times[:, None]],
        lambda twin, piece: twin._filter.run(piece)[0],
        lambda result, rows: result.state[0] == rows[-1, 1],
    )

    chain, config = uneven_chain(2, 0)[0], structure.MonitorConfig(particles=16)
    record = structure.simulate(chain, samples=_SAMPLES)
    noise = structure.estimate_noise(chain, record)
    yield _race(
        "structure",
        lambda: structure.Monitor(chain, record, config, noise),
        list(vars(record).values()),
        lambda twin, piece: twin._monitor.run(piece)[0],
        lambda health, rows: health.theta[0] == rows[-1, 1],
    )

    telemetry = satellite.Simulation(tables().mission, _SAMPLES / 10 + 1).telemetry()[:_SAMPLES]
    yield _race(
        "satellite",
        lambda: satellite.Monitor(tables()),
        list(vars(telemetry).values()),
        lambda twin, piece: twin._monitor.run(piece)[0],
        lambda health, rows: np.array_equal(health.probabilities, rows[-1, 2:15]),
    )

    settings = crack.PredictConfig(threshold_mm=3.5, preset="paper", particles=240)
    yield _race(
        "crack",
        lambda: crack.Predictor(crack.paper_model(), settings),
        [times, np.full(_SAMPLES, 3.2), np.full(_SAMPLES, np.nan)],
        lambda twin, piece: twin._predictor.run(piece)[0],
        lambda prognosis, rows: prognosis.crack_mm == rows[-1, 1],
    )
