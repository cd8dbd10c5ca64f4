"""Reading observations and ephemerides."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from estikit.arrays import Floats
from estikit.errors import InputError, warn
from estikit.io.gps_time import BEIDOU_LAG_S, leap_seconds, stamp_of
from estikit.io.text import PathArg
from estikit.nav import _core
from estikit.nav.geodesy import from_ecef, r_en
from estikit.nav.observations import (
    COLUMNS,
    Ephemerides,
    Observations,
    ephemerides_from_rows,
    narrow_columns,
)
from estikit.nav.packed import read_pieces
from estikit.nav.ubx import is_ubx, ubx_observations

_SYSTEM_NAMES = {"R": "GLONASS", "S": "SBAS", "I": "NavIC"}


def read_observations(path: PathArg) -> Observations:
    """Read RINEX 2, 3 or 4 (also .gz, .Z and Hatanaka), or a u-blox UBX log with RXM-RAWX."""
    pieces = read_pieces(path)
    first = next(pieces, b"")
    if is_ubx(first):
        return ubx_observations(first + b"".join(pieces), path)
    reader = _core.ObservationReader()
    parts = [
        narrow_columns(rows)
        for rows in _read(reader, chain([first] if first else [], pieces), path)
    ]
    # One column at a time, so that the file is never in memory twice.
    columns: dict[str, Any] = {
        name: np.concatenate([part.pop(name) for part in parts]) for name in COLUMNS
    }
    if not len(columns["time_s"]):
        raise InputError(f"{path}: holds no whole epoch of GPS, Galileo, BeiDou or QZSS")
    warn_of_skipped_systems(path, reader.skipped)
    if reader.unordered_epochs:
        warn(f"{path}: {reader.unordered_epochs} repeated or misplaced epochs were left out")
    if reader.time_system == "BDT":
        columns["time_s"] += BEIDOU_LAG_S
    elif reader.time_system == "GLO":
        columns["time_s"] += leap_seconds(stamp_of(reader.week, columns["time_s"][0]))
    return Observations(reader.week, **columns, antenna_ecef_m=_antenna(reader))


def read_ephemerides(*paths: PathArg) -> Ephemerides:
    """Read any number of RINEX 2, 3 or 4 navigation files."""
    if not paths:
        raise InputError("no ephemeris was given; name a RINEX navigation file with --nav")
    tables: list[Floats] = []
    klobuchar = None
    for path in paths:
        reader = _core.NavigationReader()
        tables += _read(reader, read_pieces(path), path)
        if klobuchar is None and reader.klobuchar[:4].any() and reader.klobuchar[4:].any():
            klobuchar = reader.klobuchar
        # Mixed files always hold other systems; that is only worth a word if there is nothing else.
        if not any(map(len, tables)):
            warn_of_skipped_systems(path, reader.skipped)
    return ephemerides_from_rows(np.vstack(tables), klobuchar)


def warn_of_skipped_systems(path: PathArg, letters: str) -> None:
    if letters:
        names = " and ".join(_SYSTEM_NAMES.get(letter, letter) for letter in sorted(letters))
        warn(f"{path}: {names} skipped; only GPS, Galileo, BeiDou and QZSS are used")


def _read(
    reader: "_core.ObservationReader | _core.NavigationReader",
    pieces: Iterator[bytes],
    path: PathArg,
) -> Iterator[Floats]:
    for piece in chain(pieces, [b""]):
        rows = reader.read(piece)
        if reader.problem:
            raise InputError(f"{path}, line {max(reader.line_number, 1)}: {reader.problem}")
        yield rows
    if reader.cut_off:
        warn(
            f"{path}, line {reader.line_number}: the file is cut off; its last record was left out"
        )


def _antenna(reader: "_core.ObservationReader") -> Floats | None:
    marker = reader.approximate_position
    if not 6.3e6 < np.linalg.norm(np.clip(marker, -1e9, 1e9)) < 6.5e6:
        return None
    up, east, north = np.nan_to_num(reader.antenna_offset)
    return np.asarray(marker + r_en(from_ecef(marker)) @ (north, east, -up))
