"""Particle weights and resampling."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from estikit.arrays import Floats, Ints, as_choice, as_count, as_floats, as_seed
from estikit.errors import InputError
from estikit.filter import _core

Scheme = Literal["systematic", "stratified", "residual", "multinomial"]


@dataclass(frozen=True)
class Weights:
    weights: Floats
    """They sum to one."""
    log_total: float
    """The logarithm of their sum before normalising."""
    effective_size: float


def normalize_log_weights(log_weights: ArrayLike) -> Weights:
    """Weights from their logarithms, with no underflow. Minus infinity is zero weight."""
    try:
        values = np.asarray(log_weights, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"log_weights must be an array of real numbers: {error}") from None
    as_floats("log_weights", np.where(values == -np.inf, 0, values), (None,))
    if not np.isfinite(values).any():
        raise InputError("no particle has any weight")
    return Weights(*_core.normalize_log_weights(values))


def resample(
    weights: ArrayLike, scheme: Scheme = "systematic", *, seed: int = 0, step: int = 0
) -> Ints:
    """As many indices as weights, each drawn in proportion to its weight.

    The draw is fixed by `seed` and `step`, so pass a new `step` each time.
    """
    values = as_floats("weights", weights, (None,))
    if not values.size or values.min() < 0 or values.max() == 0:
        raise InputError("weights must not be negative, and at least one must be positive")
    values = values / values.max()
    return _core.resample(
        as_choice("scheme", scheme, get_args(Scheme)),
        values / values.sum(),
        as_seed(seed),
        as_count("step", step, 0, 2**64 - 1),
    )
