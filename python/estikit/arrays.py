"""Checks that turn a caller's values into arrays, or say what is wrong with them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estikit.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Shape = tuple[int | None, ...]


def as_array(name: str, value: ArrayLike, shape: Shape | None = None) -> Floats:
    """`value` as float64 of the given shape, where None is any length. Masked values are NaN."""
    try:
        if np.iscomplexobj(value):
            raise TypeError("it is complex")
        array = np.asarray(value, dtype=np.float64)
        if (mask := getattr(value, "_mask", None)) is not None:  # without importing numpy.ma
            array = np.where(mask, np.nan, array)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}") from None
    if shape is not None and not _fits(array.shape, shape):
        wanted = ", ".join("n" if size is None else str(size) for size in shape)
        raise InputError(f"{name} has shape {array.shape}; it must be ({wanted})")
    return array


def as_floats(
    name: str, value: ArrayLike, shape: Shape | None = None, *, missing: bool = False
) -> Floats:
    """`as_array` of finite numbers. `missing` allows NaN."""
    array = as_array(name, value, shape)
    bad = np.isinf(array) if missing else ~np.isfinite(array)
    if bad.any():
        index = [int(i) for i in np.argwhere(bad)[0]]
        kind = "NaN" if np.isnan(array[tuple(index)]) else "infinite"
        raise InputError(f"{name}{index or ''} is {kind}; it must be a finite number")
    return array


def as_times(name: str, value: ArrayLike) -> Floats:
    """A vector of times that rises strictly."""
    times = as_floats(name, value, (None,))
    row = first_time_fault(times)
    if row is not None:
        raise InputError(f"{name}[{row}]: {describe_time_fault(times, row)}")
    return times


def first_time_fault(times: Floats) -> int | None:
    faults = np.flatnonzero(np.diff(times) <= 0)
    return int(faults[0]) + 1 if faults.size else None


def describe_time_fault(times: Floats, row: int) -> str:
    if times[row] == times[row - 1]:
        return f"the time {times[row]:.12g} is repeated; remove the duplicate row"
    return (
        f"time runs backwards, from {times[row - 1]:.12g} to {times[row]:.12g}; "
        "sort the rows, or split the log where the clock restarts"
    )


def as_count(name: str, value: int, lowest: int, highest: int) -> int:
    if not isinstance(value, int | np.integer) or not lowest <= value <= highest:
        raise InputError(
            f"{name} is {value!r}; it must be a whole number from {lowest:,} to {highest:,}"
        )
    return int(value)


def as_seed(seed: int) -> int:
    return as_count("seed", seed, 0, 2**53)


def as_choice(name: str, value: str, choices: tuple[str, ...]) -> int:
    """The position of `value` among `choices`, which is how the cores' enums are passed."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is {value!r}; choose one of {', '.join(choices)}")
    return choices.index(value)


def _fits(actual: tuple[int, ...], wanted: Shape) -> bool:
    return len(actual) == len(wanted) and all(
        size is None or size == found for found, size in zip(actual, wanted, strict=True)
    )
