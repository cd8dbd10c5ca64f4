"""The report of a navigation run."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from estikit.nav.digest import Digest
from estikit.nav.geodesy import ned_offset
from estikit.nav.gnss_report import AXES, draw_drift, gnss_plots, status_shares
from estikit.nav.measurements import Fixes
from estikit.nav.outages import Drift, drift_from, outage_drift
from estikit.nav.trajectory import FixStatus, Solution, Trajectory
from estikit.report import plots
from estikit.report.content import Grid, Plot, Report

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def build_report(
    digest: Digest, fixes: Fixes | None = None, lever_arm_m: Sequence[float] = (0, 0, 0)
) -> Report:
    """`fixes` include those that the outages withheld; with ranges they are only a reference."""
    solution, aligned_s = digest.solution(), digest.aligned_s
    duration = solution.time_s[-1] - solution.time_s[0]
    summary: dict[str, Any] = {
        "samples": digest.samples,
        "duration_s": duration,
        "fixes_used": digest.used,
        "fixes_rejected": digest.rejected,
        "aligned_at_gps_sow": aligned_s,
        "restarts": digest.restarts,
        "accel_bias_mps2": solution.accel_bias_mps2[-1],
        "gyro_bias_radps": solution.gyro_bias_radps[-1],
        "imu_time_offset_s": solution.time_offset_s[-1],
        "status_shares": status_shares(digest.status_counts),
    }
    facts = [
        (
            f"{'Epochs' if digest.epochs else 'Fixes'} used, rejected",
            f"{summary['fixes_used']:,}, {summary['fixes_rejected']:,}",
        ),
        (
            "Heading found",
            "never" if aligned_s is None else f"after {aligned_s - solution.time_s[0]:.1f} s",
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
        f"{digest.samples:,} samples over {duration:.0f} s, aided for"
        f" {1 - digest.status_counts[FixStatus.COAST] / digest.samples:.0%} of the time.",
        summary,
        [Grid("Result", (), facts)],
        [
            Plot("Track", partial(_draw_track, solution, fixes), 5.5),
            Plot("Attitude and speed", partial(_draw_motion, solution), 6),
        ],
    )
    if digest.epochs:
        epochs = digest.epochs
        summary["ranges_excluded"] = digest.excluded
        facts.append(("Ranges excluded", f"{digest.excluded:,}"))
        report.plots += gnss_plots(solution, epochs, solution.time_s[0])
    else:
        draw = partial(_draw_innovations, digest, solution.time_s[0])
        caption = "In standard deviations. They should stay within about 3."
        report.plots.append(Plot("Innovations of the fixes", draw, 4, caption))
    if fixes is not None and digest.outages:
        _add_outages(report, solution, fixes, digest.outages, lever_arm_m)
    elif fixes is not None:
        draw = partial(draw_drift, drift_from(solution, fixes, lever_arm_m), solution.time_s[0])
        report.plots.insert(1, Plot("Distance from the GNSS positions", draw, 4.5))
    return report


def truth_plot(solution: Solution, truth: Trajectory) -> Plot:
    drift = Drift(
        solution.time_s, ned_offset(truth.position, solution.position), solution.position_sd_m
    )
    return Plot(
        "Position error against the truth", partial(draw_drift, drift, solution.time_s[0]), 4.5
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
    draw = partial(draw_drift, drift_from(solution, fixes, lever_arm_m), solution.time_s[0])
    report.plots.insert(1, Plot("Distance from the fixes, withheld ones included", draw, 4.5))


def _draw_track(solution: Solution, fixes: Fixes | None, figure: "Figure") -> None:
    axes, rows, origin = (
        figure.subplots(),
        plots.thinned(len(solution.time_s)),
        solution.position[0],
    )
    north, east, _ = ned_offset(origin, solution.position[rows]).T
    if fixes is not None:
        near = (fixes.time_s >= solution.time_s[0]) & (fixes.time_s <= solution.time_s[-1])
        measured = ned_offset(origin, fixes.position[near][plots.thinned(int(near.sum()))])
        axes.plot(
            measured[:, 1], measured[:, 0], ".", color="0.65", markersize=3, label="GNSS alone"
        )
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


def _draw_innovations(digest: Digest, start: float, figure: "Figure") -> None:
    panels = plots.stacked_axes(figure, ["position", "velocity"], "time from the start, s")
    rows = np.concatenate(digest.innovations)
    time = rows[:, 0] - start
    for channel, values in enumerate(np.clip(rows[:, 1:], -10, 10).T):
        panels[channel // 3].plot(time, values, ".", markersize=2.5, label=AXES[channel % 3])
    plots.legend_above(panels[0])
