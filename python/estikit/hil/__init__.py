"""Run an estimator as firmware, at its sensors' rates, and check its deadlines and its answers.

Each system's `scenario()` makes what `run` plays.
"""

from estikit.hil.harness import run
from estikit.hil.junit import write_junit
from estikit.hil.result import Check, Emulation, HilResult, TaskTiming
from estikit.hil.scenario import Scenario

__all__ = ["Check", "Emulation", "HilResult", "Scenario", "TaskTiming", "run", "write_junit"]
