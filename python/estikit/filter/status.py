"""What every estimator reports about a step and a measurement. Mirrors filter/status.hpp."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from estikit.arrays import Floats, Ints


class StepStatus(IntEnum):
    OK = 0
    NOT_FINITE = 1
    """An input was NaN or infinite; nothing changed."""
    TIME_REVERSED = 2
    """The sample is not later than the one before; nothing changed."""
    GAP = 3
    """Samples are missing before this one; the uncertainty grew to cover them."""
    DIVERGED = 4
    """The estimate is not to be trusted."""


class MeasurementUse(IntEnum):
    USED = 0
    MISSING = 1
    OUTLIER = 2
    SINGULAR = 3
    """Its predicted variance is not positive."""
    STALE = 4
    """It is too far in time from the estimate."""


@dataclass(frozen=True)
class Innovations:
    """Measured minus predicted, (..., channels). Each is conditional on the channels before it."""

    value: Floats
    variance: Floats
    use: Ints
    """MeasurementUse codes."""

    @property
    def normalized(self) -> Floats:
        """In standard deviations; NaN where there is none."""
        return self.value / np.sqrt(np.where(self.variance > 0, self.variance, np.nan))


def innovations_from_rows(rows: Floats) -> Innovations:
    """From the cores' layout: value, variance and use of one channel after another."""
    return Innovations(rows[..., 0::3], rows[..., 1::3], rows[..., 2::3].astype(np.uint8))
