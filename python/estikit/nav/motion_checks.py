"""Mistakes that show only when the vehicle moves: clocks 18 s apart, and wrong axes."""

import numpy as np

from estikit.arrays import Floats
from estikit.errors import InputError, warn
from estikit.math import so3
from estikit.nav.geodesy import ned_offset
from estikit.nav.measurements import Fixes, Imu
from estikit.nav.trajectory import Alignment, Solution

LONGEST_LAG_S = 40
_LEAP_S = 18
_FEWEST_SECONDS = 20
_SLOWEST_MPS = 0.7
_LEAST_TURN_RADPS = 0.02


def check_timing(imu: Imu, fixes: Fixes) -> None:
    """Slides the gyros' rate of turn along that of the track, and names what fits best."""
    if len(fixes) < _FEWEST_SECONDS or imu.time_s[-1] - imu.time_s[0] < _FEWEST_SECONDS:
        return
    seconds = np.arange(imu.time_s[0], imu.time_s[-1])
    felt = np.diff(np.interp(seconds, imu.time_s, _angle_turned(imu)))
    wider = seconds[0] + np.arange(-LONGEST_LAG_S, len(seconds) + LONGEST_LAG_S)
    seen = _course_rate(fixes, wider)
    fit = np.array(
        [_agreement(felt, seen[i : i + len(felt)]) for i in range(2 * LONGEST_LAG_S + 1)]
    )
    on_time = fit[LONGEST_LAG_S - 1 : LONGEST_LAG_S + 2].max()
    for lag in (_LEAP_S, -_LEAP_S):
        near = fit[LONGEST_LAG_S + lag - 1 : LONGEST_LAG_S + lag + 2].max()
        if near > max(0.6, on_time + 0.25, fit.max() - 0.02, -fit[LONGEST_LAG_S]):
            on_utc = "the IMU's stamps" if lag > 0 else "the GNSS times"
            raise InputError(
                f"the IMU and GNSS show the same turns {_LEAP_S} s apart, so {on_utc} seem to be"
                f" UTC, which is {_LEAP_S} s behind GPS time; use --imu-time-offset={lag}"
            )
    lag = int(fit.argmax()) - LONGEST_LAG_S
    if fit[LONGEST_LAG_S] < min(-0.7, 0.05 - fit.max()):
        warn(
            "the gyros turn left where the track turns right, so the IMU's axes are mirrored: one "
            "has the wrong sign, or two are swapped; mend the log's columns"
        )
    elif fit.max() > max(0.8, on_time + 0.3):
        warn(
            f"the IMU and GNSS show the same turns {abs(lag)} s apart; try --imu-time-offset={lag}"
        )


def warn_of_wrong_forward_axis(solution: Solution) -> bool:
    """Returns whether the vehicle moved enough to tell."""
    speed = np.linalg.norm(solution.velocity_mps, axis=1)
    rows = np.flatnonzero((solution.alignment == Alignment.ALIGNED) & (speed > 3))
    if rows.size < 1000:
        return False
    rows = rows[:: rows.size // 500]
    ahead = so3.rotate(so3.inverse(solution.q_nb[rows]), solution.velocity_mps[rows])
    mean = np.mean(ahead / speed[rows, None], axis=0)
    axis = int(np.abs(mean).argmax())
    # Vehicles that can move sideways do not keep so closely to one axis.
    if abs(mean[axis]) > 0.97 and mean[0] < 0.97:
        warn(
            f"the vehicle always moves along the IMU's {'-' if mean[axis] < 0 else ''}{'xyz'[axis]}"
            " axis, so the attitude is not the vehicle's; name the axes that point forward, right"
            " and down with --imu-axes"
        )
    return True


def _angle_turned(imu: Imu) -> Floats:
    """About the mean direction of down."""
    up = imu.accelerometer.mean(axis=0)
    steps = 1 if imu.kind == "increments" else np.diff(imu.time_s, prepend=imu.time_s[0])
    return np.asarray(np.cumsum(imu.gyro @ -up * steps) / max(float(np.linalg.norm(up)), 1e-12))


def _course_rate(fixes: Fixes, seconds: Floats) -> Floats:
    """Between each two of `seconds`; NaN where the track is slow or has a gap."""
    velocity = fixes.velocity_mps[:, :2]
    if np.isnan(velocity).mean() > 0.5:
        way = ned_offset(fixes.position[0], fixes.position).T[:2]
        ends = [[np.interp(fixes.time_s + d, fixes.time_s, w) for w in way] for d in (-1, 1)]
        velocity = np.subtract(ends[1], ends[0]).T / 2
    north, east = (np.interp(seconds, fixes.time_s, v, np.nan, np.nan) for v in velocity.T)
    gap = np.interp(seconds, fixes.time_s[1:], np.diff(fixes.time_s)) > 2.5
    course = np.where(
        (np.hypot(north, east) > _SLOWEST_MPS) & ~gap, np.arctan2(east, north), np.nan
    )
    return np.asarray((np.diff(course) + np.pi) % (2 * np.pi) - np.pi)


def _agreement(felt: Floats, seen: Floats) -> float:
    """1 if they are the same but for a bias, -1 if opposite, 0 if there is too little to tell."""
    known = np.isfinite(seen)
    if known.sum() < _FEWEST_SECONDS or felt[known].std() < _LEAST_TURN_RADPS:
        return 0.0
    a, b = felt[known] - felt[known].mean(), seen[known] - seen[known].mean()
    return float(2 * (a @ b) / (a @ a + b @ b))
