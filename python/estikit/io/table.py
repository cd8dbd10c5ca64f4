"""The one table reader: delimited text or .xlsx, as people save them."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NoReturn

import numpy as np

from estikit.arrays import Floats, Ints, describe_time_fault, first_time_fault
from estikit.errors import InputError, warn
from estikit.io import cells
from estikit.io.columns import Column, Match, describe_missing, match_columns, unit_factor
from estikit.io.text import PathArg, decode, read_bytes
from estikit.io.units import is_unit, split_heading
from estikit.io.workbook import workbook_as_text

MAX_LINE = 2**20
_HEADER_SEARCH_LINES = 200
_DELIMITERS = (",", ";", "\t", "|", " ")
_TOTAL = re.compile(r'(?i)[\s,;"]*(grand )?(totals?|sum|mean|average)[\s":]*[,;\t|]')
_COMMENTS = ("#", "%", "//")
_SPREADSHEET_ERRORS = ("#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!")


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


@dataclass(frozen=True)
class _Header:
    index: int
    delimiter: str
    headings: list[str]
    matches: list[Match]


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
    lines = text.split("\n", _HEADER_SEARCH_LINES)[:_HEADER_SEARCH_LINES]
    try:
        header = _find_header(lines, str(path), [key], rename or {})
    except InputError:
        if key.required:
            raise
        header = _likeliest_header(lines, str(path))
    taken = {match.position for match in header.matches}
    names = [
        split_heading(h)[0] for i, h in enumerate(header.headings) if i not in taken and h.strip()
    ]
    if not names:
        raise InputError(f"{path}, line {header.index + 1}: has no column beside {key.name}")
    return parse_table(
        text, str(path), [key, *(Column(name, unit, missing=missing) for name in names)], rename
    )


def _table_text(path: PathArg) -> str:
    data = read_bytes(path)
    return workbook_as_text(data, path) if data[:4] == b"PK\x03\x04" else decode(data, path)


def parse_table(
    text: str, path: str, columns: Sequence[Column], rename: Mapping[str, str] | None = None
) -> Table:
    """`read_table` for text that a format's own reader has prepared, line for line."""
    unknown = set(rename or ()) - {column.name for column in columns}
    if unknown:
        names = ", ".join(column.name for column in columns)
        raise InputError(f"{path}: cannot map {min(unknown)!r}; the columns to map are {names}")
    lines = text.split("\n")
    if max(map(len, lines)) > MAX_LINE:
        raise InputError(f"{path}: has a line of over {MAX_LINE:,} characters, so it is no table")
    header = _find_header(lines, path, columns, rename or {})
    blank = f' \t\u00a0"{header.delimiter}'
    kept = [
        i
        for i in range(header.index + 1, len(lines))
        if (start := lines[i].lstrip(blank)) and (start[0].isdigit() or not _is_comment(lines[i]))
        if start[0].isdigit() or lines[i] != lines[header.index]
    ]
    units = _unit_row(lines[kept[0]], header) if kept else []
    kept = kept[1:] if units else kept
    if kept and _TOTAL.match(lines[kept[-1]]):
        warn(f"{path}, line {kept.pop() + 1}: is a total or a mean, and was left out")
    if not kept:
        raise InputError(f"{path}: has a header on line {header.index + 1} but no rows below it")
    rows = [lines[i] for i in kept]
    table = Table(path, np.array(kept) + 1)
    if not _read_plain(rows, header, table):
        _read_cell_by_cell(rows, header, table)
    for match in header.matches:
        if not match.column.text:
            unit = units[match.position] if match.position < len(units) else ""
            factor = unit_factor(match, f"{path}, line {header.index + 1}", unit)
            table.numbers[match.column.name] = _checked(table, match) * factor
    return table


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        # A bracketed unit belongs to the name before it.
        return [c.strip('"') for c in re.findall(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?', line)]
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return line.split(delimiter)


def _find_header(
    lines: list[str], path: str, columns: Sequence[Column], rename: Mapping[str, str]
) -> _Header:
    required = {column.name for column in columns if column.required or column.name in rename}
    best, best_score = None, (0, 0)
    for index, line in enumerate(lines[:_HEADER_SEARCH_LINES]):
        if not any(map(str.isalpha, line)):
            continue
        commented = line.lstrip().startswith(_COMMENTS)
        for delimiter in _DELIMITERS:
            headings = _split(line.lstrip("#%/ ") if commented else line, delimiter)
            matches = match_columns(headings, columns, rename)
            # A title or comment may name the columns too; the header is the one nearest the data.
            score = (len({m.column.name for m in matches}), index if matches else 0)
            if score[0] > best_score[0] or (
                score > best_score and best and not _has_data(lines[best.index + 1 : index])
            ):
                best, best_score = _Header(index, delimiter, headings, matches), score
    best = best or _likeliest_header(lines, path)
    where = f"{path}, line {best.index + 1}"
    found = [match.column.name for match in best.matches]
    absent = [column.name for column in columns if column.name in required - set(found)]
    if absent or not found:
        raise InputError(f"{where}: {describe_missing(absent or [columns[0].name], best.headings)}")
    for name in found:
        if found.count(name) > 1:
            raise InputError(f"{where}: two columns are named {name}; remove or rename one")
    return best


def _is_comment(line: str) -> bool:
    start = line.lstrip(' "')
    return start.startswith(_COMMENTS) and not start.startswith(_SPREADSHEET_ERRORS)


def _has_data(lines: list[str]) -> bool:
    return any(re.search(r"\d", line) and not line.lstrip().startswith(_COMMENTS) for line in lines)


def _likeliest_header(lines: list[str], path: str) -> _Header:
    if not any(line.strip() for line in lines):
        raise InputError(f"{path}: the file is empty")
    candidates = [
        _Header(index, delimiter, _split(line, delimiter), [])
        for index, line in enumerate(lines[:_HEADER_SEARCH_LINES])
        for delimiter in _DELIMITERS[:-1]
        if re.search(r"[^\W\deE]", line)
    ]
    if not candidates:
        raise InputError(f"{path}, line 1: has no header; add a first row that names the columns")
    return max(candidates, key=lambda header: len(header.headings))


def _unit_row(line: str, header: _Header) -> list[str]:
    units = [cell.strip(" ()[]") for cell in _split(line, header.delimiter)]
    numeric = any(re.match(r"[+-]?[.,]?\d", cell) for cell in units)
    return units if not numeric and any(is_unit(cell) and cell != "-" for cell in units) else []


def _read_plain(rows: list[str], header: _Header, table: Table) -> bool:
    """The fast way, for rows of plain numbers. False if the table needs the careful one."""
    delimiter, width = header.delimiter, len(header.headings)
    if any(match.column.text for match in header.matches):
        return False
    text = "\n".join(rows)
    if '"' in text or (delimiter != "," and "," in text):
        return False
    if delimiter == " ":
        regular = all(len(row.split()) == width for row in rows)
    else:
        regular = all(row.count(delimiter) == width - 1 for row in rows)
        text = f"\n{text}\n"
        for pair in (delimiter * 2, delimiter * 2, delimiter + "\n", "\n" + delimiter):
            text = text.replace(pair, "nan".join(pair))
    if not regular:
        return False
    try:
        values = np.loadtxt(
            io.StringIO(text),
            delimiter=delimiter.strip(" ") or None,
            usecols=[match.position for match in header.matches],
            comments=None,
            ndmin=2,
        )
    except ValueError:
        return False
    table.numbers.update({m.column.name: values[:, i] for i, m in enumerate(header.matches)})
    return True


def _read_cell_by_cell(rows: list[str], header: _Header, table: Table) -> None:
    split = [_split(row, header.delimiter) for row in rows]
    width = max(i for i, heading in enumerate(header.headings) if heading.strip()) + 1
    if len(split) > 1 and len(split[-1]) < width <= len(split[-2]):
        warn(f"{table.path}, line {table.lines[-1]}: the last row is cut off and was left out")
        split.pop()
        table.lines = table.lines[:-1]
    for row, found in enumerate(split):
        if len(found) < width or any(cell.strip() for cell in found[len(header.headings) :]):
            table.fail(
                row,
                f"has {len(found)} cells where the header has {width}; mend the row "
                "(decimal commas need semicolons between the cells)",
            )
    texts = {m.column.name: [found[m.position] for found in split] for m in header.matches}
    numeric = [cell for m in header.matches if not m.column.text for cell in texts[m.column.name]]
    mark = cells.decimal_mark(numeric)
    for match in header.matches:
        column, column_cells = match.column, texts[match.column.name]
        fail = partial(_fail_cell, table, match.heading.strip())
        if column.text:
            table.texts[column.name] = [cell.strip() for cell in column_cells]
        elif column.clock and cells.is_stamp(column_cells[0]):
            table.numbers[column.name] = cells.parse_stamps(column_cells, column.clock, fail)
        else:
            table.numbers[column.name] = cells.parse_numbers(column_cells, mark, fail)


def _fail_cell(table: Table, heading: str, row: int, problem: str) -> NoReturn:
    table.fail(row, f"column {heading}: {problem}")


def _checked(table: Table, match: Match) -> Floats:
    values = table[match.column.name]
    bad = np.flatnonzero(np.isinf(values) if match.column.missing else ~np.isfinite(values))
    if bad.size:
        kind = "is empty or NaN" if np.isnan(values[bad[0]]) else "is infinite"
        table.fail(bad[0], f"column {match.heading.strip()} {kind}; fill it in or remove the row")
    return values
