"""The Kalman filter bank."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from bench.speed._measure import Race, best_seconds, peak_mb, program
from estikit.filter import KalmanBank, LinearModel

_MODELS, _STATES, _OUTPUTS = 1000, 12, 6


def multiply_adds(states: int, outputs: int) -> int:
    """Of one square-root Kalman step, with no zero or mirrored entry counted."""
    rows = states + outputs
    mapping = rows * states + rows * states * (states + 1) // 2
    joint = rows * (rows + 1) // 2 * states
    factoring = (rows**3 - rows) // 6 + rows * (rows + 1) // 2
    return mapping + joint + factoring + outputs * (outputs + 3) // 2 + states * outputs


def race_bank() -> Iterator[Race]:
    random = np.random.default_rng(0)
    shapes = ((_MODELS, _STATES, _STATES), (_MODELS, _OUTPUTS, _STATES), (20, _OUTPUTS))
    a, c, y = (random.normal(size=shape) / 4 for shape in shapes)
    model = LinearModel(a=a, c=c, q=np.eye(_STATES), r=np.eye(_OUTPUTS))
    data = np.hstack([a.mT.reshape(_MODELS, -1), c.mT.reshape(_MODELS, -1)]).tobytes() + y.tobytes()
    makers = [
        partial(KalmanBank, model, np.zeros(_STATES), np.eye(_STATES), precision=precision)
        for precision in ("float64", "float32")
    ]
    banks, eigen, limit = (
        [make() for make in makers],
        program("filter_peer"),
        program("math_peak_peer"),
    )
    totals = [bank.run(y).sum() for bank in banks]
    calls = [partial(bank.run, y) for bank in banks] + [lambda: [banks[0].step(row) for row in y]]
    peer, peak, ours = np.inf, 0.0, np.full(len(calls), np.inf)
    for _ in range(20):
        seconds, expected = eigen(data)
        peer, peak = min(peer, seconds), max(peak, *limit())
        ours = np.minimum(ours, best_seconds(*calls, rounds=10))
    cases = (("float64", 0, 1e-9), ("float32", 1, 1e-4), ("float64, by step()", 0, 1e-9))
    for call, (name, i, tolerance) in enumerate(cases):
        seconds, miss = ours[call] / len(y), abs(totals[i] / expected - 1)
        yield Race(
            f"bank of 1,000, Kalman step, {name}",
            seconds,
            "Eigen, float64",
            peer,
            peak_mb(makers[i]),
            f"log-likelihood {miss:.0e}",
            bool(miss < tolerance),
            share_of_limit=_MODELS * multiply_adds(_STATES, _OUTPUTS) / seconds / (peak * (i + 1)),
            target_share=None if call else 0.65,
        )
