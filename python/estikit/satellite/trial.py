"""A campaign's run: one fault, at a random point of the orbit."""

import warnings
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from pydantic import Field, field_validator

from estikit import DataWarning, satellite
from estikit.arrays import as_choice
from estikit.io.config import Settings
from estikit.satellite.simulator import Shape

_SETTLING_S = 70


class Trial(Settings):
    fault: str = "each"
    """One of FAULTS, `each` of them in turn by the seed, or `none`."""
    size: float = Field(default=1, gt=0, le=1e6)
    """As a multiple of the paper's: 1 m/s^2, or ten times a sensor's noise."""
    shape: Shape = "bias"
    wait_s: float = Field(default=20, ge=1, le=86400)
    """How long the run goes on after the onset."""
    shadows: bool = False
    """Whether the Earth hides the sun and the star."""
    mission: satellite.Mission = satellite.paper_mission()
    config: satellite.MonitorConfig = satellite.MonitorConfig()

    @field_validator("fault")
    @classmethod
    def _check_fault(cls, name: str) -> str:
        as_choice("it", name, ("each", "none", *satellite.FAULTS))
        return name


def run(trial: Trial, seed: int) -> dict[str, Any]:
    tables, flight = _prepare(trial.mission, trial.config.uses_tables, trial.wait_s)
    random = np.random.default_rng(seed)
    onset = round(_SETTLING_S + random.uniform(0, trial.mission.orbit.period_s))
    name = satellite.FAULTS[seed % len(satellite.FAULTS)] if trial.fault == "each" else trial.fault
    faults = [] if name == "none" else [satellite.paper_fault(trial.mission, name, onset)]
    scale = trial.size * random.choice((-1, 1))
    faults = [replace(fault, size=fault.size * scale, shape=trial.shape) for fault in faults]
    telemetry = flight.telemetry(
        onset - _SETTLING_S, onset + trial.wait_s, faults, shadows=trial.shadows, seed=seed
    )
    events = satellite.Monitor(tables, trial.config).run(telemetry).events
    right = [event for event in events if event.fault == name and event.time_s >= onset]
    return {
        "injected": name,
        "named": bool(right),
        "wrong_announcements": len(events) - len(right),
        "named_after_s": right[0].time_s - onset if right else np.nan,
        "onset_s": onset,
    }


@lru_cache(maxsize=4)
def _prepare(
    mission: satellite.Mission, in_full: bool, wait_s: float
) -> tuple[satellite.Tables, satellite.Simulation]:
    # Only the first run would show the design's notices. The default preset needs no fine design.
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        tables = satellite.design(mission, nodes=192 if in_full else 24, phases=1)
    duration_s = mission.orbit.period_s + _SETTLING_S + wait_s + 1
    return tables, satellite.Simulation(mission, duration_s, higher_m=20e3)
