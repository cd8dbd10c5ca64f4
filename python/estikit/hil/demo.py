"""What each system's `demo.run(folder, seed)` returns."""

from dataclasses import dataclass

from estikit.hil.scenario import Scenario
from estikit.report.content import Report


@dataclass(frozen=True)
class Demo:
    report: Report
    case: str
    """What was simulated."""
    error: str
    """Against the truth."""
    paper: str
    """The paper's figure for the same."""
    data_seconds: float
    run_seconds: float
    scenario: Scenario
    """A short run for the firmware simulator."""
