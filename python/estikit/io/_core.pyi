# Written by `make stubs`.
from __future__ import annotations

import collections.abc
import typing

import numpy
import numpy.typing

__all__: list[str] = ["format_rows", "has_lone_return", "scan_rows"]

def format_rows(
    table: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    styles: collections.abc.Sequence[tuple[str, typing.SupportsInt | typing.SupportsIndex]],
    words: collections.abc.Sequence[str],
) -> bytes: ...
def has_lone_return(text: bytes) -> bool: ...
def scan_rows(
    text: bytes,
    first_line: typing.SupportsInt | typing.SupportsIndex,
    delimiter: str,
    decimal_mark: str,
    cells: tuple[
        typing.SupportsInt | typing.SupportsIndex, typing.SupportsInt | typing.SupportsIndex
    ],
    numbers: collections.abc.Sequence[typing.SupportsInt | typing.SupportsIndex],
    texts: collections.abc.Sequence[typing.SupportsInt | typing.SupportsIndex],
) -> tuple[
    numpy.typing.NDArray[numpy.float64],
    list[str],
    numpy.typing.NDArray[numpy.int64],
    list[tuple[int, str]],
    int,
]: ...
