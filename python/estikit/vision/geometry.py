"""The tracker's parts on their own: matching, robust rotation and bundle adjustment."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from estikit.arrays import Floats, Ints, as_choice, as_count, as_floats, as_seed
from estikit.errors import InputError
from estikit.math.isa import isa_code
from estikit.vision import _core
from estikit.vision.camera import Camera, core_camera


@dataclass(frozen=True)
class Adjustment:
    q: Floats
    covariance: Floats
    """Of each attitude, about the axes that `q` takes rays into, rad^2."""
    camera: Camera
    iterations: int


def match_descriptors(
    queries: ArrayLike,
    stored: ArrayLike,
    *,
    pixels: ArrayLike | None = None,
    expected: ArrayLike | None = None,
    radius_px: float = 32,
) -> tuple[Ints, Ints, Ints]:
    """For each query, the nearest stored descriptor's index, its distance, and the next distance.

    Descriptors are uint8 of shape (n, 32). Given the queries' `pixels` and where each stored
    feature is `expected`, only those within `radius_px` in x and y are sure to be candidates. With
    no candidate the index is -1 and the distance 257.
    """
    ours, theirs = np.asarray(queries), np.asarray(stored)
    if ours.dtype != np.uint8 or theirs.dtype != np.uint8:
        raise InputError("descriptors must be uint8, of shape (n, 32)")
    if (pixels is None) != (expected is None) or not radius_px > 0:
        raise InputError("a guided search needs pixels, expected and a positive radius_px")
    guided = pixels is not None and expected is not None
    nearest = _core.match(
        ours,
        theirs,
        isa_code(),
        () if pixels is None else as_floats("pixels", pixels, (None, 2)),
        () if expected is None else as_floats("expected", expected, (None, 2), missing=True),
        radius_px if guided else 0,
    )
    return nearest[:, 0], nearest[:, 1], nearest[:, 2]


def fit_rotation(
    rays_a: ArrayLike,
    rays_b: ArrayLike,
    tolerance: float = 0.005,
    *,
    method: Literal["two-point", "homography"] = "two-point",
    seed: int = 0,
) -> tuple[Floats, int]:
    """q_ab from pairs of rays (n, 3) of which many may be false, and how many agree with it.

    `tolerance` is in radians.
    """
    a = as_floats("rays_a", rays_a, (None, 3))
    rays = np.stack([a, as_floats("rays_b", rays_b, a.shape)], axis=1)
    length = np.linalg.norm(rays, axis=2, keepdims=True)
    if not length.all() or not 0 < tolerance < 0.5:
        raise InputError("no ray may be zero, and the tolerance must be from 0 to 0.5 rad")
    homography = as_choice("method", method, ("two-point", "homography")) == 1
    q, inliers = _core.fit_rotation(
        (rays / length).reshape(-1, 6), tolerance, homography, as_seed(seed)
    )
    if inliers < 2:
        raise InputError(f"no rotation fits the {len(a)} pairs of rays")
    return q, inliers


def bundle_adjust(
    camera: Camera,
    q: ArrayLike,
    points: ArrayLike,
    views: ArrayLike,
    pixels: ArrayLike,
    *,
    focal_sd: float = 0,
) -> Adjustment:
    """Adjust the attitudes `q` (n, 4) of views of distant points. The first one stays fixed.

    Observation i saw the point numbered `points[i]` in view `views[i]` at `pixels[i]`. A relative
    `focal_sd` above zero frees the focal length.
    """
    attitudes, seen = as_floats("q", q, (None, 4)), as_floats("pixels", pixels, (None, 2))
    as_count("the number of views", len(attitudes), 2, 2000)
    if np.abs(np.linalg.norm(attitudes, axis=1) - 1).max() > 1e-3 or not 0 <= focal_sd <= 1:
        raise InputError("q must hold unit quaternions, and focal_sd must be from 0 to 1")
    if np.abs(seen).max(initial=0) > 10 * max(camera.width, camera.height):
        raise InputError("a pixel lies far outside the image; check the pixels and the camera")
    point, view = as_floats("points", points, (len(seen),)), as_floats("views", views, (len(seen),))
    unseen = np.flatnonzero(~np.isin(np.arange(len(attitudes)), view))
    if unseen.size:
        raise InputError(f"view {unseen[0]} has no observation; leave it out")
    rows = np.column_stack([point, view, seen])[np.argsort(point, kind="stable")]
    adjusted, covariance, factor, iterations = _core.adjust(
        core_camera(camera), attitudes, rows, focal_sd
    )
    if not np.isfinite(adjusted).all():
        raise InputError("the adjustment broke down; check the camera, and that the views overlap")
    refined = camera.replace(fx=camera.fx * factor, fy=camera.fy * factor)
    return Adjustment(adjusted, covariance.reshape(-1, 3, 3), refined, iterations)
