"""How the camera is turned on its body, from attitudes of both."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estikit.arrays import Floats, as_floats
from estikit.errors import InputError, warn
from estikit.math import so3
from estikit.vision.camera import FORWARD_MOUNTING

_MOST_VIEWS = 200
_LEAST_TURN, _WORST_RESIDUAL = np.radians(1), np.radians(3)


@dataclass(frozen=True)
class AlignmentCalibration:
    q_camera_body: Floats
    sd: Floats
    """About the camera's axes, rad. It leaves out the unknown axis."""
    residuals: Floats
    """Of each view that was used, rad."""
    unknown_axis: Floats | None
    """In the camera frame, if the body turned about one axis only. The mounting's turn about it is
    unknown, and is the least one from a camera that looks forward."""


def only_axis(turns: Floats) -> Floats | None:
    """The axis of rotation vectors that all have the same one."""
    _, spread, axes = np.linalg.svd(turns / np.sqrt(len(turns)), full_matrices=False)
    if spread[0] < _LEAST_TURN:
        raise InputError(
            "the views hardly turn; take them 10 degrees or more apart, about two axes"
        )
    if spread[1] > _LEAST_TURN:
        return None
    return np.asarray(axes[0] * np.sign(axes[0, np.abs(axes[0]).argmax()]))


def describe_axis(axis: Floats) -> str:
    numbers = ", ".join(f"{value:.3f}" for value in axis.round(3) + 0)
    return f"({numbers}) in the camera frame, nearest its {'xyz'[np.abs(axis).argmax()]}"


def calibrate_alignment(q_camera: ArrayLike, q_body: ArrayLike) -> AlignmentCalibration:
    """From the camera's and the body's attitudes (n, 4) at the same moments.

    Each takes vectors into a fixed frame of its own. Rows with NaN are left out.
    """
    camera = as_floats("q_camera", q_camera, (None, 4), missing=True)
    body = as_floats("q_body", q_body, (None, 4), missing=True)
    if len(camera) != len(body):
        raise InputError(
            f"there are {len(camera)} views and {len(body)} body attitudes; give one for each view"
        )
    rows = np.flatnonzero(~np.isnan(camera + body).any(axis=1))
    if len(rows) < 3:
        raise InputError(f"{len(rows)} views have both attitudes; at least 3 are needed")
    rows = rows[np.unique(np.linspace(0, len(rows) - 1, _MOST_VIEWS).round().astype(int))]
    camera, body = camera[rows], body[rows]
    a, b = _relative(camera), _relative(body)
    # Near half a turn, the two quaternions' signs cannot be matched.
    clear = np.minimum(a[:, 0], b[:, 0]) > 0.1
    if clear.sum() < 2:
        raise InputError("the views are half a turn apart; add some between them")
    a, b = a[clear], b[clear]
    body_axis, axis = only_axis(so3.log(b).astype(float)), None
    basis = np.eye(4)[:, None]
    system = (so3.multiply(a, basis) - so3.multiply(basis, b)).reshape(4, -1)
    solutions = np.linalg.eigh(system @ system.T)[1]
    q = solutions[:, 0]
    if body_axis is not None:
        plane = solutions[:, :2]
        nearest = plane @ (plane.T @ FORWARD_MOUNTING)
        q = nearest / np.linalg.norm(nearest) if np.linalg.norm(nearest) > 1e-6 else q
        axis = so3.rotate(q, body_axis).astype(float)
    q = q * (1 if q[0] >= 0 else -1)

    between = so3.multiply(so3.multiply(camera, q), so3.inverse(body))
    mean = np.linalg.eigh(between.T @ between)[1][:, -1]
    residuals = np.linalg.norm(so3.log(so3.multiply(between, so3.inverse(mean))), axis=1)
    rms = float(np.sqrt(np.mean(residuals**2)))
    if rms > _WORST_RESIDUAL:
        raise InputError(
            f"the camera's and the body's turns disagree by {np.degrees(rms):.1f} degrees; check"
            " the order of the rows, the units, and that each attitude takes body to base"
        )
    matrices = so3.to_matrix(camera).astype(float)
    varied = (matrices - matrices.mean(axis=0)).reshape(-1, 3)
    strength, directions = np.linalg.eigh(varied.T @ varied)
    known = slice(0 if axis is None else 1, None)
    variance = (residuals**2).sum() / (3 * len(rows) - 6)
    sd = np.sqrt(variance * (directions[:, known] ** 2 / strength[known]).sum(axis=1))
    if axis is not None:
        warn(
            f"the body turns about one axis only, {describe_axis(axis)}, so how the camera is"
            " turned about it is unknown; angles about that axis are right, others are not"
        )
    return AlignmentCalibration(q, sd, residuals, axis)


def _relative(q: Floats) -> Floats:
    first, second = np.triu_indices(len(q), 1)
    turns = so3.multiply(so3.inverse(q[first]), q[second])
    return np.asarray(turns * np.where(turns[:, :1] < 0, -1.0, 1.0))
