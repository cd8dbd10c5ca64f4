"""The rows below a table's header, as columns of numbers and of text."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NoReturn

import numpy as np

from estikit.arrays import Floats, Ints, describe_time_fault, first_time_fault
from estikit.errors import InputError, warn
from estikit.io import _core, cells
from estikit.io.columns import Match
from estikit.io.header import Header, is_total, split_line

MAX_LINE = 2**20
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


@dataclass(frozen=True)
class Piece:
    """Where rows lie in a file that is read a piece at a time."""

    lines_passed: int = 0
    """Between the header and them."""
    is_last: bool = True


def require_line_length(length: int, path: str) -> None:
    if length > MAX_LINE:
        raise InputError(f"{path}: has a line of over {MAX_LINE:,} characters, so it is no table")


def rows_after(text: bytes, last: int, keep: Callable[[str], bool]) -> Iterator[Row]:
    number, position = 1, 0
    for found in re.finditer(rb"[^\r\n]+", text):
        number, position = number + text.count(b"\n", position, found.start()), found.start()
        if number > last and keep(line := found[0].decode()):
            yield number, line


class Body:
    """The compiled scan takes the plain rows. The others are read here, cell by cell."""

    def __init__(
        self,
        text: bytes,
        path: str,
        header: Header,
        keep: Callable[[str], bool],
        sample: list[Row],
        piece: Piece,
    ) -> None:
        self._piece = piece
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
        # Where semicolons part the cells, points often part the thousands.
        doubted = self._header.delimiter == ";" and any(
            "." in cell for cell in self._numeric_cells(self._sample)
        )
        if mark is None and (doubted or any("," in cell for cell in self._numeric_cells(others))):
            mark = self._decimal_mark(rows_after(self._text, self._sample[-1][0], self._keep))
            numbers, texts, lines, others = self._scan(mark or ".")
            if doubted and mark is None:
                warn(f"{self._path}: 1.500 is read as 1.5; if it is 1500, take the points out")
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
            found = texts[i :: len(self._textual)] if len(self._textual) > 1 else texts
            found += [row[match.position].strip() for row in split]
            found = found if order is None else [found[row] for row in order]
            if match.column.text:
                table.texts[match.column.name] = [cell.strip() for cell in found]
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
        require_line_length(longest, self._path)
        passed = self._piece.lines_passed
        lines += passed
        return numbers, texts, lines, [(n + passed, line) for n, line in others if self._keep(line)]

    def _numeric_cells(self, rows: Iterable[Row]) -> Iterator[str]:
        for _, line in rows:
            found = split_line(line, self._header.delimiter)
            yield from (found[m.position] for m in self._numeric if m.position < len(found))

    def _decimal_mark(self, rows: Iterable[Row]) -> str | None:
        return cells.decimal_mark(self._numeric_cells(rows))

    def _split(self, rows: list[Row], plain: int, last_plain: int) -> tuple[Table, list[list[str]]]:
        """The rows' lines and cells, less a last one that is a total or is cut off."""
        header, width = self._header, self._header.width
        last_plain = last_plain if self._piece.is_last else sys.maxsize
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
