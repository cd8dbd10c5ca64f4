# Written by `make stubs`.
from __future__ import annotations

import typing

import numpy
import numpy.typing

__all__: list[str] = [
    "Tracker",
    "adjust",
    "fit_rotation",
    "match",
    "pack_config",
    "turntable_angles",
]

class Tracker:
    def __init__(self, config: dict[str, typing.Any]) -> None: ...
    def finish(
        self,
        pixels: typing.Annotated[numpy.typing.ArrayLike, numpy.float32],
        descriptors: typing.Annotated[numpy.typing.ArrayLike, numpy.uint8],
    ) -> None: ...
    def improve_map(self) -> bool: ...
    def request_full_adjustment(self) -> None: ...
    def restore(self, tables: dict[str, typing.Any]) -> None: ...
    def retrace(
        self, traces: typing.Annotated[numpy.typing.ArrayLike, numpy.float32]
    ) -> numpy.typing.NDArray[numpy.float64]: ...
    def solution(self) -> numpy.typing.NDArray[numpy.float64]: ...
    def step(
        self,
        time: typing.SupportsFloat | typing.SupportsIndex,
        image: typing.Annotated[numpy.typing.ArrayLike, numpy.uint8] | None,
    ) -> bool: ...
    def tables(self) -> dict[str, typing.Any]: ...
    def trace(self) -> numpy.typing.NDArray[numpy.float32]: ...
    @property
    def loop_gap(self) -> float: ...
    @property
    def map_full(self) -> bool: ...

def adjust(
    camera: dict[str, typing.Any],
    attitudes: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    observations: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    focal_sd: typing.SupportsFloat | typing.SupportsIndex,
) -> tuple[
    numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64], float, int
]: ...
def fit_rotation(
    rays: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    tolerance: typing.SupportsFloat | typing.SupportsIndex,
    homography: bool,
    seed: typing.SupportsInt | typing.SupportsIndex,
) -> tuple[numpy.typing.NDArray[numpy.float64], int]: ...
def match(
    queries: typing.Annotated[numpy.typing.ArrayLike, numpy.uint8],
    stored: typing.Annotated[numpy.typing.ArrayLike, numpy.uint8],
    isa: typing.SupportsInt | typing.SupportsIndex,
    query_pixels: typing.Annotated[numpy.typing.ArrayLike, numpy.float32],
    expected: typing.Annotated[numpy.typing.ArrayLike, numpy.float32],
    radius: typing.SupportsFloat | typing.SupportsIndex,
) -> numpy.typing.NDArray[numpy.int32]: ...
def pack_config(config: dict[str, typing.Any]) -> numpy.typing.NDArray[numpy.float64]: ...
def turntable_angles(
    quaternions: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    q_camera_body: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
) -> numpy.typing.NDArray[numpy.float64]: ...
