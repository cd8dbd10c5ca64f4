"""Rows, timing and the C++ peers."""

import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass

from support import BUILD


@dataclass(frozen=True)
class Row:
    what: str
    measured: str
    beside: str = ""
    """The peer's or the paper's figure."""
    target: str = ""
    met: bool | None = None

    def cells(self) -> tuple[str, ...]:
        verdict = "" if self.met is None else ("met" if self.met else "MISSED")
        return self.what, self.measured, self.beside, self.target, verdict


def speed_row(
    what: str, ours_s: float, peer: str, peer_s: float, target: float | None = None
) -> Row:
    ratio = peer_s / ours_s
    goal, met = (f"{target:g}x", ratio >= target) if target else ("", None)
    return Row(what, f"{duration(ours_s)}, {ratio:.1f}x", f"{peer} {duration(peer_s)}", goal, met)


def duration(seconds: float) -> str:
    unit, size = next(
        (u, s) for u, s in (("s", 1), ("ms", 1e-3), ("us", 1e-6), ("ns", 0)) if seconds >= s
    )
    return f"{seconds / (size or 1e-9):.3g} {unit}"


def best_seconds(
    *works: Callable[[], object], rounds: int = 7, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """Each one's fastest run. They take turns, so that a busy spell hits all alike."""
    best = [float("inf")] * len(works)
    for _ in range(rounds):
        for i, work in enumerate(works):
            start = clock()
            work()
            best[i] = min(best[i], clock() - start)
    return best


def run_program(name: str, data: bytes = b"") -> list[float]:
    """Build and run bench/cpp/<name>.cpp. Returns the numbers that it prints."""
    subprocess.run(["cmake", "--build", BUILD, "--target", name], check=True, capture_output=True)
    return [
        float(word)
        for word in subprocess.check_output([BUILD / "bench/cpp" / name], input=data).split()
    ]
