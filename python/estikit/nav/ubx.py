"""u-blox binary logs: RXM-RAWX observations and NAV-PVT fixes, read straight into arrays."""

import struct
from collections.abc import Iterator

import numpy as np

from estikit.errors import InputError, warn
from estikit.io.gps_time import WEEK_S, unroll_week
from estikit.io.text import PathArg
from estikit.nav.measurements import Fixes
from estikit.nav.observations import Observations

_SYNC, _RAWX, _PVT = b"\xb5\x62", b"\x02\x15", b"\x01\x07"
_MEASUREMENT = np.dtype(
    [("code", "<f8"), ("phase", "<f8"), ("doppler", "<f4"), ("system", "u1"), ("prn", "u1"),
     ("signal", "u1"), ("slot", "u1"), ("lock_ms", "<u2"), ("strength", "u1"), ("sd", "u1", 3),
     ("status", "u1"), ("spare", "u1")]
)  # fmt: skip
_CODE_VALID, _PHASE_VALID, _HALF_CYCLE_KNOWN, _HALF_CYCLE_TAKEN = 1, 2, 4, 8
# u-blox's system: ours, and RINEX's band of each of its signals.
_SIGNALS = {
    0: (0, {0: 1, 3: 2, 4: 2, 6: 5, 7: 5}),
    2: (1, {0: 1, 1: 1, 3: 5, 4: 5, 5: 7, 6: 7, 8: 6, 9: 6}),
    3: (2, {0: 2, 1: 2, 2: 7, 3: 7, 4: 6, 10: 6, 5: 1, 6: 1, 7: 5, 8: 5}),
    5: (3, {0: 1, 4: 2, 5: 2, 8: 5, 9: 5}),
}
_OTHER_SYSTEMS = {1: "SBAS", 6: "GLONASS", 7: "NavIC"}
_FIX = struct.Struct("<I16xBB2xiii4xIIiii8xI")


def is_ubx(head: bytes) -> bool:
    return any(_whole(head, start) for start in _starts(head[:20_000]))


def has_ubx_fixes(data: bytes) -> bool:
    return _SYNC + _PVT in data


def ubx_observations(data: bytes, path: PathArg) -> Observations:
    stamps: list[tuple[int, float]] = []
    blocks = []
    for payload in _payloads(data, _RAWX, path):
        if len(payload) >= 16 and len(payload) == 16 + 32 * payload[11]:
            seconds, week = struct.unpack_from("<dH", payload)
            if week and 0 <= seconds <= WEEK_S + 1 and (not stamps or (week, seconds) > stamps[-1]):
                stamps.append((week, seconds))
                blocks.append(np.frombuffer(payload, _MEASUREMENT, offset=16))
    if not blocks:
        raise InputError(f"{path}: holds no RXM-RAWX message; switch it on in the receiver")
    first_week = stamps[0][0]
    times = [seconds + (week - first_week) * WEEK_S for week, seconds in stamps]
    time, seen = np.repeat(times, [len(block) for block in blocks]), np.concatenate(blocks)
    satellite, band = np.zeros((2, len(seen)), dtype=int)
    for system, (ours, bands) in _SIGNALS.items():
        for signal, number in bands.items():
            rows = (seen["system"] == system) & (seen["signal"] == signal)
            satellite[rows], band[rows] = seen["prn"][rows].astype(int) + 100 * ours, number
    if skipped := [name for system, name in _OTHER_SYSTEMS.items() if system in seen["system"]]:
        warn(
            f"{path}: {' and '.join(skipped)} skipped; only GPS, Galileo, BeiDou and QZSS are used"
        )

    usable = (
        (band > 0) & (seen["prn"] > 0) & (seen["prn"] < 100) & (seen["status"] & _CODE_VALID > 0)
    )
    order = np.lexsort((seen["signal"], time, band, satellite))
    order = order[usable[order]]
    key = satellite[order] * 10 + band[order]
    order = order[(np.diff(key, prepend=-1) != 0) | (np.diff(time[order], prepend=-1) != 0)]
    if not order.size:
        raise InputError(f"{path}: holds no valid range of GPS, Galileo, BeiDou or QZSS")
    time, seen, satellite, band = time[order], seen[order], satellite[order], band[order]
    # Each signal's epochs now follow one another, which shows where its lock began anew.
    slip = np.diff(seen["lock_ms"].astype(int), prepend=0) < 0
    slip |= seen["lock_ms"] == 0
    for values in (seen["signal"], seen["status"] & _HALF_CYCLE_TAKEN):
        slip[1:] |= values[1:] != values[:-1]
    whole = _PHASE_VALID | _HALF_CYCLE_KNOWN
    phase = np.where(seen["status"] & whole == whole, seen["phase"], np.nan)
    columns = (time, satellite, band, seen["code"], phase, seen["doppler"], seen["strength"], slip)
    order = np.argsort(time, kind="stable")
    return Observations(first_week, *(column[order] for column in columns))


def ubx_fixes(data: bytes, path: PathArg) -> Fixes:
    payloads = [payload for payload in _payloads(data, _PVT, path) if len(payload) >= _FIX.size]
    rows = np.array([_FIX.unpack_from(payload) for payload in payloads], dtype=float).reshape(
        -1, 12
    )
    rows = rows[np.isin(rows[:, 1], (3, 4)) & (rows[:, 2] % 2 == 1)]
    if not len(rows):
        raise InputError(f"{path}: holds no NAV-PVT message with a 3D fix; switch it on")
    time, first = np.unique(unroll_week(rows[:, 0] / 1e3), return_index=True)
    rows = rows[first]
    position = np.column_stack([np.radians(rows[:, [4, 3]] / 1e7), rows[:, 5] / 1e3])
    sd = np.maximum(rows / 1e3, 1e-3)
    return Fixes(time, position, rows[:, 8:11] / 1e3, sd[:, [6, 6, 7]], sd[:, [11, 11, 11]])


def _starts(data: bytes) -> Iterator[int]:
    start = -1
    while (start := data.find(_SYNC, start + 1)) >= 0:
        yield start


def _whole(data: bytes, start: int) -> int:
    """Where the frame ends, or 0 if its checksum is wrong."""
    end = start + 8 + int.from_bytes(data[start + 4 : start + 6], "little")
    if end > len(data):
        return 0
    sums = np.frombuffer(data[start + 2 : end - 2], np.uint8).cumsum()
    return end if (sums[-1] % 256, sums.sum() % 256) == tuple(data[end - 2 : end]) else 0


def _payloads(data: bytes, kind: bytes, path: PathArg) -> Iterator[bytes]:
    start = damaged = 0
    while (start := data.find(_SYNC + kind, start)) >= 0:
        if end := _whole(data, start):
            yield data[start + 6 : end - 2]
        damaged += not end
        start = end or start + 1
    if damaged:
        warn(f"{path}: {damaged} messages are damaged or cut off, and were left out")
