# Written by `make stubs`.
from __future__ import annotations

import typing

import numpy
import numpy.typing

__all__: list[str] = ["Bank32", "Bank64", "KalmanFilter", "normalize_log_weights", "resample"]

class KalmanFilter:
    def __init__(
        self,
        model: dict[str, typing.Any],
        outputs: typing.SupportsInt | typing.SupportsIndex,
        inputs: typing.SupportsInt | typing.SupportsIndex,
        state: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        covariance: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        gate_sigma: typing.SupportsFloat | typing.SupportsIndex,
    ) -> None: ...
    def predicted_covariance(self) -> numpy.typing.NDArray[numpy.float64]: ...
    def predicted_state(self) -> numpy.typing.NDArray[numpy.float64]: ...
    def run(
        self,
        y: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        u: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    ) -> numpy.typing.NDArray[numpy.float64]: ...
    def set_model(self, model: dict[str, typing.Any]) -> None: ...

class Bank64:
    def __init__(self, config: dict[str, typing.Any]) -> None: ...
    def beliefs(self) -> numpy.typing.NDArray[numpy.float64]: ...
    def copy_beliefs(
        self, ancestors: typing.Annotated[numpy.typing.ArrayLike, numpy.int32]
    ) -> None: ...
    def results(self) -> numpy.typing.NDArray[numpy.float64]: ...
    def run(
        self,
        y: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        u: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    ) -> numpy.typing.NDArray[numpy.float64]: ...

class Bank32:
    def __init__(self, config: dict[str, typing.Any]) -> None: ...
    def beliefs(self) -> numpy.typing.NDArray[numpy.float64]: ...
    def copy_beliefs(
        self, ancestors: typing.Annotated[numpy.typing.ArrayLike, numpy.int32]
    ) -> None: ...
    def results(self) -> numpy.typing.NDArray[numpy.float64]: ...
    def run(
        self,
        y: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
        u: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    ) -> numpy.typing.NDArray[numpy.float64]: ...

def normalize_log_weights(
    log_weights: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
) -> tuple[numpy.typing.NDArray[numpy.float64], float, float]: ...
def resample(
    scheme: typing.SupportsInt | typing.SupportsIndex,
    weights: typing.Annotated[numpy.typing.ArrayLike, numpy.float64],
    seed: typing.SupportsInt | typing.SupportsIndex,
    step: typing.SupportsInt | typing.SupportsIndex,
) -> numpy.typing.NDArray[numpy.int32]: ...
