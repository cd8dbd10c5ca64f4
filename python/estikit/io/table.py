"""The one table reader: delimited text or .xlsx, as people save them."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import NoReturn

import numpy as np

from estikit.arrays import Floats, Ints, describe_time_fault, first_time_fault
from estikit.errors import InputError, warn
from estikit.io import _core, cells
from estikit.io.columns import Column, Match, unit_factor
from estikit.io.header import (
    SEARCH_LINES,
    Header,
    find_header,
    is_row,
    is_total,
    likeliest_header,
    split_line,
    unit_row,
)
from estikit.io.text import PathArg, as_utf8, read_bytes
from estikit.io.units import split_heading
from estikit.io.workbook import workbook_as_text

MAX_LINE = 2**20
_SAMPLE_ROWS = 50
Row = tuple[int, str]
"""A line's number and its text."""


@dataclass
class Table:
    """The columns that were found, and the line of the file that each row came from."""

    path: str
    lines: Ints
    numbers: dict[str, Floats] = field(default_factory=dict)
    texts: dict[str, list[str]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.numbers or name in self.texts

    def __getitem__(self, name: str) -> Floats:
        return self.numbers[name]

    def stack(self, names: Sequence[str]) -> Floats:
        """(rows, len(names)), with NaN for an optional column that is absent."""
        stacked = np.full((len(self), len(names)), np.nan)
        for i, name in enumerate(names):
            stacked[:, i] = self.numbers.get(name, np.nan)
        return stacked

    def fail(self, row: int, problem: str) -> NoReturn:
        raise InputError(f"{self.path}, line {self.lines[row]}: {problem}")

    def require_rising(self, times: Floats) -> Floats:
        row = first_time_fault(times)
        if row is not None:
            self.fail(row, describe_time_fault(times, row))
        return times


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
    """Read `key`, and every other column under its own heading, converted to `unit`."""
    text = _table_text(path)
    lines = _head(text, str(path))
    try:
        header = find_header(lines, str(path), [key], rename or {})
    except InputError:
        if key.required:
            raise
        header = likeliest_header(lines, str(path))
    taken = {match.position for match in header.matches}
    names = [
        split_heading(h)[0] for i, h in enumerate(header.headings) if i not in taken and h.strip()
    ]
    if not names:
        raise InputError(f"{path}, line {header.index + 1}: has no column beside {key.name}")
    return parse_table(
        text, str(path), [key, *(Column(name, unit, missing=missing) for name in names)], rename
    )


def _table_text(path: PathArg) -> bytes:
    data = read_bytes(path)
    return (
        workbook_as_text(data, path).encode() if data[:4] == b"PK\x03\x04" else as_utf8(data, path)
    )


def parse_table(
    text: str | bytes, path: str, columns: Sequence[Column], rename: Mapping[str, str] | None = None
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
    sample = list(islice(_rows_after(text, header.index + 1, keep), _SAMPLE_ROWS))
    units = unit_row(sample[0][1], header) if sample else []
    sample = sample[1:] if units else sample
    if not sample:
        raise InputError(f"{path}: has a header on line {header.index + 1} but no rows below it")
    table = _Body(text, path, header, keep, sample).read()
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
        _require_line_length(end - start, path)
        lines.append(text[start:end].decode().removesuffix("\r"))
        start = end + 1
    return lines


def _require_line_length(length: int, path: str) -> None:
    if length > MAX_LINE:
        raise InputError(f"{path}: has a line of over {MAX_LINE:,} characters, so it is no table")


def _rows_after(text: bytes, last: int, keep: Callable[[str], bool]) -> Iterator[Row]:
    number, position = 1, 0
    for found in re.finditer(rb"[^\r\n]+", text):
        number, position = number + text.count(b"\n", position, found.start()), found.start()
        if number > last and keep(line := found[0].decode()):
            yield number, line


class _Body:
    """The compiled scan takes the plain rows. The others are read here, cell by cell."""

    def __init__(
        self, text: bytes, path: str, header: Header, keep: Callable[[str], bool], sample: list[Row]
    ) -> None:
        self._text, self._path, self._header, self._keep = text, path, header, keep
        self._sample, first = sample, split_line(sample[0][1], header.delimiter)
        self._textual = [
            m
            for m in header.matches
            if m.column.text
            or (m.column.clock and m.position < len(first) and cells.is_stamp(first[m.position]))
        ]
        self._numeric = [m for m in header.matches if m not in self._textual]

    def read(self) -> Table:
        mark = self._decimal_mark(self._sample)
        numbers, texts, lines, others = self._scan(mark or ".")
        if mark is None and any("," in cell for cell in self._numeric_cells(others)):
            mark = self._decimal_mark(_rows_after(self._text, self._sample[-1][0], self._keep))
            numbers, texts, lines, others = self._scan(mark or ".")
        plain = len(lines)
        rest, split = self._split(others, plain, lines[-1] if plain else 0)
        table = Table(self._path, np.concatenate([lines, rest.lines]))
        in_order = not (plain and len(rest)) or rest.lines[0] > lines[-1]
        order = None if in_order else np.argsort(table.lines, kind="stable")
        rows = slice(len(table)) if order is None else order
        table.lines = table.lines[rows]
        for column, match in zip(numbers, self._numeric, strict=True):
            found = [row[match.position] for row in split]
            fail = partial(_fail_cell, rest, match)
            column[plain : len(table)] = cells.parse_numbers(found, mark, fail)
            table.numbers[match.column.name] = column[rows]
        for i, match in enumerate(self._textual):
            found = texts[i :: len(self._textual)] + [row[match.position] for row in split]
            found = list(map(str.strip, found if order is None else map(found.__getitem__, order)))
            if match.column.text:
                table.texts[match.column.name] = found
            else:
                fail, clock = partial(_fail_cell, table, match), match.column.clock or ""
                table.numbers[match.column.name] = cells.parse_stamps(found, clock, fail)
        names = [m.column.name for m in self._header.matches if not m.column.text]
        table.numbers = {name: table.numbers[name] for name in names}
        return table

    def _scan(self, mark: str) -> tuple[Floats, list[str], Ints, list[Row]]:
        """The numbers are a row for each column, with room left for the other lines' too."""
        header = self._header
        numbers, texts, lines, others, longest = _core.scan_rows(
            self._text,
            self._sample[0][0],
            header.delimiter,
            mark,
            (header.width, len(header.headings)),
            [match.position for match in self._numeric],
            [match.position for match in self._textual],
        )
        _require_line_length(longest, self._path)
        return numbers, texts, lines, [row for row in others if self._keep(row[1])]

    def _numeric_cells(self, rows: Iterable[Row]) -> Iterator[str]:
        for _, line in rows:
            found = split_line(line, self._header.delimiter)
            yield from (found[m.position] for m in self._numeric if m.position < len(found))

    def _decimal_mark(self, rows: Iterable[Row]) -> str | None:
        return cells.decimal_mark(self._numeric_cells(rows))

    def _split(self, rows: list[Row], plain: int, last_plain: int) -> tuple[Table, list[list[str]]]:
        """The rows' lines and cells, less a last one that is a total or is cut off."""
        header, width = self._header, self._header.width
        if rows and rows[-1][0] > last_plain and is_total(rows[-1][1]):
            warn(f"{self._path}, line {rows.pop()[0]}: is a total or a mean, and was left out")
        split = [split_line(line, header.delimiter) for _, line in rows]
        whole_before = len(split[-2]) >= width if len(split) > 1 else plain > 0
        if split and rows[-1][0] > last_plain and whole_before and len(split[-1]) < width:
            warn(f"{self._path}, line {rows.pop()[0]}: the last row is cut off and was left out")
            split.pop()
        if not (rows or plain):
            raise InputError(
                f"{self._path}: has a header on line {header.index + 1} but no rows below it"
            )
        table = Table(self._path, np.array([number for number, _ in rows], dtype=np.int64))
        for row, found in enumerate(split):
            if len(found) < width or any(cell.strip() for cell in found[len(header.headings) :]):
                table.fail(
                    row,
                    f"has {len(found)} cells where the header has {width}; mend the row "
                    "(decimal commas need semicolons between the cells)",
                )
        return table, split


def _fail_cell(table: Table, match: Match, row: int, problem: str) -> NoReturn:
    table.fail(row, f"column {match.heading.strip()}: {problem}")


def _checked(table: Table, match: Match) -> Floats:
    values = table[match.column.name]
    bad = np.flatnonzero(np.isinf(values) if match.column.missing else ~np.isfinite(values))
    if bad.size:
        kind = "is empty or NaN" if np.isnan(values[bad[0]]) else "is infinite"
        table.fail(bad[0], f"column {match.heading.strip()} {kind}; fill it in or remove the row")
    return values
