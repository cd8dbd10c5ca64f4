"""A room's map, and its file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estikit.arrays import Floats
from estikit.errors import InputError
from estikit.io.store import load_arrays, save_arrays
from estikit.io.text import PathArg
from estikit.vision import _core
from estikit.vision.camera import Camera
from estikit.vision.config import TrackerConfig, core_config
from estikit.vision.images import Bytes

_KIND, _VERSION = "vision map", 1
# The row sizes of MapTables in vision/map.hpp.
_COLUMNS = {"keyframes": 23, "landmarks": 10, "observations": 8, "feature_pixels": 2}
_STATE_SIZE, _FOCAL_SD, _LOOPS = 19, 16, 18


@dataclass(frozen=True)
class RoomMap:
    """Keyframes and landmarks. Its first keyframe is the zero attitude."""

    camera: Camera
    """Of `images`, as refined. The images of a large camera are shrunken."""
    _tables: Mapping[str, NDArray[Any]] = field(repr=False)

    @property
    def q(self) -> Floats:
        """The keyframes' attitudes."""
        return self._tables["keyframes"][:, :4]

    @property
    def images(self) -> Bytes:
        """The keyframes' images, slightly smoothed."""
        return self._tables["images"]

    @property
    def landmarks(self) -> int:
        return len(self._tables["landmarks"])

    @property
    def loops(self) -> int:
        """How many full turns were closed."""
        return int(self._tables["state"][_LOOPS])

    @property
    def focal_sd(self) -> float:
        """Relative to the focal length."""
        return float(self._tables["state"][_FOCAL_SD])


def map_of(core: _core.Tracker, camera: Camera) -> RoomMap:
    tables = core.tables()
    shapes = {name: (size,) for name, size in _COLUMNS.items()}
    for name, shape in (
        shapes | {"descriptors": (32,), "images": (camera.height, camera.width)}
    ).items():
        tables[name] = tables[name].reshape(-1, *shape)
    return RoomMap(camera.replace(**_lens(tables["state"])), tables)


def restored_core(room: RoomMap, camera: Camera, config: TrackerConfig) -> _core.Tracker:
    """A tracker that starts from a map, whose lens and offset replace those of `camera`."""
    ours = room.camera
    if (ours.width, ours.height) != (camera.width, camera.height) or not (
        0.85 < ours.fx / camera.fx < 1.15
    ):
        raise InputError(
            f"the map was made with another camera, of {ours.width}x{ours.height} and focal length"
            f" {ours.fx:.0f}; use that camera, or make a new map"
        )
    keyframes = room._tables["keyframes"]
    settings = core_config(camera.replace(offset=ours.offset), config) | {
        "max_keyframes": max(config.max_keyframes, len(keyframes)),
        "features": max(config.features, min(keyframes[:, -1].max(initial=0), 5000)),
        "depth": max(config.depth_m, 3 * float(np.linalg.norm(ours.offset))),
    }
    core = _core.Tracker(settings)
    core.restore(dict(room._tables))
    return core


def write_map(path: PathArg, room: RoomMap) -> None:
    save_arrays(path, _KIND, _VERSION, room._tables)


def read_map(path: PathArg) -> RoomMap:
    stored = load_arrays(path, _KIND, _VERSION)
    tables: dict[str, NDArray[Any]] = {
        name: stored.floats(name, (None, size)) for name, size in _COLUMNS.items()
    }
    tables["state"] = stored.floats("state", (_STATE_SIZE,))
    images, descriptors = stored["images"], stored["descriptors"]
    tables |= {"images": images, "descriptors": descriptors}
    try:
        if (
            images.ndim != 3
            or not len(images)
            or {images.dtype, descriptors.dtype} != {np.dtype("u1")}
        ):
            raise InputError("it has no proper keyframes")
        if np.abs(tables["feature_pixels"]).max(initial=0) > max(images.shape[1:]):
            raise InputError("a feature lies outside its image")
        camera = Camera(width=images.shape[2], height=images.shape[1], **_lens(tables["state"]))
        room = RoomMap(camera, tables)
        restored_core(room, camera, TrackerConfig(max_keyframes=1000))
    except InputError as error:
        raise InputError(f"{path}: is damaged: {error}; restore it or make it again") from None
    return room


def _lens(state: Floats) -> dict[str, Any]:
    values = state.tolist()
    return dict(zip(("fx", "fy", "cx", "cy"), values, strict=False)) | {
        "distortion": values[4:12],
        "offset": values[12:15],
    }
