"""What a command expects of a table's columns, and how headings are matched to it."""

import difflib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from estikit.errors import InputError
from estikit.io.units import conversion, split_heading


@dataclass(frozen=True)
class Column:
    name: str
    unit: str | None = None
    """Values under a heading that states another unit are converted to this one."""
    aliases: tuple[str, ...] = ()
    required: bool = True
    missing: bool = False
    """Whether cells may be empty. They are read as NaN."""
    text: bool = False
    clock: Literal["elapsed", "gps"] | None = None
    """Lets the cells be date-times: seconds since the first row, or GPS seconds of week."""


@dataclass(frozen=True)
class Match:
    column: Column
    position: int
    heading: str


def match_columns(
    headings: Sequence[str], columns: Sequence[Column], rename: Mapping[str, str]
) -> list[Match]:
    """Each column with every heading that names it. A column's own name wins over its aliases."""
    keys = [(_key(heading), _key(split_heading(heading)[0])) for heading in headings]
    matches = []
    for column in columns:
        names = (rename[column.name],) if column.name in rename else (column.name, *column.aliases)
        for name in names:
            found = [i for i, key in enumerate(keys) if _key(name) in key and key[0]]
            if not found and column.name in rename:
                found = [i for i, key in enumerate(keys) if key[0] == _key(split_heading(name)[0])]
            if found:
                # A unit given with the user's own name stands in for one that the file lacks.
                stated = column.name in rename and split_heading(name)[1]
                matches += [Match(column, i, name if stated else headings[i]) for i in found]
                break
    return matches


def unit_factor(match: Match, where: str, unit_row: str = "") -> float:
    stated, wanted = split_heading(match.heading)[1] or unit_row, match.column.unit
    if unit_row not in ("", "-") and wanted is not None and conversion(unit_row, stated) != 1:
        raise InputError(
            f"{where}: column {match.heading!r} has the unit {unit_row!r} below it; remove the"
            " wrong one"
        )
    if stated in ("", "-") or wanted is None:
        return 1.0
    factor = conversion(stated, wanted)
    if factor is None:
        raise InputError(
            f"{where}: cannot convert {stated!r} in column {match.heading!r} to {wanted}; "
            f"give the values in {wanted} and say so in the heading"
        )
    return factor


def describe_missing(names: Sequence[str], headings: Sequence[str]) -> str:
    shown = [heading.strip()[:40] for heading in headings if heading.strip()]
    close = difflib.get_close_matches(names[0], shown, 1)
    return (
        f"no column named {', '.join(names)}; the headings are {', '.join(shown[:30])}. "
        f"Rename them, or map each with --column {names[0]}={close[0] if close else 'HEADING'}"
    )


@lru_cache(maxsize=4096)
def _key(heading: str) -> str:
    text = unicodedata.normalize("NFKC", heading).casefold()
    return re.sub(r"[\W_]+", "", text)
