"""The streaming navigator, and the bare strapdown."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estikit.arrays import Floats, Ints, as_choice, as_floats
from estikit.errors import InputError
from estikit.filter.status import Innovations, StepStatus, innovations_from_rows
from estikit.math import so3
from estikit.nav import _core
from estikit.nav.config import IMU_KINDS, ImuKind, NavConfig, core_config
from estikit.nav.measurements import Fixes, Imu, as_position, fix_rows, imu_rows
from estikit.nav.trajectory import Solution, Trajectory, solution_from_rows

_STATUSES = tuple(StepStatus)


@dataclass(frozen=True)
class NavResult:
    solution: Solution
    """A row for each IMU sample, from the fixes before that sample."""
    status: Ints
    """A StepStatus code for each IMU sample."""
    fix_time_s: Floats
    innovations: Innovations
    """A row for each fix: position north, east, down in metres, then velocity."""
    restarts: int
    """How often the navigator lost track and aligned again."""


class Navigator:
    """GNSS/INS from IMU samples and fixes given in time order. It needs no initial attitude."""

    def __init__(self, config: NavConfig | None = None, kind: ImuKind = "rates") -> None:
        as_choice("kind", kind, IMU_KINDS)
        self._kind = kind
        self._navigator = _core.Navigator(core_config(config or NavConfig(), kind))

    def step(self, time_s: float, accelerometer: ArrayLike, gyro: ArrayLike) -> StepStatus:
        """Take one IMU sample. One that is not finite or not later is refused by its status."""
        return _STATUSES[self._navigator.step(time_s, accelerometer, gyro)]

    def fuse(
        self,
        time_s: float,
        position: ArrayLike,
        velocity_mps: ArrayLike | None = None,
        position_sd_m: ArrayLike | None = None,
        velocity_sd_mps: ArrayLike | None = None,
    ) -> Innovations:
        """Take one fix, as in Fixes, no more than a second from the last IMU sample."""
        velocity = None if velocity_mps is None else np.atleast_2d(velocity_mps)
        fix = Fixes([time_s], np.atleast_2d(position), velocity, position_sd_m, velocity_sd_mps)
        return innovations_from_rows(self._navigator.fuse(fix_rows(fix)))

    def run(self, imu: Imu, fixes: Fixes) -> NavResult:
        """`step` each sample, and `fuse` each fix after the first sample that is not earlier."""
        if imu.kind != self._kind:
            raise InputError(f"the samples are {imu.kind}; the navigator was made for {self._kind}")
        rows, status, records = self._navigator.run(imu_rows(imu), fix_rows(fixes))
        return NavResult(
            solution_from_rows(rows),
            status,
            fixes.time_s[: len(records)],
            innovations_from_rows(records),
            self._navigator.restarts,
        )

    @property
    def solution(self) -> Solution:
        """At the last sample."""
        return solution_from_rows(self._navigator.solution())

    @property
    def covariance(self) -> Floats:
        """Of the solution's position, velocity and attitude errors, (9, 9)."""
        return self._navigator.covariance()


def strapdown(
    imu: Imu,
    position: ArrayLike,
    velocity_mps: ArrayLike,
    q_nb: ArrayLike,
    *,
    hold_height: bool = False,
) -> Trajectory:
    """Integrate the IMU with no aiding, from the state at its first sample.

    The vertical channel of an unaided INS is unstable; `hold_height` keeps it fixed.
    """
    start = np.concatenate(
        [
            as_position("position", position, (3,)),
            as_floats("velocity_mps", velocity_mps, (3,)),
            so3.multiply(as_floats("q_nb", q_nb, (4,)), [1, 0, 0, 0]),
        ]
    )
    rows = _core.strapdown(imu_rows(imu), IMU_KINDS.index(imu.kind), start, hold_height)
    if len(rows) and not abs(rows[-1, 0]) < np.pi / 2:
        raise InputError(
            "the unaided solution ran off the Earth; check the IMU's units, or hold the height"
        )
    return Trajectory(imu.time_s, rows[:, :3], rows[:, 3:6], rows[:, 6:])
