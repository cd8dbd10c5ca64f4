"""The Kalman filter bank: 1,000 models of 12 states and 6 outputs, on one thread."""

import os
from collections.abc import Iterator
from functools import partial
from unittest import mock

import numpy as np

from bench._shared import Row, best_seconds, run_program, speed_row
from estikit.filter import KalmanBank, LinearModel
from estikit.math import available_isas
from support.kalman import one_of, random_model, reference_filter


def _bank(isa: str, model: LinearModel, precision: str) -> KalmanBank:
    with mock.patch.dict(os.environ, ESTIKIT_ISA=isa):
        return KalmanBank(model, np.zeros(12), np.eye(12), precision=precision)


def study_speed() -> Iterator[Row]:
    random = np.random.default_rng(0)
    a, c, y = (random.normal(size=s) / 4 for s in ((1000, 12, 12), (1000, 6, 12), (20, 6)))
    model = LinearModel(a=a, c=c, q=np.eye(12), r=np.eye(6))
    data = np.hstack([a.mT.reshape(1000, -1), c.mT.reshape(1000, -1)]).tobytes() + y.tobytes()
    cases = [(isa, p) for isa in reversed(available_isas()) for p in ("float64", "float32")]
    banks = [_bank(isa, model, precision) for isa, precision in cases]
    total = banks[0].run(y).sum()
    peer, ours = np.inf, np.full(len(banks), np.inf)
    for _ in range(8):
        seconds, peer_total = run_program("filter_peer", data)
        peer = min(peer, seconds)
        ours = np.minimum(ours, best_seconds(*(partial(bank.run, y) for bank in banks), rounds=5))
    for case, seconds in zip(cases, ours / len(y), strict=True):
        yield speed_row(
            f"Kalman step, {' '.join(case)}",
            seconds,
            "Eigen float64",
            peer,
            5 if case == ("avx512", "float64") else None,
        )
    difference = abs(total / peer_total - 1)
    yield Row("log-likelihood against Eigen's", f"{difference:.0e}", "", "1e-9", difference < 1e-9)


def study_agreement() -> Iterator[Row]:
    random = np.random.default_rng(0)
    model, y = random_model(random, 12, 6, 0, (1000,)), random.normal(size=(50, 6))
    checked = range(0, 1000, 37)
    expected = [
        reference_filter(one_of(model, i), np.zeros(12), np.eye(12), y, y[:, :0])[0]
        for i in checked
    ]
    for isa in available_isas():
        for precision, limit in (("float64", 1e-9), ("float32", 1e-3)):
            difference = np.abs(_bank(isa, model, precision).run(y).T[checked] - expected).max()
            yield Row(
                f"{isa} {precision} against NumPy",
                f"{difference:.0e}",
                "",
                f"{limit:g}",
                difference < limit,
            )
