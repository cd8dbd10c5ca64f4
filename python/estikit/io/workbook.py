"""An .xlsx workbook's first sheet, as tab-separated text with the same row numbers."""

import io
import warnings
import zipfile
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
            rows = next((rows for rows in map(_rows, book.worksheets) if any(map(any, rows))), [])
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error type of its own
        raise InputError(
            f"{path}: is not a readable .xlsx workbook ({error}); export it as CSV"
        ) from None
    width = max(map(len, rows), default=0)
    return "\n".join("\t".join(map(_text, (*row, *[None] * (width - len(row))))) for row in rows)


def _rows(sheet: Any) -> list[tuple[object, ...]]:
    sheet.reset_dimensions()  # programs misstate them, which would cut rows off or pad them
    rows, width = [], 0
    for row in sheet.iter_rows(values_only=True):
        rows.append(tuple(row))
        width = max(width, len(row))
        if len(rows) * max(width, 1) > _MOST_CELLS:
            raise ValueError(f"a sheet spans more than {_MOST_CELLS:,} cells")
    return rows


def _text(value: object) -> str:
    return "" if value is None else " ".join(str(value).split())
