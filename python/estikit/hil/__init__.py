"""Run an estimator as firmware, at its sensors' rates, and check its deadlines and its answers.

Each system's `scenario()` makes what `run` plays.
"""

from estikit.hil.harness import run
from estikit.hil.result import Check, HilResult, TaskTiming
from estikit.hil.scenario import Scenario

__all__ = ["Check", "HilResult", "Scenario", "TaskTiming", "run"]
