"""Tables that are too long for memory, read a piece at a time."""

import gzip
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from estikit.errors import InputError
from estikit.io.columns import Column
from estikit.io.rows import Table
from estikit.io.table import parse_table, read_table
from estikit.io.text import PathArg, decode

CHUNK_BYTES = 2**21


def read_table_chunks(
    path: PathArg, columns: Sequence[Column], rename: Mapping[str, str] | None = None
) -> Iterator[Table]:
    """`read_table` in pieces. Date-times on the "elapsed" clock would restart in each.

    Workbooks and UTF-16, which cannot be cut at a byte, come in one piece.
    """
    blocks = _blocks(path)
    first = next(blocks, b"")
    if b"\0" in first or b"\n" not in first or len(first) < CHUNK_BYTES:
        yield read_table(path, columns, rename)
        return
    text = decode(first, path)
    table = parse_table(text, str(path), columns, rename)
    head_lines = int(table.lines[0]) - 1
    head = "".join(line + "\n" for line in text.split("\n", head_lines)[:head_lines])
    passed = text.count("\n") - head_lines
    yield table
    for block in blocks:
        text = decode(block, path)
        try:
            table = parse_table(head + text, str(path), columns, rename)
            table.lines += passed
        except InputError:
            # Blank lines in place of those already read make the message name the file's own line.
            table = parse_table(head + "\n" * passed + text, str(path), columns, rename)
        passed += text.count("\n")
        yield table


def _blocks(path: PathArg) -> Iterator[bytes]:
    """Whole lines. A short end joins the block before it. Nothing if the file cannot be opened."""
    started = False
    try:
        with Path(path).open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            block = stream.read(CHUNK_BYTES) + stream.readline(CHUNK_BYTES)
            while len(following := stream.read(CHUNK_BYTES)) == CHUNK_BYTES:
                started = True
                yield block
                block = following + stream.readline(CHUNK_BYTES)
            yield block + following
    except (OSError, EOFError, zlib.error) as error:
        if started:
            raise InputError(f"{path}: cannot be read to its end: {error}") from None
