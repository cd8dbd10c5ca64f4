"""What is sent to the target and when, with any fault worked in."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from estikit.errors import InputError
from estikit.hil import messages
from estikit.hil.link import PROTOCOL_VERSION, Frame, FrameType, encode
from estikit.hil.scenario import Scenario, SensorFrame

Fault = Literal[
    "overrun", "stall", "hang", "kill", "dropout", "corrupt", "repeat", "reorder", "burst"
]

# Each fault strikes this many frames in a row, at a quarter, half and three quarters of the run.
_FRAMES_STRUCK = {"dropout": 5, "burst": 12}
# Small enough for any board.
_CONFIG_BYTES = 2048
_WATCHDOG_S = 0.5


@dataclass
class Plan:
    """The target's sequence numbers count these frames, after the greeting's."""

    times_s: list[float] = field(default_factory=list)
    data: list[bytes] = field(default_factory=list)
    delivered: dict[int, SensorFrame] = field(default_factory=dict)
    """The sensor frames that are sent whole, by their unwrapped sequence number."""
    lost: int = 0
    """How many frames the target should miss; likewise find corrupt, and find repeated."""
    corrupt: int = 0
    repeated: int = 0


def greeting(scenario: Scenario, virtual: bool, budget_us: float | None) -> list[bytes]:
    """The config, and the order to start."""
    config = scenario.config.astype("<f8").tobytes()
    frames = [
        (FrameType.CONFIG, config[i : i + _CONFIG_BYTES])
        for i in range(0, len(config), _CONFIG_BYTES)
    ]
    budget_ns = max(1, round(budget_us * 1e3)) if budget_us else 0
    frames.append(
        (
            FrameType.START,
            messages.START.pack(
                PROTOCOL_VERSION, virtual, budget_ns, round(scenario.period_s * 1e9)
            ),
        )
    )
    return [encode(Frame(kind, i, 0, payload)) for i, (kind, payload) in enumerate(frames)]


def make_plan(
    frames: list[SensorFrame], first_sequence: int, fault: Fault | None, budget_s: float, seed: int
) -> Plan:
    plan, sequence = Plan(), first_sequence
    random = np.random.default_rng(seed)
    struck = _struck_frames(len(frames), fault)
    plan.lost = len(struck) * (fault in ("dropout", "corrupt", "reorder"))
    plan.corrupt = len(struck) * (fault == "corrupt")
    plan.repeated = len(struck) * (fault in ("repeat", "reorder"))
    overtaken = b""

    def encoded(time_s: float, kind: int, payload: bytes) -> bytes:
        nonlocal sequence
        sequence += 1
        return encode(Frame(kind, sequence - 1, round(time_s * 1e6), payload))

    def send(time_s: float, data: bytes) -> None:
        plan.times_s.append(time_s)
        plan.data.append(data)

    for index, frame in enumerate(frames):
        strike = fault if index in struck else None
        time_s = frames[struck[index]].time_s if strike == "burst" else frame.time_s
        if strike in ("overrun", "stall"):
            stall_s = 2 * budget_s if strike == "overrun" else 1.1 * max(_WATCHDOG_S, 8 * budget_s)
            send(
                time_s, encoded(time_s, FrameType.STALL, messages.STALL.pack(round(stall_s * 1e9)))
            )
        if strike == "hang":
            send(time_s, encoded(time_s, FrameType.STALL, messages.STALL.pack(-1)))
        data = encoded(time_s, FrameType.SENSOR + frame.channel, frame.payload)
        if strike == "corrupt":
            damaged = bytearray(data)
            damaged[random.integers(len(data))] ^= 1 << int(random.integers(8))
            send(time_s, bytes(damaged))
        elif strike == "reorder":
            overtaken = data
        elif strike != "dropout":
            send(time_s, data * (2 if strike == "repeat" else 1) + overtaken)
            overtaken = b""
            plan.delivered[sequence - 1] = frame
    send(frames[-1].time_s, encoded(frames[-1].time_s, FrameType.STOP, b""))
    return plan


def _struck_frames(count: int, fault: Fault | None) -> dict[int, int]:
    """Each struck frame, with the last of its group."""
    if fault is None or fault == "kill":
        return {}
    length = _FRAMES_STRUCK.get(fault, 1)
    if count < 4 * (length + 1):
        raise InputError(f"a run of {count} frames is too short to inject {fault}; raise --seconds")
    starts = [
        count * quarter // 4 for quarter in ((2,) if fault in ("stall", "hang") else (1, 2, 3))
    ]
    return {start + i: start + length - 1 for start in starts for i in range(length)}
