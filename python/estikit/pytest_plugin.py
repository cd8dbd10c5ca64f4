"""The `timing_budget` fixture, which pytest finds once estikit is installed."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from estikit.hil import HilResult, Scenario


@pytest.fixture
def timing_budget() -> Callable[..., "HilResult"]:
    """`timing_budget(scenario, instructions=None, **options)` fails the test unless the run passes.

    The options are those of `estikit.hil.run`, in virtual time unless said otherwise.
    `instructions` limits the fastest task's worst step on a Cortex-M target.
    """

    def check(
        scenario: "Scenario", *, instructions: int | None = None, **options: Any
    ) -> "HilResult":
        from estikit import hil

        __tracebackhide__ = True
        settings: dict[str, Any] = {"virtual_time": True, **options}
        result = hil.run(scenario, **settings)
        problems = [f"{check.name}: {check.detail}" for check in result.checks if not check.passed]
        counted = result.tasks[0].instructions
        if instructions is not None and counted is None:
            problems.append("instructions are counted only on a Cortex-M target")
        if (
            instructions is not None
            and counted is not None
            and counted.max(initial=0) > instructions
        ):
            problems.append(
                f"the worst step takes {counted.max():,} instructions, over {instructions:,}"
            )
        if problems:
            pytest.fail(f"{scenario.system}: " + "; ".join(problems))
        return result

    return check
