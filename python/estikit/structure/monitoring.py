"""Each element's health, sample by sample."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estikit.arrays import Floats, Ints, as_floats
from estikit.errors import warn
from estikit.filter.status import StepStatus
from estikit.structure import _core
from estikit.structure.config import MonitorConfig, check_columns, core_config
from estikit.structure.model import Chain
from estikit.structure.record import Record

# An element counts as damaged when it has lost this much, and this many standard deviations.
_LEAST_LOSS, _SIGMAS = 0.03, 4.0


@dataclass(frozen=True)
class Health:
    """From `run`, every array has a leading axis of samples."""

    time_s: Floats
    theta: Floats
    """Each element's stiffness over the model's: 1 is healthy."""
    sd: Floats
    predicted: Floats
    """Each sensor's reading, as predicted from the samples before."""
    noise_sd: Floats
    """As accelerations, m/s^2: of the sensors, of unmeasured forces, and of the inputs."""
    effective_particles: Floats
    normalized_innovation: Floats
    """Squared innovation over its variance, for one channel: near 1 if all is well."""
    status: Ints
    """StepStatus codes."""

    @property
    def damaged(self) -> list[int]:
        """The elements, counted from 1, that are damaged at the last sample."""
        loss, sd = 1 - np.atleast_2d(self.theta)[-1], np.atleast_2d(self.sd)[-1]
        return [int(e) + 1 for e in np.flatnonzero(loss > np.maximum(_LEAST_LOSS, _SIGMAS * sd))]


class Monitor:
    """The interacting particle-Kalman filter.

    `example` is any stretch of data from the same sensors. It gives the sampling rate and the
    signals' rough size and offsets, and is not itself filtered.
    """

    def __init__(self, model: Chain, example: Record, config: MonitorConfig | None = None) -> None:
        self._model = model
        self._monitor = _core.Monitor(core_config(model, example, config or MonitorConfig()))

    def step(self, time_s: float, outputs: ArrayLike, inputs: ArrayLike = ()) -> Health:
        """Take one sample. NaN in `outputs` is a missing reading."""
        sample = np.concatenate(
            [
                as_floats("time_s", time_s, ())[None],
                as_floats("outputs", outputs, (len(self._model.accelerations),), missing=True),
                as_floats("inputs", inputs, (len(self._model.input_names),)),
            ]
        )
        rows, status = self._monitor.run(sample[None])
        return self._health(rows[0], status.reshape(()))

    def run(self, record: Record) -> Health:
        """`step` for each sample."""
        check_columns(self._model, record)
        return self._health(*self._monitor.run(sample_rows(record)))

    def _health(self, rows: Floats, status: Ints) -> Health:
        count = len(self._model.masses_kg)
        theta, sd, predicted = np.split(rows[..., 1:-5], [count, 2 * count], axis=-1)
        return Health(
            rows[..., 0],
            theta,
            sd,
            predicted,
            rows[..., -5:-2],
            rows[..., -2],
            rows[..., -1],
            status,
        )


def monitor(model: Chain, record: Record, config: MonitorConfig | None = None) -> Health:
    """Run a Monitor over a whole record. A doubtful record or result issues a DataWarning."""
    health = Monitor(model, record, config).run(record)
    missing = np.isnan(record.outputs).sum(axis=0)
    if missing.any():
        counts = ", ".join(
            f"{n} of {name}" for name, n in zip(model.accelerations, missing, strict=True) if n
        )
        warn(f"readings that are empty or NaN were left out: {counts}")
    for status, what in (
        (StepStatus.GAP, "the record has a gap"),
        (StepStatus.DIVERGED, "every filter broke down"),
    ):
        times = record.time_s[health.status == status]
        if times.size:
            warn(f"{what} at {times[0]:g} s ({times.size} in all); the motion was found afresh")
    return health


def sample_rows(record: Record) -> Floats:
    """As the core takes them."""
    return np.column_stack([record.time_s, record.outputs, record.inputs])
