"""The report of `nav position`, and the plots of ranges that a tightly coupled run shares."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from estikit.arrays import Floats, Ints
from estikit.filter.status import MeasurementUse
from estikit.nav.geodesy import from_ecef, ned_offset, to_ecef
from estikit.nav.observations import satellite_name
from estikit.nav.outages import Drift
from estikit.nav.positioning import Positions
from estikit.nav.trajectory import FixStatus, Solution
from estikit.report import plots
from estikit.report.content import Grid, Plot, Report

if TYPE_CHECKING:
    from matplotlib.figure import Figure

AXES = ("north", "east", "down")
_MOST_RESIDUALS = 30_000
_COLOURS = {
    FixStatus.COAST: "0.5", FixStatus.AIDED: "C0", FixStatus.SINGLE: "C3",
    FixStatus.DGPS: "C0", FixStatus.FLOAT: "C1", FixStatus.FIXED: "C2",
}  # fmt: skip
_CHANNELS = {"code, m": (0, 1), "phase, m": (2, 3), "range rate, m/s": (4,)}


@dataclass(frozen=True)
class EpochSample:
    """Enough of some epochs to draw them."""

    counts: Floats
    """Time, satellites, ratio."""
    ranges: Floats
    """Time, satellite, azimuth, elevation, five residuals, and whether each was excluded."""

    def halved(self) -> "EpochSample":
        return EpochSample(self.counts[::2].copy(), _every(self.ranges, 2))


def sample_epochs(epochs: Positions, stride: int = 1) -> EpochSample:
    seen = epochs.residuals
    rows = _epoch_rows(seen.time_s, max(stride, 1 + len(seen.time_s) // _MOST_RESIDUALS))
    columns = (
        seen.time_s,
        seen.satellite,
        seen.azimuth_rad,
        seen.elevation_rad,
        seen.channels.value,
    )
    ranges = np.column_stack(
        [*(c[rows] for c in columns), seen.channels.use[rows] == MeasurementUse.OUTLIER]
    )
    return EpochSample(
        np.column_stack([epochs.time_s, epochs.satellites, epochs.ratio])[::stride].copy(), ranges
    )


def status_shares(counts: Ints) -> dict[str, float]:
    return {s.name.lower(): counts[s] / counts.sum() for s in FixStatus if counts[s]}


def build_position_report(
    found: Positions, reference_ecef_m: Sequence[float] | None = None
) -> Report:
    """Errors are against the reference, or for an antenna that stands still against its median."""
    shares = status_shares(np.bincount(found.status, minlength=len(FixStatus)))
    best = found.status == found.status.max()
    median = np.median(to_ecef(found.position[best]), axis=0)
    excluded = int(np.sum(found.residuals.channels.use[:, :2] == MeasurementUse.OUTLIER))
    typical_sd = np.median(found.position_sd_m, axis=0)
    summary: dict[str, Any] = {
        "epochs": len(found),
        "epochs_unsolved": found.unsolved,
        "gps_week": found.week,
        "status_shares": shares,
        "ranges_excluded": excluded,
        "median_ecef_m": median,
        "median_sd_ned_m": typical_sd,
    }
    lat, lon, height = from_ecef(median)
    facts = [
        ("Epochs solved, unsolved", f"{len(found):,}, {found.unsolved:,}"),
        ("Satellites", f"{found.satellites.min()} to {found.satellites.max()}"),
        ("Ranges excluded", f"{excluded:,}"),
        ("Median position", f"{np.degrees(lat):.8f}, {np.degrees(lon):.8f} deg, {height:.3f} m"),
        ("Median sigma: north, east, down", ", ".join(f"{sd:.3f}" for sd in typical_sd) + " m"),
    ]
    kinds = ", ".join(f"{share:.1%} {name}" for name, share in reversed(shares.items()))
    report = Report(
        "GNSS positions",
        f"{len(found):,} epochs over {found.time_s[-1] - found.time_s[0]:.0f} s: {kinds}.",
        summary,
        [Grid("Result", (), facts)],
        [
            Plot("Track", partial(_draw_track, found), 5.5),
            *gnss_plots(found, [sample_epochs(found)], found.time_s[0]),
        ],
    )
    error = ned_offset(
        from_ecef(median if reference_ecef_m is None else reference_ecef_m), found.position
    )
    draw = partial(draw_drift, Drift(found.time_s, error, found.position_sd_m), found.time_s[0])
    if reference_ecef_m is not None:
        summary["error_rms_ned_m"] = rms = np.sqrt(np.mean(error**2, axis=0))
        facts.append(("RMS error: north, east, down", ", ".join(f"{e:.3f}" for e in rms) + " m"))
        report.plots.insert(1, Plot("Error against the reference", draw, 4.5))
    elif np.quantile(np.abs(error) / found.position_sd_m, 0.95) < 10:
        report.plots.insert(1, Plot("Distance from the median position", draw, 4.5))
    return report


def gnss_plots(
    track: Solution | Positions, samples: Sequence[EpochSample], start: float
) -> list[Plot]:
    counts = np.concatenate([sample.counts for sample in samples])
    ranges = np.concatenate([sample.ranges for sample in samples])
    ranges = _every(ranges, 1 + len(ranges) // _MOST_RESIDUALS)
    return [
        Plot("Status and uncertainty", partial(_draw_status, track, counts, start), 5),
        Plot(
            "Sky",
            partial(_draw_sky, ranges),
            5.5,
            "Grey satellites were below the mask or not used.",
        ),
        Plot(
            "Residuals",
            partial(_draw_residuals, ranges, start),
            5,
            "Excluded ones are drawn at the edge if beyond it.",
        ),
    ]


def draw_drift(drift: Drift, start: float, figure: "Figure") -> None:
    panels = plots.stacked_axes(figure, [f"{axis}, m" for axis in AXES], "time from the start, s")
    for axes, error, sd in zip(panels, drift.error_m.T, drift.sd_m.T, strict=True):
        plots.error_in_band(axes, drift.time_s - start, error, sd)
    plots.legend_above(panels[0])


def _epoch_rows(time_s: Floats, stride: int) -> Ints:
    return np.flatnonzero(np.cumsum(np.diff(time_s, prepend=time_s[:1]) != 0) % stride == 0)


def _every(ranges: Floats, stride: int) -> Floats:
    return ranges[_epoch_rows(ranges[:, 0], stride)]


def _draw_track(found: Positions, figure: "Figure") -> None:
    axes, rows = figure.subplots(), plots.thinned(len(found))
    north, east, _ = ned_offset(found.position[0], found.position[rows]).T
    for status in map(FixStatus, np.unique(found.status[rows])):
        shown = found.status[rows] == status
        axes.plot(
            east[shown],
            north[shown],
            ".",
            color=_COLOURS[status],
            markersize=4,
            label=status.name.lower(),
        )
    axes.set(xlabel="east of the first epoch, m", ylabel="north, m")
    axes.set_aspect("equal", "datalim")
    plots.legend_above(axes)


def _draw_status(
    track: Solution | Positions, counts: Floats, start: float, figure: "Figure"
) -> None:
    labels = ["3 sigma, 3D, m", "satellites", "ratio"][: 2 + np.isfinite(counts[:, 2]).any()]
    panels, rows = (
        plots.stacked_axes(figure, labels, "time from the start, s"),
        plots.thinned(len(track.time_s)),
    )
    time, reach = track.time_s[rows] - start, 3 * np.linalg.norm(track.position_sd_m[rows], axis=1)
    for status in map(FixStatus, np.unique(track.status[rows])):
        shown = track.status[rows] == status
        panels[0].plot(
            time[shown],
            reach[shown],
            ".",
            color=_COLOURS[status],
            markersize=3,
            label=status.name.lower(),
        )
    plots.plain_log_axis(panels[0])
    plots.legend_above(panels[0])
    counts = counts[plots.thinned(len(counts))]
    panels[1].plot(counts[:, 0] - start, counts[:, 1], ".", markersize=3)
    panels[1].set_ylim(0, counts[:, 1].max(initial=0) + 2)
    panels[1].locator_params(axis="y", integer=True)
    for axes in panels[2:]:
        axes.plot(counts[:, 0] - start, counts[:, 2], ".", markersize=3)
        plots.plain_log_axis(axes)


def _draw_sky(ranges: Floats, figure: "Figure") -> None:
    axes: Any = figure.add_subplot(projection="polar")
    axes.set(theta_zero_location="N", theta_direction=-1, ylim=(0, 90))
    axes.set_yticks([30, 60], ["60°", "30°"])
    axes.set_xticks(np.arange(4) * np.pi / 2, list("NESW"))
    ranges = ranges[ranges[:, 3] > -0.05]
    for satellite in np.unique(ranges[:, 1]):
        rows = ranges[ranges[:, 1] == satellite]
        colour = f"C{int(satellite) // 100}" if np.isfinite(rows[:, 4:9]).any() else "0.6"
        zenith = np.minimum(90 - np.degrees(rows[:, 3]), 90)
        axes.plot(rows[:, 2], zenith, ".", color=colour, markersize=5)
        axes.annotate(
            satellite_name(satellite),
            (rows[-1, 2], zenith[-1]),
            (4, 4),
            textcoords="offset points",
            color=colour,
            fontsize=8,
        )


def _draw_residuals(ranges: Floats, start: float, figure: "Figure") -> None:
    shown = {
        name: np.array(c)
        for name, c in _CHANNELS.items()
        if np.isfinite(ranges[:, 4 + np.array(c)]).any()
    }
    panels = plots.stacked_axes(figure, list(shown) or ["code, m"], "time from the start, s")
    for axes, channels in zip(panels, shown.values(), strict=False):
        values, excluded = ranges[:, 4 + channels], ranges[:, 9 + channels] > 0
        time = np.broadcast_to(ranges[:, :1] - start, values.shape)
        edge = 1.3 * np.nanmax(np.abs(np.where(excluded, 0, values)), initial=1e-3)
        axes.plot(time[~excluded], values[~excluded], ".", markersize=1.5, label="used")
        axes.plot(
            time[excluded],
            np.clip(values[excluded], -edge, edge),
            "x",
            color="C3",
            markersize=4,
            label="excluded",
        )
    if shown:
        plots.legend_above(panels[0])
