"""The probability of each fault, sample by sample."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estikit.arrays import Floats, Ints, as_floats
from estikit.errors import warn
from estikit.filter.status import Innovations, StepStatus, innovations_from_rows
from estikit.filter.stepping import StepResult, decoded, stepper
from estikit.satellite import _core
from estikit.satellite.checks import check_telemetry
from estikit.satellite.config import MonitorConfig, core_config
from estikit.satellite.measurements import FAULTS, Telemetry, sample_rows
from estikit.satellite.tables import Tables

HYPOTHESES = ("none", *FAULTS)


@dataclass(frozen=True)
class Event:
    time_s: float
    fault: str
    probability: float


@dataclass(frozen=True)
class Health(StepResult):
    """From `run`, every array has a leading axis of samples."""

    time_s: Floats
    probabilities: Floats
    """Of each of HYPOTHESES. An announced fault stays at 1."""
    events: list[Event]
    innovations: Innovations
    """The six angles, GPS along the body's axes, and each accelerometer minus its thrust."""
    residuals: Floats
    """The paper's, over their noise: nine filters, three sensor and three accelerometer parity
    equations. NaN unless its preset is at work."""
    status: Ints
    """StepStatus codes."""


class Monitor:
    """Takes telemetry in any number of pieces, in constant memory.

    `interval_s` is the usual time between samples; after a gap of 2.5 times that, the orbit and
    the attitude are found afresh.
    """

    def __init__(
        self, tables: Tables, config: MonitorConfig | None = None, interval_s: float = 0.1
    ) -> None:
        interval = float(as_floats("interval_s", interval_s, ()))
        self._monitor = _core.Monitor(core_config(tables, interval, config or MonitorConfig()))
        self._step = stepper(self._monitor, Health, health_from_rows)

    def step(
        self,
        time_s: float,
        gps_m: ArrayLike,
        thrust_mps2: ArrayLike,
        accel_mps2: ArrayLike,
        gyro_radps: ArrayLike,
        angles_rad: ArrayLike,
    ) -> Health:
        """Take one row of Telemetry."""
        taken: tuple[int, Health] = self._step(
            time_s, gps_m, thrust_mps2, accel_mps2, gyro_radps, angles_rad
        ) or self._step(
            *_step_arguments(time_s, gps_m, thrust_mps2, accel_mps2, gyro_radps, angles_rad)
        )
        return taken[1]

    def run(self, telemetry: Telemetry) -> Health:
        """`step` for each row."""
        return decoded(health_from_rows, self._monitor.run, sample_rows(telemetry))


def _step_arguments(time_s: float, *vectors: ArrayLike) -> list[object]:
    checked = Telemetry([as_floats("time_s", time_s, ())], *map(np.atleast_2d, vectors))
    return [values[0].tolist() for values in vars(checked).values()]


def monitor(tables: Tables, telemetry: Telemetry, config: MonitorConfig | None = None) -> Health:
    """Run a Monitor over whole telemetry.

    Wrong units or tables raise InputError; what is doubtful issues a DataWarning.
    """
    health = checked_monitor(tables, telemetry, config or MonitorConfig()).run(telemetry)
    tally = Tally()
    tally.add(health)
    tally.warn(config or MonitorConfig())
    return health


def checked_monitor(tables: Tables, first: Telemetry, config: MonitorConfig) -> Monitor:
    return Monitor(
        tables, config, check_telemetry(tables.mission, first, fixed_plane=config.uses_tables)
    )


def health_from_rows(rows: Floats, status: Ints) -> Health:
    """From the layout of Health::to_row in satellite/monitor.cpp."""
    table = np.atleast_2d(rows)
    events = [
        Event(float(row[0]), HYPOTHESES[int(row[1])], float(row[2 + int(row[1])]))
        for row in table[table[:, 1] > 0]
    ]
    return Health(
        rows[..., 0],
        rows[..., 2:15],
        events,
        innovations_from_rows(rows[..., 15:51]),
        rows[..., 51:],
        status,
    )


class Tally:
    """What is worth saying about a run, gathered piece by piece."""

    def __init__(self) -> None:
        self.samples = self.tabled = 0
        self.events: list[Event] = []
        self.statuses = np.zeros(len(StepStatus), dtype=np.int64)
        self.readings = np.zeros(12, dtype=np.int64)

    def add(self, health: Health) -> None:
        self.samples += len(health.time_s)
        self.tabled += int(np.isfinite(health.residuals[:, 0]).sum())
        self.events += health.events
        self.statuses += np.bincount(health.status, minlength=len(StepStatus))
        self.readings += np.isfinite(health.innovations.value).sum(axis=0)

    def warn(self, config: MonitorConfig) -> None:
        for status, message in (
            (
                StepStatus.GAP,
                (
                    "the telemetry has {} gaps; the orbit and the attitude were found afresh after"
                    " each"
                ),
            ),
            (StepStatus.NOT_FINITE, "{} rows hold values beyond 1e12 and were left out"),
            (
                StepStatus.DIVERGED,
                "{} times the attitude sensors disagreed in a way that no single fault explains",
            ),
        ):
            if self.statuses[status]:
                warn(message.format(self.statuses[status]))
        parts = {
            "star sensor": self.readings[:2],
            "horizon sensor": self.readings[2:4],
            "sun sensor": self.readings[4:6],
            **{f"gyro {axis}": self.readings[[6 + i]] for i, axis in enumerate("xyz")},
            "accelerometers": self.readings[9:],
        }
        unread = [name for name, counts in parts.items() if not counts.any()]
        if unread:
            warn(f"with no reading in the whole run, these were not monitored: {', '.join(unread)}")
        if config.uses_tables and not self.events and self.tabled < 0.95 * self.samples - 10:
            warn(
                "the paper's filters need every sensor, so the default test stood in for"
                f" {1 - self.tabled / self.samples:.0%} of the run"
            )
