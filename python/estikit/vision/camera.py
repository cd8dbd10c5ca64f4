"""A camera and its mounting."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from estikit.arrays import Floats
from estikit.io.config import Settings

FORWARD_MOUNTING = (0.5, -0.5, -0.5, -0.5)
_COEFFICIENTS = 8
_Spread = Annotated[float, Field(ge=0, le=1)]


class Camera(Settings):
    """OpenCV's pinhole model, in pixels whose centres are at whole numbers."""

    width: int = Field(ge=96, le=32768)
    height: int = Field(ge=96, le=32768)
    fx: float = Field(gt=0)
    fy: float = Field(gt=0)
    cx: float
    cy: float
    distortion: tuple[float, ...] = (0.0,) * _COEFFICIENTS
    """k1, k2, p1, p2, k3, k4, k5, k6. Those left out are zero."""
    offset: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """The centre of rotation in the camera frame, m."""
    offset_sd_m: tuple[_Spread, _Spread, _Spread] = (0.005, 0.005, 0.005)
    q_camera_body: tuple[float, float, float, float] = FORWARD_MOUNTING
    """By default the camera looks forward, upright."""

    readout_s: float = Field(default=0, ge=-1, le=1)
    """Of a rolling shutter, from the top row to the bottom. Attitudes are the middle row's."""

    @classmethod
    def pinhole(cls, width: int, height: int, focal_px: float, **more: Any) -> Self:
        """With square pixels, and the principal point in the middle."""
        centre: dict[str, Any] = {"cx": (width - 1) / 2, "cy": (height - 1) / 2}
        return cls(width=width, height=height, fx=focal_px, fy=focal_px, **(centre | more))

    def replace(self, **changes: Any) -> Self:
        return type(self)(**(self.model_dump() | changes))

    @property
    def matrix(self) -> Floats:
        return np.array([[self.fx, 0, self.cx], [0, self.fy, self.cy], [0, 0, 1]])

    @field_validator("distortion")
    @classmethod
    def _pad_distortion(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        if any(values[_COEFFICIENTS:]):
            raise ValueError("thin-prism and tilt terms are not supported; calibrate without them")
        return (*values, *(0.0,) * _COEFFICIENTS)[:_COEFFICIENTS]

    @field_validator("q_camera_body")
    @classmethod
    def _check_unit(cls, q: tuple[float, ...]) -> tuple[float, ...]:
        if abs(math.hypot(*q) - 1) > 1e-3:
            raise ValueError("it is not a unit quaternion; divide it by its length")
        return q

    @model_validator(mode="after")
    def _check_lens(self) -> Self:
        if not (0 < self.cx < self.width - 1 and 0 < self.cy < self.height - 1):
            raise ValueError(
                f"the principal point ({self.cx:g}, {self.cy:g}) is outside the {self.width}x"
                f"{self.height} image; give the size at which the camera was calibrated"
            )
        if min(self.fx, self.fy) < 0.15 * max(self.width, self.height):
            raise ValueError(
                f"a focal length of {min(self.fx, self.fy):g} is too short for a pinhole camera of"
                f" {self.width}x{self.height}; give it in pixels, not millimetres"
            )
        return self


def core_camera(camera: Camera) -> dict[str, Any]:
    """As vision/camera.hpp takes it."""
    return camera.model_dump(exclude={"offset_sd_m", "q_camera_body", "readout_s"})


def resampled(camera: Camera, factor: float, width: int, height: int) -> Camera:
    """The camera whose pixels are `factor` times as large, from the same top left corner."""
    return camera.replace(
        width=width,
        height=height,
        fx=camera.fx / factor,
        fy=camera.fy / factor,
        cx=(camera.cx + 0.5) / factor - 0.5,
        cy=(camera.cy + 0.5) / factor - 0.5,
    )
