"""From a caller's image to what the core takes: grey, not too large, and with its ORB features."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from estikit.errors import InputError
from estikit.vision.camera import Camera, resampled

Bytes = NDArray[np.uint8]
Singles = NDArray[np.float32]

_LONGEST_SIDE = 1280
_THRESHOLDS, _CELLS = (4, 8, 16, 32), 8


def as_grey(name: str, image: Any) -> Bytes:
    """Takes 8-bit grey, BGR or BGRA."""
    array = np.asarray(image)
    channels = array.shape[2] if array.ndim == 3 else 1
    if array.dtype != np.uint8 or array.ndim not in (2, 3) or channels not in (1, 3, 4):
        raise InputError(
            f"{name} is {array.dtype} of shape {array.shape}; it must be uint8, of shape"
            " (height, width) or (height, width, 3)"
        )
    if channels > 1 and array.size:
        array = cv2.cvtColor(array, cv2.COLOR_BGR2GRAY if channels == 3 else cv2.COLOR_BGRA2GRAY)
    return np.ascontiguousarray(array.reshape(array.shape[:2]))


def require_size(name: str, shape: tuple[int, ...], camera: Camera) -> None:
    if shape != (camera.height, camera.width):
        turned = shape == (camera.width, camera.height)
        raise InputError(
            f"{name} is {shape[1]}x{shape[0]}, but the camera is {camera.width}x{camera.height}; "
            + ("it may have been turned on its side" if turned else "calibrate at the size in use")
        )


class FrontEnd:
    """Shrinks a large image by a whole factor, and finds ORB features all over it."""

    def __init__(self, camera: Camera, features: int) -> None:
        self._given, self._count, self._sensitivity = camera, features, 2
        self._factor = n = -(-max(camera.width, camera.height) // _LONGEST_SIDE)
        self.camera = (
            resampled(camera, n, camera.width // n, camera.height // n) if n > 1 else camera
        )
        # Turning on the spot hardly changes the scale, so two levels do.
        self._orb = cv2.ORB.create(
            3 * features, 1.6, 2, edgeThreshold=16, scoreType=cv2.ORB_FAST_SCORE
        )

    def full_size(self, camera: Camera) -> Camera:
        """A camera of the shrunken images, as one of the caller's."""
        return resampled(camera, 1 / self._factor, self._given.width, self._given.height)

    def prepare(self, name: str, image: Any) -> Bytes:
        grey = as_grey(name, image)
        require_size(name, grey.shape, self._given)
        if self._factor == 1:
            return grey
        width, height, n = self.camera.width, self.camera.height, self._factor
        whole = grey[: height * n, : width * n]
        return np.asarray(
            cv2.resize(whole, (width, height), interpolation=cv2.INTER_AREA), np.uint8
        )

    def features(self, image: Bytes) -> tuple[Singles, Bytes]:
        """Pixels and descriptors. Any leading part of them is spread over the image."""
        points = self._detect(image)
        if points:
            strength = np.array([point.response for point in points])
            chosen = _spread(_pixels(points), strength, image.shape)[: self._count]
            points, descriptors = self._orb.compute(image, [points[i] for i in chosen])
        if not points:
            return np.empty((0, 2), np.float32), np.empty((0, 32), np.uint8)
        # OpenCV has sorted them by level.
        pixels = _pixels(points)
        order = _spread(pixels, np.array([point.response for point in points]), image.shape)
        return pixels[order], np.asarray(descriptors, np.uint8)[order]

    def _detect(self, image: Bytes) -> Any:
        # The threshold starts where it last ended, and falls until there are enough.
        while True:
            self._orb.setFastThreshold(_THRESHOLDS[self._sensitivity])
            points = self._orb.detect(image, None)
            if len(points) >= self._count or self._sensitivity == 0:
                break
            self._sensitivity -= 1
        if len(points) > 2.5 * self._count:
            self._sensitivity = min(self._sensitivity + 1, len(_THRESHOLDS) - 1)
        return points


def _pixels(points: Any) -> Singles:
    return np.asarray(cv2.KeyPoint.convert(points), np.float32).reshape(-1, 2)


def _spread(pixels: Singles, strength: NDArray[Any], shape: tuple[int, ...]) -> NDArray[np.intp]:
    """The strongest of every cell first, then the second strongest, and so on."""
    cells = (pixels * _CELLS // (shape[1], shape[0])) @ (1, _CELLS)
    by_cell = np.lexsort((-strength, cells))
    rank = np.arange(len(cells)) - np.searchsorted(cells[by_cell], cells[by_cell])
    return np.asarray(by_cell[np.lexsort((-strength[by_cell], rank))])
