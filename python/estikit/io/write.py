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
from estikit.io import _core
from estikit.io.text import PathArg

Cells = NDArray[Any] | Sequence[str]
_ROWS_AT_ONCE = 20_000


@contextmanager
def atomic_file(path: PathArg, *, keep_partial: bool = False) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is complete and on disk.

    With `keep_partial`, Ctrl-C leaves what was written under the `partial_path`.
    """
    target = Path(path)
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(target)
        except KeyboardInterrupt:
            if keep_partial and draft.exists() and draft.stat().st_size:
                draft.replace(partial_path(target))
            raise
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{target}: cannot be written: {error.strerror}; choose another folder or free space"
        ) from None


def partial_path(path: Path) -> Path:
    """Where an interrupted run leaves its results, clear of an earlier run's."""
    return path.with_stem(f"{path.stem}_partial")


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
        pieces, styles = [], []
        words: list[Any] = []
        for name, array in arrays.items():
            piece, form = array[start : start + _ROWS_AT_ONCE], formats.get(name, "%.9g")
            if piece.dtype.kind in "UO":
                texts, piece = np.unique(piece.astype(str), return_inverse=True)
                piece, form = piece + len(words), "%.0s"
                words += [_text_cell(text).encode(errors="replace") for text in texts.tolist()]
            elif piece.dtype.kind != "f":
                form = "%.0f"
            pieces.append(piece)
            styles.append((form[-1], int(form[2:-1])))
        stream.write(_core.format_rows(np.column_stack(pieces), styles, words))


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
