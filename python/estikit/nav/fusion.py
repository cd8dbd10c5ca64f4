"""Fusing whole logs: checks before the run, and an account of what happened in it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from estikit.errors import InputError, warn
from estikit.filter.status import MeasurementUse, StepStatus
from estikit.filter.stepping import on_interrupt
from estikit.nav.checks import check_imu, check_overlap
from estikit.nav.config import NavConfig
from estikit.nav.estimator import Aiding, Navigator, NavResult, Start, aiding_times, track_near
from estikit.nav.ins import replay
from estikit.nav.measurements import Imu
from estikit.nav.motion_checks import check_timing, warn_of_wrong_forward_axis
from estikit.nav.observations import Gnss
from estikit.nav.positioning import exclusion_counts, warn_of_exclusions
from estikit.nav.ranging import in_week_of
from estikit.nav.trajectory import Alignment, Solution, Trajectory

# Bounds on the motion before the first fix, which nothing has measured.
_UNSEEN_ACCELERATION_MPS2 = 1.0
_LONGEST_GAP_S = 2.0
# How much of a log the checks of timing and axes look at.
_CHECKED_S = 600.0


def fuse(
    imu: Imu,
    fixes: Aiding,
    config: NavConfig | None = None,
    *,
    start: Start | None = None,
    smooth: bool = False,
) -> NavResult:
    """Run a Navigator over both logs: loosely coupled with Fixes, tightly with Gnss.

    `smooth` lets each row use the later measurements too. Rows before the first fix repeat the
    first known state, with an uncertainty that grows with the time to it. Units that look wrong
    raise InputError; a doubtful result issues a DataWarning.
    """
    (result,) = fuse_chunks([imu], fixes, config, start=start, smooth=smooth)
    return result


def correct_ins(
    ins: Trajectory, fixes: Aiding, config: NavConfig | None = None, *, smooth: bool = False
) -> NavResult:
    """Correct the solution of another INS, which runs on untouched. Its velocity may be NaN.

    The result has a row for each of the INS's. The default grade is tactical.
    """
    again = replay(ins)
    config = config or NavConfig(imu="tactical")
    result = fuse(again.imu, fixes, config, start=again.start, smooth=smooth)
    rows = slice(None, None, again.stride)
    return replace(result, solution=result.solution[rows], status=result.status[rows])


def fuse_chunks(
    chunks: Iterable[Imu],
    fixes: Aiding,
    config: NavConfig | None = None,
    *,
    start: Start | None = None,
    smooth: bool = False,
) -> Iterator[NavResult]:
    """`fuse` for a log in pieces, with a result for each. `smooth` works within each piece."""
    navigator, account, waiting, known = None, _Account(), [], None
    for imu in chunks:
        if navigator is None:
            check_imu(imu)
            gnss = in_week_of(fixes, imu.time_s[0]) if isinstance(fixes, Gnss) else None
            navigator, fixes = Navigator(config, imu.kind, gnss=gnss, start=start), gnss or fixes
            first_s = checked_s = imu.time_s[0]
        if checked_s < first_s + _CHECKED_S or known is None:
            part = imu[: int(np.searchsorted(imu.time_s, imu.time_s[0] + _CHECKED_S))]
            check_timing(part, track_near(navigator, fixes, part))
            checked_s = part.time_s[-1]
        with on_interrupt(NavResult, _with_unknown_rows_filled):
            result = navigator.run(imu, fixes, smooth=smooth)
        account.add(result)
        waiting.append(result)
        rows = np.flatnonzero(result.solution.alignment != Alignment.NO_FIX)
        if rows.size or known is not None:
            source = result.solution[rows[:1]] if rows.size else known
            for result in waiting:
                _fill_unknown_rows(result.solution, source)
                yield result
            waiting.clear()
            known = result.solution[rows[-1:]] if rows.size else known
    if navigator is None:
        raise InputError("the IMU log needs at least two samples")
    check_overlap(first_s, imu.time_s[-1], aiding_times(fixes))
    if known is None:
        raise InputError(
            "no fix could be used; each must lie within a second of an IMU sample, and the first "
            "epoch needs four satellites with an ephemeris"
        )
    account.warn_of_trouble(result.restarts)


def _with_unknown_rows_filled(result: NavResult) -> NavResult:
    if np.any(result.solution.alignment != Alignment.NO_FIX):
        _fill_unknown_rows(result.solution, None)
    return result


def _fill_unknown_rows(solution: Solution, stand_in: Solution | None) -> None:
    """Each from the next known row, or the last; from `stand_in` if there is none."""
    unknown = solution.alignment == Alignment.NO_FIX
    known, rows = np.flatnonzero(~unknown), np.flatnonzero(unknown)
    source = stand_in
    if known.size or source is None:
        source = solution[known[np.minimum(np.searchsorted(known, rows), len(known) - 1)]]
    for name, values in vars(solution).items():
        if name not in ("time_s", "alignment", "status"):
            values[rows] = getattr(source, name)
    apart = np.abs(source.time_s - solution.time_s[rows])[:, None]
    solution.velocity_sd_mps[rows] += _UNSEEN_ACCELERATION_MPS2 * apart
    solution.position_sd_m[rows] += apart * (
        np.abs(solution.velocity_mps[rows]) + solution.velocity_sd_mps[rows]
    )
    solution.attitude_sd_rad[rows] = np.pi / np.sqrt(3)


class _Account:
    def __init__(self) -> None:
        self.gaps_s: list[float] = []
        self.long_gaps = self.judged = self.rejected = 0
        self.aligned = self.axis_checked = False
        self.exclusions = np.zeros((2, 500), dtype=int)
        self.last_s = np.inf

    def add(self, result: NavResult) -> None:
        solution, use = result.solution, result.innovations.use[:, 0]
        self.gaps_s += solution.time_s[result.status == StepStatus.GAP].tolist()
        self.long_gaps += int(
            np.sum(np.diff(solution.time_s, prepend=self.last_s) > _LONGEST_GAP_S)
        )
        self.last_s = solution.time_s[-1]
        self.judged += int(np.sum(use != MeasurementUse.STALE))
        self.rejected += int(np.sum(use == MeasurementUse.OUTLIER))
        if result.epochs is not None:
            self.exclusions += exclusion_counts(result.epochs.residuals)
            self.judged += len(result.epochs) + result.epochs.unsolved
            self.rejected += result.epochs.unsolved
        self.aligned |= bool(np.any(solution.alignment == Alignment.ALIGNED))
        self.axis_checked = self.axis_checked or warn_of_wrong_forward_axis(solution)

    def warn_of_trouble(self, restarts: int) -> None:
        if self.gaps_s:
            warn(
                f"the IMU log has {len(self.gaps_s)} gaps, the first before {self.gaps_s[0]:.3f} s"
            )
        rejected = self.rejected / max(self.judged, 1)
        # A long gap restarts the navigator too, and has been reported above.
        if rejected > 0.05 or restarts > self.long_gaps:
            warn(
                f"the IMU and GNSS disagree: {rejected:.0%} of the epochs were not used and the"
                f" navigator aligned again {restarts} times. Check the gyros' units (deg/s for"
                " rad/s), that they share their axes with the accelerometers, the time offset, the"
                " IMU grade and the fixes' standard deviations"
            )
        else:
            warn_of_exclusions(self.exclusions)
        if not self.aligned:
            warn(
                "the heading was never found, so yaw is not to be used; it needs the vehicle to "
                "accelerate or turn while fixes arrive"
            )
