"""The content of a report, apart from how it is shown."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Grid:
    """A table of text."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Plot:
    title: str
    draw: Callable[["Figure"], None]
    """Called only if the page is written."""
    height: float = 3.2
    """In inches, of a figure 9 wide."""
    caption: str = ""


@dataclass
class Report:
    title: str
    headline: str
    """The finding, in a sentence."""
    summary: dict[str, Any]
    """Becomes summary.json."""
    grids: list[Grid] = field(default_factory=list)
    """Printed, and shown on the page."""
    plots: list[Plot] = field(default_factory=list)

    def add_fixed_point_loss(self, loss: dict[str, Any]) -> None:
        self.summary["fixed_point"] = loss
        rows = [
            (name.replace("_", " "), f"{value:.3g}" if isinstance(value, float) else str(value))
            for name, value in loss.items()
        ]
        self.grids.append(Grid("Fixed point against float64", (), rows))
