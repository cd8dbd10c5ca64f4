"""From a target's frames to timings and checks."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from estikit.arrays import Floats
from estikit.hil import messages
from estikit.hil.link import FrameType
from estikit.hil.messages import EventKind
from estikit.hil.plan import Fault, Plan
from estikit.hil.result import Check, HilResult, TaskTiming
from estikit.hil.scenario import Scenario, SensorFrame
from estikit.hil.session import Session

# The same code on the same processor gives the same bits; this allows for another libm.
_TOLERANCE = 1e-9


def judge(
    scenario: Scenario,
    plan: Plan,
    task_rows: Sequence[tuple[Any, ...]],
    session: Session,
    *,
    virtual_time: bool,
    inject: Fault | None,
) -> HilResult:
    payloads: dict[int, list[bytes]] = defaultdict(list)
    for frame in session.received:
        payloads[frame.type].append(frame.payload)
    events: dict[int, list[int]] = defaultdict(list)
    for kind, value in messages.EVENT.iter_unpack(b"".join(payloads[FrameType.EVENT])):
        events[kind].append(value)
    corrupt, allocations, memory = next(
        messages.TOTALS.iter_unpack(b"".join(payloads[FrameType.TOTALS])), (0, 0, 0)
    )
    tasks = _timings(task_rows, b"".join(payloads[FrameType.STEP_RECORD]))
    outputs = {
        kind - FrameType.OUTPUT: np.frombuffer(b"".join(rows), "<f8").reshape(len(rows), -1)
        for kind, rows in payloads.items()
        if kind >= FrameType.OUTPUT
    }
    dropped, lost = events[EventKind.FRAME_DROPPED], sum(events[EventKind.FRAMES_LOST])
    taken = _frames_taken(plan, dropped)
    if session.failure:
        taken = taken[: sum(len(task.execution_us) for task in tasks if task.queue_capacity)]
    replay = scenario.replay or (lambda frames, _: scenario.offline(frames))
    difference = _largest_difference(outputs, replay(taken, outputs) if taken else {})
    trips = len(events[EventKind.WATCHDOG_TRIP])
    expected_lost = plan.struck if inject in ("dropout", "corrupt") else 0
    expected_corrupt = plan.struck if inject == "corrupt" else 0
    checks = [
        Check("completed", session.failure is None, session.failure or "the target ran to the end"),
        *(_budget_check(task) for task in tasks),
        Check("queues", not dropped, f"{len(dropped)} frames dropped"),
        Check(
            "link",
            (lost, corrupt) == (expected_lost, expected_corrupt),
            f"{lost} frames lost, {corrupt} of them corrupt"
            + (f"; {plan.struck} injected" if expected_lost else ""),
        ),
        Check("watchdog", trips == 0, f"{trips} trips"),
        Check(
            "static memory",
            allocations == 0,
            f"{memory / 1024:,.0f} kB set aside, {allocations} allocations while running",
        ),
        Check(
            "outputs", difference <= _TOLERANCE, f"differ from the offline run by {difference:.3g}"
        ),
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
    )


def _timings(task_rows: Sequence[tuple[Any, ...]], step_records: bytes) -> list[TaskTiming]:
    records, timings = np.frombuffer(step_records, messages.STEP_RECORD), []
    for index, (name, period_ns, budget_ns, capacity) in enumerate(task_rows):
        steps = records[records["task"] == index]
        timings.append(
            TaskTiming(
                name=name.rstrip(b"\0").decode(errors="replace"),
                period_us=period_ns / 1e3,
                budget_us=budget_ns / 1e3,
                queue_capacity=capacity,
                overruns=int(steps["overrun"].sum()),
                execution_us=steps["execution_ns"] / 1e3,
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


def _largest_difference(found: Mapping[int, Floats], expected: Mapping[int, Floats]) -> float:
    largest = 0.0
    for channel in found.keys() | expected.keys():
        ours, theirs = found.get(channel, np.empty(0)), expected.get(channel, np.empty(0))
        if ours.size == theirs.size == 0:
            continue
        if ours.shape != theirs.shape:
            return np.inf
        differs = (ours != theirs) & ~(np.isnan(ours) & np.isnan(theirs))
        gaps = np.nan_to_num(np.abs(ours[differs] - theirs[differs]), nan=np.inf)
        largest = max(largest, float(gaps.max(initial=0)))
    return largest
