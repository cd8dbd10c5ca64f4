"""A text file's lines, whatever its encoding, line ends or compression."""

import codecs
import gzip
import io
import zlib
from os import PathLike
from pathlib import Path

from estikit.errors import InputError

PathArg = str | PathLike[str]

MAX_BYTES = 4 * 2**30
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
        data = Path(path).read_bytes()
        if data[:2] == b"\x1f\x8b":
            data = _gunzip(data)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}"
        ) from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: holds more than {MAX_BYTES >> 30} GiB; split it")
    return data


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


def _unmarked_encoding(data: bytes) -> str:
    head = data[:400]
    for start, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > 0.4 * len(head):
            return name
    return "utf-8"


def _gunzip(data: bytes) -> bytes:
    unpacked = bytearray()
    with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
        while len(unpacked) <= MAX_BYTES and (piece := stream.read(2**24)):
            unpacked += piece
    return bytes(unpacked)
