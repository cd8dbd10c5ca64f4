"""Draw the README's picture, docs/overview.png, from the demo's own plots."""

import importlib
import tempfile
from pathlib import Path

from matplotlib.figure import Figure

from estikit.report.page import plot_style

# Which of each demo's plots to show.
_PANELS = {
    "nav": (0, "nav: a track through a GNSS outage"),
    "structure": (1, "structure: a spring loses half its stiffness"),
    "crack": (0, "crack: the length, and the life that is left"),
    "vision": (1, "vision: attitude error over a full turn"),
}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, plot_style():
        figure = Figure(figsize=(18, 6.6), dpi=85, layout="constrained")
        for part, (system, (index, title)) in zip(
            figure.subfigures(2, 2).flat, _PANELS.items(), strict=True
        ):
            demo = importlib.import_module(f"estikit.{system}.demo").run(Path(folder), 0)
            demo.report.plots[index].draw(part)
            part.suptitle(title, fontweight="bold", fontsize=15)
        figure.savefig(Path(__file__).parents[1] / "docs/overview.png")


if __name__ == "__main__":
    main()
