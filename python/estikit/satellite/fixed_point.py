"""What fixed point costs, found by running float64 beside it."""

from typing import Any

import numpy as np

from estikit.errors import warn
from estikit.satellite import _core
from estikit.satellite.estimator import Event, Health, Monitor
from estikit.satellite.measurements import Telemetry


class Comparison:
    def __init__(self, floating: Monitor) -> None:
        self._floating, self._saturations = floating, _core.saturations()
        self._events: list[Event] = []
        self._residual = 0.0

    def add(self, piece: Telemetry, fixed: Health) -> None:
        floating = self._floating.run(piece)
        self._events += floating.events
        self._residual = max(
            self._residual, np.nan_to_num(np.abs(floating.residuals - fixed.residuals)).max()
        )

    def summary(self, events: list[Event]) -> dict[str, Any]:
        same = [event.fault for event in events] == [event.fault for event in self._events]
        saturations = (_core.saturations() - self._saturations) % 2**32
        if saturations or not same:
            warn(
                f"fixed point saturated {saturations} times, and float64 announces"
                f" {'the same' if same else 'otherwise'}"
            )
        delays = [
            abs(ours.time_s - theirs.time_s)
            for ours, theirs in zip(events, self._events, strict=False)
        ]
        return {
            "same_announcements": same,
            "announcement_difference_s": max(delays, default=0),
            "residual_difference_sigma": self._residual,
            "saturations": saturations,
        }
