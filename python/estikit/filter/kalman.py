"""One Kalman filter, with correlated noise and missing channels."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from estikit.arrays import Floats, Ints, as_floats
from estikit.errors import InputError, warn
from estikit.filter import _core
from estikit.filter.model import (
    LinearModel,
    checked_matrices,
    require_covariance,
    sample_rows,
    step_arguments,
)
from estikit.filter.status import Innovations, StepStatus, innovations_from_rows
from estikit.filter.stepping import StepResult, decoded, stepper


@dataclass(frozen=True)
class KalmanResult(StepResult):
    """x[k] given y up to k. From `run`, every array has a leading axis of steps."""

    state: Floats
    covariance: Floats
    innovations: Innovations
    log_likelihood: Floats


class KalmanFilter:
    """`state` and `covariance` describe x[0] before y[0] is seen.

    A channel whose innovation exceeds `gate_sigma` standard deviations is left out.
    """

    def __init__(
        self,
        model: LinearModel,
        state: ArrayLike,
        covariance: ArrayLike,
        *,
        gate_sigma: float = np.inf,
    ) -> None:
        matrices = checked_matrices(model, stacks=False)
        self._sizes = _sizes(matrices)
        n, outputs, inputs = self._sizes
        start = as_floats("covariance", covariance, (n, n))
        require_covariance("covariance", start)
        if not gate_sigma > 0:
            raise InputError(f"gate_sigma is {gate_sigma}; it must be positive")
        self._filter = _core.KalmanFilter(
            matrices, outputs, inputs, as_floats("state", state, (n,)), start, gate_sigma
        )
        self._step = stepper(self._filter, KalmanResult, partial(_result, n))

    def set_model(self, model: LinearModel) -> None:
        """Use another model of the same size from the next step on."""
        matrices = checked_matrices(model, stacks=False)
        if _sizes(matrices) != self._sizes:
            raise InputError(
                f"the model's states, outputs and inputs are {_sizes(matrices)}; "
                f"the filter was made for {self._sizes}"
            )
        self._filter.set_model(matrices)

    def step(self, y: ArrayLike, u: ArrayLike | None = None) -> KalmanResult:
        """Update with y (outputs,), where NaN is a missing channel, then predict with u."""
        taken: tuple[int, KalmanResult] = self._step(y, u) or self._step(
            *step_arguments(y, u, *self._sizes[1:])
        )
        if taken[0]:
            _warn_of_overflow(taken[0])
        return taken[1]

    def run(self, y: ArrayLike, u: ArrayLike | None = None) -> KalmanResult:
        """`step` for each row of y (steps, outputs) and u (steps, inputs)."""

        def checked(rows: Floats, status: Ints) -> KalmanResult:
            _warn_of_overflow(status)
            return _result(self._sizes[0], rows, status)

        return decoded(checked, self._filter.run, sample_rows(y, u, *self._sizes[1:]))

    @property
    def predicted_state(self) -> Floats:
        """x[k+1] given y up to k."""
        return self._filter.predicted_state()[:, 0]

    @property
    def predicted_covariance(self) -> Floats:
        return self._filter.predicted_covariance()


def _warn_of_overflow(status: Ints | int) -> None:
    if np.any(status == StepStatus.DIVERGED):
        warn("the Kalman filter overflowed; an unstable state is not seen by any output")


def _result(n: int, rows: Floats, _: Ints) -> KalmanResult:
    end = 1 + n + n * n
    return KalmanResult(
        rows[..., 1 : 1 + n],
        rows[..., 1 + n : end].reshape((*rows.shape[:-1], n, n)),
        innovations_from_rows(rows[..., end:]),
        rows[..., 0],
    )


def _sizes(matrices: dict[str, Floats]) -> tuple[int, int, int]:
    return len(matrices["a"]), len(matrices["c"]), matrices["b"].shape[1]
