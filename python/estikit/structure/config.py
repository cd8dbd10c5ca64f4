"""The monitor's settings, and the config of its core."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from estikit.arrays import Floats
from estikit.errors import warn
from estikit.filter.bank import Precision
from estikit.io.config import Settings
from estikit.math.isa import isa_code
from estikit.structure.dynamics import Dynamics
from estikit.structure.measurements import Record
from estikit.structure.model import Model
from estikit.structure.scales import measure_scales
from estikit.structure.subspace import (
    Noise,
    TooFewWindows,
    core_noise,
    describe_poor_excitation,
    subspace_noise,
)

DEFAULT_TOLERANCE = 0.025


class MonitorConfig(Settings):
    particles: int = Field(default=1000, ge=16, le=1_000_000)
    seed: int = Field(default=0, ge=0, le=2**53)
    threads: int = Field(default=1, ge=1, le=256)
    precision: Precision = "float64"
    preset: Literal["default", "paper"] = "default"


def tolerances(stated: tuple[float, ...] | None, elements: int) -> Floats:
    return np.array(stated or [DEFAULT_TOLERANCE] * elements)


def core_config(
    model: Model, example: Record, config: MonitorConfig, noise: Noise | None = None
) -> dict[str, Any]:
    """As structure/config.hpp takes it."""
    dynamics, paper = Dynamics(model), config.preset == "paper"
    scales = measure_scales(dynamics, example)
    if dynamics.omega[-1] * scales.step_s > np.pi:
        warn(
            f"the model's highest mode, at {dynamics.omega[-1] / (2 * np.pi):.3g} Hz, is above half"
            f" the sampling rate of {1 / scales.step_s:.3g} Hz; if the record was filtered before"
            " sampling, the estimates are biased"
        )
    try:
        noise = noise or subspace_noise(dynamics, scales, example, model_error=paper)
    except TooFewWindows:
        # The default then learns the noise from its three other levels alone.
        if paper:
            raise
    tolerated = tolerances(model.alarm_tolerance or model.tolerance, dynamics.elements)
    if noise and not noise.identifiable:
        warn(describe_poor_excitation(noise, dynamics))
        if not model.input_names:
            tolerated[:] = 1  # an unknown tone fits any structure, so no alarm could be trusted
    on_mass, on_stiffness = model.rayleigh_damping or (0, 0)
    ground = bool(model.ground_acceleration)
    return {
        "dofs": dynamics.dofs,
        "elements": dynamics.elements,
        "sensors": dynamics.sensors,
        "estimates": len(model.estimate_names),
        "forces": len(model.forces),
        "dt": scales.step_s,
        "damping_ratio": model.damping_ratio or 0,
        "mass_damping": on_mass,
        "stiffness_damping": on_stiffness,
        "damping": [] if dynamics.damping is None else dynamics.damping,
        "element_stiffness": dynamics.stiffness,
        "lowest_eigenvalue": dynamics.omega[0] ** 2,
        "highest_eigenvalue": dynamics.omega[-1] ** 2,
        "channel_map": dynamics.channel_map,
        "channel_order": dynamics.orders,
        "force_map": dynamics.force_map,
        "ground_map": dynamics.ground_map if ground else [],
        "ground_feed": dynamics.ground_feed,
        "unit": scales.unit,
        "sensor_scale": scales.sensor_rms,
        "offsets": scales.offsets,
        "noise": core_noise(noise, dynamics, scales, correlated=not paper) if noise else [],
        "model_error": model.model_error_mps2 or 0,
        "tolerated_loss": tolerated,
        "paper": paper,
        "particles": config.particles,
        "seed": config.seed,
        "threads": config.threads,
        "single_precision": config.precision == "float32",
        "isa": isa_code(),
    }
