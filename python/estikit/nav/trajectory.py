"""Navigation states, with and without their uncertainty."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from estikit.arrays import Bools, Floats, Ints, as_floats
from estikit.math import so3


class Alignment(IntEnum):
    NO_FIX = 0
    LEVELLING = 1
    FINDING_HEADING = 2
    """Roll and pitch are known; the heading waits for the vehicle to accelerate or turn."""
    ALIGNED = 3


class FixStatus(IntEnum):
    """What a position rests on."""

    COAST = 0
    """The IMU alone."""
    AIDED = 1
    """The IMU with fixes, or with ranges and no base."""
    SINGLE = 2
    DGPS = 3
    FLOAT = 4
    FIXED = 5


@dataclass(frozen=True)
class Trajectory:
    """A row for each time. Vectors are north, east, down."""

    time_s: Floats
    position: Floats
    """Latitude and longitude in radians, ellipsoidal height in metres."""
    velocity_mps: Floats
    q_nb: Floats

    def __getitem__(self, rows: slice | Bools | Ints) -> Self:
        return type(self)(*(values[rows] for values in vars(self).values()))

    @property
    def roll_pitch_yaw(self) -> Floats:
        known = np.isfinite(self.q_nb[..., :1])
        return np.where(known, so3.to_euler(np.where(known, self.q_nb, 0.5)), np.nan)

    def position_at(self, time_s: ArrayLike) -> Floats:
        """Interpolated linearly; NaN outside the trajectory."""
        times = as_floats("time_s", time_s)
        known = np.isfinite(self.position[:, 0])
        lat, lon, height = self.position[known].T
        columns = [
            np.interp(times, self.time_s[known], values, np.nan, np.nan)
            for values in (lat, np.unwrap(lon), height)
        ]
        columns[1] = (columns[1] + np.pi) % (2 * np.pi) - np.pi
        return np.stack(columns, axis=-1)


@dataclass(frozen=True)
class Solution(Trajectory):
    """The IMU's estimated state, with standard deviations. NaN before the first fix."""

    position_sd_m: Floats
    velocity_sd_mps: Floats
    attitude_sd_rad: Floats
    """About north, east and down; the last is the heading's."""
    accel_bias_mps2: Floats
    gyro_bias_radps: Floats
    time_offset_s: Floats
    """What to add to the IMU's stamps to get GNSS time. The solution already allows for it."""
    alignment: Ints
    """Alignment codes."""
    status: Ints
    """FixStatus codes."""

    @property
    def aided(self) -> Bools:
        """False while coasting."""
        return np.asarray(self.status != FixStatus.COAST)


def solution_from_rows(rows: Floats) -> Solution:
    """From the layout of Solution::to_row in nav/navigator.hpp."""
    position, velocity, q_nb, position_sd, velocity_sd, attitude_sd, accel_bias, gyro_bias = (
        np.split(rows[..., 1:26], [3, 6, 10, 13, 16, 19, 22], axis=-1)
    )
    return Solution(
        rows[..., 0],
        position,
        velocity,
        q_nb,
        position_sd,
        velocity_sd,
        attitude_sd,
        accel_bias,
        gyro_bias,
        rows[..., 26],
        rows[..., 27].astype(np.uint8),
        rows[..., 28].astype(np.uint8),
    )
