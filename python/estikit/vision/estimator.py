"""The attitude, frame by frame."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from estikit.arrays import Bools, Floats, Ints
from estikit.errors import InputError, warn
from estikit.filter.stepping import joining
from estikit.progress import counted
from estikit.vision import _core
from estikit.vision.camera import Camera
from estikit.vision.config import TrackerConfig, core_config
from estikit.vision.images import FrontEnd, Singles
from estikit.vision.measurements import Frame, as_frames
from estikit.vision.room_map import RoomMap, map_of, restored_core

# Of Solution::to_row in vision/tracker.hpp.
_TIME, _TRACKING, _INLIERS, _RESIDUAL, _KEYFRAMES, SLICES, ROW_SIZE = 0, 1, 21, 22, 23, 25, 26
_Q, _COVARIANCE, _RATE, _ANGLES = slice(2, 6), slice(6, 15), slice(15, 18), slice(18, 21)


@dataclass(frozen=True)
class Attitudes:
    """Of one frame, or with a leading axis of frames. What is unknown is NaN."""

    time_s: Floats
    tracking: Bools
    """False where the tracker was lost."""
    q: Floats
    """Takes this camera's rays into the first camera."""
    covariance: Floats
    """Of the error as a small rotation about the first camera's axes, rad^2."""
    rate: Floats
    """About this camera's axes, rad/s: the mean since the frame before."""
    angles: Floats
    """The body's roll, pitch and yaw from its first attitude. They do not wrap."""
    inliers: Ints
    residual_px: Floats
    keyframes: Ints

    @property
    def sd(self) -> Floats:
        """The expected size of the error, rad."""
        return np.asarray(np.sqrt(np.trace(self.covariance, axis1=-2, axis2=-1)))


@dataclass(frozen=True)
class Track:
    live: Attitudes
    """As known at each frame."""
    refined: Attitudes
    """After the last bundle adjustment."""
    camera: Camera
    """As refined."""
    map: RoomMap
    loop_gap: float
    """How far the last full turn was from closing before it was adjusted, rad."""
    interrupted: bool = False
    """Whether Ctrl-C ended it."""


class TrackingStoppedError(InputError):
    """A frame was unusable. `track` holds the frames before it."""

    def __init__(self, message: str, track: Track) -> None:
        super().__init__(message)
        self.track = track


class Tracker:
    """Takes frames one at a time, in constant memory. With a map, its zero attitude holds."""

    def __init__(
        self, camera: Camera, config: TrackerConfig | None = None, map: RoomMap | None = None
    ) -> None:
        self._config = config = config or TrackerConfig()
        self._front = FrontEnd(camera, config.features)
        self._core = (
            _core.Tracker(core_config(self._front.camera, config))
            if map is None
            else restored_core(map, self._front.camera, config)
        )
        self._time_s = -math.inf

    def step(self, time_s: float, image: Any) -> Attitudes:
        """Take an 8-bit grey or BGR image, or None for a frame that is missing."""
        return _attitudes(self._step(Frame(time_s, image, "the image")))

    def run(self, frames: Iterable[Frame | Any]) -> Attitudes:
        """`step` for each frame. Bare images are taken to be 1/30 s apart."""
        rows: list[Floats] = []
        with joining(rows, _joined):
            for frame in as_frames(frames):
                rows.append(self._step(frame))
        return _joined(rows)

    def adjust(self) -> None:
        """Adjust the whole map now."""
        self._finish_mapping()
        self._core.request_full_adjustment()
        self._finish_mapping()

    def map(self) -> RoomMap:
        """A copy of the map as it stands."""
        return map_of(self._core, self._front.camera)

    def _step(self, frame: Frame, traces: list[Singles] | None = None) -> Floats:
        if not self._time_s < frame.time_s < math.inf:
            raise InputError(
                f"{frame.name} has the time {frame.time_s}; times must be finite and must rise"
            )
        image = None if frame.image is None else self._front.prepare(frame.name, frame.image)
        self._time_s = frame.time_s
        if self._core.step(frame.time_s, image) and image is not None:
            self._core.finish(*self._front.features(image))
        row = self._core.solution()
        if traces is not None:
            traces.append(self._core.trace())
        if self._core.improve_map() and not self._config.real_time:
            self._finish_mapping()
        return row

    def _finish_mapping(self) -> None:
        while self._core.improve_map():
            pass

    def _conclude(self, rows: list[Floats], traces: list[Singles]) -> Track:
        self.adjust()
        live = np.array(rows)
        refined = self._core.retrace(np.array(traces[: len(rows)]))
        kept = [_TIME, _INLIERS, _KEYFRAMES]
        refined[:, kept], refined[:, _RATE] = live[:, kept], live[:, _RATE]
        found = refined[:, _TRACKING] == 1
        refined[found, _ANGLES] = _core.turntable_angles(
            refined[found, _Q], np.array(self._front.camera.q_camera_body)
        )
        room = self.map()
        if not room.loops:
            # A trace holds only inliers, so it does not show all that was doubtful of its frame.
            doubted = _attitudes(live).sd > _attitudes(refined).sd
            refined[doubted, _COVARIANCE] = live[doubted, _COVARIANCE]
        camera = self._front.full_size(room.camera)
        return Track(_attitudes(live), _attitudes(refined), camera, room, self._core.loop_gap)


