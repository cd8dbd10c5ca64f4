"""A campaign's run: a chain like the paper's, of which one spring weakens in mid-record."""

from typing import Any

import numpy as np
from pydantic import Field, model_validator

from estikit import structure
from estikit.io.config import Settings


class Trial(Settings):
    masses: int = Field(default=6, ge=2, le=200)
    element: int | None = Field(default=None, ge=1)
    """By default each in turn, by the seed."""
    loss: float = Field(default=0.2, ge=0, le=0.95)
    samples: int = Field(default=2048, ge=200, le=10**7)
    output_snr_db: float = Field(default=40, ge=-20, le=200)
    input_snr_db: float = Field(default=40, ge=-20, le=200)
    sensor_spacing: int = Field(default=1, ge=1)
    """2 puts an accelerometer on every other mass, from the top."""
    forces_known: bool = True
    config: structure.MonitorConfig = structure.MonitorConfig(precision="float32")

    @model_validator(mode="after")
    def _check_element(self) -> "Trial":
        if (self.element or 1) > self.masses:
            raise ValueError(f"a chain of {self.masses} masses has no element {self.element}")
        return self


def run(trial: Trial, seed: int) -> dict[str, Any]:
    count, paper = trial.masses, structure.paper_chain()
    model = structure.Chain(
        masses_kg=paper.masses_kg[:1] * count,
        stiffnesses_n_per_m=paper.stiffnesses_n_per_m[:1] * count,
        damping_ratio=paper.damping_ratio,
        accelerations={f"a{i}": i for i in range(count, 0, -trial.sensor_spacing)},
        forces={f"f{i}": i for i in range(1, count + 1) if trial.forces_known},
    )
    element, onset = trial.element - 1 if trial.element else seed % count, trial.samples // 2
    theta = 1 - trial.loss * np.eye(count)[element]
    record = structure.simulate(
        model,
        theta,
        samples=trial.samples,
        onset=onset,
        output_snr_db=trial.output_snr_db,
        input_snr_db=trial.input_snr_db,
        seed=seed,
    )
    health = structure.monitor(model, record, trial.config.model_copy(update={"seed": seed}))
    found = structure.assess(model, record, health)
    weakened = (np.arange(trial.samples) >= onset)[:, None] & (theta < 1)
    alarms = record.time_s[(health.alarm & weakened).any(axis=1)]
    return {
        "located": found.damaged == list(np.flatnonzero(theta < 1) + 1),
        "false_alarm": (health.alarm & ~weakened).any(),
        "alarm_after_s": alarms[0] - record.time_s[onset] if alarms.size else np.nan,
        "onset_error_s": found.since_s[element] - record.time_s[onset],
        "theta_error": np.abs(found.theta - theta).max(),
        "covered": np.mean((found.low <= theta) & (theta <= found.high)),
    }
