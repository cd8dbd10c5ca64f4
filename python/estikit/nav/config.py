"""The navigator's settings, and the noise figures of each grade of IMU."""

import math
from typing import Any, Literal, get_args

from pydantic import Field, NonNegativeFloat

from estikit.io.config import Settings

ImuKind = Literal["rates", "increments"]
ImuGrade = Literal["consumer", "industrial", "tactical", "navigation"]
IMU_KINDS = get_args(ImuKind)


class ImuNoise(Settings):
    """Noise as root spectral densities, and switch-on errors as standard deviations."""

    gyro_noise: NonNegativeFloat
    """rad/s/sqrt(Hz). The navigator raises it to the vibration that it measures."""
    accel_noise: NonNegativeFloat
    """m/s^2/sqrt(Hz), likewise."""
    gyro_bias: NonNegativeFloat
    """rad/s."""
    accel_bias: NonNegativeFloat
    """m/s^2."""
    gyro_bias_walk: NonNegativeFloat
    """rad/s/sqrt(s)."""
    accel_bias_walk: NonNegativeFloat
    """m/s^2/sqrt(s)."""
    scale_error: NonNegativeFloat = 0.0
    """Scale factors and misalignment, as a fraction."""


def _grade(
    angle_walk: float,
    speed_walk: float,
    gyro_bias: float,
    accel_bias: float,
    gyro_drift: float,
    accel_drift: float,
    scale: float,
) -> ImuNoise:
    degree_per_hour = math.radians(1) / 3600
    return ImuNoise(
        gyro_noise=math.radians(angle_walk) / 60,
        accel_noise=speed_walk / 60,
        gyro_bias=gyro_bias * degree_per_hour,
        accel_bias=accel_bias,
        gyro_bias_walk=gyro_drift * degree_per_hour / 60,
        accel_bias_walk=accel_drift / 60,
        scale_error=scale,
    )


# deg/sqrt(h), m/s/sqrt(h), biases in deg/h and m/s^2, their drift over an hour, scale error.
IMU_GRADES: dict[str, ImuNoise] = {
    "consumer": _grade(1.0, 0.3, 3000, 0.2, 300, 0.1, 5e-3),
    "industrial": _grade(0.3, 0.1, 300, 0.03, 30, 0.01, 1e-3),
    "tactical": _grade(0.1, 0.05, 3, 5e-3, 1, 1e-3, 2e-4),
    "navigation": _grade(0.003, 0.005, 0.01, 3e-4, 0.005, 1e-4, 1e-5),
}


class NavConfig(Settings):
    imu: ImuGrade | ImuNoise = "consumer"
    lever_arm_m: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """The antenna's place from the IMU: forward, right, down."""
    time_offset_sd_s: float = Field(default=0.1, ge=0, le=1)
    """How far the IMU's stamps may be from GNSS time. The offset is estimated; 0 fixes it."""

    @property
    def noise(self) -> ImuNoise:
        return IMU_GRADES[self.imu] if isinstance(self.imu, str) else self.imu


def core_config(config: NavConfig, kind: ImuKind) -> dict[str, Any]:
    """As nav/config.hpp takes it."""
    return config.noise.model_dump() | {
        "imu_kind": IMU_KINDS.index(kind),
        "time_offset_sd": config.time_offset_sd_s,
        "lever_arm": config.lever_arm_m,
    }
