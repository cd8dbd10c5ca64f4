"""Lamb waves: the excitation, and the damage index of what is received."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, NonNegativeFloat, PositiveFloat

from estikit.arrays import Floats, Ints, as_floats
from estikit.crack import _core
from estikit.errors import InputError, warn
from estikit.io.config import Settings

_INT16_FULL_SCALE = 32767


class IndexConfig(Settings):
    """With the defaults, the index is the paper's eq. 12 on the whole record."""

    rate_hz: PositiveFloat = 10e6
    gate_s: tuple[NonNegativeFloat, PositiveFloat] | None = None
    """From the record's start."""
    band_hz: tuple[PositiveFloat, PositiveFloat] | None = None
    most_stretch: float = Field(default=0.0, ge=0, le=0.1)
    """The stretch in time, as a share, that temperature may cause and that is taken out. Keep it
    tight: a crack's own delay is taken out with it."""
    full_scale: PositiveFloat | None = None
    """Of the ADC. Without it, clipping is recognised by flat tops, or at the limit of int16."""


@dataclass(frozen=True)
class Indices:
    """An entry for each record."""

    damage_index: Floats
    stretch: Floats
    clipped_samples: Ints


def tone_burst(
    time_s: ArrayLike, frequency_hz: float = 290e3, cycles: float = 5, amplitude: float = 1.0
) -> Floats:
    """The paper's eq. 38, which peaks at nearly twice `amplitude`; zero outside the burst."""
    if not (frequency_hz > 0 and cycles > 0):
        raise InputError("frequency_hz and cycles must be positive")
    phase = 2 * np.pi * frequency_hz * as_floats("time_s", time_s)
    inside = (phase >= 0) & (phase <= 2 * np.pi * cycles)
    return np.asarray(inside * amplitude * (1 - np.cos(phase / cycles)) * np.sin(phase))


def damage_index(
    baseline: ArrayLike, records: ArrayLike, config: IndexConfig | None = None
) -> Indices:
    """1 - |correlation| of each record (records, samples) with the baseline.

    int16 and float32 records are used as they are. Clipping issues a DataWarning.
    """
    dtype = getattr(records, "dtype", None)
    reference = as_floats("baseline", baseline, (None,))
    native = dtype in (np.int16, np.float32)
    table = np.atleast_2d(records if native else as_floats("records", records))
    if table.shape[1:] != reference.shape or (dtype == np.float32 and not np.isfinite(table).all()):
        as_floats("records", table, (None, len(reference)))
    settings = index_config(reference, config or IndexConfig(), int16=dtype == np.int16)
    core = _core.DamageIndex(settings)
    own, _, clipped = core.run(reference[None])[0]
    if np.isnan(own):
        raise InputError(
            "the baseline is zero throughout the gate; check the gate and the sampling rate"
        )
    rows = (core.run_int16 if dtype == np.int16 else core.run_float32 if native else core.run)(
        table
    )
    for row in np.flatnonzero(np.isnan(rows[:, 0]))[:1]:
        raise InputError(f"record {row + 1} is zero throughout the gate; check its sensor")
    spoilt = ["the baseline"] * bool(clipped) + [
        f"record {i + 1}" for i in np.flatnonzero(rows[:, 2])
    ]
    if spoilt:
        warn(f"clipping makes the index wrong in {', '.join(spoilt[:10])}; lower the gain")
    if not len(settings["sections"]) and abs(reference.mean()) > 0.2 * reference.std():
        warn("the baseline has an offset, which hides changes; give a band to filter it out")
    if settings["most_stretch"] and np.any(np.abs(rows[:, 1]) > 0.999 * settings["most_stretch"]):
        warn(
            "some records are stretched by as much as is allowed, so their index may include"
            " temperature"
        )
    return Indices(rows[:, 0], rows[:, 1], rows[:, 2].astype(np.int64))


def damage_index_fixed(
    baseline: ArrayLike, records: ArrayLike, config: IndexConfig | None = None
) -> tuple[Indices, dict[str, Any]]:
    """`damage_index` in integers, and its loss against float64. Records are scaled to int16."""
    floating, table = damage_index(baseline, records, config), np.atleast_2d(records)
    if not len(table):
        raise InputError("there are no records")
    counts = (
        table
        if table.dtype == np.int16
        else np.round(table * (32000 / (np.abs(table).max(initial=0) or 1))).astype(np.int16)
    )
    rows = _core.fixed_index(
        fixed_index_config(as_floats("baseline", baseline), config or IndexConfig()), counts
    )
    indices, saturations = np.maximum(rows[:, 0], 0) / 2**30, int(rows[:, 2].sum())
    if saturations:
        warn(f"{saturations} fixed-point results saturated, so the indices are not to be trusted")
    loss = {
        "index_difference": float(np.abs(indices - floating.damage_index).max()),
        "saturations": saturations,
    }
    return replace(floating, damage_index=indices), loss


def fixed_index_config(baseline: Floats, config: IndexConfig) -> dict[str, Any]:
    if config.most_stretch:
        raise InputError("the fixed-point index does not take out temperature stretch")
    return index_config(baseline, config, int16=True)


def index_config(baseline: Floats, config: IndexConfig, *, int16: bool) -> dict[str, Any]:
    """As crack/damage_index.hpp takes it."""
    duration = len(baseline) / config.rate_hz
    start, end = config.gate_s or (0, duration)
    if not start < end <= duration * (1 + 1e-9):
        raise InputError(
            f"the gate of {start * 1e6:g} to {end * 1e6:g} us must lie within the record's"
            f" {duration * 1e6:g} us"
        )
    sections = np.empty(0)
    if config.band_hz:
        from scipy.signal import butter

        if not config.band_hz[0] < config.band_hz[1] < config.rate_hz / 2:
            raise InputError(
                "the band must rise, and stay below half the sampling rate of"
                f" {config.rate_hz:g} Hz"
            )
        sections = np.delete(
            butter(2, config.band_hz, "bandpass", output="sos", fs=config.rate_hz), 3, axis=1
        )
    return {
        "baseline": baseline,
        "gate_start": round(start * config.rate_hz),
        "gate_end": min(round(end * config.rate_hz), len(baseline)),
        "sections": sections,
        "most_stretch": config.most_stretch,
        "full_scale": config.full_scale or (_INT16_FULL_SCALE if int16 else 0),
    }
