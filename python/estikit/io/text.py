"""A text file's lines, whatever its encoding, line ends or compression."""

import codecs
import gzip
import io
import os
import zlib
from os import PathLike
from pathlib import Path

from estikit.errors import InputError
from estikit.io import _core

PathArg = str | PathLike[str]

MAX_BYTES = 4 * 2**30
_ALWAYS_UNPACKED, _MOST_PACKING = 2**28, 100
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: PathArg) -> bytes:
    """The file's content, unpacked if it is gzip."""
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            require_size(size, MAX_BYTES, path)
            if file.peek(2)[:2] == b"\x1f\x8b":
                with gzip.GzipFile(fileobj=file) as stream:
                    return read_within(stream, unpacked_limit(size), path)
            # A pipe or a device has no size, and may have no end.
            return file.read() if size else read_within(file, unpacked_limit(0), path)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}"
        ) from None


def unpacked_limit(packed_bytes: int) -> int:
    """Measurements pack to a twentieth at best; a file made to fill the memory, to a thousandth."""
    return min(MAX_BYTES, max(_ALWAYS_UNPACKED, _MOST_PACKING * packed_bytes))


def read_within(stream: io.BufferedIOBase, limit: int, path: PathArg) -> bytes:
    pieces, size = [], 0
    while piece := stream.read(2**24):
        require_size(size := size + len(piece), limit, path)
        pieces.append(piece)
    return b"".join(pieces)


def require_size(size: int, limit: int, path: PathArg) -> None:
    if size > limit:
        remedy = "split it" if limit == MAX_BYTES else "if that is right, save it as a plain file"
        raise InputError(f"{path}: holds or unpacks to more than {limit >> 20:,} MiB; {remedy}")


def read_text(path: PathArg) -> str:
    return decode(read_bytes(path), path)


def decode(data: bytes, path: PathArg) -> str:
    """Text with every line end as a newline."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    try:
        text = data.decode(encoding or _unmarked_encoding(data))
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{path}: is not valid {encoding}; save it again as UTF-8") from None
        # Numbers are ASCII in every Windows code page; only names and units can differ.
        text = data.decode("cp1252", errors="replace")
    text = text.rstrip("\0\x1a").lstrip("\ufeff")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file; export it as CSV")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def as_utf8(data: bytes, path: PathArg) -> bytes:
    """`decode`, but left as bytes, and with a line's return perhaps still before its newline.

    Most large tables are like that already, and are then not copied.
    """
    plain = data.isascii() and b"\0" not in data and not data.endswith(b"\x1a")
    return data if plain and not _core.has_lone_return(data) else decode(data, path).encode()


def _unmarked_encoding(data: bytes) -> str:
    head = data[:400]
    for start, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > 0.4 * len(head):
            return name
    return "utf-8"
