"""Writing results. A file is replaced whole or not at all."""

import json
import math
import os
import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from estikit.errors import InputError
from estikit.io.text import PathArg

Cells = NDArray[Any] | Sequence[str]
_ROWS_AT_ONCE = 20_000


@contextmanager
def atomic_file(path: PathArg) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is complete and on disk."""
    target = Path(path)
    partial = target.with_name(f".{target.name}.{secrets.token_hex(4)}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{target}: cannot be written: {error.strerror}; choose another folder or free space"
        ) from None


def write_text(path: PathArg, text: str) -> None:
    with atomic_file(path) as stream:
        stream.write(text.encode("utf-8", errors="replace"))


def write_json(path: PathArg, content: Mapping[str, Any]) -> None:
    """Arrays become lists, and NaN becomes null."""
    write_text(path, json.dumps(_plain(content), indent=2, allow_nan=False) + "\n")


def write_toml(path: PathArg, content: Mapping[str, Any]) -> None:
    import tomli_w

    write_text(path, tomli_w.dumps(content))


def write_csv(
    path: PathArg, columns: Mapping[str, Cells], formats: Mapping[str, str] | None = None
) -> None:
    """One header row, NaN as an empty cell, and numbers as "%.9g" or as `formats` says."""
    with atomic_file(path) as stream:
        write_csv_header(stream, list(columns))
        write_csv_rows(stream, columns, formats or {})


def write_csv_header(stream: IO[bytes], names: Sequence[str]) -> None:
    stream.write((",".join(map(_text_cell, names)) + "\n").encode("utf-8", errors="replace"))


def write_csv_rows(
    stream: IO[bytes], columns: Mapping[str, Cells], formats: Mapping[str, str]
) -> None:
    arrays = {name: np.asarray(values) for name, values in columns.items()}
    for start in range(0, min(map(len, arrays.values())), _ROWS_AT_ONCE):
        forms, cells = zip(
            *(
                _piece(array[start : start + _ROWS_AT_ONCE], formats.get(name, "%.9g"))
                for name, array in arrays.items()
            ),
            strict=True,
        )
        row = ",".join(forms) + "\n"
        lines = [row % values for values in zip(*cells, strict=True)]
        stream.write("".join(lines).encode("utf-8", errors="replace"))


def _piece(values: NDArray[Any], form: str) -> tuple[str, list[Any]]:
    if values.dtype.kind in "UO":
        cells = {text: _text_cell(str(text)) for text in set(values.tolist())}
        return "%s", [cells[text] for text in values.tolist()]
    if values.dtype.kind != "f":
        return "%d", values.tolist()
    if np.isnan(values).any():
        return "%s", ["" if math.isnan(value) else form % value for value in values.tolist()]
    return form, values.tolist()


def _text_cell(text: str) -> str:
    # A spreadsheet would run a cell that starts like a formula.
    if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if any(c in text for c in ',;"\r\n') else text


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
