"""An .xlsx workbook's first sheet, as tab-separated text with the same row numbers."""

import io
import warnings
import zipfile

from estikit.errors import InputError
from estikit.io.text import MAX_BYTES, PathArg


def workbook_as_text(data: bytes, path: PathArg) -> str:
    import openpyxl

    try:
        if sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_BYTES:
            raise ValueError(f"it unpacks to more than {MAX_BYTES >> 30} GiB")
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = (list(sheet.iter_rows(values_only=True)) for sheet in book.worksheets)
            rows = next((rows for rows in sheets if any(map(any, rows))), [])
    except Exception as error:  # openpyxl has no error type of its own
        raise InputError(
            f"{path}: is not a readable .xlsx workbook ({error}); export it as CSV"
        ) from None
    width = max(map(len, rows), default=0)
    return "\n".join("\t".join(map(_text, (*row, *[None] * (width - len(row))))) for row in rows)


def _text(value: object) -> str:
    return "" if value is None else " ".join(str(value).split())
