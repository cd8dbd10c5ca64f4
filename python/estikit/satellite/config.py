"""The monitor's settings."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from estikit.errors import InputError
from estikit.io.config import Settings
from estikit.math import so3
from estikit.satellite.mission import Mission
from estikit.satellite.tables import NODE_SHAPES, Tables


class MonitorConfig(Settings):
    preset: Literal["default", "paper"] = "default"
    arithmetic: Literal["float", "fixed"] = "float"
    """With "fixed", the paper's filters and test run in integers. It implies that preset."""
    threshold: float = Field(default=0.9, gt=0.5, lt=1)
    """A fault is announced when its probability exceeds this."""

    @property
    def uses_tables(self) -> bool:
        return self.preset == "paper" or self.arithmetic == "fixed"


def core_config(tables: Tables, interval_s: float, config: MonitorConfig) -> dict[str, Any]:
    """As satellite/config.hpp takes it."""
    settings = mission_config(tables.mission, interval_s) | {"threshold": config.threshold}
    if config.uses_tables:
        settings["fixed_point"] = config.arithmetic == "fixed"
        if abs(interval_s - 0.1) > 1e-3:
            raise InputError(
                f"the paper's filters are for 10 Hz, and this is {1 / interval_s:.4g} Hz; use the"
                " default preset"
            )
        settings["tables"] = np.hstack(
            [tables.periodic[name].reshape(len(tables.periodic[name]), -1) for name in NODE_SHAPES]
        )
    return settings


def mission_config(mission: Mission, interval_s: float) -> dict[str, Any]:
    star, horizon, sun = -so3.log(mission.mounting.q_bs)
    return {
        "dt": interval_s,
        "star": mission.star.direction,
        "sun": mission.sun.direction_eci or (0, 1, 0),
        "sun_moves": mission.sun.direction_eci is None,
        "epoch_days": mission.sun.epoch_days or 0,
        "star_mounting": star,
        "horizon_mounting": horizon,
        "sun_mounting": sun,
        "angle_noise": mission.noise.angles_rad,
        "gps_noise": mission.noise.gps_m,
        "gyro_noise": mission.noise.gyro_radps,
        "accelerometer_noise": mission.noise.accelerometer_mps2,
        "thrust_tolerance": mission.noise.thrust_tolerance,
        "perigee": mission.orbit.axes[0],
        "orbit_normal": mission.orbit.axes[2],
        "eccentricity": mission.orbit.eccentricity,
    }
