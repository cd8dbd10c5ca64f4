"""The cores' 32-bit fixed point, on NumPy arrays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estikit.arrays import Floats, as_count, as_floats
from estikit.errors import InputError
from estikit.math import _core

_LEAST, _MOST = -(2**31), 2**31 - 1


@dataclass(frozen=True, eq=False)
class Fixed:
    """An array in Q(31 - bits).bits. Results are rounded to nearest, halves up, and saturate."""

    raw: NDArray[np.int32]
    bits: int
    overflow: bool = False
    """Whether anything that led to this value saturated, or was outside a function's domain."""

    def __post_init__(self) -> None:
        as_count("bits", self.bits, 0, 31)
        if getattr(self.raw, "dtype", None) != np.int32:
            raise InputError("raw must be an int32 array; Fixed.from_float converts other numbers")

    @classmethod
    def from_float(cls, values: ArrayLike, bits: int) -> "Fixed":
        scaled = np.floor(
            np.clip(as_floats("values", values), -1e10, 1e10) * 2.0 ** as_count("bits", bits, 0, 31)
            + 0.5
        )
        inside = np.clip(scaled, _LEAST, _MOST)
        return cls(np.asarray(inside, dtype=np.int32), bits, bool(np.any(inside != scaled)))

    def to_float(self) -> Floats:
        return np.asarray(self.raw / 2.0**self.bits)

    def __add__(self, other: "Fixed") -> "Fixed":
        return self._apply("add", other)

    def __sub__(self, other: "Fixed") -> "Fixed":
        return self._apply("subtract", other)

    def __mul__(self, other: "Fixed") -> "Fixed":
        return self._apply("multiply", other)

    def __truediv__(self, other: "Fixed") -> "Fixed":
        return self._apply("divide", other)

    def __neg__(self) -> "Fixed":
        return Fixed.from_float(0, self.bits) - self

    def sqrt(self) -> "Fixed":
        return self._apply("sqrt", self)

    def exp(self) -> "Fixed":
        return self._apply("exp", self)

    def log(self) -> "Fixed":
        return self._apply("log", self)

    def sin(self) -> "Fixed":
        return self._apply("sin", self)

    def cos(self) -> "Fixed":
        return self._apply("cos", self)

    def arctan2(self, x: "Fixed") -> "Fixed":
        """The angle of the point (x, self)."""
        return self._apply("arctan2", x)

    def _apply(self, name: str, other: "Fixed") -> "Fixed":
        if not isinstance(other, Fixed) or other.bits != self.bits:
            raise InputError(f"both values must be Fixed with {self.bits} fraction bits")
        try:
            a, b = np.broadcast_arrays(self.raw, other.raw)
        except ValueError:
            raise InputError(
                f"the shapes {self.raw.shape} and {other.raw.shape} do not match"
            ) from None
        raw, saturations = getattr(_core, f"fixed_{name}")(a, b, self.bits)
        return Fixed(
            raw.reshape(a.shape), self.bits, self.overflow or other.overflow or saturations > 0
        )
