"""The report of a monitoring run."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from estikit.report import plots
from estikit.report.content import Grid, Plot, Report
from estikit.structure.model import Chain
from estikit.structure.monitoring import Health
from estikit.structure.record import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_SENSORS, _SHOWN_SAMPLES = 3, 150


def build_report(model: Chain, record: Record, health: Health) -> Report:
    theta, sd, damaged = health.theta[-1], health.sd[-1], health.damaged
    losses = ", ".join(f"element {e} has lost {1 - theta[e - 1]:.0%}" for e in damaged)
    rows = [
        (str(e), f"{value:.3f}", f"{spread:.3f}", "damaged" if e in damaged else "")
        for e, (value, spread) in enumerate(zip(theta, sd, strict=True), start=1)
    ]
    return Report(
        "Structural health",
        f"Damage: {losses}." if damaged else "No element is damaged.",
        {"theta": theta, "sd": sd, "damaged": damaged, "samples": len(record)},
        [Grid("Stiffness over the model's, at the end", ("element", "theta", "sd", ""), rows)],
        [
            Plot("Health", partial(_draw_health, health), 4, "Bands are 2 standard deviations."),
            Plot(
                "Measured and predicted response",
                partial(_draw_response, model, record, health),
                4.5,
                "Around the strongest motion of the record's second half.",
            ),
        ],
    )


def _draw_health(health: Health, figure: "Figure") -> None:
    (axes,) = plots.stacked_axes(figure, ["theta"], "time, s")
    for e, (theta, sd) in enumerate(zip(health.theta.T, health.sd.T, strict=True), start=1):
        plots.line_with_band(axes, health.time_s, theta, 2 * sd, f"element {e}")
    axes.set_ylim(bottom=0)
    plots.legend_above(axes, 7)


def _draw_response(model: Chain, record: Record, health: Health, figure: "Figure") -> None:
    names = list(model.accelerations)
    sensors = np.unique(np.linspace(0, len(names) - 1, _SHOWN_SENSORS).astype(int))
    half = len(record) // 2
    peak = half + int(np.argmax(np.nansum(record.outputs[half:] ** 2, axis=1)))
    rows = slice(max(0, peak - _SHOWN_SAMPLES // 2), peak + _SHOWN_SAMPLES // 2)
    panels = plots.stacked_axes(figure, [f"{names[i]}, m/s^2" for i in sensors], "time, s")
    for axes, i in zip(panels, sensors, strict=True):
        axes.plot(
            record.time_s[rows],
            record.outputs[rows, i],
            ".",
            color="0.2",
            markersize=4,
            label="measured",
        )
        axes.plot(record.time_s[rows], health.predicted[rows, i], label="predicted")
    plots.legend_above(panels[0])
