"""Finding a table's header, and telling its rows from what people write around them."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from estikit.errors import InputError
from estikit.io.columns import Column, Match, describe_missing, match_columns
from estikit.io.units import is_unit

SEARCH_LINES = 200
_DELIMITERS = (",", ";", "\t", "|", " ")
_TOTAL = re.compile(r'(?i)[\s,;"]*(grand )?(totals?|sum|mean|average)[\s":]*[,;\t|]')
_COMMENTS = ("#", "%", "//")
_SPREADSHEET_ERRORS = ("#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!")


@dataclass(frozen=True)
class Header:
    index: int
    delimiter: str
    headings: list[str]
    matches: list[Match]

    @property
    def width(self) -> int:
        """Without the empty headings at the end."""
        return max(i for i, heading in enumerate(self.headings) if heading.strip()) + 1


def is_row(line: str, header: Header, header_line: str) -> bool:
    """Not blank, a comment, or the header again."""
    return (
        bool(line.strip(f' \t\u00a0"{header.delimiter}'))
        and not _is_comment(line)
        and line != header_line
    )


def is_total(line: str) -> bool:
    return bool(_TOTAL.match(line))


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        # A bracketed unit belongs to the name before it.
        return [c.strip('"') for c in re.findall(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?', line)]
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return line.split(delimiter)


def find_header(
    lines: list[str], path: str, columns: Sequence[Column], rename: Mapping[str, str]
) -> Header:
    required = {column.name for column in columns if column.required or column.name in rename}
    best, best_score = None, (0, 0)
    for index, line in enumerate(lines[:SEARCH_LINES]):
        complete = best_score[0] >= max(len(required), 1)
        if not any(map(str.isalpha, line)) or (complete and re.match(r'[ "]*[+-]?\d', line)):
            continue
        commented = line.lstrip().startswith(_COMMENTS)
        for delimiter in _DELIMITERS:
            headings = split_line(line.lstrip("#%/ ") if commented else line, delimiter)
            matches = match_columns(headings, columns, rename)
            # A title or comment may name the columns too; the header is the one nearest the data.
            score = (len({m.column.name for m in matches}), index if matches else 0)
            if score[0] > best_score[0] or (
                score > best_score and best and not _has_data(lines[best.index + 1 : index])
            ):
                best, best_score = Header(index, delimiter, headings, matches), score
    best = best or likeliest_header(lines, path)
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


def likeliest_header(lines: list[str], path: str) -> Header:
    if not any(line.strip() for line in lines):
        raise InputError(f"{path}: the file is empty")
    candidates = [
        Header(index, delimiter, split_line(line, delimiter), [])
        for index, line in enumerate(lines[:SEARCH_LINES])
        for delimiter in _DELIMITERS[:-1]
        if re.search(r"[^\W\deE]", line)
    ]
    if not candidates:
        raise InputError(f"{path}, line 1: has no header; add a first row that names the columns")
    return max(candidates, key=lambda header: len(header.headings))


def unit_row(line: str, header: Header) -> list[str]:
    units = [cell.strip(" ()[]") for cell in split_line(line, header.delimiter)]
    numeric = any(re.match(r"[+-]?[.,]?\d", cell) for cell in units)
    if "-" in line and not any(cell.strip("-") for cell in units):
        return [""] * len(units)
    return units if not numeric and any(is_unit(cell) and cell != "-" for cell in units) else []
