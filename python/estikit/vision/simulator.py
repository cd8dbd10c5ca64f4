"""Images of a box-shaped room, with exact truth. It shares no geometry with the tracker."""

from collections.abc import Iterator
from typing import Any, Self

import cv2
import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from estikit.arrays import Floats, as_count, as_floats, as_seed
from estikit.errors import InputError
from estikit.io.config import Settings
from estikit.vision.camera import Camera
from estikit.vision.chessboard import Chessboard
from estikit.vision.images import Bytes, Singles, as_grey
from estikit.vision.measurements import Frame

_FACE_PX, _PAD_PX = 1024, 4
_SIZE_M = (6.0, 3.0, 6.0)


class Imaging(Settings):
    fps: float = Field(default=30, gt=0)
    noise_sd: float = Field(default=2, ge=0)
    """In grey levels."""
    blur_px: float = Field(default=0, ge=0, le=50)
    """Of the lens, as a standard deviation."""
    exposure_s: float = Field(default=0, ge=0)
    """Blurs the motion."""
    flicker: float = Field(default=0, ge=0, lt=1)
    """The gain varies by up to this share from frame to frame."""


class Room:
    """A box around the centre of rotation. Its size is along the zero attitude's x, y and z."""

    def __init__(self, texture: Singles, size_m: ArrayLike, *, is_panorama: bool) -> None:
        """Use `from_panorama` or `procedural`."""
        self._half = as_floats("size_m", size_m, (3,)).astype(np.float32) / 2
        if self._half.min() <= 0:
            raise InputError("size_m must be positive")
        self._texture, self._is_panorama = texture, is_panorama

    @classmethod
    def from_panorama(cls, image: Any, size_m: ArrayLike = _SIZE_M) -> Self:
        """An equirectangular image, projected from the centre onto the walls."""
        grey = as_grey("the panorama", image)
        if grey.shape[1] != 2 * grey.shape[0] or not 16 <= grey.shape[0] <= 16000:
            raise InputError("the panorama must be twice as wide as high, and under 32,000 wide")
        padded = np.pad(
            np.pad(grey, ((0, 0), (_PAD_PX,) * 2), "wrap"), ((_PAD_PX,) * 2, (0, 0)), "edge"
        )
        return cls(padded.astype(np.float32), size_m, is_panorama=True)

    @classmethod
    def procedural(cls, size_m: ArrayLike = _SIZE_M, seed: int = 0) -> Self:
        """Walls that are hung with random panels and discs."""
        random = np.random.default_rng(as_seed(seed))
        shading = random.integers(70, 190, (48, 8), np.uint8)
        walls = cv2.resize(shading, (_FACE_PX, 6 * _FACE_PX), interpolation=cv2.INTER_CUBIC)
        for size in np.sort(5 + 70 * random.random(5000) ** 4)[::-1].astype(int).tolist():
            x, y, shade, kind = random.integers((_FACE_PX, 6 * _FACE_PX, 220, 4)).tolist()
            if kind == 0:
                cv2.circle(walls, (x, y), size // 2 + 1, (shade + 15,), -1)
            else:
                cv2.rectangle(
                    walls, (x, y), (x + size, y + size * kind // 2 + 3), (shade + 15,), -1
                )
        smooth = cv2.GaussianBlur(walls.astype(np.float32), (0, 0), 1.2)
        return cls(np.asarray(smooth, np.float32), size_m, is_panorama=False)

    def _look(self, origin: Floats, rays: Singles) -> Any:
        """The brightness along rays of shape (3, height, width)."""
        if np.any(np.abs(origin) >= self._half):
            raise InputError("the camera is outside the room; give the offset and size in metres")
        start, half = origin.astype(np.float32)[:, None, None], self._half[:, None, None]
        if self._is_panorama and not origin.any():
            x, y, z = rays
        else:
            nearness = rays / (np.copysign(half, rays) - start)
            nearest = nearness.max(axis=0)
            x, y, z = hits = start + rays / nearest
        if self._is_panorama:
            height = self._texture.shape[0] - 2 * _PAD_PX
            u = np.arctan2(x, z) * (height / np.pi) + (height - 0.5 + _PAD_PX)
            v = np.arctan2(y, np.sqrt(x * x + z * z)) * (height / np.pi) + (
                height / 2 - 0.5 + _PAD_PX
            )
        else:
            on_x, on_y = nearness[0] == nearest, nearness[1] == nearest
            outward = np.where(on_x, x, np.where(on_y, y, z)) > 0
            face = np.where(on_x, 0, np.where(on_y, 2, 4)).astype(np.float32) + outward
            x, y, z = hits * (0.49 * _FACE_PX / self._half.max()) + _FACE_PX / 2
            u, v = np.where(on_x, z, x), np.where(on_y & ~on_x, z, y) + face * _FACE_PX
        return cv2.remap(
            self._texture, u, v, cv2.INTER_CUBIC if self._is_panorama else cv2.INTER_LINEAR
        )


def full_turn(frames: int = 361, pitch_deg: float = 15, roll_deg: float = 10) -> Floats:
    """Attitudes that pan once round at an even rate, while they nod and roll."""
    from scipy.spatial.transform import Rotation

    pan = np.linspace(0, 2 * np.pi, as_count("frames", frames, 2, 10**7))
    angles = [pan, np.radians(pitch_deg) * np.sin(2 * pan), np.radians(roll_deg) * np.sin(3 * pan)]
    return np.asarray(Rotation.from_euler("YXZ", np.transpose(angles)).as_quat()[:, [3, 0, 1, 2]])


def render(
    room: Room, camera: Camera, q: ArrayLike, imaging: Imaging | None = None, seed: int = 0
) -> Iterator[Frame]:
    """A frame for each attitude (n, 4), which takes the camera's rays into the room."""
    imaging, random = imaging or Imaging(), np.random.default_rng(as_seed(seed))
    attitudes, rays = _rotations(q), _rays(camera)
    steps = (
        (attitudes[:-1].inv() * attitudes[1:]).as_rotvec() if len(attitudes) > 1 else [[0, 0, 0]]
    )
    rates = imaging.fps * (np.vstack([steps[:1], steps]) + np.vstack([steps, steps[-1:]])) / 2
    delay = np.linspace(-0.5, 0.5, camera.height, dtype=np.float32)[:, None] * camera.readout_s
    for index, attitude in enumerate(attitudes.as_matrix()):
        rate = rates[index].astype(np.float32)[:, None, None]
        smear_px = np.linalg.norm(rate) * imaging.exposure_s * camera.fx
        count, image = int(np.clip(np.ceil(smear_px), 1, 16)), np.float32(0)
        for moment in ((np.arange(count) + 0.5) / count - 0.5) * imaging.exposure_s:
            turned = rays
            if moment or camera.readout_s:
                late = delay + np.float32(moment)
                once = np.cross(rate, rays, axis=0) * late
                turned = rays + once + np.cross(rate, once, axis=0) * (late / 2)
            in_room = np.tensordot(attitude.astype(np.float32), turned, 1)
            image = image + room._look(-attitude @ camera.offset, in_room)
        yield Frame(index / imaging.fps, _exposed(image / count, imaging, random))


def render_chessboard(
    board: Chessboard,
    camera: Camera,
    q: ArrayLike,
    distance_m: float,
    imaging: Imaging | None = None,
    seed: int = 0,
) -> Iterator[Frame]:
    """Views of a board that faces the zero attitude, that far from the centre of rotation."""
    imaging, random = imaging or Imaging(blur_px=0.7), np.random.default_rng(as_seed(seed))
    rays, squares = _rays(camera), np.array([board.columns + 1, board.rows + 1])
    for index, attitude in enumerate(_rotations(q).as_matrix()):
        origin = (-attitude @ camera.offset).astype(np.float32)
        in_room = np.tensordot(attitude.astype(np.float32), rays, 1)
        reach = (distance_m - origin[2]) / np.maximum(in_room[2], 1e-3)
        pattern, cover = np.ones_like(reach), np.ones_like(reach)
        for axis, count in enumerate(squares.tolist()):
            at = (origin[axis] + reach * in_room[axis]) / board.square_m + count / 2
            # The mean of a square wave over a pixel, from its integral, a triangle wave.
            half = np.maximum(np.hypot(*np.gradient(at)) / 2, 1e-6)
            low, high = (np.abs(np.clip(at + side, 0, count) % 2 - 1) for side in (-half, half))
            pattern *= (low - high) / (2 * half)
            cover *= np.clip((count / 2 - np.abs(at - count / 2)) / (2 * half) + 0.5, 0, 1)
        yield Frame(index / imaging.fps, _exposed(220 - 95 * (cover + pattern), imaging, random))


def _rotations(q: ArrayLike) -> Any:
    from scipy.spatial.transform import Rotation

    values = as_floats("q", q, (None, 4))
    if not len(values) or np.abs(np.linalg.norm(values, axis=1) - 1).max() > 1e-3:
        raise InputError("q must hold unit quaternions")
    return Rotation.from_quat(values[:, [1, 2, 3, 0]])


def _rays(camera: Camera) -> Singles:
    """Of every pixel, by fixed-point iteration on the distortion."""
    v, u = np.mgrid[: camera.height, : camera.width]
    x, y = seen_x, seen_y = (u - camera.cx) / camera.fx, (v - camera.cy) / camera.fy
    k1, k2, p1, p2, k3, k4, k5, k6 = camera.distortion
    for _ in range(20 if any(camera.distortion) else 0):
        r2 = x * x + y * y
        radial = (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)))
        x, y = (
            (seen_x - 2 * p1 * x * y - p2 * (r2 + 2 * x * x)) / radial,
            (seen_y - 2 * p2 * x * y - p1 * (r2 + 2 * y * y)) / radial,
        )
    return np.array([x, y, np.ones_like(x)], dtype=np.float32)


def _exposed(image: Any, imaging: Imaging, random: np.random.Generator) -> Bytes:
    if imaging.blur_px:
        image = cv2.GaussianBlur(image, (0, 0), imaging.blur_px)
    image = image * (1 + imaging.flicker * random.uniform(-1, 1))
    image += imaging.noise_sd * random.standard_normal(image.shape, np.float32)
    return np.asarray(np.clip(image + 0.5, 0, 255), np.uint8)
