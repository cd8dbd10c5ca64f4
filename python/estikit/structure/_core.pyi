# Written by `make stubs`.
from __future__ import annotations

import typing

import numpy
import numpy.typing

__all__: list[str] = ["Monitor", "pack_config", "whiten"]

class Monitor:
    def __init__(self, config: dict[str, typing.Any]) -> None: ...
    def restore(self, state: typing.Annotated[numpy.typing.ArrayLike, numpy.float64]) -> None: ...
    def run(
        self, samples: typing.Annotated[numpy.typing.ArrayLike, numpy.float64]
    ) -> tuple[numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.uint8]]: ...
    def save(self) -> numpy.typing.NDArray[numpy.float64]: ...
    def stepper(self, result_type: typing.Any) -> typing.Any: ...

def pack_config(config: dict[str, typing.Any]) -> numpy.typing.NDArray[numpy.float64]: ...
def whiten(
    map: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    noise: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    start: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    samples: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    settling: typing.SupportsInt | typing.SupportsIndex,
) -> tuple[numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64], int]: ...
