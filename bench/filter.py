"""The Kalman filter bank against NumPy, for each instruction set."""

import os
from collections.abc import Iterator
from unittest import mock

import numpy as np

from bench._shared import Row
from estikit.filter import KalmanBank, LinearModel
from estikit.math import available_isas
from support.kalman import one_of, random_model, reference_filter


def _bank(isa: str, model: LinearModel, precision: str) -> KalmanBank:
    with mock.patch.dict(os.environ, ESTIKIT_ISA=isa):
        return KalmanBank(model, np.zeros(12), np.eye(12), precision=precision)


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
