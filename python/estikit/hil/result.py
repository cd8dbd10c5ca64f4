"""What a run on a target showed."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from estikit.arrays import Floats, Ints


@dataclass(frozen=True)
class TaskTiming:
    """The arrays have an entry for each step."""

    name: str
    period_us: float
    budget_us: float
    queue_capacity: int
    overruns: int
    execution_us: Floats
    """Processor time: it leaves out any time that the host gave to other programs."""
    latency_us: Floats
    """From the frame's arrival to the step's end."""
    jitter_us: Floats
    """From the task's release to the step's start."""
    queue_depth: Ints
    instructions: Ints | None = None
    """On an emulated target, where the execution time is estimated from them."""


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    detail: str


@dataclass(frozen=True)
class Emulation:
    """A Cortex-M image, and what its times are estimated with."""

    target: str
    clock_mhz: float
    cycles_per_instruction: float
    flash_bytes: int
    static_ram_bytes: int


@dataclass(frozen=True)
class HilResult:
    system: str
    virtual_time: bool
    duration_s: float
    tasks: list[TaskTiming]
    """By priority, the fastest first."""
    checks: list[Check]
    outputs: dict[int, NDArray[Any]]
    """The rows that the target sent on each output channel."""
    largest_difference: float
    """From the offline run on the same frames. Infinite if rows are missing."""
    wakeup_delays_us: Floats
    """Each time that the host woke the target over half a period late."""
    frames_lost: int
    """Gaps in the sequence numbers, which a corrupt frame leaves too."""
    frames_corrupt: int
    frames_dropped: int
    """By the target, whose queue was full."""
    watchdog_trips: int
    allocations: int
    """While the tasks ran."""
    memory_bytes: int
    """Set aside at start-up."""
    frames_repeated: int
    """Or overtaken by a later one. They are not used."""
    stack_bytes: int
    """The high-water mark; zero on the host."""
    emulation: Emulation | None

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    @property
    def ram_bytes(self) -> int:
        return (
            self.memory_bytes
            + self.stack_bytes
            + (self.emulation.static_ram_bytes if self.emulation else 0)
        )

    @property
    def load(self) -> float:
        """The share of the time that the tasks take."""
        return sum(float(task.execution_us.sum()) for task in self.tasks) / 1e6 / self.duration_s

    @property
    def overruns(self) -> int:
        return sum(task.overruns for task in self.tasks)
