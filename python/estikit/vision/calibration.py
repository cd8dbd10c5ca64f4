"""The lens and the mounting offset, from views of a chessboard."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import ArrayLike

from estikit.arrays import Floats
from estikit.errors import InputError, warn
from estikit.math import so3
from estikit.vision.alignment import describe_axis, only_axis
from estikit.vision.camera import Camera
from estikit.vision.chessboard import Chessboard, board_poses, usable_views


@dataclass(frozen=True)
class IntrinsicCalibration:
    camera: Camera
    sd: Floats
    """Of fx, fy, cx and cy."""
    view_rms_px: Floats


@dataclass(frozen=True)
class OffsetCalibration:
    camera: Camera
    """With its offset."""
    sd_m: Floats
    view_rms_px: Floats
    unknown_axis: Floats | None
    """If the views turn about one axis only: the offset along it is unknown, and is set to zero."""


def calibrate_intrinsics(
    corners: ArrayLike, board: Chessboard, size: tuple[int, int]
) -> IntrinsicCalibration:
    """From what `find_corners` returns. It fits k1, k2, p1 and p2."""
    views = usable_views(corners, board, 3).astype(np.float32)
    points = [board.points.astype(np.float32)] * len(views)
    remedy = "tilt the board by 20 to 45 degrees in different directions, all over the image"
    try:
        _, matrix, distortion, rotations, _, sd, _, errors = cv2.calibrateCameraExtended(
            points, list(views), size, np.eye(3), np.zeros(5), flags=cv2.CALIB_FIX_K3
        )
        (fx, _, cx), (_, fy, cy) = matrix[:2].tolist()
        lens = {"fx": fx, "fy": fy, "cx": cx, "cy": cy, "distortion": distortion.ravel().tolist()}
        camera = Camera(width=size[0], height=size[1], **lens)
    except (cv2.error, InputError):
        raise InputError(f"these views do not determine the camera; {remedy}") from None
    normals = so3.rotate(so3.exp(np.reshape(rotations, (-1, 3))), (0, 0, 1))
    if (normals @ normals.T).min() > np.cos(np.radians(5)) or not np.isfinite(sd[:4]).all():
        raise InputError(f"the board faces the same way in every view; {remedy}")
    if sd[0, 0] > 0.005 * fx:
        warn(
            f"the focal length is known to only {sd[0, 0] / fx:.1%}, and so is every angle;"
            f" {remedy}"
        )
    result = IntrinsicCalibration(camera, sd[:4, 0].astype(float), errors.ravel().astype(float))
    if result.view_rms_px.max() > max(1, 3 * np.median(result.view_rms_px)):
        warn(f"one view fits to only {errors.max():.1f} pixels; check that all are sharp")
    return result


def calibrate_offset(corners: ArrayLike, board: Chessboard, camera: Camera) -> OffsetCalibration:
    """From views of a fixed board, taken as the body turns about two axes or more.

    The centre of rotation is the one point that is fixed both to the camera and to the board:
    R c + t = b in every view. That linear solution starts a fit to the corners themselves.
    """
    from scipy.optimize import least_squares

    views = usable_views(corners, board, 3)
    poses = board_poses(views, board, camera)
    q = so3.exp(poses[:, :3])
    axis = only_axis(so3.log(so3.multiply(q, so3.inverse(q[0]))).astype(float))
    free = np.eye(3) if axis is None else np.linalg.svd(axis[None])[2][1:].T
    system = np.concatenate([np.tile(free, (len(q), 1, 1)), -so3.to_matrix(q)], axis=2)
    shared = free.shape[1] + 3
    start = np.linalg.lstsq(system.reshape(-1, shared), poses[:, 3:].ravel())[0]
    points, matrix, distortion = board.points, camera.matrix, np.array(camera.distortion)

    def project(values: Floats) -> tuple[Floats, Floats]:
        offset, centre = free @ values[: shared - 3], values[shared - 3 : shared]
        pixels, jacobian = np.empty_like(views), np.zeros((len(views), views[0].size, len(values)))
        for i, turn in enumerate(values[shared:].reshape(-1, 3)):
            seen, slopes = cv2.projectPoints(points - centre, turn, offset, matrix, distortion)
            pixels[i] = seen.reshape(-1, 2)
            by_centre = -slopes[:, 3:6] @ cv2.Rodrigues(turn)[0]
            jacobian[i, :, :shared] = np.hstack([slopes[:, 3:6] @ free, by_centre])
            jacobian[i, :, shared + 3 * i : shared + 3 * i + 3] = slopes[:, :3]
        return (pixels - views).ravel(), jacobian.reshape(-1, len(values))

    fit = least_squares(
        lambda values: project(values)[0],
        np.concatenate([start, poses[:, :3].ravel()]),
        lambda values: project(values)[1],
        x_scale="jac",
        max_nfev=50,
    )
    errors = np.sqrt(2 * np.mean(fit.fun.reshape(len(views), -1) ** 2, axis=1))
    if np.median(errors) > 2:
        raise InputError(
            f"no fixed centre of rotation fits these views (they miss by {np.median(errors):.1f}"
            " pixels); keep the board still, and only turn the body"
        )
    covariance = np.mean(fit.fun**2) * np.linalg.pinv(fit.jac.T @ fit.jac)
    sd = np.sqrt(np.diag(free @ covariance[: shared - 3, : shared - 3] @ free.T).clip(0))
    if axis is not None:
        warn(
            f"the views turn about one axis only, {describe_axis(axis)}, so the offset along it is"
            " unknown and is set to zero; that is harmless while the body turns about no other"
        )
    offset = (free @ fit.x[: shared - 3]).tolist()
    # The fit does not see an error of the lens or the board, so the tracker is told to allow more.
    allowed = np.minimum(3 * sd + 2e-4 + (0 if axis is None else 0.05 * np.abs(axis)), 1).tolist()
    return OffsetCalibration(camera.replace(offset=offset, offset_sd_m=allowed), sd, errors, axis)
