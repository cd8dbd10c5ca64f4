"""The predictor's settings."""

from typing import Any, Literal

import numpy as np
from pydantic import Field, PositiveFloat

from estikit.arrays import Floats
from estikit.crack.model import FleetGrowth, Model, PaperGrowth, midpoints
from estikit.errors import InputError
from estikit.io.config import Settings
from estikit.math.isa import isa_code

_GRID_POINTS, _LAW_TERMS = 600, 13
# An unknown length noise is one of these shares of the tested range.
_NOISE_SHARES = np.geomspace(5e-4, 0.064, 8)


class LoadBlock(Settings):
    cycles: PositiveFloat
    load_factor: PositiveFloat = 1.0
    """Its stress range over that of the tests."""
    stress_ratio: float | None = Field(default=None, lt=1)
    """That of the tests, if left out."""


class PredictConfig(Settings):
    threshold_mm: PositiveFloat
    """The length that counts as failure."""
    preset: Literal["default", "paper"] = "default"
    risk: float = Field(default=0.01, ge=1e-4, le=0.5)
    """The chance of failure before the next inspection that is accepted."""
    length_sd_mm: PositiveFloat | None = None
    """The inspections' noise. The default preset learns it if it is left out."""
    loads: tuple[LoadBlock, ...] = ()
    """From cycle 0, repeated for ever. With none, the load is that of the tests."""
    walker_exponent: float = Field(default=0.5, ge=0, le=1)
    """Delta K counts as delta K / (1 - R)^(1 - this). With 1 the stress ratio has no effect."""
    particles: int | None = Field(default=None, ge=240, le=10_000_000)
    """12,000, or 2,000 with the paper's preset."""
    seed: int = Field(default=0, ge=0, le=2**53)


def core_config(model: Model, config: PredictConfig) -> dict[str, Any]:
    """As crack/config.hpp takes it."""
    paper = config.preset == "paper"
    law = model.paper if paper else model.fleet
    if law is None:
        raise InputError(
            "this model holds only the paper's law; use its preset, or fit the model from tests"
        )
    low, high = model.valid_mm
    if not low / 10 < config.threshold_mm < 20 * high:
        raise InputError(
            f"a threshold of {config.threshold_mm:g} mm is far from the tested {low:g} to {high:g}"
            " mm; check its unit"
        )
    lengths = np.geomspace(low / 20, 3 * max(high, config.threshold_mm), _GRID_POINTS)
    settings = {
        "paper": paper,
        "particles": config.particles or (2000 if paper else 12_000),
        "seed": config.seed,
        "isa": isa_code(),
        "threshold": config.threshold_mm,
        "risk": config.risk,
        **_load_tables(model, config, law.m),
    }
    if isinstance(law, FleetGrowth):
        return settings | _fleet_tables(model, law, lengths, config)
    return settings | _paper_tables(model, law, lengths, config)


def _load_tables(model: Model, config: PredictConfig, m: float) -> dict[str, Floats]:
    blocks = config.loads or (LoadBlock(cycles=1),)
    # The compressive part of a cycle does not open the crack.
    ratios = np.array(
        [
            model.stress_ratio,
            *(model.stress_ratio if b.stress_ratio is None else b.stress_ratio for b in blocks),
        ]
    )
    effective = (1 - np.maximum(ratios, 0)) ** config.walker_exponent / (1 - ratios)
    severity = (np.array([b.load_factor for b in blocks]) * effective[1:] / effective[0]) ** m
    cycles = np.array([b.cycles for b in blocks])
    return {
        "block_cycles": np.append(0, np.cumsum(cycles)),
        "block_equivalents": np.append(0, np.cumsum(cycles * np.maximum(severity, 1e-9))),
    }


def fleet_clock(model: Model, fleet: FleetGrowth, lengths: Floats) -> Floats:
    """The fleet's cycles at each of the rising lengths, from the first tested one."""
    middle = midpoints(lengths)
    slowness = np.array(fleet.slowness)[np.searchsorted(fleet.edges_mm, middle)]
    cycles = np.diff(lengths) * np.exp(slowness - model.log_growth(fleet, middle))
    # Summed outwards from the tested lengths, or a steep law would lose them in rounding.
    first = int(np.searchsorted(lengths, fleet.edges_mm[0]))
    above = np.cumsum(np.maximum(cycles[first:], 1e-11 * cycles[first:].sum()))
    return np.concatenate([-np.cumsum(cycles[:first][::-1])[::-1], [0], above])


def _fleet_tables(
    model: Model, fleet: FleetGrowth, grid: Floats, config: PredictConfig
) -> dict[str, Any]:
    lengths = np.union1d(
        grid[np.min(np.abs(grid[:, None] / fleet.edges_mm - 1), axis=1) > 1e-4], fleet.edges_mm
    )
    clock, index = fleet_clock(model, fleet, lengths), model.fleet_index
    return {
        "lengths": lengths,
        "clock": clock,
        "indices": index.at(lengths) if index else 0 * lengths,
        "length_sds": (
            [config.length_sd_mm] if config.length_sd_mm else _NOISE_SHARES * np.ptp(model.valid_mm)
        ),
        "index_sd": index.sd if index else 1,
        **(
            {
                "index_share_sd": index.share_sd,
                "index_gain_sd": index.gain_sd,
                "index_offset_sd": index.offset_sd,
            }
            if index
            else {}
        ),
        "start_cycles": fleet.start_cycles,
        "start_mean": np.interp(fleet.start_mm, lengths, clock),
        "start_sd": fleet.start_sd_cycles,
        "edges": np.interp(fleet.edges_mm, lengths, clock),
        "covariance": fleet.covariance,
        "roughness": fleet.roughness,
    }


def _paper_tables(
    model: Model, law: PaperGrowth, lengths: Floats, config: PredictConfig
) -> dict[str, Any]:
    unstated = model.geometry.kind == "cubic" and not model.geometry.valid_mm
    low, high = np.clip(
        model.valid_mm if unstated else model.geometry.range_mm, lengths[0], lengths[-1]
    )
    series = np.polynomial.Chebyshev.interpolate(
        lambda x: model.log_growth(law, low * (high / low) ** ((x + 1) / 2)), _LAW_TERMS - 1
    )
    return {
        "lengths": lengths,
        "clock": np.arange(len(lengths)),
        "indices": model.paper_index.at(lengths) if model.paper_index else 0 * lengths,
        "length_sds": [
            config.length_sd_mm or max(model.length_sd_mm, np.ptp(model.valid_mm) / 100)
        ],
        "index_sd": model.paper_index.sd if model.paper_index else 1,
        "start_cycles": law.start_cycles,
        "start_mean": law.start_mm,
        "start_sd": law.start_sd_mm,
        "law": np.polynomial.chebyshev.cheb2poly(series.trim(1e-6).coef)[::-1],
        "law_low": low,
        "law_high": high,
        "law_slope": law.m / 2,
        "process_sd": law.process_sd,
        "step_cycles": law.step_cycles,
    }
