"""The streaming navigator, and the bare strapdown."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estikit.arrays import Floats, Ints, as_array, as_choice, as_floats
from estikit.errors import InputError
from estikit.filter.status import Innovations, StepStatus, innovations_from_rows
from estikit.filter.stepping import Stepper, decoded, on_interrupt
from estikit.math import so3
from estikit.nav import _core
from estikit.nav.config import IMU_KINDS, ImuKind, NavConfig, core_config
from estikit.nav.measurements import Fixes, Imu, as_position, fix_rows, imu_rows
from estikit.nav.motion_checks import LONGEST_LAG_S
from estikit.nav.observations import Gnss
from estikit.nav.positioning import Positions, positions_from_rows
from estikit.nav.ranging import Ranger
from estikit.nav.trajectory import Solution, Trajectory, solution_from_rows

Aiding = Fixes | Gnss
_STATUSES = tuple(StepStatus)


@dataclass(frozen=True)
class NavResult:
    solution: Solution
    """A row for each IMU sample, from the measurements before that sample unless smoothed."""
    status: Ints
    """A StepStatus code for each IMU sample."""
    fix_time_s: Floats
    innovations: Innovations
    """A row for each fix: position north, east, down (m), then velocity. Empty with ranges."""
    restarts: int
    """How often the navigator lost track and aligned again."""
    epochs: Positions | None = None
    """With ranges: the antenna after each epoch that was used, and the residuals."""


@dataclass(frozen=True)
class Start:
    """A known state at the first sample. A standard deviation is one number, or one an axis."""

    position: ArrayLike
    velocity_mps: ArrayLike
    q_nb: ArrayLike
    position_sd_m: ArrayLike = 10.0
    velocity_sd_mps: ArrayLike = 1.0
    attitude_sd_rad: ArrayLike = 0.01


class Navigator:
    """GNSS/INS from IMU samples and fixes or ranges, in time order. It needs no initial attitude.

    To couple tightly give it `gnss`, from which it takes the signals to use and the base's place.
    """

    def __init__(
        self,
        config: NavConfig | None = None,
        kind: ImuKind = "rates",
        *,
        gnss: Gnss | None = None,
        start: Start | None = None,
    ) -> None:
        as_choice("kind", kind, IMU_KINDS)
        config = config or NavConfig()
        self._kind, self._latency_s, self._fused_s = kind, config.latency_s, -np.inf
        self._ranger = None if gnss is None else Ranger(gnss, config.gnss)
        settings = core_config(config, kind) | (self._ranger.settings if self._ranger else {})
        self._navigator = _core.Navigator(settings)
        self._step: Stepper = self._navigator.stepper(None)
        if start is not None:
            spreads = (start.position_sd_m, start.velocity_sd_mps, start.attitude_sd_rad)
            sd = [
                as_floats("start's sd", s, (3,) if np.ndim(s) else ()) * np.ones(3) for s in spreads
            ]
            state = _state_row(start.position, start.velocity_mps, start.q_nb)
            self._navigator.start(state, np.concatenate(sd))

    def step(self, time_s: float, accelerometer: ArrayLike, gyro: ArrayLike) -> StepStatus:
        """Take one IMU sample. One that is not finite or not later is refused by its status."""
        taken: tuple[int, None] = self._step(time_s, accelerometer, gyro) or self._step(
            float(as_array("time_s", time_s, ())),
            as_array(
                "accelerometer", as_array("accelerometer", accelerometer).ravel(), (3,)
            ).tolist(),
            as_array("gyro", as_array("gyro", gyro).ravel(), (3,)).tolist(),
        )
        return _STATUSES[taken[0]]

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

    def fuse_ranges(self, gnss: Gnss) -> Positions:
        """Take the epochs in `gnss`, which may be up to a second older than the last IMU sample."""
        ranger = self._tight()
        ranges = ranger.ranges(gnss)
        _, _, epochs, sights = self._navigator.run_tightly(np.empty((0, 7)), ranges, 0)
        return positions_from_rows(ranger.week, ranges, epochs, sights)

    def run(self, imu: Imu, fixes: Aiding, *, smooth: bool = False) -> NavResult:
        """`step` each sample, and fuse each fix or epoch after the first that is not earlier.

        Those that an earlier run has reached are passed over, so a log may come in pieces.
        """
        if imu.kind != self._kind:
            raise InputError(f"the samples are {imu.kind}; the navigator was made for {self._kind}")
        if not len(imu):
            raise InputError("there are no IMU samples")
        if isinstance(fixes, Gnss):
            return self._run_tightly(imu, fixes, smooth)
        span = np.searchsorted(fixes.time_s, (self._fused_s, imu.time_s[-1]), "right")
        due = fixes[slice(*span)]
        return decoded(
            lambda rows, status, records: self._result(rows, status, due.time_s, records),
            self._passes,
            partial(self._navigator.run, imu_rows(imu), fix_rows(due)),
            smooth,
        )

    def _run_tightly(self, imu: Imu, gnss: Gnss, smooth: bool) -> NavResult:
        ranger, after_s = self._tight(), max(self._fused_s, imu.time_s[0] - 1)
        ranges = ranger.ranges(gnss, after_s, imu.time_s[-1] - self._latency_s)

        def decode(rows: Floats, status: Ints, solutions: Floats, sights: Floats) -> NavResult:
            epochs = positions_from_rows(ranger.week, ranges[: len(sights)], solutions, sights)
            return self._result(rows, status, np.empty(0), np.empty((0, 18)), epochs)

        forward = partial(self._navigator.run_tightly, imu_rows(imu), ranges, self._latency_s)
        return decoded(decode, self._passes, forward, smooth)

    def _passes(self, forward: Callable[[], Sequence[Any]], smooth: bool) -> Sequence[Any]:
        """The core's tables, the first being the solution's. Ctrl-C leaves rows unsmoothed."""
        if not smooth:
            return forward()
        smoother = _core.Smoother()
        self._navigator.observe(smoother)
        try:
            tables = forward()
        finally:
            self._navigator.observe(None)
        with on_interrupt(object, lambda _: tables):
            smoother.smooth(tables[0])
        return tables

    def _result(
        self,
        rows: Floats,
        status: Ints,
        fix_time_s: Floats,
        records: Floats,
        epochs: Positions | None = None,
    ) -> NavResult:
        self._fused_s = rows[-1, 0] - (0 if epochs is None else self._latency_s)
        return NavResult(
            solution_from_rows(rows),
            status,
            fix_time_s[: len(records)],
            innovations_from_rows(records),
            self._navigator.restarts,
            epochs,
        )

    def _tight(self) -> Ranger:
        if self._ranger is None:
            raise InputError("to take ranges, make the navigator with gnss=...")
        return self._ranger

    @property
    def solution(self) -> Solution:
        """At the last sample."""
        return solution_from_rows(self._navigator.solution())

    @property
    def covariance(self) -> Floats:
        """Of the solution's position, velocity and attitude errors, (9, 9)."""
        return self._navigator.covariance()


