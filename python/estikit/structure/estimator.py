"""Each element's health, sample by sample."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from estikit.arrays import Bools, Floats, Ints, as_floats
from estikit.errors import InputError, warn
from estikit.filter.status import StepStatus
from estikit.filter.stepping import StepResult, decoded, joining, stepper
from estikit.io.text import PathArg
from estikit.math.isa import isa_code
from estikit.progress import counting
from estikit.structure import _core
from estikit.structure.checkpoint import read_checkpoint, write_checkpoint
from estikit.structure.config import MonitorConfig, core_config
from estikit.structure.measurements import Record
from estikit.structure.model import Model
from estikit.structure.scales import check_columns
from estikit.structure.subspace import Noise

_SAMPLES_AT_ONCE = 500


@dataclass(frozen=True)
class Health(StepResult):
    """From `run`, every array has a leading axis of samples."""

    time_s: Floats
    theta: Floats
    """Each element's stiffness over the model's: 1 is healthy."""
    sd: Floats
    """The particles' spread. `assess` gives calibrated intervals."""
    alarm: Bools
    """For each element: it has lost clearly more than its tolerance, for 20 samples."""
    predicted: Floats
    """Each sensor's reading, as predicted from the samples before."""
    estimated: Floats
    """The response at the model's `estimate_names`, less its constant part."""
    estimated_sd: Floats
    """Before this sample's readings were used, so it errs on the large side."""
    noise_sd: Floats
    """As accelerations, m/s^2: of the sensors, of unmeasured forces, and of the inputs. Last, the
    factor on the subspace estimate's standard deviations."""
    effective_particles: Floats
    normalized_innovation: Floats
    """Squared innovation over its variance, for one channel: near 1 if all is well."""
    status: Ints
    """StepStatus codes."""

    @property
    def damaged(self) -> list[int]:
        """The elements, counted from 1, whose alarm is on at the last sample."""
        return [int(e) + 1 for e in np.flatnonzero(np.atleast_2d(self.alarm)[-1:].any(axis=0))]


class Monitor:
    """The interacting particle-Kalman filter.

    `example` is any stretch of data from the same sensors, and is not itself filtered. It gives the
    sampling rate, the signals' rough size and offsets and, unless `noise` is given, the subspace
    estimate of the noise.
    """

    def __init__(
        self,
        model: Model,
        example: Record,
        config: MonitorConfig | None = None,
        noise: Noise | None = None,
    ) -> None:
        self._start(model, core_config(model, example, config or MonitorConfig(), noise))

    @classmethod
    def load(cls, path: PathArg, *, threads: int = 1) -> Self:
        """Resume from a checkpoint. The results are those of a monitor that never stopped."""
        model, settings, state = read_checkpoint(path)
        settings |= {"threads": MonitorConfig(threads=threads).threads, "isa": isa_code()}
        monitor = cls.__new__(cls)
        try:
            monitor._start(model, settings)
            monitor._monitor.restore(state)
        except InputError as error:
            raise InputError(f"{path}: is damaged: {error}; start the monitor again") from None
        return monitor

    def save(self, path: PathArg) -> None:
        """Write a checkpoint, which holds the model too."""
        write_checkpoint(path, self._model, self._settings, self._monitor.save())

    @property
    def model(self) -> Model:
        return self._model

    def step(self, time_s: float, outputs: ArrayLike, inputs: ArrayLike = ()) -> Health:
        """Take one sample. NaN in `outputs` is a missing reading."""
        taken: tuple[int, Health] = self._step(time_s, outputs, inputs) or self._step(
            float(as_floats("time_s", time_s, ())),
            as_floats("outputs", outputs, (self._sensors,), missing=True).tolist(),
            as_floats("inputs", inputs, (self._inputs,)).tolist(),
        )
        return taken[1]

    def run(self, record: Record) -> Health:
        """`step` for each sample."""
        check_columns(self._model, record)
        return decoded(self._decode, self._monitor.run, sample_rows(record))

    def _start(self, model: Model, settings: dict[str, Any]) -> None:
        self._model, self._settings, self._monitor = model, settings, _core.Monitor(settings)
        self._sensors, self._inputs = len(model.sensor_names), len(model.input_names)
        elements, estimates = int(settings["elements"]), len(model.estimate_names)
        ends = np.cumsum([1, *[elements] * 3, self._sensors, estimates, estimates]).tolist()
        self._decode = partial(_health, [slice(*span) for span in pairwise([*ends, -2])])
        self._step = stepper(self._monitor, Health, self._decode)


def _health(parts: list[slice], rows: Floats, status: Ints) -> Health:
    theta, sd, alarm, predicted, estimated, spread, levels = [rows[..., part] for part in parts]
    return Health(
        rows[..., 0],
        theta,
        sd,
        alarm > 0,
        predicted,
        estimated,
        spread,
        levels,
        rows[..., -2],
        rows[..., -1],
        status,
    )


def monitor(
    model: Model, record: Record, config: MonitorConfig | None = None, noise: Noise | None = None
) -> Health:
    """Run a Monitor over a whole record. A doubtful record or result issues a DataWarning."""
    return run_checked(Monitor(model, record, config, noise), record)


def run_checked(running: Monitor, record: Record) -> Health:
    seconds = float(running._settings["dt"])
    if len(record) > 1 and abs(np.median(np.diff(record.time_s)) / seconds - 1) > 0.3:
        raise InputError(f"the monitor was started on samples {seconds:g} s apart; these are not")
    pieces: list[Health] = []
    with joining(pieces, _joined), counting("samples", len(record)) as show:
        for start in range(0, max(len(record), 1), _SAMPLES_AT_ONCE):
            show(start)
            pieces.append(running.run(record[start : start + _SAMPLES_AT_ONCE]))
    health = _joined(pieces)
    if np.any(health.status == StepStatus.TIME_REVERSED):
        raise InputError(
            f"the record starts at {record.time_s[0]:g} s, and the monitor has reached"
            f" {health.time_s[0]:g} s; give the samples after that"
        )
    missing = np.isnan(record.outputs).sum(axis=0)
    if missing.any():
        names = running.model.sensor_names
        counts = ", ".join(f"{n} of {name}" for name, n in zip(names, missing, strict=True) if n)
        warn(f"readings that are empty or NaN were left out: {counts}")
    for status, what in (
        (StepStatus.GAP, "the record has a gap"),
        (StepStatus.DIVERGED, "every filter broke down"),
    ):
        times = record.time_s[health.status == status]
        if times.size:
            warn(f"{what} at {times[0]:g} s ({times.size} in all); the motion was found afresh")
    return health


def _joined(pieces: list[Health]) -> Health:
    return Health(*(np.concatenate([vars(p)[key] for p in pieces]) for key in vars(pieces[0])))


def sample_rows(record: Record) -> Floats:
    """As the core takes them."""
    return np.column_stack([record.time_s, record.outputs, record.inputs])
