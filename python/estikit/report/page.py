"""A report as one HTML file that needs no network and runs no script."""

import base64
import io
import warnings
from collections.abc import Sequence

import jinja2
import matplotlib.style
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


def _picture(plot: Plot) -> str:
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.style.use(_STYLE)
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(9, plot.height), layout="constrained")
        plot.draw(figure)
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=125)
    return base64.b64encode(picture.getvalue()).decode("ascii")
