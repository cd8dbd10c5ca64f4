# Written by `make stubs`.
from __future__ import annotations

import typing

import numpy
import numpy.typing

__all__: list[str] = ["Navigator", "pack_config", "strapdown"]

class Navigator:
    def __init__(self, config: dict[str, typing.Any]) -> None: ...
    def covariance(self) -> numpy.typing.NDArray[numpy.float64]: ...
    def fuse(
        self, fix: typing.Annotated[numpy.typing.ArrayLike, numpy.float64]
    ) -> numpy.typing.NDArray[numpy.float64]: ...
    def run(
        self,
        imu: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        fixes: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    ) -> tuple[
        numpy.typing.NDArray[numpy.float64],
        numpy.typing.NDArray[numpy.uint8],
        numpy.typing.NDArray[numpy.float64],
    ]: ...
    def solution(self) -> numpy.typing.NDArray[numpy.float64]: ...
    def step(
        self,
        time: typing.SupportsFloat | typing.SupportsIndex,
        accelerometer: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        gyro: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    ) -> int: ...
    @property
    def restarts(self) -> int: ...

def pack_config(config: dict[str, typing.Any]) -> numpy.typing.NDArray[numpy.float64]: ...
def strapdown(
    imu: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    kind: typing.SupportsInt | typing.SupportsIndex,
    start: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    hold_height: bool,
) -> numpy.typing.NDArray[numpy.float64]: ...
