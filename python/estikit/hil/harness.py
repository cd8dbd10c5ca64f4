"""Playing a scenario to a target."""

from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Literal, get_args

from estikit.arrays import as_choice, as_seed
from estikit.errors import InputError
from estikit.hil import messages
from estikit.hil.host_target import host_target
from estikit.hil.image import BOARDS, build_image
from estikit.hil.link import FrameType
from estikit.hil.plan import Fault, greeting, make_plan
from estikit.hil.qemu_target import qemu_target
from estikit.hil.result import Emulation, HilResult
from estikit.hil.scenario import Scenario
from estikit.hil.session import Session
from estikit.hil.target import Target, serial_target
from estikit.hil.verdict import judge
from estikit.progress import counting

TargetName = Literal["host", "cortex-m7", "cortex-m3"]


def run(
    scenario: Scenario,
    *,
    target: TargetName = "host",
    port: str | None = None,
    baud: int = 921600,
    virtual_time: bool = False,
    seconds: float | None = None,
    inject: Fault | None = None,
    budget_us: float | None = None,
    clock_mhz: float | None = None,
    cycles_per_instruction: float = 1.5,
    priority: bool = False,
    seed: int = 0,
) -> HilResult:
    """Play the first `seconds` of a scenario to its firmware.

    Against the wall clock, a step overruns if its own processor time exceeds its budget. Virtual
    time is repeatable and runs as fast as it can. `budget_us` replaces the fastest task's budget.
    `priority` asks the host for real-time scheduling.

    A Cortex-M target is built and emulated, in virtual time. Its times are estimates, from counted
    instructions, `clock_mhz` and `cycles_per_instruction`. `port` drives a board of your own.
    """
    as_choice("target", target, get_args(TargetName))
    if inject is not None:
        as_choice("inject", inject, get_args(Fault))
    if port is not None and (target != "host" or inject == "kill"):
        raise InputError(
            "a board on a port can be neither emulated nor killed; leave out the one or the other"
        )
    if not all(
        value is None or 0 < value < 1e9 for value in (seconds, clock_mhz, cycles_per_instruction)
    ):
        raise InputError("seconds, the clock and the cycles of an instruction must be positive")
    if budget_us is not None and not 0 < budget_us <= 4e6:
        raise InputError(f"the budget is {budget_us} us; it must be positive and at most 4 s")
    # Half a microsecond keeps a rounded stamp from adding a frame at the very end.
    frames = [
        frame for frame in scenario.frames if seconds is None or frame.time_s < seconds - 5e-7
    ]
    if not frames:
        raise InputError("there is no sensor frame to play; raise seconds")

    emulation, sent = None, scenario
    opened: AbstractContextManager[Target]
    if target != "host":
        image = build_image(scenario.system, target)
        clock = clock_mhz or BOARDS[target].usual_clock_mhz
        emulation = Emulation(
            target, clock, cycles_per_instruction, image.flash_bytes, image.static_ram_bytes
        )
        opened, virtual_time = qemu_target(image, target, scenario.config), True
        sent = replace(scenario, config=scenario.config[:0])
    else:
        opened = (
            host_target(scenario.system, priority=priority)
            if port is None
            else serial_target(port, baud)
        )
    hello = greeting(sent, virtual_time, budget_us)
    # Made before the target's clock starts. The fastest task's own budget is within its period.
    plan = make_plan(
        frames, len(hello), inject, max(scenario.period_s, (budget_us or 0) / 1e6), as_seed(seed)
    )
    with opened as board:
        session = Session(board)
        reply = session.play(hello, None, FrameType.READY)
        if reply is None or reply.type == FrameType.REFUSED:
            cause = reply.payload.decode(errors="replace") if reply else session.failure
            if cause and "instruction set" in cause:
                cause += "; make the scenario with ESTIKIT_ISA=baseline in the environment"
            raise InputError(f"the {scenario.system} firmware did not start: {cause}")
        tasks = list(messages.TASK.iter_unpack(reply.payload))
        kill_after = len(frames) // 2 if inject == "kill" else None
        times_s = None if virtual_time else plan.times_s
        with counting("frames played", len(plan.data)) as show:
            session.play(plan.data, times_s, FrameType.TOTALS, kill_after, show)
    same_build = target == "host" and port is None
    return judge(
        scenario,
        plan,
        tasks,
        session,
        virtual_time=virtual_time,
        emulation=emulation,
        same_build=same_build,
    )
