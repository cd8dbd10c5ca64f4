"""The attitude tracker. Rendering takes most of the time."""

from bench.vision.accuracy import (
    study_disturbances,
    study_full_turns,
    study_long_run,
    study_paper_setup,
    study_recordings,
    study_sphere,
)
from bench.vision.speed import study_adjustment, study_firmware, study_frame, study_matching

__all__ = [
    "study_adjustment",
    "study_disturbances",
    "study_firmware",
    "study_frame",
    "study_full_turns",
    "study_long_run",
    "study_matching",
    "study_paper_setup",
    "study_recordings",
    "study_sphere",
]
