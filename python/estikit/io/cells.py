"""Numbers and date-times from the text of a column's cells."""

import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime
from typing import NoReturn

import numpy as np

from estikit.arrays import Floats
from estikit.io.gps_time import gps_seconds, leap_seconds, seconds_of_week

Fail = Callable[[int, str], NoReturn]
"""Raises an error about the cell in the given row."""

EMPTY = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--"})
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([, ']\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. ']\d{3})+(,\d*)?"),
}
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[T_ ]+(\d\d?)(:.*))?")
_TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)")
_TIDY = str.maketrans({"\u2212": "-", "\u2019": "'"})


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that some cell proves; None where each could as well group thousands."""
    for cell in map(_tidy, cells):
        marks = [c for c in cell if c in ".,"]
        if marks and not _AMBIGUOUS.fullmatch(cell):
            for mark in ".,":
                if to_number(cell, mark) is not None:
                    return mark
    return None


def to_number(cell: str, mark: str) -> float | None:
    """None if it is no number; NaN if it is empty."""
    text = _tidy(cell)
    if text.casefold() in EMPTY:
        return np.nan
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^\d+\-{mark}]", "", text)
    if mark == ",":
        text = "?" if "." in text else text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) else None


def parse_numbers(cells: Sequence[str], mark: str | None, fail: Fail) -> Floats:
    """With no mark known, a point is decimal and a comma is refused."""
    values = np.empty(len(cells))
    for row, cell in enumerate(cells):
        if mark is None and "," in cell and _AMBIGUOUS.fullmatch(_tidy(cell)):
            fail(
                row,
                f"{cell!r} could hold a decimal comma or a thousands separator; use a decimal point"
                " and no separator",
            )
        value = to_number(cell, mark or ".")
        if value is None:
            kind = "comma" if mark == "," else "point"
            fail(
                row,
                f"{cell.strip()[:40]!r} is not a finite number with a decimal {kind}; correct it",
            )
        values[row] = value
    return values


def is_stamp(cell: str) -> bool:
    return bool(re.match(r"\d+[-/.]\d+[-/.]\d+([T_ ]+\d+:|$)|\d+:\d\d", cell.strip()))


def parse_stamps(cells: Sequence[str], clock: str, fail: Fail) -> Floats:
    """A stamp with a time zone is UTC-based; one without is taken to be on the wanted clock."""
    if clock == "elapsed" and all(parts := [_TIME_OF_DAY.fullmatch(c.strip()) for c in cells]):
        day = [
            int(p[1]) * 3600 + int(p[2]) * 60 + float(p[3].replace(",", ".")) for p in parts if p
        ]
        return np.asarray(np.unwrap(day, period=86400) - day[0], dtype=np.float64)
    if (seconds := _parse_iso_stamps(cells, clock)) is not None:
        return seconds
    stamps = []
    for row, cell in enumerate(cells):
        stamp = _to_datetime(cell.strip())
        if stamp is None:
            fail(
                row,
                f"{cell.strip()[:40]!r} is not a date and time; write it as 2026-01-31"
                " 12:00:00.000",
            )
        stamps.append(stamp)
    if clock == "gps":
        return seconds_of_week([gps_seconds(stamp) for stamp in stamps])
    zoned = [stamp if stamp.tzinfo else stamp.replace(tzinfo=UTC) for stamp in stamps]
    return np.array([(stamp - zoned[0]).total_seconds() for stamp in zoned])


def _parse_iso_stamps(cells: Sequence[str], clock: str) -> Floats | None:
    """The fast way, for ISO 8601 that is all in UTC or all with no zone."""
    first = _to_datetime(cells[0])
    if cells[0].endswith("Z"):
        cells = [cell[:-1] if cell.endswith("Z") else "" for cell in cells]
    if first is None or min(map(len, cells)) < len("2026-01-31T12:00:00"):
        return None
    try:
        with warnings.catch_warnings(action="error"):  # NumPy only warns of a zone
            stamps = np.array(cells, "datetime64[us]")
    except (ValueError, Warning):
        return None
    last, elapsed = stamps[-1].item(), (stamps - stamps[0]) / np.timedelta64(1, "s")
    if not isinstance(last, datetime) or leap_seconds(first) != leap_seconds(last):
        return None
    return np.asarray(elapsed + (seconds_of_week([gps_seconds(first)]) if clock == "gps" else 0))


def _to_datetime(text: str) -> datetime | None:
    match = _YEAR_FIRST.fullmatch(text)
    if not match:
        return None
    year, month, day, hour, rest = match.groups()
    clock = f"T{hour:0>2}{rest.replace(' UTC', 'Z').replace(' ', '')}" if hour else ""
    try:
        return datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}{clock}")
    except ValueError:
        return None


def _tidy(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).translate(_TIDY).strip().removeprefix("'")
