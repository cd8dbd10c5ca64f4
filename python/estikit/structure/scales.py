"""What the filters need to know of the signals before they start."""

from dataclasses import dataclass

import numpy as np

from estikit.arrays import Floats
from estikit.errors import InputError
from estikit.structure.dynamics import Dynamics
from estikit.structure.measurements import Record
from estikit.structure.model import Model

GAP_SAMPLES = 1.5
# Radians in one sample. Beyond it the monitor's series for the discrete model do not converge.
_FASTEST_MODE = 30


@dataclass(frozen=True)
class Scales:
    step_s: float
    unit: float
    """A typical acceleration. The filters count motion in it, and time in samples."""
    sensor_rms: Floats
    sensor_units: Floats
    offsets: Floats
    """Of the sensors, then of the inputs."""


def check_columns(model: Model, record: Record) -> None:
    for kind, values, names in (
        ("outputs", record.outputs, model.sensor_names),
        ("inputs", record.inputs, model.input_names),
    ):
        if values.shape[1] != len(names):
            raise InputError(
                f"the record's {kind} have shape {values.shape}; the model names {len(names)}:"
                f" {', '.join(names) or 'none'}"
            )


def measure_scales(dynamics: Dynamics, record: Record) -> Scales:
    check_columns(dynamics.model, record)
    if len(record) < 16:
        raise InputError(f"the record has {len(record)} samples; at least 16 are needed")
    for name, column in zip(dynamics.model.sensor_names, record.outputs.T, strict=True):
        present = column[~np.isnan(column)]
        if present.size < 2 or present.min() == present.max():
            raise InputError(
                f"the sensor {name} is empty or never changes; take it out of the model"
            )
    largest = max(np.nanmax(np.abs(record.outputs)), np.abs(record.inputs).max(initial=0))
    if not 1e-30 < largest < 1e30:
        raise InputError(f"the largest reading is {largest:.3g}; check the units and the export")
    step = _sample_interval(record.time_s)
    _check_rate(dynamics.omega / (2 * np.pi), step)
    rms, integrals = np.nanstd(record.outputs, axis=0), 2 - dynamics.orders[: dynamics.sensors]
    unit = float(np.mean(rms * dynamics.omega[0] ** integrals))
    offsets = np.concatenate([np.nanmean(record.outputs, axis=0), record.inputs.mean(axis=0)])
    return Scales(step, unit, rms, unit * step**integrals, offsets)


def _check_rate(frequencies_hz: Floats, step: float) -> None:
    if not 1e-5 < frequencies_hz[0] * step < 0.5:
        raise InputError(
            f"the model's first mode is at {frequencies_hz[0]:.3g} Hz and the record is sampled at"
            f" {1 / step:.3g} Hz; check that time is in s, masses in kg and stiffnesses in N/m"
        )
    if 2 * np.pi * frequencies_hz[-1] * step > _FASTEST_MODE:
        raise InputError(
            f"the model's highest mode, at {frequencies_hz[-1]:.3g} Hz, is far above the sampling"
            f' rate of {1 / step:.3g} Hz; in a model of kind "matrices", set modes ='
            f" {np.sum(frequencies_hz * step < 0.5)}"
        )


def _sample_interval(time_s: Floats) -> float:
    # Stamps are often rounded, so the interval is a mean over the steps that are not gaps.
    steps = np.diff(time_s)
    regular = steps[steps < GAP_SAMPLES * np.median(steps)]
    interval = float(regular.mean())
    if np.mean(np.abs(steps - interval) > 0.3 * interval) > 0.1:
        raise InputError(
            "the samples are not evenly spaced; resample the record, or write time_s with more"
            " digits"
        )
    return interval
