"""What the monitor reads."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estikit.arrays import Bools, Floats, as_floats, as_times

FAULTS = (
    *(f"{part}_{axis}" for part in ("thruster", "gyro", "accelerometer") for axis in "xyz"),
    "star",
    "horizon",
    "sun",
)
ANGLES = ("star_az", "star_el", "horizon_scan", "horizon_pitch", "sun_az", "sun_polar")


@dataclass(frozen=True, init=False)
class Telemetry:
    """A row for each time. NaN is a missing value; a sensor that is left out is all NaN."""

    time_s: Floats
    gps_m: Floats
    """Inertial."""
    thrust_mps2: Floats
    """Commanded, and held until the next sample. Zero if left out."""
    accel_mps2: Floats
    gyro_radps: Floats
    angles_rad: Floats
    """Star azimuth and elevation, horizon scan and pitch, sun azimuth and polar angle."""

    def __init__(
        self,
        time_s: ArrayLike,
        gps_m: ArrayLike,
        thrust_mps2: ArrayLike | None = None,
        accel_mps2: ArrayLike | None = None,
        gyro_radps: ArrayLike | None = None,
        angles_rad: ArrayLike | None = None,
    ) -> None:
        times = as_times("time_s", time_s)
        vars(self)["time_s"] = times
        given = {
            "gps_m": gps_m,
            "thrust_mps2": thrust_mps2,
            "accel_mps2": accel_mps2,
            "gyro_radps": gyro_radps,
            "angles_rad": angles_rad,
        }
        for name, values in given.items():
            shape = (len(times), 6 if name == "angles_rad" else 3)
            absent = np.full(shape, 0 if name == "thrust_mps2" else np.nan)
            vars(self)[name] = as_floats(
                name, absent if values is None else values, shape, missing=True
            )

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, rows: slice | Bools) -> "Telemetry":
        return Telemetry(*(values[rows] for values in vars(self).values()))


def sample_rows(telemetry: Telemetry) -> Floats:
    """As the core takes them."""
    return np.column_stack(list(vars(telemetry).values()))


def telemetry_from_rows(rows: Floats) -> Telemetry:
    return Telemetry(rows[:, 0], *np.split(rows[:, 1:], [3, 6, 9, 12], axis=1))
