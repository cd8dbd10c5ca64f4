"""A report as one HTML file that needs no network and runs no script."""

import base64
import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import jinja2
import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from estikit import __version__
from estikit.report.content import Plot, Report

_STYLE = {
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.formatter.useoffset": False,
    "font.size": 9.5,
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    # Users' names must not be read as formulas. Log axes then need plots.plain_log_axis.
    "text.parse_math": False,
}


def render_page(report: Report, notices: Sequence[str]) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("estikit.report", ""), autoescape=True
    )
    return templates.get_template("page.html").render(
        report=report,
        notices=notices,
        pictures=[(plot, _picture(plot)) for plot in report.plots],
        version=__version__,
    )


@contextmanager
def plot_style() -> Iterator[None]:
    with matplotlib.style.context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _picture(plot: Plot) -> str:
    with plot_style():
        figure = Figure(figsize=(9, plot.height), dpi=125, layout="constrained")
        plot.draw(figure)
        picture = io.BytesIO()
        # savefig would draw it twice.
        FigureCanvasAgg(figure).print_png(picture)  # type: ignore[no-untyped-call]
    return base64.b64encode(picture.getvalue()).decode("ascii")
