"""Fixes from NMEA 0183: GGA for the position, RMC or ZDA for the date, RMC and GST if present."""

import math
import re
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from functools import reduce
from operator import xor

import numpy as np

from estikit.errors import InputError, warn
from estikit.io.gps_time import gps_seconds, seconds_of_week
from estikit.io.text import PathArg
from estikit.nav.measurements import Fixes

_SENTENCE = re.compile(rb"\$([A-Z]{2}(?:GGA|RMC|ZDA|GST),[ -#%-)+-~]*)\*([0-9A-Fa-f]{2})")
_KNOT_MPS = 1852 / 3600
# By GGA's quality, for logs without GST: DGPS, RTK fixed, RTK float. 6 to 8 are no GNSS fix.
_SD_M = {"2": (1.0, 1.0, 2.0), "4": (0.02, 0.02, 0.04), "5": (0.5, 0.5, 1.0)}
_UNKNOWN = (math.nan,) * 3


@dataclass
class _Epoch:
    clock: timedelta
    day: date | None = None
    position: tuple[float, ...] | None = None
    velocity: tuple[float, ...] = _UNKNOWN
    sd: dict[str, tuple[float, ...]] = field(default_factory=dict)


def is_nmea(head: bytes) -> bool:
    return bool(_SENTENCE.search(head[:20_000]))


def nmea_fixes(data: bytes, path: PathArg) -> Fixes:
    epochs: list[_Epoch] = []
    damaged = 0
    for body, checksum in _SENTENCE.findall(data):
        try:
            if reduce(xor, body) != int(checksum, 16):
                raise ValueError
            _read_sentence(body.decode().split(","), epochs)
        except (ValueError, IndexError, OverflowError):
            damaged += 1
    if damaged:
        warn(f"{path}: {damaged} sentences are damaged, and were left out")
    if not any(epoch.position for epoch in epochs):
        raise InputError(f"{path}: holds no GGA sentence with a fix")
    dated = next(
        (datetime.combine(e.day, datetime.min.time(), UTC) + e.clock for e in epochs if e.day), None
    )
    if dated is None:
        raise InputError(f"{path}: has no date, which GPS time needs; log RMC or ZDA beside GGA")
    fixed, stamps = [], []
    for epoch in epochs:
        midnight = datetime.combine(epoch.day or dated.date(), datetime.min.time(), UTC)
        stamp = midnight + epoch.clock
        # A sentence with no date is on the day that puts it nearest to the one before.
        dated = stamp if epoch.day else stamp + timedelta(round((dated - stamp) / timedelta(1)))
        if epoch.position:
            fixed.append(epoch)
            stamps.append(gps_seconds(dated))
    time, rows = np.unique(seconds_of_week(stamps), return_index=True)
    return Fixes(
        time,
        np.array([epoch.position for epoch in fixed])[rows],
        np.array([epoch.velocity for epoch in fixed])[rows],
        np.array([epoch.sd.get("GST") or epoch.sd["GGA"] for epoch in fixed])[rows],
    )


def _read_sentence(cells: list[str], epochs: list[_Epoch]) -> None:
    kind, text = cells[0][2:], cells[1]
    if not text:
        return
    clock = timedelta(hours=int(text[:2]), minutes=int(text[2:4]), seconds=float(text[4:]))
    if not epochs or epochs[-1].clock != clock:
        epochs.append(_Epoch(clock))
    epoch = epochs[-1]
    if kind == "GGA" and cells[6] in ("1", "2", "3", "4", "5", "9") and cells[9]:
        # The altitude is above the geoid, whose own height follows it.
        height = float(cells[9]) + float(cells[11] or 0)
        epoch.position = (_angle(*cells[2:4]), _angle(*cells[4:6]), height)
        epoch.sd["GGA"] = _SD_M.get(cells[6], _UNKNOWN)
    elif kind == "RMC" and cells[2] == "A":
        epoch.day = datetime.strptime(cells[9], "%d%m%y").date()
        if cells[7] and cells[8]:
            speed, course = float(cells[7]) * _KNOT_MPS, math.radians(float(cells[8]))
            epoch.velocity = (speed * math.cos(course), speed * math.sin(course), math.nan)
    elif kind == "ZDA" and cells[4]:
        epoch.day = date(int(cells[4]), int(cells[3]), int(cells[2]))
    elif kind == "GST" and all(cells[6:9]):
        epoch.sd["GST"] = tuple(max(float(cells[i]), 1e-3) for i in (6, 7, 8))


def _angle(text: str, side: str) -> float:
    degrees, minutes = divmod(float(text), 100)
    return math.radians(degrees + minutes / 60) * (-1 if side in ("S", "W") else 1)
