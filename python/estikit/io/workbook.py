"""An .xlsx workbook's first sheet, as tab-separated text with the same row numbers."""

import io
import warnings
import zipfile
from datetime import datetime, timedelta
from functools import cache
from typing import Any

from estikit.errors import InputError
from estikit.io.text import PathArg, require_size, unpacked_limit

_MOST_CELLS = 10**8


def workbook_as_text(data: bytes, path: PathArg) -> str:
    import openpyxl

    try:
        unpacked = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist())
        require_size(unpacked, unpacked_limit(len(data)), path)
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            # It would round date-times to milliseconds, so they are left as numbers of days.
            vars(book)["_date_formats"] = set()
            sheets = (_rows(sheet, book.epoch) for sheet in book.worksheets)
            rows = next((rows for rows in sheets if any(map(any, rows))), [])
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error type of its own
        raise InputError(
            f"{path}: is not a readable .xlsx workbook ({error}); export it as CSV"
        ) from None
    width = max(map(len, rows), default=0)
    return "\n".join("\t".join(map(_text, (*row, *[None] * (width - len(row))))) for row in rows)


def _rows(sheet: Any, epoch: datetime) -> list[tuple[object, ...]]:
    sheet.reset_dimensions()  # programs misstate them, which would cut rows off or pad them
    rows, width = [], 0
    for row in sheet.iter_rows():
        rows.append(tuple(_value(cell, epoch) for cell in row))
        width = max(width, len(row))
        if len(rows) * max(width, 1) > _MOST_CELLS:
            raise ValueError(f"a sheet spans more than {_MOST_CELLS:,} cells")
    return rows


def _value(cell: Any, epoch: datetime) -> object:
    days = cell.value
    if type(days) not in (int, float) or not _is_date(cell.number_format):
        return days
    # A number of days is good to a microsecond or two, so near a millisecond it means just that.
    microseconds = round(days % 1 * 86400e6)
    microseconds = round(microseconds, -3) if (microseconds + 2) % 1000 <= 4 else microseconds
    stamp = epoch + timedelta(days=days // 1, microseconds=microseconds)
    return stamp.time() if 0 <= days < 1 else stamp


@cache
def _is_date(number_format: str) -> bool:
    from openpyxl.styles.numbers import is_date_format

    return bool(is_date_format(number_format))


def _text(value: object) -> str:
    return "" if value is None else " ".join(str(value).split())
