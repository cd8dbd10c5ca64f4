"""Raw GNSS data made ready for the cores: the choice of signals, and the checks that it fits."""

from dataclasses import replace
from typing import Any

import numpy as np

from estikit.arrays import Floats, Ints, as_floats
from estikit.errors import InputError, warn
from estikit.io.gps_time import WEEK_S, stamp_of
from estikit.nav import _core
from estikit.nav.config import GnssConfig, core_gnss_config
from estikit.nav.geodesy import from_ecef, to_ecef
from estikit.nav.observations import (
    BEACON,
    SYSTEMS,
    Ephemerides,
    Gnss,
    Observations,
    observation_rows,
    satellite_name,
)

# For each system, best first.
_PREFERRED_BANDS = ((1, 2, 5), (1, 5, 7, 6), (2, 6, 7, 1, 5), (1, 2, 5), (1,))
_OLDEST_BASE_S = 30.0
_LONGEST_EPHEMERIS_S = 6 * 3600
_MOST_SATELLITES = 64
# Far beyond any single point error: the coordinates are another station's, or mistyped.
_WORST_BASE_ERROR_M, _DOUBTFUL_BASE_ERROR_M = 100.0, 20.0
_ROWS_PROBED = 3000


class Ranger:
    """Turns spans of observations into rows of nav::Range. Signals are chosen once, from `gnss`."""

    def __init__(self, gnss: Gnss, config: GnssConfig) -> None:
        if not len(gnss.rover):
            raise InputError("there are no observations")
        self.mode = config.mode or ("single" if gnss.base is None else "rtk")
        if self.mode != "single" and gnss.base is None:
            raise InputError(f"the mode {self.mode} needs a base station; give one with --base")
        self.week = gnss.rover.week
        base = None if self.mode == "single" else gnss.base
        klobuchar = gnss.ephemerides.klobuchar
        self.settings: dict[str, Any] = core_gnss_config(config) | {
            "max_satellites": _MOST_SATELLITES,
            "carrier": self.mode == "rtk",
            "klobuchar": np.zeros(8) if klobuchar is None else klobuchar,
            "base": np.zeros(3) if base is None else _base_position(base, gnss.base_ecef_m),
            "bands": _choose_bands(gnss.rover, base, config),
        }
        self._ephemerides = gnss.ephemerides
        self._ranging = _core.Ranging(self.settings, gnss.ephemerides.rows, self.week)
        _check_ephemerides(gnss.rover, gnss.ephemerides, config.systems)
        if base is not None:
            self._check_base(gnss.rover, base.in_week(self.week))
        elif klobuchar is None and config.ionosphere in ("broadcast", "estimated"):
            warn(
                "the navigation files hold no ionosphere model, which costs metres by day; add a "
                "file that does, or use --ionosphere dual"
            )

    def ranges(self, gnss: Gnss, after_s: float = -np.inf, until_s: float = np.inf) -> Floats:
        """Of the rover's epochs later than `after_s`, up to and with `until_s`."""
        if gnss.ephemerides is not self._ephemerides:
            self._ephemerides = gnss.ephemerides
            self._ranging = _core.Ranging(self.settings, gnss.ephemerides.rows, self.week)
        rover = self._rows(gnss.rover, after_s, until_s)
        base = rover[:0]
        if self.mode != "single" and gnss.base is not None and len(rover):
            first, last = rover[[0, -1], 0]
            base = self._rows(gnss.base, first - _OLDEST_BASE_S, last + _OLDEST_BASE_S)
            # Slips up to `after_s` went to the span before.
            base[base[:, 0] <= min(after_s, first - 0.01), -1] = 0
        return self._ranging.run(rover, base)

    def single_points(self, observations: Observations, after_s: float, until_s: float) -> Floats:
        """Rows of nav::GnssSolution, of the epochs that have one."""
        rows = self._rows(observations, after_s, until_s)
        solutions = _core.Positioner(self.settings).run(self._ranging.run(rows, rows[:0]))[0]
        return np.asarray(solutions[np.isfinite(solutions[:, 1])])

    def _rows(self, observations: Observations, after_s: float, until_s: float) -> Floats:
        shift = (observations.week - self.week) * WEEK_S
        span = np.searchsorted(observations.time_s, (after_s - shift, until_s - shift), "right")
        rows = observation_rows(observations, slice(*span))
        rows[:, 0] += shift
        return rows

    def _check_base(self, rover: Observations, base: Observations) -> None:
        if (
            base.time_s[0] > rover.time_s[-1] + _OLDEST_BASE_S
            or base.time_s[-1] < rover.time_s[0] - _OLDEST_BASE_S
        ):
            raise InputError(
                f"the rover spans {_span(rover.week, rover.time_s)} and the base "
                f"{_span(base.week, base.time_s)}, so they do not overlap in time"
            )
        points = self.single_points(base, -np.inf, base.time_s[:_ROWS_PROBED][-1])
        if len(points):
            found = np.median(to_ecef(points[:, 1:4]), axis=0)
            miss = np.linalg.norm(found - self.settings["base"])
            if miss > _WORST_BASE_ERROR_M + 5 * np.median(points[:, 7:10]):
                raise InputError(
                    f"the base's own ranges put it {miss:,.0f} m from its given position, at "
                    f"{found[0]:.0f} {found[1]:.0f} {found[2]:.0f}; correct --base-ecef"
                )
            if miss > _DOUBTFUL_BASE_ERROR_M + 3 * np.median(points[:, 7:10]):
                warn(
                    f"the base's own ranges put it {miss:.0f} m from its given position; every"
                    " solution moves with that error"
                )


