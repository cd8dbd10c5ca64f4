"""A receiver's file as a stream of pieces, whether it is plain, .gz, .Z, .bz2, .zip or Hatanaka."""

import bz2
import io
import shutil
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from estikit.errors import InputError, warn
from estikit.io.text import PathArg, require_size, unpacked_limit

_PIECE_BYTES = 2**20
_OTHER_PACKINGS = _COMPRESS, _BZIP2, _ZIP = (b"\x1f\x9d", b"BZh", b"PK\x03\x04")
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
        if b"COMPACT RINEX" in whole[:80]:
            whole = _expand_hatanaka(whole, path)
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
    inflater, packed, unpacked = zlib.decompressobj(wbits=31), 0, 0
    try:
        for data in pieces:
            packed += len(data)
            while data.strip(b"\0") or not inflater.eof:
                if inflater.eof:
                    inflater = zlib.decompressobj(wbits=31)
                piece = inflater.decompress(data, _PIECE_BYTES)
                data = inflater.unused_data if inflater.eof else inflater.unconsumed_tail
                require_size(unpacked := unpacked + len(piece), unpacked_limit(packed), path)
                if piece:
                    yield piece
                elif not data:
                    break
    except zlib.error as error:
        raise InputError(f"{path}: the gzip file is damaged ({error}); copy it again") from None
    if not inflater.eof:
        warn(f"{path}: the gzip file is cut off; what it holds was read")


class _Bounded(io.BytesIO):
    def __init__(self, limit: int, path: PathArg) -> None:
        super().__init__()
        self._limit, self._path = limit, path

    def write(self, data: Any) -> int:
        require_size(self.tell() + len(data), self._limit, self._path)
        return super().write(data)


def _unpack(data: bytes, path: PathArg) -> bytes:
    source, unpacked = io.BytesIO(data), _Bounded(unpacked_limit(len(data)), path)
    try:
        if data.startswith(_COMPRESS):
            import ncompress

            ncompress.decompress(source, unpacked)
        elif data.startswith(_BZIP2):
            with bz2.open(source) as stream:
                shutil.copyfileobj(stream, unpacked)
        elif data.startswith(_ZIP):
            with zipfile.ZipFile(source) as archive:
                if len(archive.namelist()) != 1:
                    raise InputError(
                        f"{path}: does not hold just one file; unpack it, and name one"
                    )
                with archive.open(archive.namelist()[0]) as member:
                    shutil.copyfileobj(member, unpacked)
        else:
            return data
    except InputError:
        raise
    except Exception as error:  # each library has exceptions of its own
        raise InputError(f"{path}: cannot be unpacked ({error}); copy it again") from None
    return unpacked.getvalue()


def _expand_hatanaka(data: bytes, path: PathArg) -> bytes:
    import hatanaka

    for dropped in range(_MOST_LINES_DROPPED):
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                unpacked = bytes(hatanaka.decompress(data))
        except (hatanaka.HatanakaException, ValueError) as error:
            problem = " ".join(str(error).split())[:200]
            if "truncated" not in problem:
                break
            data = data[: data.rfind(b"\n", 0, -1) + 1]
        else:
            for warning in caught:
                warn(f"{path}: {warning.message}")
            if dropped:
                warn(f"{path}: the file is cut off; its whole epochs were read")
            return unpacked
    raise InputError(f"{path}: cannot be unpacked ({problem}); copy it again")
