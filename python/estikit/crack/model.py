"""What `fit` learns from a fleet's tests."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from estikit.arrays import Floats
from estikit.crack.geometry import Geometry, log_delta_k
from estikit.io.config import Settings

Numbers = tuple[float, ...]
Range = tuple[PositiveFloat, PositiveFloat]


class ParisLaw(Settings):
    """Growth in mm a cycle is exp(ln_c) times delta K to the power m."""

    ln_c: float = Field(gt=-500, lt=500)
    m: float = Field(ge=0, le=50)


class PaperGrowth(ParisLaw):
    """The paper's state equation (its eqs. 7 to 11)."""

    process_sd: NonNegativeFloat
    start_cycles: float = 0.0
    start_mm: PositiveFloat
    start_sd_mm: PositiveFloat
    step_cycles: PositiveFloat = 50.0


class FleetGrowth(ParisLaw):
    """The fleet's departure from Paris' law, and its specimens' from the fleet.

    A slowness is the logarithm of the cycles taken over those expected. The edges divide the crack
    into segments, with one more below the first edge and one above the last.
    """

    edges_mm: tuple[PositiveFloat, ...] = Field(min_length=2, max_length=200)
    slowness: Numbers
    """Of the fleet, against Paris' law, on each segment."""
    covariance: tuple[Numbers, ...]
    """Of a specimen's slowness against the fleet."""
    roughness: NonNegativeFloat
    """The variance, over the whole life, of what is finer than a segment."""
    start_cycles: float
    start_mm: PositiveFloat
    start_sd_cycles: PositiveFloat

    @model_validator(mode="after")
    def _check(self) -> Self:
        count = len(self.edges_mm) + 1
        if {len(self.slowness), len(self.covariance), *map(len, self.covariance)} != {count}:
            raise ValueError("slowness and covariance must have one entry more than edges_mm")
        return self


class PaperIndex(Settings):
    """The paper's measurement equation (its eqs. 14 to 17)."""

    coefficients: tuple[float, float, float, float]
    """The constant first."""
    sd: PositiveFloat
    valid_mm: Range
    """Where the cubic rises. It is held level outside."""

    def at(self, crack_mm: Floats) -> Floats:
        return np.asarray(
            np.polynomial.polynomial.polyval(np.clip(crack_mm, *self.valid_mm), self.coefficients)
        )


class FleetIndex(Settings):
    """The mean index is floor + height (1 - exp(-(length / scale)^power)), which always rises."""

    floor: float
    height: PositiveFloat
    scale_mm: PositiveFloat
    power: PositiveFloat
    gain_sd: NonNegativeFloat
    """Between specimens, as a share; offset_sd likewise, in the index's unit."""
    offset_sd: NonNegativeFloat
    sd: PositiveFloat
    """Of one reading; share_sd is the part that grows with the index."""
    share_sd: NonNegativeFloat
    valid_mm: Range

    def at(self, crack_mm: Floats) -> Floats:
        return np.asarray(
            self.floor - self.height * np.expm1(-((crack_mm / self.scale_mm) ** self.power))
        )


class Model(Settings):
    """One model serves both presets."""

    format: Literal["estikit crack model"] = "estikit crack model"
    format_version: Literal[1] = 1
    geometry: Geometry = Geometry()
    valid_mm: Range
    """The lengths that the tests covered."""
    stress_ratio: float = Field(default=0.1, lt=1)
    """Of the tests' load."""
    length_sd_mm: NonNegativeFloat = 0.0
    """The noise of the tests' lengths."""
    paper: PaperGrowth
    fleet: FleetGrowth | None = None
    paper_index: PaperIndex | None = None
    fleet_index: FleetIndex | None = None

    def log_growth(self, law: ParisLaw, crack_mm: Floats) -> Floats:
        return law.ln_c + law.m * log_delta_k(self.geometry, crack_mm, self.valid_mm)


def clock_table(lengths: Floats, log_growth_at_midpoints: Floats) -> Floats:
    """The cycles to reach each length from the first."""
    return np.append(0, np.cumsum(np.diff(lengths) * np.exp(-log_growth_at_midpoints)))


def midpoints(lengths: Floats) -> Floats:
    return np.asarray(np.sqrt(lengths[1:] * lengths[:-1]))


def paper_model(specimen: Literal["T5", "T3"] = "T5") -> Model:
    """The printed model with which Chen, Yuan, Qiu, Cai and Yang (2016) predict that specimen."""
    ln_c, m, process_sd, cubic, sd, rising = {
        "T5": (-32.0, 3.897, 0.166, (0.00798, -0.00656, 0.00156, -2.962e-5), 0.075, (2.25, 32.87)),
        "T3": (
            -32.405,
            3.960,
            0.169,
            (1.963e-2, -1.183e-2, 2.104e-3, -4.234e-5),
            0.104,
            (3.10, 30.03),
        ),
    }[specimen]
    return Model(
        geometry=Geometry(
            kind="cubic", coefficients=(466.826, 19.322, -0.728, 0.016), valid_mm=(0.5, 45)
        ),
        valid_mm=(3, 31),
        paper=PaperGrowth(ln_c=ln_c, m=m, process_sd=process_sd, start_mm=3, start_sd_mm=0.6),
        paper_index=PaperIndex(coefficients=cubic, sd=sd, valid_mm=rising),
    )
