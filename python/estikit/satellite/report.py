"""The reports of a design and of a monitoring run."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from estikit.arrays import Floats
from estikit.report.content import Grid, Plot, Report
from estikit.satellite.estimator import HYPOTHESES, Health, Tally
from estikit.satellite.measurements import ANGLES, FAULTS
from estikit.satellite.tables import CASES, Tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CHANNELS = (*ANGLES, "gps_x", "gps_y", "gps_z", "thrust_x", "thrust_y", "thrust_z")
_RESIDUALS = (
    *FAULTS[:6],
    *FAULTS[9:],
    "parity, no star",
    "parity, no horizon",
    "parity, no sun",
    "thrust_x",
    "thrust_y",
    "thrust_z",
)
_VIEWS = ("every sensor in view", "with eclipse and occultation")
_MOST_POINTS = 2000


class Trace:
    """A run's probabilities and residuals for drawing, as the peaks of ever longer stretches."""

    def __init__(self) -> None:
        self.rows = np.empty((0, 1 + len(HYPOTHESES) + len(_CHANNELS) + len(_RESIDUALS)))
        self._stretch = 1

    def add(self, health: Health) -> None:
        rows = np.column_stack(
            [
                health.time_s,
                health.probabilities,
                np.abs(health.innovations.normalized),
                health.residuals,
            ]
        )
        self.rows = np.vstack([self.rows, _peaks(rows, self._stretch)])
        while len(self.rows) > _MOST_POINTS:
            self.rows, self._stretch = _peaks(self.rows, 2), 2 * self._stretch


def build_report(tally: Tally, trace: Trace) -> Report:
    time, probabilities, innovations, residuals = np.split(trace.rows, [1, 14, 26], axis=1)
    events = tally.events
    named = "; ".join(f"{event.fault} at {event.time_s:.1f} s" for event in events)
    draw = partial(_draw_panels, time[:, 0], [event.time_s for event in events])
    report = Report(
        "Satellite health",
        f"Announced: {named}." if events else f"No fault in {tally.samples:,} samples.",
        {
            "samples": tally.samples,
            "faults": [e.fault for e in events],
            "events": [vars(e) for e in events],
        },
        (
            [
                Grid(
                    "Announcements",
                    ("time, s", "fault", "probability"),
                    [(f"{e.time_s:.1f}", e.fault, f"{e.probability:.3f}") for e in events],
                )
            ]
            if events
            else []
        ),
        [
            Plot(
                "Probability of each fault",
                partial(draw, FAULTS, probabilities[:, 1:], 1.05),
                5,
                "Dashed lines are announcements.",
            ),
            Plot(
                "Innovations",
                partial(draw, _CHANNELS, innovations, 15),
                5,
                "Their size in standard deviations, cut off at 15. Thrust is the accelerometer"
                " minus the command.",
            ),
        ],
    )
    if tally.tabled:
        report.plots.append(
            Plot(
                "The paper's residuals",
                partial(draw, _RESIDUALS, residuals, 15),
                6,
                "Nine filters and six parity equations, over their noise.",
            )
        )
    return report


def build_design_report(tables: Tables) -> Report:
    delays, period = tables.naming_delay_s, tables.mission.orbit.period_s
    rows = [
        (case, *(text for view in delays[:, i] for text in _describe(view)))
        for i, case in enumerate(CASES)
    ]
    always = [case for case, view in zip(CASES, delays[0], strict=True) if np.isfinite(view).all()]
    others = ", ".join(case for case in CASES if case not in always)
    header = (
        "fault",
        "delay, s",
        "not told apart at",
        "delay with shadows, s",
        "not told apart at",
    )
    return Report(
        "Satellite design",
        f"With every sensor in view, {len(always)} of {len(CASES)} kinds of fault are named all"
        " round the orbit" + (f"; not {others}." if others else "."),
        {
            "period_s": period,
            "nodes": len(tables.periodic["noise"]),
            "table_bytes": sum(values.nbytes for values in tables.periodic.values()),
            "named_everywhere": always,
            "naming_delay_s": dict(zip(CASES, delays[0], strict=True)),
            "naming_delay_with_shadows_s": dict(zip(CASES, delays[1], strict=True)),
        },
        [Grid("Faults of 1 m/s^2 or 10 sigma; places are mean anomalies in degrees", header, rows)],
        [
            Plot(
                "Where each fault can be named",
                partial(_draw_delays, delays),
                4.5,
                "Red: not told from another fault within 30 s. White: the sensor is hidden.",
            )
        ],
    )


def _peaks(rows: Floats, stretch: int) -> Floats:
    return np.asarray(np.fmax.reduceat(rows, np.arange(0, len(rows), stretch)))


def _describe(delays: Floats) -> tuple[str, str]:
    named = delays[np.isfinite(delays)]
    edges = np.flatnonzero(np.diff(np.isinf(delays), prepend=False, append=False)).reshape(-1, 2)
    spans = (edges - (0, 1)) * 360 / len(delays)
    places = ", ".join(
        f"{first:.0f}" + (f"-{last:.0f}" if last > first else "") for first, last in spans
    )
    limits = (
        dict.fromkeys(f"{value:.1f}" for value in np.sort(named)[[0, -1]]) if named.size else ()
    )
    return " to ".join(limits), places


def _draw_panels(
    time: Floats,
    marks: list[float],
    names: tuple[str, ...],
    values: Floats,
    top: float,
    figure: "Figure",
) -> None:
    panels = figure.subplots(len(names) // 3, 3, sharex=True, sharey=True)
    for axes, name, column in zip(panels.flat, names, values.T, strict=True):
        axes.plot(time, np.minimum(column, top))
        axes.set_title(name, fontsize=9)
        axes.set_ylim(-0.05 * top, 1.02 * top)
        for mark in marks:
            axes.axvline(mark, color="C3", linestyle="--", linewidth=0.6)
    figure.supxlabel("time, s", fontsize=9.5)


def _draw_delays(delays: Floats, figure: "Figure") -> None:
    from matplotlib import colormaps, colors

    shades = colormaps["viridis"].with_extremes(over="C3", bad="white")
    panels, half = figure.subplots(1, 2, sharey=True), 180 / delays.shape[2]
    for axes, view, title in zip(panels, delays, _VIEWS, strict=True):
        extent = (-half, 360 - half, len(CASES) - 0.5, -0.5)
        image = axes.imshow(
            np.clip(view, 0.1, 99), shades, colors.LogNorm(0.1, 30), aspect="auto", extent=extent
        )
        axes.set(title=title, xlabel="mean anomaly, deg", xticks=range(0, 360, 90))
        axes.grid(False)
    panels[0].set_yticks(range(len(CASES)), CASES)
    bar = figure.colorbar(
        image,
        ax=panels,
        label="delay, s",
        extend="max",
        format="{x:g}",
        ticks=[0.1, 0.3, 1, 3, 10, 30],
    )
    bar.minorticks_off()
