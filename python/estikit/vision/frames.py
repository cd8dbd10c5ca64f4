"""Frames from a folder of images, a video or a live camera."""

import math
import re
import time
from collections.abc import Generator
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from estikit.errors import InputError, warn
from estikit.io.text import PathArg
from estikit.vision.camera import Camera
from estikit.vision.images import Bytes, as_grey
from estikit.vision.measurements import DEFAULT_FPS, Frame

_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".pgm", ".ppm", ".webp", ".jp2")
# A video is over when this many frames in a row cannot be decoded.
_PATIENCE = 30


def read_frames(
    source: PathArg | int, *, fps: float | None = None, camera: Camera | None = None
) -> Generator[Frame, None, None]:
    """A folder's images in natural name order, a video, or the live camera of that index.

    `fps` times a folder (by default 30), and overrides a video's own times. A live camera is asked
    for the size of `camera`. An unreadable frame has no image, and issues a DataWarning.
    """
    if fps is not None and not 0 < fps < math.inf:
        raise InputError(f"fps is {fps}; it must be positive")
    if isinstance(source, int):
        return _live(source, camera)
    path = Path(source)
    if path.is_dir():
        return _folder(_image_files(path), fps or DEFAULT_FPS)
    if not path.exists():
        raise InputError(f"{path}: no such folder or video; check the path")
    if path.suffix.lower() in _SUFFIXES:
        raise InputError(f"{path}: is a single image; name the folder that holds all of them")
    return _video(path, fps)


def read_image(path: PathArg) -> Bytes | None:
    """Grey, or None if the file is no image or is cut short."""
    try:
        data = Path(path).read_bytes()
        # Some builds of OpenCV would fill the rest of a cut JPEG with grey.
        if data[:2] == b"\xff\xd8" and b"\xff\xd9" not in data:
            return None
        image = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_GRAYSCALE)
    except (OSError, cv2.error):
        return None
    return None if image is None else as_grey(str(path), image)


def _image_files(folder: Path) -> list[Path]:
    def natural(path: Path) -> list[Any]:
        # A stem such as 12.5 is a time stamp, whose digits after the point are no count.
        if re.fullmatch(r"[0-9]+\.[0-9]+", path.stem):
            return ["", float(path.stem), path.suffix]
        parts = re.split(r"([0-9]+)", path.name.casefold())
        return [int(part) if i % 2 else part for i, part in enumerate(parts)]

    try:
        files = [p for p in sorted(folder.iterdir()) if p.suffix.lower() in _SUFFIXES]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    files = [path for path in files if not path.name.startswith(".")]
    if not files:
        raise InputError(f"{folder}: holds no images; the kinds read are {' '.join(_SUFFIXES)}")
    return sorted(files, key=natural)


def _folder(files: list[Path], fps: float) -> Generator[Frame, None, None]:
    for index, path in enumerate(files):
        image = read_image(path)
        if image is None:
            warn(f"{path}: cannot be read as an image, so it is left out; replace or remove it")
        yield Frame(index / fps, image, str(path))


def _video(path: Path, fps: float | None) -> Generator[Frame, None, None]:
    capture = cv2.VideoCapture(str(path.absolute()))
    try:
        stated_fps, stated_count = (
            capture.get(cv2.CAP_PROP_FPS),
            capture.get(cv2.CAP_PROP_FRAME_COUNT),
        )
        period = 1 / (fps or (stated_fps if 0 < stated_fps < 1e5 else DEFAULT_FPS))
        index, failures, last = 0, 0, -period
        while capture.isOpened() and failures < _PATIENCE:
            found, image = capture.read()
            if not found:
                failures += 1
                continue
            for _ in range(failures):
                warn(f"{path}: frame {index} cannot be decoded, so it is left out")
                index, last = index + 1, last + period
                yield Frame(last, None, f"{path}, frame {index - 1}")
            stamp = capture.get(cv2.CAP_PROP_POS_MSEC) / 1e3
            last = stamp if fps is None and stamp > last else last + period
            yield Frame(last, as_grey(str(path), image), f"{path}, frame {index}")
            index, failures = index + 1, 0
        if index == 0:
            raise InputError(f"{path}: is not a video that OpenCV can read; convert it to MP4")
        if stated_count > index + 1:
            warn(f"{path}: only {index} of its {stated_count:.0f} frames could be read")
    finally:
        capture.release()


def _live(index: int, camera: Camera | None) -> Generator[Frame, None, None]:
    capture = cv2.VideoCapture(index)
    try:
        if not capture.isOpened():
            raise InputError(f"camera {index} cannot be opened; check that it is there and free")
        if camera is not None:
            capture.set(cv2.CAP_PROP_FRAME_WIDTH, camera.width)
            capture.set(cv2.CAP_PROP_FRAME_HEIGHT, camera.height)
        start, last, failures = None, -1.0, 0
        while failures < _PATIENCE:
            found, image = capture.read()
            failures = 0 if found else failures + 1
            if found:
                now = time.perf_counter()
                start = now if start is None else start
                last = max(now - start, last + 1e-6)
                yield Frame(last, as_grey("the image", image), f"the image of camera {index}")
        raise InputError(f"camera {index} stopped sending images; check its cable")
    finally:
        capture.release()
