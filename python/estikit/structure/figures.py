"""The reports' plots."""

from typing import TYPE_CHECKING

import numpy as np

from estikit.arrays import Floats
from estikit.report import plots
from estikit.structure.assessment import Assessment
from estikit.structure.estimator import Health
from estikit.structure.measurements import Record
from estikit.structure.model import UNITS, Chain, Model, estimates, sensors
from estikit.structure.subspace import Noise

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SHOWN_SENSORS, _SHOWN_ESTIMATES, _SHOWN_SAMPLES, _MOST_LABELS = 3, 2, 150, 10


def draw_health(health: Health, figure: "Figure") -> None:
    (axes,) = plots.stacked_axes(figure, ["theta"], "time, s")
    named = np.argsort(health.theta[-1])[:_MOST_LABELS]
    for e, (theta, sd) in enumerate(zip(health.theta.T, health.sd.T, strict=True)):
        if e not in named:
            rows = plots.thinned(len(theta))
            axes.plot(health.time_s[rows], theta[rows], color="0.75", zorder=1)
            continue
        plots.line_with_band(axes, health.time_s, theta, 2 * sd, f"element {e + 1}")
        raised = np.flatnonzero(np.diff(health.alarm[:, e].astype(int), prepend=0) > 0)
        axes.plot(health.time_s[raised], theta[raised], "v", color=axes.lines[-1].get_color())
    axes.set_ylim(bottom=max(0, health.theta.min() - 0.1))
    plots.legend_above(axes, 6)


def draw_response(model: Model, record: Record, health: Health, figure: "Figure") -> None:
    measured, unmeasured = sensors(model), estimates(model)[:_SHOWN_ESTIMATES]
    shown = np.unique(np.linspace(0, len(measured) - 1, _SHOWN_SENSORS).astype(int))
    half = len(record) // 2
    motion = record.outputs[half:] - np.nanmean(record.outputs, axis=0)
    peak = half + int(np.argmax(np.nansum(motion**2, axis=1)))
    rows = slice(max(0, peak - _SHOWN_SAMPLES // 2), peak + _SHOWN_SAMPLES // 2)
    labels = [f"{c.name}\n{UNITS[c.order]}" for c in (*(measured[i] for i in shown), *unmeasured)]
    panels, times = plots.stacked_axes(figure, labels, "time, s"), record.time_s[rows]
    for axes, i in zip(panels, shown, strict=False):
        axes.plot(times, record.outputs[rows, i], ".", color="0.2", markersize=4, label="measured")
        axes.plot(times, health.predicted[rows, i], label="predicted")
    for i, axes in enumerate(panels[len(shown) :]):
        band = 2 * health.estimated_sd[rows, i]
        plots.line_with_band(axes, times, health.estimated[rows, i], band, "estimated, no sensor")
    for axes in panels[:: len(shown)][:2]:
        plots.legend_above(axes)


def draw_structure(model: Model, result: Assessment, figure: "Figure") -> None:
    """The degrees of freedom in a row, with each element drawn across those that it joins."""
    axes, matrices = figure.subplots(), model._matrices()
    count, chain = len(matrices.mass), isinstance(model, Chain)
    size = float(np.clip(110 / len(result.theta), 5, 10))
    for e, stiffness in enumerate(matrices.stiffness[:-1]):
        joined = np.flatnonzero(stiffness.any(axis=0)) + 1
        hit = e + 1 in result.damaged or any(e + 1 in pair for pair in result.damaged_pairs)
        colour = "#c62828" if hit else "0.6" if e + 1 in result.undetermined else "#1565c0"
        if chain:
            x, y = _spring(e)
        else:
            along = np.linspace(0, 1, 41)
            start = joined[0] if len(joined) > 1 else 0
            x, y = (
                start + along * (joined[-1] - start),
                (0.5 + 0.3 * (e % 2)) * np.sin(np.pi * along),
            )
        axes.plot(x, y, color=colour, linewidth=2.5 if hit else 1.3)
        value = "?" if e + 1 in result.undetermined else f"{result.theta[e]:.2f}"
        axes.text(
            x.mean(), y.max() + 0.06, f"{e + 1}\n{value}", ha="center", color=colour, size=size
        )
    axes.axvspan(-0.2, 0, 0.25, 0.6, facecolor="0.85", hatch="///", edgecolor="0.4")
    axes.plot(
        range(1, count + 1), np.zeros(count), "s", color="0.3", markersize=min(20, 170 / count)
    )
    _mark(axes, [sensor.dof + 1 for sensor in sensors(model)], -0.4, "o", "sensor")
    _mark(axes, list(model.forces.values()), -0.62, ">", "measured force")
    axes.set(ylim=(-0.8, 1.3), yticks=[], xlabel="mass" if chain else "degree of freedom")
    axes.set_xticks(range(1, count + 1, 1 + count // 30))
    axes.grid(visible=False)
    axes.spines["left"].set_visible(False)
    plots.legend_above(axes)


def draw_noise(noise: Noise, figure: "Figure") -> None:
    joint = np.block([[noise.r, noise.s.T], [noise.s, noise.q]])
    sd, axes = np.sqrt(np.maximum(np.diag(joint), 1e-300)), figure.subplots()
    figure.colorbar(axes.imshow(joint / np.outer(sd, sd), cmap="RdBu_r", vmin=-1, vmax=1))
    edges = np.cumsum([0, len(noise.r), len(noise.q) / 2, len(noise.q) / 2]) - 0.5
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks((edges[1:] + edges[:-1]) / 2, ["sensors", "positions", "velocities"])
    axes.grid(visible=False)
    for edge in edges[1:-1]:
        axes.axhline(edge, color="k")
        axes.axvline(edge, color="k")


def _spring(left: int) -> tuple[Floats, Floats]:
    along = np.array([0, 0.25, *np.linspace(0.29, 0.71, 6), 0.75, 1])
    return left + along, 0.15 * np.array([0, 0, 1, -1, 1, -1, 1, -1, 0, 0])


def _mark(axes: "Axes", places: list[int], height: float, marker: str, label: str) -> None:
    if places:
        axes.plot(places, [height] * len(places), marker, color="0.3", markersize=5, label=label)
