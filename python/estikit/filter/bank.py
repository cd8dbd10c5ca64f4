"""Many Kalman filters that see the same data, one in each SIMD lane."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from estikit.arrays import Floats, Ints, as_choice, as_count, as_floats
from estikit.errors import InputError, warn
from estikit.filter import _core
from estikit.filter.model import (
    LinearModel,
    checked_matrices,
    common_length,
    join,
    lower_factor,
    require_covariance,
    sample_rows,
    step_arguments,
)
from estikit.filter.status import StepStatus
from estikit.filter.stepping import Stepper, decoded
from estikit.math.isa import isa_code

Precision = Literal["float64", "float32"]
PRECISIONS = ("float64", "float32")


class KalmanBank:
    """A filter for each of many linear models of one size.

    Any matrix of `model`, `state` and `covariance` may have a leading axis with one entry for each
    model; the rest are shared. `state` and `covariance` describe x[0] before y[0] is seen. The
    result does not depend on `threads`.
    """

    def __init__(
        self,
        model: LinearModel,
        state: ArrayLike,
        covariance: ArrayLike,
        *,
        precision: Precision = "float64",
        threads: int = 1,
    ) -> None:
        matrices = checked_matrices(model, stacks=True)
        self._outputs, self._inputs = matrices["d"].shape[-2:]
        n = self._states = matrices["a"].shape[-1]
        mean, spread = _stack("state", state, (n,)), _stack("covariance", covariance, (n, n))
        require_covariance("covariance", spread)
        leading = {name: matrices[name].shape[:-2] for name in "abcdqrs"}
        self._models = common_length(
            leading | {"state": mean.shape[:-1], "covariance": spread.shape[:-2]}
        )
        config = {
            "models": self._models,
            "states": n,
            "outputs": self._outputs,
            "inputs": self._inputs,
            "map": join(-2, matrices["c"], matrices["a"]),
            "input_map": join(-2, matrices["d"], matrices["b"]),
            "noise": _packed(matrices["noise"]),
            "belief": join(-1, mean[..., None, :], _packed(lower_factor(spread))[..., None, :]),
            "isa": isa_code(),
            "threads": as_count("threads", threads, 1, 256),
        }
        single = as_choice("precision", precision, PRECISIONS)
        self._bank = _core.Bank32(config) if single else _core.Bank64(config)
        self._step: Stepper = self._bank.stepper(None)

    def __len__(self) -> int:
        return self._models

    def step(self, y: ArrayLike, u: ArrayLike | None = None) -> Floats:
        """Update with y (outputs,), where NaN is a missing channel, then predict with u.

        Returns each model's log-likelihood of y: minus infinity for a model that broke down.
        """
        status, row = self._step(y, u) or self._step(
            *step_arguments(y, u, self._outputs, self._inputs)
        )
        return _checked(row, status) if status else row

    def run(self, y: ArrayLike, u: ArrayLike | None = None) -> Floats:
        """`step` for each row of y and u. Returns log-likelihoods (steps, models)."""
        return decoded(_checked, self._bank.run, sample_rows(y, u, self._outputs, self._inputs))

    def copy_beliefs(self, ancestors: ArrayLike) -> None:
        """Model i continues from the prediction of model `ancestors[i]`; the matrices stay."""
        index = as_floats("ancestors", ancestors, (self._models,))
        if np.any((index < 0) | (index >= self._models) | (index != np.round(index))):
            raise InputError(f"ancestors must be whole numbers from 0 to {self._models - 1}")
        self._bank.copy_beliefs(index)

    @property
    def state(self) -> Floats:
        """x[k] given y up to k, (models, states)."""
        return self._bank.results()[:, 1 : 1 + self._states]

    @property
    def innovation(self) -> Floats:
        """y[k] minus its prediction, (models, outputs); NaN for a missing channel."""
        return self._bank.results()[:, -2 * self._outputs : -self._outputs]

    @property
    def innovation_variance(self) -> Floats:
        return self._bank.results()[:, -self._outputs :]

    @property
    def predicted_state(self) -> Floats:
        """x[k+1] given y up to k."""
        return self._bank.beliefs()[:, : self._states]

    @property
    def predicted_covariance(self) -> Floats:
        factor = np.zeros((self._models, self._states, self._states))
        factor[:, *np.tril_indices(self._states)] = self._bank.beliefs()[:, self._states :]
        return factor @ factor.mT


def _checked(rows: Floats, status: Ints) -> Floats:
    if np.any(status == StepStatus.NOT_FINITE):
        raise InputError("y or u is too large for float32; rescale it or use float64")
    if np.any(status == StepStatus.DIVERGED):
        warn("every model in the bank broke down: it overflowed, or an output has no noise")
    return rows


def _stack(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Floats:
    array = as_floats(name, value)
    return as_floats(name, array, (None, *shape) if array.ndim > len(shape) else shape)


def _packed(matrix: Floats) -> Floats:
    return matrix[..., *np.tril_indices(matrix.shape[-1])]
