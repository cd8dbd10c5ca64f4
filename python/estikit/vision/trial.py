"""A campaign's run: a full turn on three axes, in a room that the seed furnishes."""

from typing import Any

import numpy as np
from pydantic import Field

from estikit import vision
from estikit.io.config import Settings
from estikit.math import so3


class Trial(Settings):
    frames: int = Field(default=121, ge=20, le=100_000)
    width: int = Field(default=320, ge=160, le=4000)
    """Of a 4:3 image that spans 60 degrees."""
    offset_m: tuple[float, float, float] = (0.03, 0.05, -0.08)
    focal_error: float = Field(default=0, ge=-0.5, le=0.5)
    """Of the camera that the tracker is given, relative to the true one."""
    imaging: vision.Imaging = vision.Imaging()
    config: vision.TrackerConfig = vision.TrackerConfig(features=400)


def run(trial: Trial, seed: int) -> dict[str, Any]:
    focal, truth = trial.width / 2 / np.tan(np.radians(30)), vision.full_turn(trial.frames)
    true, given = (
        vision.Camera.pinhole(
            trial.width, trial.width * 3 // 4, focal * factor, offset=trial.offset_m
        )
        for factor in (1, 1 + trial.focal_error)
    )
    frames = vision.render(vision.Room.procedural(seed=seed), true, truth, trial.imaging, seed)
    track = vision.track(frames, given, trial.config.model_copy(update={"seed": seed}))
    measures: dict[str, Any] = {"frames_lost": np.sum(~track.live.tracking)}
    for name, found in (("live", track.live), ("refined", track.refined)):
        known = found.tracking & (found.sd > 0)
        if known.any():
            errors = np.linalg.norm(
                so3.log(so3.multiply(found.q[known], so3.inverse(truth[known]))), axis=1
            )
            measures[f"{name}_error_max_deg"] = np.degrees(errors.max())
            measures[f"{name}_error_over_sd_max"] = np.max(errors / found.sd[known])
    return measures
