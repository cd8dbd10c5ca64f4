"""The tracker's settings."""

from typing import Any, Literal

from pydantic import Field

from estikit.io.config import Settings
from estikit.math.isa import isa_code
from estikit.vision.camera import Camera, core_camera


class TrackerConfig(Settings):
    depth_m: float = Field(default=3.0, gt=0)
    """The room's typical distance: a first guess, which matters only with an offset."""
    focal_sd: float = Field(default=0.005, gt=0, le=0.2)
    """How well the focal length is known, relative to it."""
    refine_intrinsics: bool = True
    """Once a full turn has closed."""
    refine_offset: bool = True
    """Its direction. An offset of zero is refined only if a closed turn does not fit without it."""
    features: int = Field(default=800, ge=50, le=5000)
    """The most ORB features of a frame."""
    max_keyframes: int = Field(default=256, ge=2, le=1000)
    real_time: bool = False
    """One slice of map work after each frame, as in the firmware, and not all that is waiting."""
    preset: Literal["default", "paper"] = "default"
    seed: int = Field(default=0, ge=0, le=2**53)


def core_config(camera: Camera, config: TrackerConfig) -> dict[str, Any]:
    """As vision/config.hpp takes it."""
    paper = config.preset == "paper"
    return core_camera(camera) | {
        "depth": config.depth_m,
        "q_camera_body": camera.q_camera_body,
        "readout": camera.readout_s,
        "focal_sd": config.focal_sd,
        "refine_intrinsics": config.refine_intrinsics and not paper,
        "refine_offset": config.refine_offset and not paper,
        "offset_sd": camera.offset_sd_m,
        "homography": paper,
        "features": config.features,
        "max_keyframes": config.max_keyframes,
        "seed": config.seed,
        "isa": isa_code(),
    }
