"""The payloads of the link's control frames. Mirrors firmware_sim/messages.hpp."""

import struct
from enum import IntEnum

import numpy as np

START = struct.Struct("<BBxxIq")  # version, virtual time, budget and period in ns
STALL = struct.Struct("<q")  # ns
TASK = struct.Struct("<16sqqIxxxx")  # name, period and budget in ns, queue depth
EVENT = struct.Struct("<II")  # kind, value
TOTALS = struct.Struct("<IIII")  # damaged frames, allocations while running, memory, stack
STEP_RECORD = np.dtype(
    [
        ("task", "u1"),
        ("overrun", "u1"),
        ("queue_depth", "<u2"),
        ("execution_ns", "<u4"),
        ("jitter_us", "<u4"),
        ("latency_us", "<u4"),
    ]
)


class EventKind(IntEnum):
    FRAMES_LOST = 0
    FRAME_DROPPED = 1
    FRAME_REPEATED = 2
    LATE_WAKEUP = 3
    WATCHDOG_TRIP = 4
