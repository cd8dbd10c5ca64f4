"""The one table reader: delimited text or .xlsx, as people save them."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import islice, zip_longest

import numpy as np

from estikit.arrays import Floats
from estikit.errors import InputError
from estikit.io import cells
from estikit.io.columns import Column, Match, unit_factor
from estikit.io.header import (
    SEARCH_LINES,
    Header,
    find_header,
    is_row,
    likeliest_header,
    split_line,
    unit_row,
)
from estikit.io.rows import Body, Piece, Table, require_line_length, rows_after
from estikit.io.text import PathArg, as_utf8, read_bytes
from estikit.io.units import split_heading
from estikit.io.workbook import workbook_as_text

_SAMPLE_ROWS = 50


def read_table(
    path: PathArg, columns: Sequence[Column], rename: Mapping[str, str] | None = None
) -> Table:
    """Read `columns` from a file. `rename` maps a column's name to the user's heading for it."""
    return parse_table(_table_text(path), str(path), columns, rename)


def read_wide_table(
    path: PathArg,
    key: Column,
    unit: str | None,
    rename: Mapping[str, str] | None = None,
    *,
    missing: bool = True,
) -> Table:
    """Read `key`, and every other column under its own heading, converted to `unit`.

    A column of remarks is left out.
    """
    text = _table_text(path)
    lines = _head(text, str(path))
    try:
        header = find_header(lines, str(path), [key], rename or {})
    except InputError:
        if key.required:
            raise
        header = likeliest_header(lines, str(path))
    taken = {match.position for match in header.matches} | _remark_columns(lines, header)
    names = [
        split_heading(h)[0] for i, h in enumerate(header.headings) if i not in taken and h.strip()
    ]
    if not names:
        raise InputError(f"{path}, line {header.index + 1}: has no column beside {key.name}")
    return parse_table(
        text, str(path), [key, *(Column(name, unit, missing=missing) for name in names)], rename
    )


def _remark_columns(lines: list[str], header: Header) -> set[int]:
    """Those with words and no number in their first rows."""
    body = (line for line in lines[header.index + 1 :] if is_row(line, header, lines[header.index]))
    columns = zip_longest(*(split_line(line, header.delimiter) for line in body), fillvalue="")
    return {
        position
        for position, found in enumerate(columns)
        if not any(
            cells.to_number(cell, mark) is not None
            for cell in found
            if re.search(r"\d", cell)
            for mark in ".,"
        )
        and any(cell.strip().casefold() not in cells.EMPTY for cell in found)
    }


def _table_text(path: PathArg) -> bytes:
    data = read_bytes(path)
    return (
        workbook_as_text(data, path).encode() if data[:4] == b"PK\x03\x04" else as_utf8(data, path)
    )


def parse_table(
    text: str | bytes,
    path: str,
    columns: Sequence[Column],
    rename: Mapping[str, str] | None = None,
    piece: Piece | None = None,
) -> Table:
    """`read_table` for text that a format's own reader has prepared, line for line."""
    unknown = set(rename or ()) - {column.name for column in columns}
    if unknown:
        names = ", ".join(column.name for column in columns)
        raise InputError(f"{path}: cannot map {min(unknown)!r}; the columns to map are {names}")
    text = text.encode() if isinstance(text, str) else text
    head = _head(text, path)
    header = find_header(head, path, columns, rename or {})
    keep = partial(is_row, header=header, header_line=head[header.index])
    sample = list(islice(rows_after(text, header.index + 1, keep), _SAMPLE_ROWS))
    units = unit_row(sample[0][1], header) if sample else []
    sample = sample[1:] if units else sample
    if not sample:
        raise InputError(f"{path}: has a header on line {header.index + 1} but no rows below it")
    table = Body(text, path, header, keep, sample, piece or Piece()).read()
    for match in header.matches:
        if not match.column.text:
            unit = units[match.position] if match.position < len(units) else ""
            factor = unit_factor(match, f"{path}, line {header.index + 1}", unit)
            values = _checked(table, match)
            table.numbers[match.column.name] = values if factor == 1 else values * factor
    return table


def _head(text: bytes, path: str) -> list[str]:
    lines: list[str] = []
    start = 0
    while len(lines) < SEARCH_LINES and start <= len(text):
        end = text.find(b"\n", start) % (len(text) + 1)
        require_line_length(end - start, path)
        lines.append(text[start:end].decode().removesuffix("\r"))
        start = end + 1
    return lines


def _checked(table: Table, match: Match) -> Floats:
    values = table[match.column.name]
    bad = np.flatnonzero(np.isinf(values) if match.column.missing else ~np.isfinite(values))
    if bad.size:
        kind = "is empty or NaN" if np.isnan(values[bad[0]]) else "is infinite"
        table.fail(bad[0], f"column {match.heading.strip()} {kind}; fill it in or remove the row")
    return values
