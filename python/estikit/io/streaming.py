"""Tables that are too long for memory, read a piece at a time."""

import gzip
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from estikit.errors import InputError
from estikit.io.columns import Column
from estikit.io.rows import Piece, Table
from estikit.io.table import parse_table, read_table
from estikit.io.text import PathArg, as_utf8

CHUNK_BYTES = 2**21


def read_table_chunks(
    path: PathArg, columns: Sequence[Column], rename: Mapping[str, str] | None = None
) -> Iterator[Table]:
    """`read_table` in pieces. Date-times on the "elapsed" clock would restart in each.

    Workbooks and UTF-16, which cannot be cut at a byte, come in one piece.
    """
    blocks = _blocks(path)
    first, is_last = next(blocks, (b"", True))
    if is_last or b"\0" in first or b"\n" not in first:
        yield read_table(path, columns, rename)
        return
    text = as_utf8(first, path)
    table = parse_table(text, str(path), columns, rename, Piece(is_last=False))
    head_lines = int(table.lines[0]) - 1
    head = b"".join(line + b"\n" for line in text.split(b"\n", head_lines)[:head_lines])
    passed = text.count(b"\n") - head_lines
    yield table
    for block, is_last in blocks:
        text = as_utf8(block, path)
        yield parse_table(head + text, str(path), columns, rename, Piece(passed, is_last))
        passed += text.count(b"\n")


def _blocks(path: PathArg) -> Iterator[tuple[bytes, bool]]:
    """Whole lines, and whether they are the last. Nothing if the file cannot be opened."""
    started = False
    try:
        with Path(path).open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            block = stream.read(CHUNK_BYTES) + stream.readline(CHUNK_BYTES)
            while len(following := stream.read(CHUNK_BYTES)) == CHUNK_BYTES:
                started = True
                yield block, False
                block = following + stream.readline(CHUNK_BYTES)
            yield block + following, True
    except (OSError, EOFError, zlib.error) as error:
        if started:
            raise InputError(f"{path}: cannot be read to its end: {error}") from None
