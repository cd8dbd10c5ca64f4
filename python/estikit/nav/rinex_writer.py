"""Writing RINEX 3.04, so that other programs can read what the simulator makes."""

import math
from collections.abc import Iterator

import numpy as np

from estikit.io.gps_time import BEIDOU_LAG_S, WEEK_S, stamp_of
from estikit.io.text import PathArg
from estikit.io.write import write_text
from estikit.nav.observations import (
    BEACON,
    EPHEMERIS_FIELDS,
    SYSTEMS,
    Ephemerides,
    Observations,
    observation_rows,
    satellite_name,
)

# The reader does not keep how a band was tracked, so the commonest way is written.
_ATTRIBUTES = {"G2": "W", "G5": "Q", "E5": "Q", "E7": "Q", "J2": "L", "J5": "Q"}
_ATTRIBUTES |= {"C1": "P", "C2": "I", "C5": "P", "C6": "I", "C7": "I"}
_ORBIT_FIELDS = (
    "af0", "af1", "af2",
    "issue", "crs", "delta_n", "m0",
    "cuc", "e", "cus", "sqrt_a",
    "toe", "cic", "omega0", "cis",
    "i0", "crc", "omega", "omega_dot",
    "i_dot", "source", "week", "spare",
    "accuracy", "health", "delay1", "delay2",
    "toe", "spare",
)  # fmt: skip
_FIRST_BEIDOU_WEEK = 1356


def write_observations(path: PathArg, observations: Observations) -> None:
    """Beacons, which RINEX has no name for, are left out."""
    write_text(path, "\n".join(_observation_lines(observations)) + "\n")


def write_ephemerides(path: PathArg, ephemerides: Ephemerides) -> None:
    """Likewise."""
    write_text(path, "\n".join(_navigation_lines(ephemerides)) + "\n")


def _header(content: str, label: str) -> str:
    return f"{content:60}{label}"


def _observation_lines(observations: Observations) -> Iterator[str]:
    seen = observations[observations.satellite < 100 * BEACON]
    yield _header(f"{3.04:9.2f}{'':11}{'OBSERVATION DATA':20}M", "RINEX VERSION / TYPE")
    yield _header("estikit", "PGM / RUN BY / DATE")
    if seen.antenna_ecef_m is not None:
        yield _header("".join(f"{v:14.4f}" for v in seen.antenna_ecef_m), "APPROX POSITION XYZ")
    bands = {
        system: np.unique(seen.band[seen.satellite // 100 == system]).tolist()
        for system in np.unique(seen.satellite // 100).tolist()
    }
    for system, numbers in bands.items():
        letter = SYSTEMS[system]
        types = [f"{k}{b}{_ATTRIBUTES.get(f'{letter}{b}', 'C')}" for b in numbers for k in "CLDS"]
        for start in range(0, len(types), 13):
            lead = "" if start else f"{letter}{len(types):5d}"
            yield _header(f"{lead:6} {' '.join(types[start : start + 13])}", "SYS / # / OBS TYPES")
    first = stamp_of(seen.week, seen.time_s[0])
    day = "".join(f"{part:6d}" for part in first.timetuple()[:5])
    yield _header(f"{day}{seen.time_s[0] % 60:13.7f}     GPS", "TIME OF FIRST OBS")
    yield _header("", "END OF HEADER")
    for epoch in np.split(observation_rows(seen), np.flatnonzero(np.diff(seen.time_s)) + 1):
        cells: dict[float, dict[float, str]] = {}
        for _, satellite, band, *values, slip in epoch.tolist():
            cells.setdefault(satellite, {})[band] = "".join(
                (
                    " " * 16
                    if math.isnan(value)
                    else f"{value:14.3f}{'1' if slip and i == 1 else ' '} "
                )
                for i, value in enumerate(values)
            )
        minutes, seconds = divmod(round(epoch[0, 0], 7), 60)
        yield (
            f"> {stamp_of(seen.week, 60 * minutes):%Y %m %d %H %M}{seconds:11.7f}  0{len(cells):3d}"
        )
        for satellite, texts in cells.items():
            fields = (texts.get(band, " " * 64) for band in bands[int(satellite) // 100])
            yield (satellite_name(satellite) + "".join(fields)).rstrip()


def _navigation_lines(ephemerides: Ephemerides) -> Iterator[str]:
    yield _header(f"{3.04:9.2f}{'':11}{'N: GNSS NAV DATA':20}M", "RINEX VERSION / TYPE")
    yield _header("estikit", "PGM / RUN BY / DATE")
    if ephemerides.klobuchar is not None:
        for name, half in zip(("GPSA", "GPSB"), ephemerides.klobuchar.reshape(2, 4), strict=True):
            yield _header(f"{name} " + "".join(f"{v:12.4E}" for v in half), "IONOSPHERIC CORR")
    yield _header("", "END OF HEADER")
    for row in ephemerides.rows[ephemerides["satellite"] < 100 * BEACON]:
        values = dict(zip(EPHEMERIS_FIELDS, row.tolist(), strict=True))
        name = satellite_name(values["satellite"])
        lag, first_week = (BEIDOU_LAG_S, _FIRST_BEIDOU_WEEK) if name[0] == "C" else (0, 0)
        clock_time = stamp_of(int(values["week"]), values["toc"] - lag)
        weeks, toe = divmod(values["toe"] - lag, WEEK_S)
        values |= {"toe": toe, "week": values["week"] + weeks - first_week, "issue": toe // 3600}
        if name[0] == "E":
            values["source"] = 258 if values["fnav"] else 517
        elif name[0] != "C":
            values["delay2"] = values["issue"]
        cells = [f"{values.get(field, 0):19.12E}" for field in _ORBIT_FIELDS]
        yield f"{name} {clock_time:%Y %m %d %H %M %S}" + "".join(cells[:3])
        for start in range(3, len(cells), 4):
            yield "    " + "".join(cells[start : start + 4])
