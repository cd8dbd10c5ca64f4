"""One Kalman filter, with correlated noise and missing channels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estikit.arrays import Floats, as_floats
from estikit.errors import InputError, warn
from estikit.filter import _core
from estikit.filter.model import LinearModel, checked_data, checked_matrices, require_covariance
from estikit.filter.status import Innovations, StepStatus, innovations_from_rows


@dataclass(frozen=True)
class KalmanResult:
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
        return self._result(self._advance(y, u, one=True)[0])

    def run(self, y: ArrayLike, u: ArrayLike | None = None) -> KalmanResult:
        """`step` for each row of y (steps, outputs) and u (steps, inputs)."""
        return self._result(self._advance(y, u, one=False))

    @property
    def predicted_state(self) -> Floats:
        """x[k+1] given y up to k."""
        return self._filter.predicted_state()[:, 0]

    @property
    def predicted_covariance(self) -> Floats:
        return self._filter.predicted_covariance()

    def _advance(self, y: ArrayLike, u: ArrayLike | None, *, one: bool) -> Floats:
        rows = self._filter.run(*checked_data(y, u, *self._sizes[1:], one=one))
        if np.any(rows[:, 0] == StepStatus.DIVERGED):
            warn("the Kalman filter overflowed; an unstable state is not seen by any output")
        return rows

    def _result(self, rows: Floats) -> KalmanResult:
        n = self._sizes[0]
        state, covariance, channels = np.split(rows[..., 2:], [n, n + n * n], axis=-1)
        return KalmanResult(
            state,
            covariance.reshape((*rows.shape[:-1], n, n)),
            innovations_from_rows(channels),
            rows[..., 1],
        )


def _sizes(matrices: dict[str, Floats]) -> tuple[int, int, int]:
    return len(matrices["a"]), len(matrices["c"]), matrices["b"].shape[1]
