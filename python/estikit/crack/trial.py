"""A campaign's run: a simulated fleet trains a model, and one more specimen is predicted."""

from typing import Any

import numpy as np
from pydantic import Field

from estikit import crack
from estikit.io.config import Settings


class Trial(Settings):
    specimens: int = Field(default=8, ge=2, le=10_000)
    spread: float = Field(default=0.15, ge=0, le=2)
    """Of the specimens' log rates."""
    inspections: int = Field(default=10, ge=1, le=100_000)
    share_of_life: float = Field(default=0.6, gt=0, lt=1)
    """At the last inspection."""
    noise_mm: float = Field(default=0.3, ge=0, le=10)
    config: crack.PredictConfig = crack.PredictConfig(threshold_mm=31)


def run(trial: Trial, seed: int) -> dict[str, Any]:
    config = trial.config.model_copy(update={"seed": seed})
    histories = crack.simulate_growth(
        trial.specimens + 1, spread=trial.spread, end_mm=config.threshold_mm, seed=seed
    )
    _, truth = histories.popitem()
    model, life = (
        crack.fit({name: test[::20] for name, test in histories.items()}),
        truth.cycles[-1],
    )
    cycles = np.linspace(0, trial.share_of_life * life, trial.inspections + 1)[1:]
    lengths = np.interp(cycles, truth.cycles, truth.crack_mm)
    read = lengths + trial.noise_mm * np.random.default_rng([seed, 1]).standard_normal(len(cycles))
    found = crack.predict(model, crack.Inspections(cycles, read), config)
    low, high = found.failure_p05[-1], found.failure_p95[-1]
    return {
        "life_error": found.failure_cycle[-1] / life - 1,
        "interval_width": (high - low) / life,
        "covered": low <= life <= high,
        "failed_before_next_inspection": life < found.next_inspection[-1],
        "length_error_mm": found.crack_mm[-1] - lengths[-1],
    }
