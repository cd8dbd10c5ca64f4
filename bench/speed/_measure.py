"""The tables' rows, and the measurements of time and memory behind them. For Linux."""

import ctypes
import gc
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from bench._shared import verdict
from support import BUILD

Work = Callable[[], object]
# Linear growth, with room for the caches that the larger case falls out of.
LINEAR = 13
# A child inherits its parent's peak in ru_maxrss, so it reads its own.
_REPORTING_PEAK = (
    "import atexit, sys; from estikit.cli import main; atexit.register(lambda:"
    " print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])); main(sys.argv[1:])"
)


@dataclass(frozen=True)
class Race:
    HEADER: ClassVar = (
        "core", "ours", "peer", "its time", "ratio", "of the limit", "peak", "answers", "target", ""
    )  # fmt: skip

    core: str
    seconds: float
    peer: str
    peer_seconds: float
    peak_mb: float | None
    agreement: str
    agrees: bool
    target_ratio: float | None = None
    share_of_limit: float | None = None
    target_share: float | None = None

    def cells(self) -> tuple[str, ...]:
        ratio, target, met = self.peer_seconds / self.seconds, "", None
        if self.target_ratio:
            target, met = f"{self.target_ratio:g}x", ratio >= self.target_ratio
        if self.target_share and self.share_of_limit:
            target, met = f"{self.target_share:.0%}", self.share_of_limit >= self.target_share
        return (
            self.core,
            duration(self.seconds),
            self.peer,
            duration(self.peer_seconds),
            f"{ratio:.1f}x" if ratio > 0 else "",
            f"{self.share_of_limit:.0%}" if self.share_of_limit else "",
            "" if self.peak_mb is None else f"{self.peak_mb:.1f} MB",
            self.agreement,
            target,
            verdict(met) if self.agrees else "DISAGREE",
        )


@dataclass(frozen=True)
class Growth:
    HEADER: ClassVar = ("what grows", "from", "time", "factor", "peak", "factor", "bound", "")

    what: str
    size: int
    seconds: Sequence[float]
    peak_mb: Sequence[float]
    power: int
    """Of the size, that the work takes in theory."""

    def cells(self) -> tuple[str, ...]:
        slower = self.seconds[1] / self.seconds[0]
        # Below a megabyte, the pages that happen to be touched say little.
        larger = self.peak_mb[1] / max(self.peak_mb[0], 1)
        return (
            self.what,
            f"{self.size:,} to {10 * self.size:,}",
            " to ".join(map(duration, self.seconds)),
            f"{slower:.1f}",
            f"{self.peak_mb[0]:.1f} to {self.peak_mb[1]:.1f} MB",
            f"{larger:.1f}" if self.peak_mb[0] >= 1 else "",
            ("linear", "square", "cube")[self.power - 1],
            verdict(max(slower, larger) < LINEAR * 10 ** (self.power - 1)),
        )


def growth(what: str, size: int, prepare: Callable[[int], Work], power: int = 1) -> Growth:
    """`prepare(size)` makes the input, which is not measured, and gives the work."""
    works = [prepare(size), prepare(10 * size)]
    works[0]()  # imports and first-use tables belong to neither
    peaks = [peak_mb(work) for work in works]
    return Growth(what, size, best_seconds(*works, rounds=3), peaks, power)


def duration(seconds: float) -> str:
    units = (("s", 1), ("ms", 1e-3), ("us", 1e-6))
    unit, size = next(((u, s) for u, s in units if abs(seconds) >= 0.9995 * s), ("ns", 1e-9))
    return f"{seconds / size:.3g} {unit}"


def best_seconds(*works: Work, rounds: int = 7) -> list[float]:
    """Each one's fastest run. They take turns, so that a busy spell hits all alike."""
    best = [float("inf")] * len(works)
    for _ in range(rounds):
        for i, work in enumerate(works):
            start = time.perf_counter()
            work()
            best[i] = min(best[i], time.perf_counter() - start)
    return best


def peak_mb(work: Work) -> float:
    """How far the work raises this process's resident memory."""
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = _resident_mb("VmRSS")
    kept = work()  # noqa: F841  its pages count
    return max(_resident_mb("VmHWM") - before, 0)


def _resident_mb(field: str) -> float:
    return int(Path("/proc/self/status").read_text().split(f"{field}:")[1].split()[0]) * 1024 / 1e6


def command_peak_mb(*arguments: object, cwd: Path | None = None) -> float:
    """Runs an estikit command, and gives the whole process's peak."""
    command = [sys.executable, "-c", _REPORTING_PEAK, *map(str, arguments)]
    return (
        int(subprocess.check_output(command, cwd=cwd, stderr=subprocess.DEVNULL).split()[-1])
        * 1024
        / 1e6
    )


def program(name: str) -> Callable[..., list[float]]:
    """Builds bench/cpp/<name>.cpp. The result runs it on some input, and gives what it prints."""
    subprocess.run(["cmake", "--build", BUILD, "--target", name], check=True, capture_output=True)
    path = BUILD / "bench/cpp" / name
    return lambda data=b"": list(map(float, subprocess.check_output([path], input=data).split()))
