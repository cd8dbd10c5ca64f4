"""The stress intensity range, delta K, as a function of the crack's length."""

from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import PositiveFloat, model_validator

from estikit.arrays import Floats, as_floats
from estikit.errors import InputError
from estikit.io.config import Settings

Kind = Literal["plain", "cubic", "centre", "edge", "hole-edge", "compact"]
# Up to this share of the remaining ligament the closed forms hold.
_LIGAMENT_SHARE = {"centre": 0.9, "edge": 0.8, "hole-edge": 0.8, "compact": 0.9}


class Geometry(Settings):
    """Lengths are mm and delta K is MPa sqrt(mm).

    plain: a crack in a wide plate, growing as the square root of its length.
    cubic: the paper's eq. 5. centre: the length is half the crack's. edge: one edge, in tension.
    hole-edge: one crack, measured from the edge of a central hole. compact: the ASTM specimen,
    measured from the load line, with the load over (thickness times width) as its stress.
    """

    kind: Kind = "plain"
    stress_range_mpa: PositiveFloat = 1.0
    width_mm: PositiveFloat | None = None
    hole_radius_mm: PositiveFloat | None = None
    coefficients: tuple[float, float, float, float] | None = None
    """Of the cubic, the constant first."""
    valid_mm: tuple[PositiveFloat, PositiveFloat] | None = None
    """Where the cubic was fitted."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        needed = {
            "cubic": ["coefficients"],
            "plain": [],
            "hole-edge": ["width_mm", "hole_radius_mm"],
        }
        for name in needed.get(self.kind, ["width_mm"]):
            if getattr(self, name) is None:
                raise ValueError(f"the {self.kind} geometry needs {name}")
        if self.range_mm[1] <= self.range_mm[0]:
            raise ValueError("the geometry leaves no room for a crack; check its sizes")
        return self

    @classmethod
    def from_table(cls, crack_mm: ArrayLike, delta_k: ArrayLike) -> "Geometry":
        """The cubic through a table, as from finite elements."""
        lengths = as_floats("crack_mm", crack_mm, (None,))
        if len(np.unique(lengths)) < 4:
            raise InputError("a cubic needs delta K at four lengths or more")
        fitted = np.polynomial.polynomial.polyfit(
            lengths, as_floats("delta_k", delta_k, lengths.shape), 3
        )
        return cls(
            kind="cubic", coefficients=tuple(fitted), valid_mm=(lengths.min(), lengths.max())
        )

    @property
    def range_mm(self) -> tuple[float, float]:
        """Where delta K holds."""
        if self.kind in ("plain", "cubic") or self.width_mm is None:
            return self.valid_mm or (0.0, np.inf)
        ligament = self.width_mm / (2 if self.kind in ("centre", "hole-edge") else 1)
        ligament -= (self.hole_radius_mm or 0) * (self.kind == "hole-edge")
        return 0.2 * self.width_mm * (self.kind == "compact"), _LIGAMENT_SHARE[self.kind] * ligament

    def delta_k(self, crack_mm: ArrayLike) -> Floats:
        a, (low, high) = as_floats("crack_mm", crack_mm), self.range_mm
        if np.any((a <= 0) | (a < low * (1 - 1e-9)) | (a > high * (1 + 1e-9))):
            raise InputError(
                f"lengths of {a.min():g} to {a.max():g} mm are outside the {self.kind} geometry's"
                f" {low:g} to {high:g} mm; check its sizes"
            )
        if self.kind != "cubic":
            return np.asarray(self.stress_range_mpa * np.sqrt(np.pi * a) * self._shape_factor(a))
        values = np.asarray(
            np.polynomial.polynomial.polyval(a, self.coefficients or ()), dtype=np.float64
        )
        if np.any(values <= 0):
            raise InputError(
                f"the cubic delta K is not positive at {a[values <= 0].min():g} mm; give its"
                " constant term first"
            )
        return values

    def _shape_factor(self, a: Floats) -> Floats:
        width, radius = self.width_mm or np.inf, self.hole_radius_mm or 0.0
        x, polyval = a / width, np.polynomial.polynomial.polyval
        if self.kind == "centre":  # Feddersen
            factor = np.cos(np.pi * x) ** -0.5
        elif self.kind == "edge":  # Tada
            half = np.pi * x / 2
            factor = (
                np.sqrt(np.tan(half) / half)
                * (0.752 + 2.02 * x + 0.37 * (1 - np.sin(half)) ** 3)
                / np.cos(half)
            )
        elif (
            self.kind == "hole-edge"
        ):  # the infinite plate's solution, with Newman's width correction
            finite = np.cos(np.pi * radius / width) * np.cos(
                np.pi * (2 * radius + a) / (2 * (width - a))
            )
            factor = polyval(
                radius / (radius + a), (0.7071, 0.7548, 0.3415, 0.6420, 0.9196)
            ) / np.sqrt(finite)
        elif self.kind == "compact":  # ASTM E647
            factor = (
                (2 + x)
                / (1 - x) ** 1.5
                * polyval(x, (0.886, 4.64, -13.32, 14.72, -5.6))
                / np.sqrt(np.pi * x)
            )
        else:
            factor = np.ones_like(a)
        return np.asarray(factor, dtype=np.float64)


def log_delta_k(geometry: Geometry, lengths: Floats, tested_mm: tuple[float, float]) -> Floats:
    """At any length: beyond its range, delta K goes on as the square root of the length.

    A cubic that states no range is trusted only where it was tested.
    """
    low, high = (
        tested_mm if geometry.kind == "cubic" and not geometry.valid_mm else geometry.range_mm
    )
    inside = np.clip(lengths, low, high)
    return np.asarray(np.log(geometry.delta_k(inside)) + np.log(lengths / inside) / 2)
