"""A crack's inspections, and the load that it sees."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estikit.arrays import Bools, Floats, as_floats
from estikit.errors import InputError


@dataclass(frozen=True, init=False)
class Inspections:
    """One specimen's readings, in order. NaN is a missing one; a length of 0 is "none seen"."""

    cycles: Floats
    crack_mm: Floats
    damage_index: Floats

    def __init__(
        self,
        cycles: ArrayLike,
        crack_mm: ArrayLike | None = None,
        damage_index: ArrayLike | None = None,
    ) -> None:
        counts = as_floats("cycles", cycles, (None,))
        for row in np.flatnonzero(np.diff(counts) < 0)[:1] + 1:
            raise InputError(
                f"cycles[{row}]: the cycles run backwards, from {counts[row - 1]:g} to"
                f" {counts[row]:g}; sort the rows"
            )
        vars(self)["cycles"] = counts
        for name, values in (("crack_mm", crack_mm), ("damage_index", damage_index)):
            given = np.full(counts.shape, np.nan) if values is None else values
            vars(self)[name] = as_floats(name, given, counts.shape, missing=True)
        if np.any(np.abs(np.column_stack(list(vars(self).values()))) >= (1e15, 1e9, 1e9)):
            raise InputError(
                "a cycle count is beyond 1e15, or a reading beyond 1e9; check the units"
            )

    def __len__(self) -> int:
        return len(self.cycles)

    def __getitem__(self, rows: slice | Bools) -> "Inspections":
        return Inspections(*(values[rows] for values in vars(self).values()))

    def cycles_at(self, crack_mm: float) -> float:
        """When the crack first reached a length, by interpolation; NaN if it never did."""
        seen = self[self.crack_mm > 0]
        after = np.flatnonzero(seen.crack_mm >= crack_mm)
        if not after.size:
            return np.nan
        pair = slice(max(after[0] - 1, 0), after[0] + 1)
        return float(np.interp(-1 / crack_mm, -1 / seen.crack_mm[pair], seen.cycles[pair]))


def inspection_rows(inspections: Inspections) -> Floats:
    """As the core takes them."""
    lengths = np.where(inspections.crack_mm > 0, inspections.crack_mm, np.nan)
    return np.column_stack([inspections.cycles, lengths, inspections.damage_index])
