"""Positions from GNSS alone: single point, DGPS and RTK."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from estikit.arrays import Floats, Ints
from estikit.errors import InputError, warn
from estikit.filter.status import Innovations, MeasurementUse, innovations_from_rows
from estikit.filter.stepping import decoded, joining
from estikit.nav import _core
from estikit.nav.config import GnssConfig
from estikit.nav.geodesy import to_ecef
from estikit.nav.measurements import Fixes
from estikit.nav.observations import Gnss, satellite_name
from estikit.nav.ranging import Ranger
from estikit.nav.trajectory import FixStatus
from estikit.progress import counting

_ROWS_AT_ONCE = 50_000
_LONG_BASELINE_M = 20e3


@dataclass(frozen=True)
class Residuals:
    """A row for each satellite at each epoch."""

    time_s: Floats
    satellite: Ints
    azimuth_rad: Floats
    elevation_rad: Floats
    channels: Innovations
    """Left after the update: the code on two bands, the phase on two (m), the rate (m/s)."""


@dataclass(frozen=True)
class Positions:
    """The antenna at each epoch that has a solution. Vectors are north, east, down."""

    week: int
    time_s: Floats
    """GPS time: the receiver's stamp less its clock's error."""
    position: Floats
    velocity_mps: Floats
    """NaN without Doppler shifts."""
    position_sd_m: Floats
    velocity_sd_mps: Floats
    status: Ints
    """FixStatus codes."""
    satellites: Ints
    ratio: Floats
    """How much worse the second best integers fit than the best."""
    success_rate: Floats
    """The chance that the integers are all right, if the noise is as configured."""
    residuals: Residuals
    """Of the unsolved epochs too."""
    unsolved: int

    def __len__(self) -> int:
        return len(self.time_s)

    def fixes(self) -> Fixes:
        """For loose coupling."""
        sd = (self.position_sd_m, self.velocity_sd_mps)
        return Fixes(self.time_s, self.position, self.velocity_mps, *sd)


def position(gnss: Gnss, config: GnssConfig | None = None) -> Positions:
    """Solve every epoch. With a base the default mode is RTK, and without one single point."""
    ranger = Ranger(gnss, config or GnssConfig())
    positioner, epochs = _core.Positioner(ranger.settings), len(gnss.rover.epoch_time_s)
    ends = [-np.inf, *gnss.rover.time_s[_ROWS_AT_ONCE::_ROWS_AT_ONCE], np.inf]
    parts: list[tuple[Floats, ...]] = []

    def joined(pieces: list[tuple[Floats, ...]]) -> Positions:
        ranges, solutions, sights = map(np.concatenate, zip(*pieces, strict=True))
        return positions_from_rows(ranger.week, ranges, solutions, sights, epochs)

    with joining(parts, joined), counting("epochs", epochs) as show:
        for span in pairwise(ends):
            ranges = ranger.ranges(gnss, *span)
            parts.append(decoded(partial(_narrowed, ranges), positioner.run, ranges))
            show(sum(len(part[1]) for part in parts))
    result = joined(parts)
    if not len(result):
        raise InputError(
            "no epoch has a solution: each needs four satellites (one more for each further system)"
            " above the mask, with a healthy ephemeris and ranges that agree"
        )
    _warn_of_trouble(result, ranger, epochs)
    return result


def _narrowed(ranges: Floats, solutions: Floats, sights: Floats) -> tuple[Any, ...]:
    return ranges[: len(sights), :2].copy(), solutions, sights.astype(np.float32)


def positions_from_rows(
    week: int, ranges: Floats, solutions: Floats, sights: Floats, epochs: int | None = None
) -> Positions:
    """From the layouts of nav::Range, nav::GnssSolution and nav::Sight."""
    rows = solutions[solutions[:, 13] != FixStatus.COAST]
    residuals = Residuals(
        ranges[:, 0].copy(),
        ranges[:, 1].astype(np.int16),
        sights[:, 0],
        sights[:, 1],
        innovations_from_rows(sights[:, 2:]),
    )
    return Positions(
        week,
        rows[:, 0],
        rows[:, 1:4],
        rows[:, 4:7],
        rows[:, 7:10],
        rows[:, 10:13],
        rows[:, 13].astype(np.uint8),
        rows[:, 14].astype(np.int16),
        rows[:, 15],
        rows[:, 16],
        residuals,
        (len(solutions) if epochs is None else epochs) - len(rows),
    )


def exclusion_counts(residuals: Residuals) -> Ints:
    """For each satellite's number, at how many epochs its first code was excluded, and judged."""
    use = residuals.channels.use[:, 0]
    chosen = (use == MeasurementUse.OUTLIER, use != MeasurementUse.MISSING)
    return np.array([np.bincount(residuals.satellite[rows], minlength=500) for rows in chosen])


def warn_of_exclusions(counts: Ints) -> None:
    faulty: Sequence[float] = np.flatnonzero(counts[0] > np.maximum(0.1 * counts[1], 2)).tolist()
    if faulty:
        warn(
            f"the ranges of {' '.join(map(satellite_name, faulty))} were often faulty, and excluded"
        )


def _warn_of_trouble(result: Positions, ranger: Ranger, epochs: int) -> None:
    if result.unsolved > 0.05 * epochs:
        warn(
            f"{result.unsolved:,} of {epochs:,} epochs have no solution: too few satellites with an"
            " ephemeris, or ranges that disagree"
        )
    warn_of_exclusions(exclusion_counts(result.residuals))
    if ranger.mode == "single":
        return
    alone = np.mean(result.status == FixStatus.SINGLE)
    if alone > 0.05:
        warn(f"{alone:.0%} of the epochs have no base data within 30 s, and are single points")
    baseline = np.linalg.norm(to_ecef(result.position[len(result) // 2]) - ranger.settings["base"])
    if ranger.mode == "rtk" and baseline > _LONG_BASELINE_M:
        warn(
            f"the base is {baseline / 1e3:.0f} km away, where the ionosphere no longer cancels; "
            "try --ionosphere estimated, and doubt the fixes"
        )
