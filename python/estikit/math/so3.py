"""Rotations as Hamilton unit quaternions, scalar first. Every function takes stacks (..., k).

Angles are radians. float32 arrays are computed in float32, everything else in float64.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estikit.arrays import as_floats
from estikit.errors import InputError
from estikit.math import _core

__all__ = [
    "exp",
    "from_euler",
    "inverse",
    "left_jacobian",
    "log",
    "multiply",
    "rotate",
    "to_euler",
    "to_matrix",
]

Real = NDArray[np.floating[Any]]


def exp(rotation_vector: ArrayLike) -> Real:
    """Rotation vectors (..., 3) to quaternions (..., 4)."""
    return _apply("exp", _stack("rotation_vector", rotation_vector, 3), (4,))


def log(q: ArrayLike) -> Real:
    """Quaternions to rotation vectors no longer than pi."""
    return _apply("log", _unit("q", q), (3,))


def from_euler(roll_pitch_yaw: ArrayLike) -> Real:
    """The quaternion of the 3-2-1 sequence: yaw, then pitch, then roll."""
    return _apply("from_euler", _stack("roll_pitch_yaw", roll_pitch_yaw, 3), (4,))


def to_euler(q: ArrayLike) -> Real:
    """Roll, pitch and yaw (..., 3)."""
    return _apply("to_euler", _unit("q", q), (3,))


def to_matrix(q: ArrayLike) -> Real:
    """Rotation matrices (..., 3, 3)."""
    return _apply("to_matrix", _unit("q", q), (3, 3))


def left_jacobian(rotation_vector: ArrayLike) -> Real:
    """J with exp(v + d) = exp(J d) exp(v) to first order in d."""
    return _apply("left_jacobian", _stack("rotation_vector", rotation_vector, 3), (3, 3))


def multiply(q_ab: ArrayLike, q_bc: ArrayLike) -> Real:
    """q_ac."""
    left, right = _unit("q_ab", q_ab), _unit("q_bc", q_bc)
    _require_broadcast(left, right)
    return _apply("multiply", np.concatenate(np.broadcast_arrays(left, right), axis=-1), (4,))


def inverse(q_ab: ArrayLike) -> Real:
    """q_ba."""
    return _unit("q_ab", q_ab) * np.array([1, -1, -1, -1], dtype=np.float32)


def rotate(q_ab: ArrayLike, vector_b: ArrayLike) -> Real:
    """The vectors in frame a."""
    q, vector = _unit("q_ab", q_ab), _stack("vector_b", vector_b, 3)
    _require_broadcast(q, vector)
    return np.asarray(np.einsum("...ij,...j->...i", to_matrix(q), vector))


def _stack(name: str, value: ArrayLike, size: int) -> Real:
    array = as_floats(name, value)
    if array.shape[-1:] != (size,):
        raise InputError(f"{name} has shape {array.shape}; its last axis must have length {size}")
    return array.astype(np.float32) if getattr(value, "dtype", None) == np.float32 else array


def _unit(name: str, value: ArrayLike) -> Real:
    q = _stack(name, value, 4)
    length = np.sqrt(np.einsum("...i,...i", q, q))[..., None]
    if np.any(np.abs(length - 1) > 1e-3):
        raise InputError(f"{name} is not a unit quaternion; divide it by its length")
    return np.asarray(q / length)


def _require_broadcast(first: Real, second: Real) -> None:
    try:
        np.broadcast_shapes(first.shape[:-1], second.shape[:-1])
    except ValueError:
        raise InputError(f"the shapes {first.shape} and {second.shape} do not match") from None


def _apply(name: str, stack: Real, shape: tuple[int, ...]) -> Real:
    function = getattr(_core, f"{name}{8 * stack.itemsize}")
    rows: Real = function(np.ascontiguousarray(stack.reshape(-1, stack.shape[-1])))
    return rows.reshape(stack.shape[:-1] + shape)
