"""From a target's frames to timings and checks."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estikit.hil import messages
from estikit.hil.link import FrameType
from estikit.hil.messages import EventKind
from estikit.hil.plan import Plan
from estikit.hil.qemu_target import NANOSECONDS_PER_INSTRUCTION
from estikit.hil.result import Check, Emulation, HilResult, TaskTiming
from estikit.hil.scenario import Scenario, SensorFrame
from estikit.hil.session import Session

# Another processor's maths library rounds differently. Its floating-point outputs may differ by
# this share of their own range; its integers may not differ at all.
_FOREIGN_SHARE = 1e-4


def judge(
    scenario: Scenario,
    plan: Plan,
    task_rows: Sequence[tuple[Any, ...]],
    session: Session,
    *,
    virtual_time: bool,
    emulation: Emulation | None,
    same_build: bool,
) -> HilResult:
    payloads: dict[int, list[bytes]] = defaultdict(list)
    for frame in session.received:
        payloads[frame.type].append(frame.payload)
    events: dict[int, list[int]] = defaultdict(list)
    for kind, value in messages.EVENT.iter_unpack(b"".join(payloads[FrameType.EVENT])):
        events[kind].append(value)
    corrupt, allocations, memory, stack = next(
        messages.TOTALS.iter_unpack(b"".join(payloads[FrameType.TOTALS])), (0, 0, 0, 0)
    )
    tasks = _timings(task_rows, b"".join(payloads[FrameType.STEP_RECORD]), emulation)
    outputs = {
        kind - FrameType.OUTPUT: (
            np.frombuffer(b"".join(rows), scenario.output_type).reshape(len(rows), -1)
        )
        for kind, rows in payloads.items()
        if kind >= FrameType.OUTPUT
    }
    dropped, lost = events[EventKind.FRAME_DROPPED], sum(events[EventKind.FRAMES_LOST])
    taken = _frames_taken(plan, dropped)
    if session.failure:
        taken = taken[: sum(len(task.execution_us) for task in tasks if task.queue_capacity)]
    replay = scenario.replay or (lambda frames, _: scenario.offline(frames))
    expected = replay(taken, outputs) if taken else {}
    if session.failure:  # a step's result goes out just before its record
        outputs = {
            channel: rows[: len(expected.get(channel, ()))] for channel, rows in outputs.items()
        }
    difference, agreed = _compare(outputs, expected, same_build)
    repeated = len(events[EventKind.FRAME_REPEATED])
    trips = len(events[EventKind.WATCHDOG_TRIP])
    checks = [
        Check("completed", session.failure is None, session.failure or "the target ran to the end"),
        *(_budget_check(task) for task in tasks),
        Check("queues", not dropped, f"{len(dropped)} frames dropped"),
        Check(
            "link",
            (lost, corrupt, repeated) == (plan.lost, plan.corrupt, plan.repeated),
            f"{lost} frames lost, {corrupt} corrupt, {repeated} repeated"
            + (
                f"; injected {plan.lost}, {plan.corrupt}, {plan.repeated}"
                if plan.lost + plan.repeated
                else ""
            ),
        ),
        Check("watchdog", trips == 0, f"{trips} trips"),
        Check(
            "static memory",
            allocations == 0,
            f"{memory / 1024:,.0f} kB set aside, {allocations} allocations while running",
        ),
        Check("outputs", agreed, f"differ from the offline run by {difference:.3g}"),
    ]
    return HilResult(
        system=scenario.system,
        virtual_time=virtual_time,
        duration_s=plan.times_s[-1] + scenario.period_s,
        tasks=tasks,
        checks=checks,
        outputs=outputs,
        largest_difference=difference,
        wakeup_delays_us=np.array(events[EventKind.LATE_WAKEUP], dtype=np.float64),
        frames_lost=lost,
        frames_corrupt=corrupt,
        frames_dropped=len(dropped),
        watchdog_trips=trips,
        allocations=allocations,
        memory_bytes=memory,
        frames_repeated=repeated,
        stack_bytes=stack,
        emulation=emulation,
    )


def _timings(
    task_rows: Sequence[tuple[Any, ...]], step_records: bytes, emulation: Emulation | None
) -> list[TaskTiming]:
    records, timings = np.frombuffer(step_records, messages.STEP_RECORD), []
    for index, (name, period_ns, budget_ns, capacity) in enumerate(task_rows):
        steps = records[records["task"] == index]
        execution_us, overruns, instructions = (
            steps["execution_ns"] / 1e3,
            steps["overrun"] > 0,
            None,
        )
        if emulation is not None:
            instructions = steps["execution_ns"] // NANOSECONDS_PER_INSTRUCTION
            execution_us = instructions * emulation.cycles_per_instruction / emulation.clock_mhz
            overruns |= execution_us > budget_ns / 1e3
        timings.append(
            TaskTiming(
                name=name.rstrip(b"\0").decode(errors="replace"),
                period_us=period_ns / 1e3,
                budget_us=budget_ns / 1e3,
                queue_capacity=capacity,
                overruns=int(overruns.sum()),
                execution_us=execution_us,
                instructions=instructions,
                latency_us=steps["latency_us"].astype(np.float64),
                jitter_us=steps["jitter_us"].astype(np.float64),
                queue_depth=steps["queue_depth"],
            )
        )
    return timings


def _budget_check(task: TaskTiming) -> Check:
    # In virtual time only stalls overrun. The median keeps a slow task from passing there, and is
    # still proof against a noisy host.
    median = float(np.median(task.execution_us)) if task.execution_us.size else 0.0
    return Check(
        f"{task.name} budget",
        task.overruns == 0 and median <= task.budget_us,
        f"{task.overruns} overruns of {task.budget_us:,.6g} us; the median step takes"
        f" {median:,.1f} us",
    )


def _frames_taken(plan: Plan, dropped_sequences: list[int]) -> list[SensorFrame]:
    """The delivered frames, less those that the target reported, in order, as dropped."""
    taken, reported = [], 0
    for sequence, frame in plan.delivered.items():
        if reported < len(dropped_sequences) and dropped_sequences[reported] == sequence % 2**16:
            reported += 1
        else:
            taken.append(frame)
    return taken


def _compare(
    found: Mapping[int, NDArray[Any]], expected: Mapping[int, NDArray[Any]], same_build: bool
) -> tuple[float, bool]:
    """The largest difference, and whether every one is allowed."""
    largest, agreed = 0.0, True
    for channel in found.keys() | expected.keys():
        ours, theirs = found.get(channel, np.empty(0)), expected.get(channel, np.empty(0))
        if ours.size == theirs.size == 0:
            continue
        if ours.shape != theirs.shape:
            return np.inf, False
        differs = (ours != theirs) & ~(np.isnan(ours) & np.isnan(theirs))
        gaps = np.zeros(ours.shape)
        gaps[differs] = np.nan_to_num(np.abs(ours[differs] - theirs[differs]), nan=np.inf)
        allowed = 0.0
        if not same_build and theirs.dtype.kind == "f":
            finite = np.where(np.isfinite(theirs), theirs, np.nan)
            allowed = 1e-9 + _FOREIGN_SHARE * np.nan_to_num(
                np.fmax.reduce(finite) - np.fmin.reduce(finite)
            )
        largest, agreed = max(largest, float(gaps.max())), agreed and bool(np.all(gaps <= allowed))
    return largest, agreed
