"""A receiver's file as a stream of pieces, whether it is plain, .gz, .Z, .bz2, .zip or Hatanaka."""

import warnings
import zlib
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from estikit.errors import InputError, warn
from estikit.io.text import PathArg

_PIECE_BYTES = 2**20
_OTHER_PACKINGS = (b"\x1f\x9d", b"BZh", b"PK\x03\x04")
# More than any epoch has.
_MOST_LINES_DROPPED = 120


def read_pieces(path: PathArg) -> Iterator[bytes]:
    """The unpacked content. A file that is cut off gives what it holds."""
    pieces = _plain_pieces(path)
    first = next(pieces, b"")
    if first[:2] == b"\x1f\x8b":
        pieces = _gunzip(chain([first], pieces), path)
        first = next(pieces, b"")
    if first.startswith(_OTHER_PACKINGS) or b"COMPACT RINEX" in first[:80]:
        whole = _unpack(first + b"".join(pieces), path)
        yield from (whole[i : i + _PIECE_BYTES] for i in range(0, len(whole), _PIECE_BYTES))
    elif first:
        yield from chain([first], pieces)


def _plain_pieces(path: PathArg) -> Iterator[bytes]:
    try:
        with Path(path).open("rb") as stream:
            while piece := stream.read(_PIECE_BYTES):
                yield piece
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _gunzip(pieces: Iterator[bytes], path: PathArg) -> Iterator[bytes]:
    inflater = zlib.decompressobj(wbits=31)
    try:
        for data in pieces:
            while data.strip(b"\0") or not inflater.eof:
                if inflater.eof:
                    inflater = zlib.decompressobj(wbits=31)
                piece = inflater.decompress(data, _PIECE_BYTES)
                data = inflater.unused_data if inflater.eof else inflater.unconsumed_tail
                if piece:
                    yield piece
                elif not data:
                    break
    except zlib.error as error:
        raise InputError(f"{path}: the gzip file is damaged ({error}); copy it again") from None
    if not inflater.eof:
        warn(f"{path}: the gzip file is cut off; what it holds was read")


def _unpack(data: bytes, path: PathArg) -> bytes:
    import hatanaka  # type: ignore[import-untyped]

    compact = b"COMPACT RINEX" in data[:80]
    for dropped in range(_MOST_LINES_DROPPED):
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                unpacked = bytes(hatanaka.decompress(data))
        # Each of the libraries behind it has exceptions of its own.
        except Exception as error:
            problem = " ".join(str(error).split())[:200]
            if not (compact and "truncated" in problem):
                break
            data = data[: data.rfind(b"\n", 0, -1) + 1]
        else:
            for warning in caught:
                warn(f"{path}: {warning.message}")
            if dropped:
                warn(f"{path}: the file is cut off; its whole epochs were read")
            return unpacked
    raise InputError(f"{path}: cannot be unpacked ({problem}); copy it again")