def track(
    frames: Iterable[Frame | Any],
    camera: Camera,
    config: TrackerConfig | None = None,
    map: RoomMap | None = None,
) -> Track:
    """Run a Tracker over all the frames, or until Ctrl-C, and then refine every attitude.

    A doubtful result issues a DataWarning.
    """
    tracker = Tracker(camera, config, map)
    rows: list[Floats] = []
    traces: list[Singles] = []
    interrupted = False
    try:
        for frame in counted(as_frames(frames), "frames"):
            rows.append(tracker._step(frame, traces))
    except InputError as error:
        if not rows:
            raise
        raise TrackingStoppedError(str(error), tracker._conclude(rows, traces)) from None
    except KeyboardInterrupt:
        if not rows:
            raise
        interrupted = True
        warn(f"interrupted after {len(rows):,} frames")
    if not rows:
        raise InputError("there are no frames")
    result = replace(tracker._conclude(rows, traces), interrupted=interrupted)
    _warn_of_doubts(result, camera, started_afresh=map is None)
    if tracker._core.map_full:
        warn("the map is full, so no new direction could be added; raise max_keyframes")
    return result


def _warn_of_doubts(result: Track, given: Camera, *, started_afresh: bool) -> None:
    tracking = result.live.tracking
    lost = np.flatnonzero(~tracking)
    if lost.size:
        warn(f"{lost.size:,} of {len(tracking):,} frames are lost, the first being frame {lost[0]}")
    if started_afresh and tracking.any() and not tracking[0]:
        warn(
            f"the zero attitude is that of frame {tracking.argmax()}, the first with enough detail"
        )
    change = result.camera.fx / given.fx - 1
    if abs(change) > 0.1:
        warn(
            f"closing the turn changed the focal length by {change:+.0%}, more than it can mend, so"
            " the angles and their standard deviations are not to be trusted; calibrate the camera"
        )
    elif abs(change) > 0.02:
        warn(
            f"closing the turn changed the focal length by {change:+.1%}, so the live angles before"
            " it are off by as much; use the refined camera from now on"
        )
    if not result.map.loops and result.map.focal_sd > 0.02:
        warn(
            f"the focal length may be {result.map.focal_sd:.0%} wrong, and so may every angle;"
            " calibrate the camera and its offset, or make a full turn, which mends up to 10%"
        )
    if tracking.any() and (residual := np.median(result.refined.residual_px[tracking])) > 0.7:
        warn(
            f"the landmarks fit to only {residual:.1f} pixels; check the camera file and the"
            " offset, and that the camera turns about a fixed point"
        )


def _joined(rows: list[Floats]) -> Attitudes:
    return _attitudes(np.reshape(rows, (-1, ROW_SIZE)))


def _attitudes(rows: Floats) -> Attitudes:
    return Attitudes(
        rows[..., _TIME],
        rows[..., _TRACKING] == 1,
        rows[..., _Q],
        rows[..., _COVARIANCE].reshape(*rows.shape[:-1], 3, 3),
        rows[..., _RATE],
        rows[..., _ANGLES],
        rows[..., _INLIERS].astype(np.int64),
        rows[..., _RESIDUAL],
        rows[..., _KEYFRAMES].astype(np.int64),
    )
