"""GNSS/INS."""

from bench.nav.loose import study_consistency, study_drive, study_memory
from bench.nav.paper import study_landings, study_paper
from bench.nav.ranges import study_flight, study_rtk, study_walk
from bench.nav.reading import study_fuzz

__all__ = [
    "study_consistency",
    "study_drive",
    "study_flight",
    "study_fuzz",
    "study_landings",
    "study_memory",
    "study_paper",
    "study_rtk",
    "study_walk",
]
