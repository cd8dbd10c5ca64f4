# Written by `make stubs`.
from __future__ import annotations

import typing

import numpy
import numpy.typing

__all__: list[str] = ["Monitor", "pack_config"]

class Monitor:
    def __init__(self, config: dict[str, typing.Any]) -> None: ...
    def run(
        self, samples: typing.Annotated[numpy.typing.ArrayLike, numpy.float64]
    ) -> tuple[numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.uint8]]: ...

def pack_config(config: dict[str, typing.Any]) -> numpy.typing.NDArray[numpy.float64]: ...
