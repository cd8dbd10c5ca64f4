"""The linear model that the Kalman filter and the bank share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estikit.arrays import Floats, as_floats
from estikit.errors import InputError


@dataclass(frozen=True, kw_only=True)
class LinearModel:
    """y[k] = C x[k] + D u[k] + v[k] and x[k+1] = A x[k] + B u[k] + w[k].

    Q = cov(w), R = cov(v) and S = cov(w, v), of shape (states, outputs). For a KalmanBank, any
    matrix may have a leading axis with one entry for each model.
    """

    a: ArrayLike
    c: ArrayLike
    q: ArrayLike
    r: ArrayLike
    b: ArrayLike | None = None
    d: ArrayLike | None = None
    s: ArrayLike | None = None


def checked_matrices(model: LinearModel, *, stacks: bool) -> dict[str, Floats]:
    """All seven matrices, with zeros for those left out, and `noise` = [R, S'; S, Q]."""
    given = {name: as_floats(name, m) for name, m in vars(model).items() if m is not None}
    for name in "acqr":
        if name not in given:
            raise InputError(f"the model needs the matrix {name}")
    for name, matrix in given.items():
        if matrix.ndim != 2 and not (stacks and matrix.ndim == 3):
            allowed = "a matrix or a stack of matrices" if stacks else "a matrix"
            raise InputError(f"{name} has shape {matrix.shape}; it must be {allowed}")
    n, m = given["a"].shape[-2], given["c"].shape[-2]
    if not (1 <= n <= 1000 and 1 <= m <= 1000):
        raise InputError(f"the model has {n} states and {m} outputs; each must be from 1 to 1,000")
    p = next((given[name].shape[-1] for name in "bd" if name in given), 0)
    shapes = {
        "a": (n, n),
        "b": (n, p),
        "c": (m, n),
        "d": (m, p),
        "q": (n, n),
        "r": (m, m),
        "s": (n, m),
    }
    matrices = {name: given.get(name, np.zeros(shape)) for name, shape in shapes.items()}
    for name, matrix in matrices.items():
        if matrix.shape[-2:] != shapes[name]:
            raise InputError(
                f"{name} has shape {matrix.shape}; with {n} states, {m} outputs and {p} inputs "
                f"it must be {shapes[name]}"
            )
    common_length({name: matrix.shape[:-2] for name, matrix in matrices.items()})
    q, r, s = (matrices[name] for name in "qrs")
    require_covariance("q", q)
    require_covariance("r", r)
    matrices["noise"] = join(-2, join(-1, r, s.mT), join(-1, s, q))
    if "s" in given:
        require_covariance("the joint noise covariance [r, s'; s, q]", matrices["noise"])
    return matrices


def common_length(leading_shapes: dict[str, tuple[int, ...]]) -> int:
    """The number of models that the stacked arrays agree on."""
    lengths = {name: shape[0] for name, shape in leading_shapes.items() if shape}
    if len(set(lengths.values())) > 1 or 0 in lengths.values():
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise InputError(f"the stacks must hold the same, positive number of models: {found}")
    return max(lengths.values(), default=1)


def join(axis: int, *matrices: Floats) -> Floats:
    """Concatenate matrices of which some may be stacks."""
    leading = np.broadcast_shapes(*(matrix.shape[:-2] for matrix in matrices))
    return np.concatenate([np.broadcast_to(m, leading + m.shape[-2:]) for m in matrices], axis)


def require_covariance(name: str, matrix: Floats) -> None:
    scaled = matrix / _outer_scale(matrix)
    if np.abs(scaled - scaled.mT).max() > 1e-6:
        raise InputError(f"{name} is not symmetric, so it is no covariance")
    if np.linalg.eigvalsh(scaled).min() < -1e-6:
        raise InputError(f"{name} has a negative eigenvalue, so it is no covariance")


def lower_factor(covariance: Floats) -> Floats:
    """L with L L' = covariance. Unlike Cholesky's method, this allows a singular one."""
    scale = _outer_scale(covariance)
    values, vectors = np.linalg.eigh(covariance / scale)
    root = vectors * np.sqrt(np.maximum(values, 0))[..., None, :]
    sd = np.sqrt(np.diagonal(scale, axis1=-2, axis2=-1))
    return np.asarray(sd[..., None] * np.asarray(np.linalg.qr(root.mT, mode="r")).mT)


def sample_rows(
    y: ArrayLike, u: ArrayLike | None, outputs: int, inputs: int, *, one: bool = False
) -> Floats:
    """y beside u, with a row for each step; `one` takes and gives a single step's vector."""
    measured = as_floats("y", y, (outputs,) if one else (None, outputs), missing=True)
    if u is None and inputs:
        raise InputError(f"u is missing; the model has {inputs} inputs")
    shape = (*measured.shape[:-1], inputs)
    return np.concatenate(
        [measured, np.zeros(shape) if u is None else as_floats("u", u, shape)], -1
    )


def step_arguments(
    y: ArrayLike, u: ArrayLike | None, outputs: int, inputs: int
) -> tuple[list[float], list[float]]:
    sample = sample_rows(y, u, outputs, inputs, one=True).tolist()
    return sample[:outputs], sample[outputs:]


def _outer_scale(covariance: Floats) -> Floats:
    # Tolerances apply to correlations, so that states in very different units are judged alike.
    sd = np.sqrt(np.abs(np.diagonal(covariance, axis1=-2, axis2=-1)))
    floor = np.maximum(sd.max(axis=-1, keepdims=True) * 1e-30, 1e-100)
    sd = np.where(sd > 0, np.maximum(sd, floor), np.maximum(floor * 1e24, 1e-100))
    return np.asarray(sd[..., :, None] * sd[..., None, :])
