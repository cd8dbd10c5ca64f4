"""The firmware simulator against the wall clock. The real recordings take 11 minutes."""

from collections.abc import Iterator

import numpy as np

from bench._shared import Row
from estikit import hil, nav, structure, vision
from estikit.vision.demo import simulated_frames
from support.nav import DRIVE_CONFIG, drive
from support.structure import shake_table


def study_real_time() -> Iterator[Row]:
    for scenario in (
        structure.scenario(*shake_table("flexible")),
        nav.scenario(*drive(), DRIVE_CONFIG),
    ):
        result = hil.run(scenario)
        steps = result.tasks[0].execution_us
        yield Row(
            f"{scenario.system}, {len(steps):,} steps",
            f"{result.overruns} overruns; median {np.median(steps):.0f} us, most"
            f" {steps.max():.0f} us",
            f"{len(result.wakeup_delays_us)} late wake-ups",
            f"{result.tasks[0].budget_us:.0f} us",
            result.passed,
        )


def study_vision() -> Iterator[Row]:
    result = hil.run(vision.scenario(*simulated_frames(10, 0)))
    for task in result.tasks[:2]:
        steps = task.execution_us / 1e3
        yield Row(
            f"{task.name}, 10 s against the wall clock",
            f"{task.overruns} overruns; median {np.median(steps):.1f}, most {steps.max():.1f} ms",
            f"{len(result.wakeup_delays_us)} late wake-ups",
            f"{task.budget_us / 1e3:.1f} ms",
            result.passed,
        )
