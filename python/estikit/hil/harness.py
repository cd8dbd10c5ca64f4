"""Playing a scenario to a target."""

from typing import get_args

from estikit.arrays import as_choice, as_seed
from estikit.errors import InputError
from estikit.hil import messages
from estikit.hil.host_target import host_target
from estikit.hil.link import FrameType
from estikit.hil.plan import Fault, greeting, make_plan
from estikit.hil.result import HilResult
from estikit.hil.scenario import Scenario
from estikit.hil.session import Session
from estikit.hil.verdict import judge


def run(
    scenario: Scenario,
    *,
    virtual_time: bool = False,
    seconds: float | None = None,
    inject: Fault | None = None,
    budget_us: float | None = None,
    priority: bool = False,
    seed: int = 0,
) -> HilResult:
    """Play the first `seconds` of a scenario to its firmware program.

    Against the wall clock, a step overruns if its own processor time exceeds its budget. Virtual
    time is repeatable and runs as fast as it can. `budget_us` replaces the fastest task's budget.
    `priority` asks the host for real-time scheduling.
    """
    if inject is not None:
        as_choice("inject", inject, get_args(Fault))
    if seconds is not None and not seconds > 0:
        raise InputError(f"seconds is {seconds}; it must be positive")
    if budget_us is not None and not 0 < budget_us <= 4e6:
        raise InputError(f"the budget is {budget_us} us; it must be positive and at most 4 s")
    # Half a microsecond keeps a rounded stamp from adding a frame at the very end.
    frames = [
        frame for frame in scenario.frames if seconds is None or frame.time_s < seconds - 5e-7
    ]
    if not frames:
        raise InputError("there is no sensor frame to play; raise seconds")

    with host_target(scenario.system, priority=priority) as target:
        session, hello = Session(target), greeting(scenario, virtual_time, budget_us)
        # Made before the target's clock starts. No task's own budget exceeds its period.
        plan = make_plan(
            frames,
            len(hello),
            inject,
            max(scenario.period_s, (budget_us or 0) / 1e6),
            as_seed(seed),
        )
        reply = session.play(hello, None, FrameType.READY)
        if reply is None or reply.type == FrameType.REFUSED:
            cause = reply.payload.decode(errors="replace") if reply else session.failure
            raise InputError(f"the {scenario.system} firmware did not start: {cause}")
        tasks = list(messages.TASK.iter_unpack(reply.payload))
        session.play(plan.data, None if virtual_time else plan.times_s, FrameType.TOTALS)
    return judge(scenario, plan, tasks, session, virtual_time=virtual_time, inject=inject)
