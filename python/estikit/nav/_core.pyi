# Written by `make stubs`.
from __future__ import annotations

import typing

import numpy
import numpy.typing

__all__: list[str] = [
    "FixedNavigator",
    "NavigationReader",
    "Navigator",
    "ObservationReader",
    "Positioner",
    "Ranging",
    "Smoother",
    "fixed_strapdown",
    "pack_config",
    "search_integers",
    "strapdown",
]

class FixedNavigator:
    def __init__(
        self, config: dict[str, typing.Any], start_time: typing.SupportsFloat | typing.SupportsIndex
    ) -> None: ...
    def fuse(
        self,
        samples: typing.Annotated[numpy.typing.ArrayLike, numpy.int32],
        counts: typing.Annotated[numpy.typing.ArrayLike, numpy.int64],
        fixes: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    ) -> tuple[numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64], int]: ...
    def run(
        self, samples: typing.Annotated[numpy.typing.ArrayLike, numpy.int32]
    ) -> tuple[numpy.typing.NDArray[numpy.int64], int]: ...
    def update(
        self, fix: typing.Annotated[numpy.typing.ArrayLike, numpy.float64]
    ) -> numpy.typing.NDArray[numpy.float64]: ...
    @property
    def restarts(self) -> int: ...

class ObservationReader:
    def __init__(self) -> None: ...
    def read(self, piece: bytes) -> numpy.typing.NDArray[numpy.float64]: ...
    @property
    def antenna_offset(self) -> numpy.typing.NDArray[numpy.float64]: ...
    @property
    def approximate_position(self) -> numpy.typing.NDArray[numpy.float64]: ...
    @property
    def cut_off(self) -> bool: ...
    @property
    def line_number(self) -> int: ...
    @property
    def problem(self) -> str: ...
    @property
    def skipped(self) -> str: ...
    @property
    def time_system(self) -> str: ...
    @property
    def unordered_epochs(self) -> int: ...
    @property
    def week(self) -> int: ...

class NavigationReader:
    def __init__(self) -> None: ...
    def read(self, piece: bytes) -> numpy.typing.NDArray[numpy.float64]: ...
    @property
    def cut_off(self) -> bool: ...
    @property
    def klobuchar(self) -> numpy.typing.NDArray[numpy.float64]: ...
    @property
    def line_number(self) -> int: ...
    @property
    def problem(self) -> str: ...
    @property
    def skipped(self) -> str: ...

class Ranging:
    def __init__(
        self,
        config: dict[str, typing.Any],
        ephemerides: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        week: typing.SupportsInt | typing.SupportsIndex,
    ) -> None: ...
    def run(
        self,
        rover: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        base: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    ) -> numpy.typing.NDArray[numpy.float64]: ...

class Positioner:
    def __init__(self, config: dict[str, typing.Any]) -> None: ...
    def run(
        self, ranges: typing.Annotated[numpy.typing.ArrayLike, numpy.float64]
    ) -> tuple[numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.float64]]: ...

class Smoother:
    def __init__(self) -> None: ...
    def smooth(self, solutions: numpy.typing.NDArray[numpy.float64]) -> None: ...

class Navigator:
    def __init__(self, config: dict[str, typing.Any]) -> None: ...
    def covariance(self) -> numpy.typing.NDArray[numpy.float64]: ...
    def fuse(
        self, fix: typing.Annotated[numpy.typing.ArrayLike, numpy.float64]
    ) -> numpy.typing.NDArray[numpy.float64]: ...
    def observe(self, smoother: typing.Any) -> None: ...
    def run(
        self,
        imu: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        fixes: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    ) -> tuple[
        numpy.typing.NDArray[numpy.float64],
        numpy.typing.NDArray[numpy.uint8],
        numpy.typing.NDArray[numpy.float64],
    ]: ...
    def run_tightly(
        self,
        imu: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        ranges: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        latency: typing.SupportsFloat | typing.SupportsIndex,
    ) -> tuple[
        numpy.typing.NDArray[numpy.float64],
        numpy.typing.NDArray[numpy.uint8],
        numpy.typing.NDArray[numpy.float64],
        numpy.typing.NDArray[numpy.float64],
    ]: ...
    def solution(self) -> numpy.typing.NDArray[numpy.float64]: ...
    def start(
        self,
        state: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        sd: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    ) -> None: ...
    def stepper(self, result_type: typing.Any) -> typing.Any: ...
    @property
    def restarts(self) -> int: ...

def fixed_strapdown(
    samples: typing.Annotated[numpy.typing.ArrayLike, numpy.int32],
    means: bool,
    start: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
) -> tuple[numpy.typing.NDArray[numpy.int64], int]: ...
def pack_config(config: dict[str, typing.Any]) -> numpy.typing.NDArray[numpy.float64]: ...
def search_integers(
    values: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    covariance: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
) -> tuple[numpy.typing.NDArray[numpy.float64], bool, float, float, float]: ...
def strapdown(
    imu: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    kind: typing.SupportsInt | typing.SupportsIndex,
    start: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    hold_height: bool,
) -> numpy.typing.NDArray[numpy.float64]: ...
