"""What a system hands to the harness: frames to play, and the way to check the answers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from estikit.arrays import Floats


class SensorFrame(NamedTuple):
    time_s: float
    """When it is sent, from the start of the run."""
    channel: int
    payload: bytes


@dataclass(frozen=True)
class Scenario:
    system: str
    config: Floats
    period_s: float
    """Of the fastest sensor."""
    frames: Sequence[SensorFrame]
    offline: Callable[[Sequence[SensorFrame]], Mapping[int, NDArray[Any]]]
    """The rows that each output channel should give for these frames, from the Python build."""
    replay: Callable[[Sequence[SensorFrame], Mapping[int, Floats]], Mapping[int, Floats]] | None = (
        None
    )
    """Used in place of `offline` where a background task makes the rows depend on the timing. It
    is also given the target's rows, from which it reads when that task ran."""
    output_type: str = "<f8"
    """Of the rows, as NumPy names it."""


def rows_of(frames: Sequence[SensorFrame]) -> Floats:
    """The payloads as a table of float64."""
    return np.frombuffer(b"".join(frame.payload for frame in frames)).reshape(len(frames), -1)
