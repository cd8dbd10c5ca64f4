"""IMU samples and GNSS fixes."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estikit.arrays import Bools, Floats, as_choice, as_floats, as_times
from estikit.errors import InputError
from estikit.nav.config import IMU_KINDS, ImuKind

# For fixes that do not state their accuracy: an ordinary receiver under open sky.
DEFAULT_POSITION_SD_M = (2.5, 2.5, 5.0)
DEFAULT_VELOCITY_SD_MPS = (0.3, 0.3, 0.5)


@dataclass(frozen=True, init=False)
class Imu:
    """Samples in body axes: forward, right, down.

    `kind="rates"`: specific force in m/s^2 and angular rate in rad/s at each time.
    `kind="increments"`: their integrals, in m/s and rad, since the sample before.
    """

    time_s: Floats
    accelerometer: Floats
    gyro: Floats
    kind: ImuKind

    def __init__(
        self, time_s: ArrayLike, accelerometer: ArrayLike, gyro: ArrayLike, kind: ImuKind = "rates"
    ) -> None:
        times = as_times("time_s", time_s)
        as_choice("kind", kind, IMU_KINDS)
        vars(self).update(
            time_s=times,
            accelerometer=as_floats("accelerometer", accelerometer, (len(times), 3)),
            gyro=as_floats("gyro", gyro, (len(times), 3)),
            kind=kind,
        )

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, rows: slice | Bools) -> "Imu":
        return Imu(self.time_s[rows], self.accelerometer[rows], self.gyro[rows], self.kind)


@dataclass(frozen=True, init=False)
class Fixes:
    """The antenna's position and, optionally, velocity. Vectors are north, east, down.

    A velocity that is NaN is missing. A standard deviation may be one number, one for each axis or
    a row for each fix; where it is NaN or left out, that of an ordinary receiver is assumed.
    """

    time_s: Floats
    position: Floats
    """Latitude and longitude in radians, ellipsoidal height in metres."""
    velocity_mps: Floats
    position_sd_m: Floats
    velocity_sd_mps: Floats

    def __init__(
        self,
        time_s: ArrayLike,
        position: ArrayLike,
        velocity_mps: ArrayLike | None = None,
        position_sd_m: ArrayLike | None = None,
        velocity_sd_mps: ArrayLike | None = None,
    ) -> None:
        times = as_times("time_s", time_s)
        shape = (len(times), 3)
        velocity = np.full(shape, np.nan) if velocity_mps is None else velocity_mps
        vars(self).update(
            time_s=times,
            position=as_position("position", position, shape),
            velocity_mps=as_floats("velocity_mps", velocity, shape, missing=True),
            position_sd_m=_as_sd("position_sd_m", position_sd_m, DEFAULT_POSITION_SD_M, shape),
            velocity_sd_mps=_as_sd(
                "velocity_sd_mps", velocity_sd_mps, DEFAULT_VELOCITY_SD_MPS, shape
            ),
        )

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, rows: slice | Bools) -> "Fixes":
        return Fixes(*(values[rows] for values in vars(self).values()))

    def during(self, spans: Iterable[tuple[float, float]]) -> Bools:
        """Which fixes fall in any (start, duration). `fixes[~fixes.during(...)]` cuts outages."""
        return during(self.time_s, spans)


def during(time_s: Floats, spans: Iterable[tuple[float, float]]) -> Bools:
    """Of times that do not fall."""
    inside = np.zeros(len(time_s), dtype=bool)
    for start, duration in spans:
        inside[slice(*np.searchsorted(time_s, (start, start + duration)))] = True
    return inside


def imu_rows(imu: Imu) -> Floats:
    """As the core takes them."""
    return np.column_stack([imu.time_s, imu.accelerometer, imu.gyro])


def fix_rows(fixes: Fixes) -> Floats:
    return np.column_stack(list(vars(fixes).values()))


def as_position(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Floats:
    position = as_floats(name, value, shape)
    if np.any(np.abs(position[..., :2]) > (np.pi / 2, 2 * np.pi)):
        raise InputError(
            f"{name} must hold latitude and longitude in radians; these look like degrees"
        )
    if np.any(np.abs(position[..., 0]) > np.radians(89.9)):
        raise InputError(f"{name} is within 0.1 degrees of a pole, where north-east-down axes fail")
    return position


def _as_sd(
    name: str, value: ArrayLike | None, default: tuple[float, ...], shape: tuple[int, int]
) -> Floats:
    sd = as_floats(name, default if value is None else value, missing=True)
    if sd.shape not in ((), (3,), shape):
        raise InputError(f"{name} has shape {sd.shape}; it must be a number, (3,) or {shape}")
    if np.any(sd <= 0):
        raise InputError(f"{name} must be positive")
    return np.where(np.isnan(np.broadcast_to(sd, shape)), default, sd)
