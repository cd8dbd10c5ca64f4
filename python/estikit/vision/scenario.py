"""Images as the frames that the firmware's vision application takes."""

import struct
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from estikit.arrays import Floats, as_times
from estikit.errors import InputError
from estikit.hil.scenario import Scenario, SensorFrame
from estikit.vision import _core
from estikit.vision.camera import Camera
from estikit.vision.config import TrackerConfig, core_config
from estikit.vision.estimator import SLICES
from estikit.vision.images import FrontEnd
from estikit.vision.measurements import DEFAULT_FPS, Frame, as_frames

_HEAD = struct.Struct("<dd")  # time, number of features
_MOST_BYTES = 2**31


def scenario(
    frames: Iterable[Frame | Any], camera: Camera, config: TrackerConfig | None = None
) -> Scenario:
    """For `estikit.hil.run`. The host detects every frame's ORB features, and sends them along."""
    config = config or TrackerConfig()
    front = FrontEnd(camera, config.features)
    settings = core_config(front.camera, config)
    packed = _core.pack_config(settings)
    sizes = (8 * config.features, 32 * config.features, front.camera.width * front.camera.height)
    times, payloads = [], []
    for frame in as_frames(frames):
        count, parts = -1, [b"", b"", b""]
        if frame.image is not None:
            image = front.prepare(frame.name, frame.image)
            pixels, descriptors = front.features(image)
            count, parts = len(pixels), [a.tobytes() for a in (pixels, descriptors, image)]
        padded = (part.ljust(size, b"\0") for part, size in zip(parts, sizes, strict=True))
        payloads.append(b"".join([_HEAD.pack(frame.time_s, count), *padded]))
        times.append(frame.time_s)
        if len(payloads) * sum(sizes) > _MOST_BYTES:
            raise InputError(
                f"the frames after {times[-1] - times[0]:.0f} s would take over 2 GB of memory;"
                " play fewer seconds"
            )
    if not times:
        raise InputError("there are no frames")
    steps = np.diff(as_times("the frames' times", times))

    def replay(taken: Sequence[SensorFrame], found: Mapping[int, Floats]) -> dict[int, Floats]:
        # One slice of map work follows each frame, unless the target says that it did otherwise.
        slices = np.minimum(np.arange(len(taken)), 1)
        reported = found[0][: len(taken), SLICES] if 0 in found else np.empty(0)
        slices[: len(reported)] = reported
        core, rows = _core.Tracker(settings), []
        for sent, before in zip(taken, slices, strict=True):
            for _ in range(before):
                core.improve_map()
            time_s, count = _HEAD.unpack_from(sent.payload)
            body = np.frombuffer(sent.payload, np.uint8, offset=_HEAD.size)
            pixels, descriptors, image = np.split(body, np.cumsum(sizes[:2]))
            if core.step(time_s, image if count >= 0 else None):
                used = slice(int(count))
                core.finish(
                    pixels.view("<f4").reshape(-1, 2)[used], descriptors.reshape(-1, 32)[used]
                )
            rows.append(core.solution())
        return {0: np.array(rows)}

    return Scenario(
        "vision",
        packed,
        float(np.median(steps)) if steps.size else 1 / DEFAULT_FPS,
        [SensorFrame(t - times[0], 0, payload) for t, payload in zip(times, payloads, strict=True)],
        lambda taken: replay(taken, {}),
        replay,
    )
