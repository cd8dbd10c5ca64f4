"""The attitude of a body that turns about a fixed point, from one camera on it."""

from estikit.vision.alignment import AlignmentCalibration, calibrate_alignment
from estikit.vision.calibration import (
    IntrinsicCalibration,
    OffsetCalibration,
    calibrate_intrinsics,
    calibrate_offset,
)
from estikit.vision.camera import Camera
from estikit.vision.camera_file import read_camera, write_camera
from estikit.vision.chessboard import Chessboard, board_attitudes, find_corners
from estikit.vision.config import TrackerConfig
from estikit.vision.estimator import Attitudes, Track, Tracker, TrackingStoppedError, track
from estikit.vision.files import read_rotations, write_attitudes
from estikit.vision.frames import read_frames
from estikit.vision.geometry import Adjustment, bundle_adjust, fit_rotation, match_descriptors
from estikit.vision.measurements import Frame
from estikit.vision.room_map import RoomMap, read_map, write_map
from estikit.vision.scenario import scenario
from estikit.vision.simulator import Imaging, Room, full_turn, render, render_chessboard

__all__ = [
    "Adjustment",
    "AlignmentCalibration",
    "Attitudes",
    "Camera",
    "Chessboard",
    "Frame",
    "Imaging",
    "IntrinsicCalibration",
    "OffsetCalibration",
    "Room",
    "RoomMap",
    "Track",
    "Tracker",
    "TrackerConfig",
    "TrackingStoppedError",
    "board_attitudes",
    "bundle_adjust",
    "calibrate_alignment",
    "calibrate_intrinsics",
    "calibrate_offset",
    "find_corners",
    "fit_rotation",
    "full_turn",
    "match_descriptors",
    "read_camera",
    "read_frames",
    "read_map",
    "read_rotations",
    "render",
    "render_chessboard",
    "scenario",
    "track",
    "write_attitudes",
    "write_camera",
    "write_map",
]
