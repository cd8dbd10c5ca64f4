# Written by `make stubs`.
from __future__ import annotations

import typing

import numpy
import numpy.typing

__all__: list[str] = [
    "COMPILER",
    "EIGEN_VERSION",
    "available_isas",
    "exp32",
    "exp64",
    "fixed_add",
    "fixed_arctan2",
    "fixed_cos",
    "fixed_divide",
    "fixed_exp",
    "fixed_log",
    "fixed_multiply",
    "fixed_sin",
    "fixed_sqrt",
    "fixed_subtract",
    "from_euler32",
    "from_euler64",
    "left_jacobian32",
    "left_jacobian64",
    "log32",
    "log64",
    "multiply32",
    "multiply64",
    "normal",
    "random_bits",
    "to_euler32",
    "to_euler64",
    "to_matrix32",
    "to_matrix64",
    "uniform",
]

def available_isas() -> dict[str, typing.Any]: ...
def exp32(table: numpy.typing.NDArray[numpy.float32]) -> numpy.typing.NDArray[numpy.float32]: ...
def exp64(table: numpy.typing.NDArray[numpy.float64]) -> numpy.typing.NDArray[numpy.float64]: ...
def fixed_add(
    a: typing.Annotated[numpy.typing.ArrayLike, numpy.int32],
    b: typing.Annotated[numpy.typing.ArrayLike, numpy.int32],
    bits: typing.SupportsInt | typing.SupportsIndex,
) -> tuple[numpy.typing.NDArray[numpy.int32], int]: ...
def fixed_arctan2(
    a: typing.Annotated[numpy.typing.ArrayLike, numpy.int32],
    b: typing.Annotated[numpy.typing.ArrayLike, numpy.int32],
    bits: typing.SupportsInt | typing.SupportsIndex,
) -> tuple[numpy.typing.NDArray[numpy.int32], int]: ...
def fixed_cos(
    a: typing.Annotated[numpy.typing.ArrayLike, numpy.int32],
    b: typing.Annotated[numpy.typing.ArrayLike, numpy.int32],
    bits: typing.SupportsInt | typing.SupportsIndex,
) -> tuple[numpy.typing.NDArray[numpy.int32], int]: ...
def fixed_divide(
    a: typing.Annotated[numpy.typing.ArrayLike, numpy.int32],
    b: typing.Annotated[numpy.typing.ArrayLike, numpy.int32],
    bits: typing.SupportsInt | typing.SupportsIndex,
) -> tuple[numpy.typing.NDArray[numpy.int32], int]: ...
def fixed_exp(
    a: typing.Annotated[numpy.typing.ArrayLike, numpy.int32],
    b: typing.Annotated[numpy.typing.ArrayLike, numpy.int32],
    bits: typing.SupportsInt | typing.SupportsIndex,
) -> tuple[numpy.typing.NDArray[numpy.int32], int]: ...
def fixed_log(
    a: typing.Annotated[numpy.typing.ArrayLike, numpy.int32],
    b: typing.Annotated[numpy.typing.ArrayLike, numpy.int32],
    bits: typing.SupportsInt | typing.SupportsIndex,
) -> tuple[numpy.typing.NDArray[numpy.int32], int]: ...
def fixed_multiply(
    a: typing.Annotated[numpy.typing.ArrayLike, numpy.int32],
    b: typing.Annotated[numpy.typing.ArrayLike, numpy.int32],
    bits: typing.SupportsInt | typing.SupportsIndex,
) -> tuple[numpy.typing.NDArray[numpy.int32], int]: ...
def fixed_sin(
    a: typing.Annotated[numpy.typing.ArrayLike, numpy.int32],
    b: typing.Annotated[numpy.typing.ArrayLike, numpy.int32],
    bits: typing.SupportsInt | typing.SupportsIndex,
) -> tuple[numpy.typing.NDArray[numpy.int32], int]: ...
def fixed_sqrt(
    a: typing.Annotated[numpy.typing.ArrayLike, numpy.int32],
    b: typing.Annotated[numpy.typing.ArrayLike, numpy.int32],
    bits: typing.SupportsInt | typing.SupportsIndex,
) -> tuple[numpy.typing.NDArray[numpy.int32], int]: ...
def fixed_subtract(
    a: typing.Annotated[numpy.typing.ArrayLike, numpy.int32],
    b: typing.Annotated[numpy.typing.ArrayLike, numpy.int32],
    bits: typing.SupportsInt | typing.SupportsIndex,
) -> tuple[numpy.typing.NDArray[numpy.int32], int]: ...
def from_euler32(
    table: numpy.typing.NDArray[numpy.float32],
) -> numpy.typing.NDArray[numpy.float32]: ...
def from_euler64(
    table: numpy.typing.NDArray[numpy.float64],
) -> numpy.typing.NDArray[numpy.float64]: ...
def left_jacobian32(
    table: numpy.typing.NDArray[numpy.float32],
) -> numpy.typing.NDArray[numpy.float32]: ...
def left_jacobian64(
    table: numpy.typing.NDArray[numpy.float64],
) -> numpy.typing.NDArray[numpy.float64]: ...
def log32(table: numpy.typing.NDArray[numpy.float32]) -> numpy.typing.NDArray[numpy.float32]: ...
def log64(table: numpy.typing.NDArray[numpy.float64]) -> numpy.typing.NDArray[numpy.float64]: ...
def multiply32(
    table: numpy.typing.NDArray[numpy.float32],
) -> numpy.typing.NDArray[numpy.float32]: ...
def multiply64(
    table: numpy.typing.NDArray[numpy.float64],
) -> numpy.typing.NDArray[numpy.float64]: ...
def normal(
    count: typing.SupportsInt | typing.SupportsIndex,
    seed: typing.SupportsInt | typing.SupportsIndex,
    step: typing.SupportsInt | typing.SupportsIndex,
    stream: typing.SupportsInt | typing.SupportsIndex,
) -> numpy.typing.NDArray[numpy.float64]: ...
def random_bits(
    index: typing.SupportsInt | typing.SupportsIndex,
    seed: typing.SupportsInt | typing.SupportsIndex,
    step: typing.SupportsInt | typing.SupportsIndex,
    stream: typing.SupportsInt | typing.SupportsIndex,
) -> numpy.typing.NDArray[numpy.uint32]: ...
def to_euler32(
    table: numpy.typing.NDArray[numpy.float32],
) -> numpy.typing.NDArray[numpy.float32]: ...
def to_euler64(
    table: numpy.typing.NDArray[numpy.float64],
) -> numpy.typing.NDArray[numpy.float64]: ...
def to_matrix32(
    table: numpy.typing.NDArray[numpy.float32],
) -> numpy.typing.NDArray[numpy.float32]: ...
def to_matrix64(
    table: numpy.typing.NDArray[numpy.float64],
) -> numpy.typing.NDArray[numpy.float64]: ...
def uniform(
    count: typing.SupportsInt | typing.SupportsIndex,
    seed: typing.SupportsInt | typing.SupportsIndex,
    step: typing.SupportsInt | typing.SupportsIndex,
    stream: typing.SupportsInt | typing.SupportsIndex,
) -> numpy.typing.NDArray[numpy.float64]: ...

COMPILER: str = "12.2.0"
EIGEN_VERSION: str = "3.4.1"
