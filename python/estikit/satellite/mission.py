"""The orbit, what the sensors look at, how they are mounted, and their noise."""

from datetime import UTC, datetime
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from estikit.arrays import Floats
from estikit.io.config import Settings
from estikit.math import so3

EARTH_MU = 3.986004418e14
EARTH_RADIUS_M = 6378137.0
EARTH_J2 = 1.08262668e-3
J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)

Triple = tuple[float, float, float]
Sigma = Annotated[float, Field(gt=1e-12, lt=1e4)]


class Orbit(Settings):
    """Keplerian elements, or `tle`: the two lines of a two-line element set."""

    semimajor_axis_m: float = Field(lt=1e9)
    eccentricity: float = Field(ge=0, lt=0.9)
    inclination_deg: float = Field(ge=0, le=180)
    raan_deg: float = 0.0
    argument_of_perigee_deg: float = 0.0
    tle: tuple[str, str] | None = Field(default=None, exclude=True)

    @model_validator(mode="before")
    @classmethod
    def _from_tle(cls, values: Any) -> Any:
        if not isinstance(values, dict) or values.get("tle") is None:
            return values
        if len(values) > 1:
            raise ValueError("give either tle or the elements, not both")
        return _tle_elements(values["tle"])

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.semimajor_axis_m * (1 - self.eccentricity) < EARTH_RADIUS_M + 80e3:
            raise ValueError(
                f"with semimajor_axis_m = {self.semimajor_axis_m:g} the perigee is inside the Earth"
                " or its atmosphere; give it in metres, not kilometres, from the Earth's centre"
            )
        return self

    @property
    def period_s(self) -> float:
        return float(2 * np.pi * np.sqrt(self.semimajor_axis_m**3 / EARTH_MU))

    @property
    def axes(self) -> Floats:
        """Inertial unit vectors, by rows: to perigee, 90 degrees ahead of it, and the normal."""
        node, tilt, perigee = np.radians(
            [self.raan_deg, self.inclination_deg, self.argument_of_perigee_deg]
        )
        first, second, third = so3.to_matrix(so3.exp([[0, 0, node], [tilt, 0, 0], [0, 0, perigee]]))
        return np.asarray((first @ second @ third).T, dtype=np.float64)


class Star(Settings):
    right_ascension_deg: float
    declination_deg: float = Field(ge=-90, le=90)

    @property
    def direction(self) -> Floats:
        along, up = np.radians([self.right_ascension_deg, self.declination_deg])
        return np.array([np.cos(up) * np.cos(along), np.cos(up) * np.sin(along), np.sin(up)])


class Sun(Settings):
    direction_eci: Triple | None = None
    epoch: datetime | None = None
    """The UTC of time_s = 0. With no direction given, the sun follows the almanac from then."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.epoch is None and self.direction_eci is None:
            raise ValueError("give direction_eci, or an epoch for a sun that moves")
        if self.direction_eci is not None and not any(self.direction_eci):
            raise ValueError("direction_eci must not be zero")
        return self

    @property
    def epoch_days(self) -> float | None:
        """From J2000."""
        if self.epoch is None:
            return None
        return (self.epoch.replace(tzinfo=self.epoch.tzinfo or UTC) - J2000).total_seconds() / 86400


class Mounting(Settings):
    """Each sensor's roll, pitch and yaw (3-2-1) from the body's axes."""

    star_deg: Triple = (0, 0, 0)
    horizon_deg: Triple = (0, 0, 0)
    sun_deg: Triple = (0, 0, 0)

    @property
    def q_bs(self) -> Floats:
        """(3, 4), for the star, horizon and sun sensors."""
        return np.asarray(
            so3.from_euler(np.radians([self.star_deg, self.horizon_deg, self.sun_deg])),
            dtype=np.float64,
        )


class Noise(Settings):
    """The standard deviation of one sample. The defaults are the paper's."""

    star_rad: Sigma = 4.8346e-5
    horizon_scan_rad: Sigma = 0.0085
    horizon_pitch_rad: Sigma = 8.7266e-4
    sun_rad: Sigma = 7.2606e-5
    gps_m: Sigma = 1.0
    gyro_radps: Sigma = 5e-4
    accelerometer_mps2: Sigma = 1e-3
    thrust_tolerance: float = Field(default=0.02, ge=0, le=1)
    """The share of a command by which a healthy thruster may miss it."""

    @property
    def angles_rad(self) -> Floats:
        return np.array(
            [
                *[self.star_rad] * 2,
                self.horizon_scan_rad,
                self.horizon_pitch_rad,
                *[self.sun_rad] * 2,
            ]
        )


class Mission(Settings):
    orbit: Orbit
    star: Star
    sun: Sun
    mounting: Mounting = Mounting()
    noise: Noise = Noise()


def paper_mission() -> Mission:
    """That of Chen, Ng, Speyer, Guntur and Carpenter, with the sun at the June solstice."""
    return Mission(
        orbit=Orbit(
            semimajor_axis_m=6998120,
            eccentricity=0.01,
            inclination_deg=5,
            raan_deg=20,
            argument_of_perigee_deg=15,
        ),
        star=Star(right_ascension_deg=15, declination_deg=10),
        sun=Sun(direction_eci=(0, 0.9175, 0.3978)),
    )


def _tle_elements(tle: Any) -> dict[str, float]:
    from sgp4.api import Satrec
    from sgp4.io import compute_checksum

    lines = tle.strip().splitlines() if isinstance(tle, str) else list(tle)
    lines = [str(line).strip() for line in lines][-2:]
    if [(line[:2], len(line)) for line in lines] != [("1 ", 69), ("2 ", 69)]:
        raise ValueError('tle must hold two lines of 69 characters that start with "1 " and "2 "')
    if any(str(compute_checksum(line)) != line[-1] for line in lines):
        raise ValueError("a line of the tle fails its checksum; copy it again")
    record = Satrec.twoline2rv(*lines)
    return {
        "semimajor_axis_m": record.a * record.radiusearthkm * 1e3,
        "eccentricity": record.ecco,
        "inclination_deg": np.degrees(record.inclo),
        "raan_deg": np.degrees(record.nodeo),
        "argument_of_perigee_deg": np.degrees(record.argpo),
    }
