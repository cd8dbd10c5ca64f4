"""The multiple-hypothesis Shiryayev sequential probability test."""

import numpy as np
from numpy.typing import ArrayLike

from estikit.arrays import Floats, as_array, as_count, as_floats
from estikit.errors import InputError
from estikit.filter.stepping import Stepper
from estikit.satellite import _core


class Shiryayev:
    """The probability that each of several changes has happened. Hypothesis 0 is "no change".

    `prior` is each change's probability at the start, and `transition` that of its happening at
    any one step. The defaults are the paper's.
    """

    def __init__(self, changes: int, *, prior: float = 1e-3, transition: float = 1e-8) -> None:
        self._size = as_count("changes", changes, 1, 10_000) + 1
        if not (0 <= prior * changes < 1 and 0 <= transition < 1):
            raise InputError(
                "prior and transition must be probabilities, and the priors must sum to under 1"
            )
        self._test = _core.Shiryayev(changes, prior, transition)
        self._step: Stepper = self._test.stepper(None)

    def step(self, log_densities: ArrayLike) -> Floats:
        """Take a sample's log-density under each hypothesis, and return their probabilities."""
        taken: tuple[int, Floats] | None = self._step(log_densities)
        return taken[1] if taken else self.run(np.atleast_2d(log_densities)).reshape(-1)

    def run(self, log_densities: ArrayLike) -> Floats:
        """`step` for each row. Minus infinity is a density of zero."""
        given = as_array("log_densities", log_densities, (None, self._size))
        return self._test.run(as_floats("log_densities", np.maximum(given, -1e300)))[0]
