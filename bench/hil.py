"""The real recordings through the firmware simulator against the wall clock: 11 minutes."""

from collections.abc import Iterator

import numpy as np

from bench._shared import Row
from estikit import hil, nav, structure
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
