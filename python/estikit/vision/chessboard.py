"""Chessboards: their corners in images, and the camera's pose from those."""

from collections.abc import Iterable
from typing import Any

import cv2
import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from estikit.arrays import Floats, as_floats
from estikit.errors import InputError, warn
from estikit.io.config import Settings
from estikit.math import so3
from estikit.vision.camera import Camera
from estikit.vision.images import Bytes, as_grey
from estikit.vision.measurements import Frame, as_frames

_SEARCH_SIDE = 1280


class Chessboard(Settings):
    columns: int = Field(ge=3, le=200)
    """Of inner corners, which is one fewer than of squares."""
    rows: int = Field(ge=3, le=200)
    square_m: float = Field(gt=0, le=2)

    @property
    def points(self) -> Floats:
        """The corners in the board's frame, row by row."""
        y, x = np.mgrid[: self.rows, : self.columns].reshape(2, -1) * self.square_m
        return np.column_stack([x, y, np.zeros_like(x)])


def find_corners(
    frames: Iterable[Frame | Any], board: Chessboard
) -> tuple[Floats, tuple[int, int]]:
    """The corners (frames, corners, 2), NaN where there is no board, and the width and height."""
    found, missed, shape = [], [], None
    for frame in as_frames(frames):
        corners = None
        if frame.image is not None:
            image = as_grey(frame.name, frame.image)
            shape = shape or image.shape
            if image.shape != shape:
                raise InputError(
                    f"{frame.name} is {image.shape[1]}x{image.shape[0]}, but those before it are"
                    f" {shape[1]}x{shape[0]}; use views of one size"
                )
            corners = _corners(image, board)
        if corners is None:
            missed.append(frame.name)
        found.append(np.full((len(board.points), 2), np.nan) if corners is None else corners)
    if shape is None or len(missed) == len(found):
        raise InputError(
            f"no image shows a whole chessboard of {board.columns}x{board.rows} inner corners;"
            " count the corners where four squares meet"
        )
    if missed:
        warn(f"no board was found in {len(missed)} of {len(found)} images, such as {missed[0]}")
    return np.array(found), (shape[1], shape[0])


def board_attitudes(corners: ArrayLike, board: Chessboard, camera: Camera) -> Floats:
    """q_board_camera for each view, and NaN where the board was not found."""
    views = as_floats("corners", corners, (None, len(board.points), 2), missing=True)
    seen = ~np.isnan(views).any(axis=(1, 2))
    q = np.full((len(views), 4), np.nan)
    q[seen] = so3.exp(-board_poses(views[seen], board, camera)[:, :3])
    return q


def usable_views(corners: ArrayLike, board: Chessboard, least: int) -> Floats:
    views = as_floats("corners", corners, (None, len(board.points), 2), missing=True)
    views = views[~np.isnan(views).any(axis=(1, 2))]
    if len(views) < least:
        raise InputError(f"the board is in {len(views)} views; at least {least} are needed")
    return views


def board_poses(views: Floats, board: Chessboard, camera: Camera) -> Floats:
    """The rotation vector and translation that take the board into each view's camera frame."""
    poses = [
        cv2.solvePnP(board.points, view, camera.matrix, np.array(camera.distortion))[1:]
        for view in np.ascontiguousarray(views)
    ]
    return np.array(poses, dtype=np.float64).reshape(-1, 6)


def _corners(image: Bytes, board: Chessboard) -> Floats | None:
    if min(image.shape) < 32:
        return None
    shrink = max(1.0, max(image.shape) / _SEARCH_SIDE)
    small = cv2.resize(image, None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA)
    flags = cv2.CALIB_CB_ADAPTIVE_THRESH | cv2.CALIB_CB_FAST_CHECK
    size = (board.columns, board.rows)
    found, rough = cv2.findChessboardCorners(small, size, flags=flags)
    if not found:
        found, rough = cv2.findChessboardCornersSB(small, size)
    if not found:
        return None
    grid = (rough.reshape(board.rows, board.columns, 2).astype(np.float64) + 0.5) * shrink - 0.5
    spacing = min(np.linalg.norm(np.diff(grid, axis=axis), axis=2).min() for axis in (0, 1))
    half = int(np.clip(0.4 * spacing, 2, 8 * shrink))
    stop = (cv2.TERM_CRITERIA_EPS | cv2.TERM_CRITERIA_COUNT, 50, 1e-3)
    start = grid.reshape(-1, 1, 2).astype(np.float32)
    # On a sharp edge the gradients are too few to be free of the pixel grid.
    smooth = cv2.GaussianBlur(image.astype(np.float32), (0, 0), max(0.7, half / 5))
    exact = cv2.cornerSubPix(smooth, start, (half, half), (-1, -1), stop)
    return _oriented(image, exact.reshape(grid.shape).astype(np.float64)).reshape(-1, 2)


def _oriented(image: Bytes, grid: Floats) -> Floats:
    """Starts at one corner in every view: a dark square's, or on a symmetric board the left."""
    across, down = grid[0, -1] - grid[0, 0], grid[-1, 0] - grid[0, 0]
    if across[0] * down[1] < across[1] * down[0]:
        grid = grid[::-1]
    if sum(grid.shape[:2]) % 2:
        x, y = np.rint((grid[:-1, :-1] + grid[1:, 1:]) / 2).astype(int).transpose(2, 0, 1)
        shade, even = image[y, x], np.indices(x.shape).sum(axis=0) % 2 == 0
        backwards = shade[even].mean() > shade[~even].mean()
    else:
        backwards = grid[0, 0, 0] > grid[0, -1, 0]
    return grid[::-1, ::-1] if backwards else grid
