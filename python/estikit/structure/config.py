"""The monitor's settings, and what it needs to know of the signals before it starts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from estikit.arrays import Floats
from estikit.errors import InputError, warn
from estikit.filter.bank import Precision
from estikit.io.config import Settings
from estikit.math.isa import isa_code
from estikit.structure.model import Chain, core_model
from estikit.structure.record import Record


class MonitorConfig(Settings):
    particles: int = Field(default=1000, ge=16, le=1_000_000)
    seed: int = Field(default=0, ge=0, le=2**53)
    threads: int = Field(default=1, ge=1, le=256)
    precision: Precision = "float64"


@dataclass(frozen=True)
class _Signals:
    step_s: float
    scale: Floats
    offsets: Floats


def core_config(model: Chain, example: Record, config: MonitorConfig) -> dict[str, Any]:
    """As structure/config.hpp takes it."""
    check_columns(model, example)
    signals = _describe(model, example)
    return core_model(model) | {
        "dt": signals.step_s,
        "sensor_scale": signals.scale,
        "offsets": signals.offsets,
        "particles": config.particles,
        "seed": config.seed,
        "threads": config.threads,
        "single_precision": config.precision == "float32",
        "isa": isa_code(),
    }


def check_columns(model: Chain, record: Record) -> None:
    for kind, values, names in (
        ("outputs", record.outputs, list(model.accelerations)),
        ("inputs", record.inputs, model.input_names),
    ):
        if values.shape[1] != len(names):
            raise InputError(
                f"the record's {kind} have shape {values.shape}; the model names {len(names)}:"
                f" {', '.join(names) or 'none'}"
            )


def _describe(model: Chain, record: Record) -> _Signals:
    if len(record) < 16:
        raise InputError(f"the record has {len(record)} samples; at least 16 are needed")
    for name, column in zip(model.accelerations, record.outputs.T, strict=True):
        present = column[~np.isnan(column)]
        if present.size < 2 or present.min() == present.max():
            raise InputError(
                f"the sensor {name} is empty or never changes; take it out of the model"
            )
    step = _sample_interval(record.time_s)
    lowest, highest = model.natural_frequencies_hz[[0, -1]]
    if not 1e-5 < lowest * step < 0.5:
        raise InputError(
            f"the model's first mode is at {lowest:.3g} Hz and the record is sampled at"
            f" {1 / step:.3g} Hz; check that time is in s, masses in kg and stiffnesses in N/m"
        )
    if highest * step > 0.5:
        warn(
            f"the model's highest mode, at {highest:.3g} Hz, is above half the sampling rate of"
            f" {1 / step:.3g} Hz; if the record was filtered before sampling, the estimates are"
            " biased"
        )
    offsets = np.concatenate([np.nanmean(record.outputs, axis=0), record.inputs.mean(axis=0)])
    return _Signals(step, np.nanstd(record.outputs, axis=0), offsets)


def _sample_interval(time_s: Floats) -> float:
    # Stamps are often rounded, so the interval is a mean over the steps that are not gaps.
    steps = np.diff(time_s)
    regular = steps[steps < 1.5 * np.median(steps)]
    interval = float(regular.mean())
    if np.mean(np.abs(steps - interval) > 0.3 * interval) > 0.1:
        raise InputError(
            "the samples are not evenly spaced; resample the record, or write time_s with more"
            " digits"
        )
    return interval