def aiding_times(aiding: Aiding) -> Floats:
    return aiding.rover.epoch_time_s if isinstance(aiding, Gnss) else aiding.time_s


def track_near(navigator: Navigator, aiding: Aiding, imu: Imu) -> Fixes:
    """What GNSS alone says of the motion, around the time of the samples."""
    first_s, last_s = imu.time_s[0] - LONGEST_LAG_S, imu.time_s[-1] + LONGEST_LAG_S
    if isinstance(aiding, Fixes):
        return aiding[(aiding.time_s > first_s) & (aiding.time_s < last_s)]
    rows = navigator._tight().single_points(aiding.rover, first_s, last_s)
    rows = rows[np.unique(rows[:, 0], return_index=True)[1]]
    return Fixes(rows[:, 0], rows[:, 1:4], rows[:, 4:7])


def _state_row(position: ArrayLike, velocity_mps: ArrayLike, q_nb: ArrayLike) -> Floats:
    return np.concatenate(
        [
            as_position("position", position, (3,)),
            as_floats("velocity_mps", velocity_mps, (3,)),
            so3.multiply(as_floats("q_nb", q_nb, (4,)), [1, 0, 0, 0]),
        ]
    )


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
    start = _state_row(position, velocity_mps, q_nb)
    rows = _core.strapdown(imu_rows(imu), IMU_KINDS.index(imu.kind), start, hold_height)
    if len(rows) and not abs(rows[-1, 0]) < np.pi / 2:
        raise InputError(
            "the unaided solution ran off the Earth; check the IMU's units, or hold the height"
        )
    return Trajectory(imu.time_s, rows[:, :3], rows[:, 3:6], rows[:, 6:])