def in_week_of(gnss: Gnss, time_s: float) -> Gnss:
    """With the week that brings the observations nearest to an IMU's second of week."""
    if not len(gnss.rover):
        return gnss
    weeks = round((gnss.rover.time_s[[0, -1]].mean() - time_s) / WEEK_S)
    return (
        replace(gnss, rover=gnss.rover.in_week(gnss.rover.week + weeks))
        if abs(weeks) == 1
        else gnss
    )


def _span(week: int, seconds: Floats) -> str:
    first, last = (stamp_of(week, time) for time in (seconds.min(), seconds.max()))
    return f"{first:%Y-%m-%d %H:%M:%S} to {last:%Y-%m-%d %H:%M:%S}"


def _base_position(base: Observations, given: Any) -> Floats:
    if not len(base):
        raise InputError("the base has no observations")
    if given is None:
        if base.antenna_ecef_m is None:
            raise InputError("the base's file does not say where it is; give --base-ecef X Y Z")
        warn(
            "the base's position is taken from its file's header, which is often metres out, and "
            "the solution with it; give --base-ecef X Y Z"
        )
        return base.antenna_ecef_m
    position = as_floats("base_ecef_m", given, (3,))
    if not abs(from_ecef(position)[2]) < 1e4:
        raise InputError("the base's position is not on the Earth; give ECEF X Y Z in metres")
    return position


def _signal_counts(observations: Observations) -> Ints:
    """(system, band)."""
    rows = slice(None, None, 1 + len(observations) // 200_000 * 2)
    keys = observations.satellite[rows] // 100 * 10 + np.clip(observations.band[rows], 0, 9)
    return np.bincount(keys, minlength=10 * len(SYSTEMS)).reshape(-1, 10)


def _choose_bands(rover: Observations, base: Observations | None, config: GnssConfig) -> Ints:
    """For each system the preferred bands among those that the receivers mostly have."""
    shares = [_signal_counts(observations) for observations in (rover, base) if observations]
    share = np.min([count / np.maximum(count.max(1, keepdims=True), 1) for count in shares], axis=0)
    chosen = np.zeros((len(SYSTEMS), 2), dtype=int)
    for system, preferred in enumerate(_PREFERRED_BANDS):
        left = [band for band in preferred if share[system, band] > 0]
        if system != BEACON and SYSTEMS[system] not in config.systems:
            continue
        for slot in range(min(config.frequencies, len(left))):
            enough = 0.7 * share[system, left].max()
            chosen[system, slot] = next(band for band in left if share[system, band] >= enough)
            left.remove(chosen[system, slot])
    if not chosen.any():
        holders = "the rover has" if base is None else "the rover and the base share"
        raise InputError(f"{holders} no signal of the systems {config.systems}")
    return chosen.ravel()


def _check_ephemerides(rover: Observations, ephemerides: Ephemerides, systems: str) -> None:
    orbits = ephemerides["satellite"] < 100 * BEACON
    toe = (ephemerides["toe"] + (ephemerides["week"] - rover.week) * WEEK_S)[orbits]
    if not toe.size:
        raise InputError(
            "no ephemeris of GPS, Galileo, BeiDou or QZSS is in the navigation files; give --nav "
            f"a file for {_span(rover.week, rover.time_s)}"
        )
    timely = (toe > rover.time_s[0] - _LONGEST_EPHEMERIS_S) & (
        toe < rover.time_s[-1] + _LONGEST_EPHEMERIS_S
    )
    if not timely.any():
        raise InputError(
            f"no ephemeris covers the observations: they span {_span(rover.week, rover.time_s)} and"
            f" the ephemerides {_span(rover.week, toe)}; give --nav the file of that day"
        )
    seen = {n for n in np.unique(rover.satellite).tolist() if SYSTEMS[n // 100] in systems}
    lacking = sorted(seen - set(ephemerides["satellite"][orbits][timely].tolist()))
    names = " ".join(map(satellite_name, lacking))
    if len(lacking) == len(seen):
        raise InputError(
            f"no ephemeris is given for any satellite seen ({names}); add one with --nav"
        )
    if len(lacking) > 0.2 * len(seen):
        warn(f"no ephemeris is given for {names}; add a navigation file to use them")
