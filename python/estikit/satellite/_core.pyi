# Written by `make stubs`.
from __future__ import annotations

import typing

import numpy
import numpy.typing

__all__: list[str] = ["Monitor", "Shiryayev", "log_smeared_normal", "pack_config", "saturations"]

class Monitor:
    def __init__(self, config: dict[str, typing.Any]) -> None: ...
    def conclude(self) -> int: ...
    def copy(self) -> Monitor: ...
    def run(
        self, samples: typing.Annotated[numpy.typing.ArrayLike, numpy.float64]
    ) -> tuple[numpy.typing.NDArray[numpy.float64], numpy.typing.NDArray[numpy.uint8]]: ...
    def step_fixed_tables(self) -> numpy.typing.NDArray[numpy.int32]: ...
    def track(self, sample: typing.Annotated[numpy.typing.ArrayLike, numpy.float64]) -> None: ...

class Shiryayev:
    def __init__(
        self,
        changes: typing.SupportsInt | typing.SupportsIndex,
        prior: typing.SupportsFloat | typing.SupportsIndex,
        transition: typing.SupportsFloat | typing.SupportsIndex,
    ) -> None: ...
    def run(
        self, log_densities: typing.Annotated[numpy.typing.ArrayLike, numpy.float64]
    ) -> numpy.typing.NDArray[numpy.float64]: ...

def log_smeared_normal(
    x: typing.SupportsFloat | typing.SupportsIndex,
    low: typing.SupportsFloat | typing.SupportsIndex,
    high: typing.SupportsFloat | typing.SupportsIndex,
) -> float: ...
def pack_config(config: dict[str, typing.Any]) -> numpy.typing.NDArray[numpy.float64]: ...
def saturations() -> int: ...
