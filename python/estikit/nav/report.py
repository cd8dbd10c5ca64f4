"""The report of a navigation run."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from estikit.filter.status import MeasurementUse
from estikit.nav.geodesy import ned_offset
from estikit.nav.measurements import Fixes
from estikit.nav.navigator import NavResult
from estikit.nav.outages import Drift, drift_from, outage_drift
from estikit.nav.trajectory import Alignment, Solution, Trajectory
from estikit.report import plots
from estikit.report.content import Grid, Plot, Report

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_AXES = ("north", "east", "down")


def build_report(
    result: NavResult,
    fixes: Fixes,
    outages: Sequence[tuple[float, float]] = (),
    lever_arm_m: Sequence[float] = (0, 0, 0),
) -> Report:
    """`fixes` include those that the outages withheld."""
    solution, use = result.solution, result.innovations.use[:, 0]
    aligned = solution.time_s[solution.alignment == Alignment.ALIGNED]
    duration = solution.time_s[-1] - solution.time_s[0]
    summary: dict[str, Any] = {
        "samples": len(solution.time_s),
        "duration_s": duration,
        "fixes_used": np.sum(use == MeasurementUse.USED),
        "fixes_rejected": np.sum(use == MeasurementUse.OUTLIER),
        "aligned_at_gps_sow": aligned[0] if aligned.size else None,
        "restarts": result.restarts,
        "accel_bias_mps2": solution.accel_bias_mps2[-1],
        "gyro_bias_radps": solution.gyro_bias_radps[-1],
        "imu_time_offset_s": solution.time_offset_s[-1],
    }
    facts = [
        ("Fixes used, rejected", f"{summary['fixes_used']:,}, {summary['fixes_rejected']:,}"),
        (
            "Heading found",
            f"after {aligned[0] - solution.time_s[0]:.1f} s" if aligned.size else "never",
        ),
        (
            "Accelerometer bias",
            ", ".join(f"{b:.3f}" for b in solution.accel_bias_mps2[-1]) + " m/s^2",
        ),
        (
            "Gyro bias",
            ", ".join(f"{b:.3f}" for b in np.degrees(solution.gyro_bias_radps[-1])) + " deg/s",
        ),
        ("IMU time offset left", f"{solution.time_offset_s[-1] * 1e3:.0f} ms"),
    ]
    report = Report(
        "Navigation",
        f"{len(solution.time_s):,} IMU samples over {duration:.0f} s, aided for"
        f" {solution.aided.mean():.0%} of the time.",
        summary,
        [Grid("Result", (), facts)],
        [
            Plot("Track", partial(_draw_track, solution, fixes), 5.5),
            Plot("Attitude and speed", partial(_draw_motion, solution), 6),
            Plot(
                "Innovations of the fixes",
                partial(_draw_innovations, result),
                4,
                "In standard deviations. They should stay within about 3.",
            ),
        ],
    )
    if outages:
        _add_outages(report, solution, fixes, outages, lever_arm_m)
    return report


def truth_plot(solution: Solution, truth: Trajectory) -> Plot:
    drift = Drift(
        solution.time_s, ned_offset(truth.position, solution.position), solution.position_sd_m
    )
    return Plot(
        "Position error against the truth", partial(_draw_drift, drift, solution.time_s[0]), 4.5
    )


def _add_outages(
    report: Report,
    solution: Solution,
    fixes: Fixes,
    outages: Sequence[tuple[float, float]],
    lever_arm_m: Sequence[float],
) -> None:
    ends = outage_drift(solution, fixes, outages, lever_arm_m)
    report.summary["outage_rms_m"] = ends.horizontal_rms_m
    report.summary["outages"] = [
        {"end_gps_sow": time, "error_ned_m": error, "sd_ned_m": sd}
        for time, error, sd in zip(ends.time_s, ends.error_m, ends.sd_m, strict=True)
    ]
    report.headline += (
        f" At the ends of the outages the horizontal error is {ends.horizontal_rms_m:.2f} m RMS,"
        f" and no axis is beyond {ends.worst_sigmas:.1f} sigma."
    )
    draw = partial(_draw_drift, drift_from(solution, fixes, lever_arm_m), solution.time_s[0])
    report.plots.insert(1, Plot("Distance from the fixes, withheld ones included", draw, 4.5))


def _draw_track(solution: Solution, fixes: Fixes, figure: "Figure") -> None:
    axes, rows, origin = (
        figure.subplots(),
        plots.thinned(len(solution.time_s)),
        solution.position[0],
    )
    north, east, _ = ned_offset(origin, solution.position[rows]).T
    near = (fixes.time_s >= solution.time_s[0]) & (fixes.time_s <= solution.time_s[-1])
    measured = ned_offset(origin, fixes.position[near][plots.thinned(int(near.sum()))])
    axes.plot(measured[:, 1], measured[:, 0], ".", color="0.65", markersize=3, label="fixes")
    for shown, label in ((solution.aided[rows], "aided"), (~solution.aided[rows], "coasting")):
        axes.plot(east, np.where(shown, north, np.nan), label=label)
    axes.plot(0, 0, "k^", label="start")
    axes.set(xlabel="east, m", ylabel="north, m")
    axes.set_aspect("equal", "datalim")
    plots.legend_above(axes)


def _draw_motion(solution: Solution, figure: "Figure") -> None:
    labels = ["roll, deg", "pitch, deg", "yaw, deg", "speed, m/s"]
    roll, pitch, yaw, speed = plots.stacked_axes(figure, labels, "time from the start, s")
    rows = plots.thinned(len(solution.time_s))
    time, angles = (
        solution.time_s[rows] - solution.time_s[0],
        np.degrees(solution.roll_pitch_yaw[rows]),
    )
    roll.plot(time, angles[:, 0])
    pitch.plot(time, angles[:, 1])
    heading = np.where(np.abs(np.diff(angles[:, 2], prepend=0)) > 180, np.nan, angles[:, 2])
    plots.line_with_band(yaw, time, heading, 3 * np.degrees(solution.attitude_sd_rad[rows, 2]))
    yaw.set(ylim=(-190, 190), yticks=range(-180, 181, 90))
    speed.plot(time, np.linalg.norm(solution.velocity_mps[rows], axis=1))


def _draw_innovations(result: NavResult, figure: "Figure") -> None:
    panels = plots.stacked_axes(figure, ["position", "velocity"], "time from the start, s")
    time = result.fix_time_s - result.solution.time_s[0]
    for channel, values in enumerate(np.clip(result.innovations.normalized, -10, 10).T):
        panels[channel // 3].plot(time, values, ".", markersize=2.5, label=_AXES[channel % 3])
    plots.legend_above(panels[0])


def _draw_drift(drift: Drift, start: float, figure: "Figure") -> None:
    panels = plots.stacked_axes(figure, [f"{axis}, m" for axis in _AXES], "time from the start, s")
    for axes, error, sd in zip(panels, drift.error_m.T, drift.sd_m.T, strict=True):
        plots.error_in_band(axes, drift.time_s - start, error, sd)
    plots.legend_above(panels[0])
