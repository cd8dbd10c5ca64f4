"""How far a solution drifted while fixes were withheld from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estikit.arrays import Floats
from estikit.errors import InputError
from estikit.math import so3
from estikit.nav.geodesy import ned_offset
from estikit.nav.measurements import Fixes
from estikit.nav.trajectory import Solution


@dataclass(frozen=True)
class Drift:
    """The antenna's estimate minus the fix, with its standard deviation: north, east, down."""

    time_s: Floats
    error_m: Floats
    sd_m: Floats

    @property
    def horizontal_rms_m(self) -> float:
        return float(np.sqrt(np.mean(np.sum(self.error_m[:, :2] ** 2, axis=1))))

    @property
    def worst_sigmas(self) -> float:
        return float(np.max(np.abs(self.error_m) / self.sd_m))


def drift_from(solution: Solution, fixes: Fixes, lever_arm_m: Sequence[float] = (0, 0, 0)) -> Drift:
    """At each fix within the solution's time. The fix's own uncertainty is included."""
    fixes = fixes[(fixes.time_s >= solution.time_s[0]) & (fixes.time_s <= solution.time_s[-1])]
    rows = np.searchsorted(solution.time_s, fixes.time_s)
    error = ned_offset(fixes.position, solution.position_at(fixes.time_s))
    error += so3.rotate(solution.q_nb[rows], lever_arm_m)
    return Drift(fixes.time_s, error, np.hypot(solution.position_sd_m[rows], fixes.position_sd_m))


def outage_drift(
    solution: Solution,
    fixes: Fixes,
    outages: Sequence[tuple[float, float]],
    lever_arm_m: Sequence[float] = (0, 0, 0),
) -> Drift:
    """At the last withheld fix of each outage (start, duration). `fixes` are all of them."""
    last = np.zeros(len(fixes), dtype=bool)
    for start, duration in outages:
        inside = fixes.during([(start, duration)])
        inside &= (fixes.time_s >= solution.time_s[0]) & (fixes.time_s <= solution.time_s[-1])
        if not inside.any():
            raise InputError(
                f"the outage at {start:g} s holds no fix; the run spans {solution.time_s[0]:.0f} "
                f"to {solution.time_s[-1]:.0f} s"
            )
        last[np.flatnonzero(inside)[-1]] = True
    return drift_from(solution, fixes[last], lever_arm_m)
