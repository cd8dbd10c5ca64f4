"""The cores' counter-based random numbers (Philox4x32-10).

Draw i depends only on (seed, step, stream, i), so a longer request starts with the shorter one.
"""

from estikit.arrays import Floats, as_count, as_seed
from estikit.math import _core

__all__ = ["normal", "uniform"]


def uniform(count: int, *, seed: int = 0, step: int = 0, stream: int = 0) -> Floats:
    """`count` draws strictly between 0 and 1."""
    return _core.uniform(*_checked(count, seed, step, stream))


def normal(count: int, *, seed: int = 0, step: int = 0, stream: int = 0) -> Floats:
    """`count` standard normal draws."""
    return _core.normal(*_checked(count, seed, step, stream))


def _checked(count: int, seed: int, step: int, stream: int) -> tuple[int, int, int, int]:
    return (
        as_count("count", count, 0, 10**9),
        as_seed(seed),
        as_count("step", step, 0, 2**64 - 1),
        as_count("stream", stream, 0, 2**32 - 1),
    )
