"""Pieces that the systems' plots share."""

from typing import TYPE_CHECKING, Literal

import numpy as np

from estikit.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_POINTS = 4000


def thinned(count: int) -> slice:
    """Enough of a smooth series to draw it."""
    return slice(None, None, max(1, count // _MOST_POINTS))


def stacked_axes(figure: "Figure", labels: list[str], x_label: str) -> list["Axes"]:
    """One panel under another, on a shared x axis."""
    panels = list(figure.subplots(len(labels), sharex=True, squeeze=False)[:, 0])
    for axes, label in zip(panels, labels, strict=True):
        axes.set_ylabel(label)
    panels[-1].set_xlabel(x_label)
    return panels


def line_with_band(
    axes: "Axes", x: Floats, y: Floats, half_width: Floats, label: str | None = None
) -> None:
    rows = thinned(len(x))
    (line,) = axes.plot(x[rows], y[rows], label=label)
    low, high = (y - half_width)[rows], (y + half_width)[rows]
    axes.fill_between(x[rows], low, high, color=line.get_color(), alpha=0.2, linewidth=0)


def error_in_band(axes: "Axes", x: Floats, error: Floats, sd: Floats) -> None:
    """An error against its 3 sigma, scaled so that a wide start does not flatten the rest."""
    rows = thinned(len(x))
    axes.fill_between(x[rows], -3 * sd[rows], 3 * sd[rows], alpha=0.2, linewidth=0, label="3 sigma")
    axes.plot(x[rows], error[rows], label="error")
    reach = np.fmax(3 * sd, np.abs(error))[len(x) // 4 :]
    if np.any(reach > 0):
        axes.set_ylim(-1.15 * np.nanmax(reach), 1.15 * np.nanmax(reach))


def plain_log_axis(axes: "Axes", which: Literal["x", "y"] = "y") -> None:
    from matplotlib import ticker

    getattr(axes, f"set_{which}scale")("log")
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def legend_above(axes: "Axes", columns: int = 8) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderaxespad=0.2)
