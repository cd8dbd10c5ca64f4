"""Fusing whole logs: checks before the run, and an account of what happened in it."""

import numpy as np

from estikit.errors import InputError, warn
from estikit.filter.status import MeasurementUse, StepStatus
from estikit.nav.checks import check_imu, check_overlap
from estikit.nav.config import NavConfig
from estikit.nav.measurements import Fixes, Imu
from estikit.nav.navigator import Navigator, NavResult
from estikit.nav.trajectory import Alignment, Solution

# Bounds on the motion before the first fix, which nothing has measured.
_UNSEEN_ACCELERATION_MPS2 = 1.0
_LONGEST_GAP_S = 2.0


def fuse(imu: Imu, fixes: Fixes, config: NavConfig | None = None) -> NavResult:
    """Run a Navigator over both logs.

    Rows before the first fix repeat the first known state, with an uncertainty that grows with the
    time to it. Units that look wrong raise InputError; a doubtful result issues a DataWarning.
    """
    check_imu(imu)
    check_overlap(imu, fixes)
    result = Navigator(config, imu.kind).run(imu, fixes)
    _fill_unknown_rows(result.solution)
    _warn_of_trouble(result)
    return result


def _fill_unknown_rows(solution: Solution) -> None:
    unknown = solution.alignment == Alignment.NO_FIX
    known, rows = np.flatnonzero(~unknown), np.flatnonzero(unknown)
    if not known.size:
        raise InputError("no fix could be used; each must lie within a second of an IMU sample")
    source = known[np.minimum(np.searchsorted(known, rows), len(known) - 1)]
    for name, values in vars(solution).items():
        if name not in ("time_s", "alignment", "aided"):
            values[rows] = values[source]
    apart = np.abs(solution.time_s[source] - solution.time_s[rows])[:, None]
    solution.velocity_sd_mps[rows] += _UNSEEN_ACCELERATION_MPS2 * apart
    solution.position_sd_m[rows] += apart * (
        np.abs(solution.velocity_mps[rows]) + solution.velocity_sd_mps[rows]
    )
    solution.attitude_sd_rad[rows] = np.pi / np.sqrt(3)


def _warn_of_trouble(result: NavResult) -> None:
    solution, use = result.solution, result.innovations.use[:, 0]
    gaps = np.flatnonzero(result.status == StepStatus.GAP)
    if gaps.size:
        warn(f"the IMU log has {gaps.size} gaps, the first before {solution.time_s[gaps[0]]:.3f} s")
    rejected = np.mean(use[use != MeasurementUse.STALE] == MeasurementUse.OUTLIER)
    # A long gap restarts the navigator too, and has been reported above.
    restarts = result.restarts - np.sum(np.diff(solution.time_s) > _LONGEST_GAP_S)
    if rejected > 0.05 or restarts > 0:
        warn(
            f"the IMU and the fixes disagree: {rejected:.0%} of the fixes were rejected and the"
            f" navigator aligned again {result.restarts} times. Check the gyros' units (deg/s for"
            " rad/s) and signs, the time offset, the IMU grade and the fixes' standard deviations"
        )
    if not np.any(solution.alignment == Alignment.ALIGNED):
        warn(
            "the heading was never found, so yaw is not to be used; it needs the vehicle to "
            "accelerate or turn while fixes arrive"
        )
