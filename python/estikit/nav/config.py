"""The navigator's settings, and the noise figures of each grade of IMU."""

import math
from abc import abstractmethod
from typing import Any, Literal, Self, get_args

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from estikit.io.config import Settings

ImuKind = Literal["rates", "increments"]
ImuGrade = Literal["consumer", "industrial", "tactical", "navigation"]
IonosphereModel = Literal["broadcast", "dual", "none", "estimated"]
TroposphereModel = Literal["saastamoinen", "hopfield", "none"]
AmbiguityMethod = Literal["lambda", "rounding", "float"]
IMU_KINDS = get_args(ImuKind)
# A logger that is not on GNSS time drifts too: by this share of its doubt in a root second.
_TIME_OFFSET_WALK = 0.01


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
# The paper's: 4.84e-7 (deg/s)^2/Hz, 2.26e-7 (m/s^2)^2/Hz, 0.1 deg/h and 0.01 g.
PAPER_IMU = _grade(60 * 4.84e-7**0.5, 60 * 2.26e-7**0.5, 0.1, 0.0980665, 0, 0, 0)


class _WithPreset(Settings):
    preset: Literal["default", "paper"] = "default"
    """`paper` gives the published values to the settings that are left out."""

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, given: Any) -> Any:
        paper = isinstance(given, dict) and given.get("preset") == "paper"
        return cls._paper_settings() | given if paper else given

    @classmethod
    @abstractmethod
    def _paper_settings(cls) -> dict[str, Any]: ...

    @classmethod
    def paper(cls, **changes: Any) -> Self:
        """The same as `preset="paper"`."""
        return cls(**{"preset": "paper", **changes})


class GnssConfig(_WithPreset):
    """How ranges are modelled and weighed."""

    mode: Literal["single", "dgps", "rtk"] | None = None
    """By default rtk with a base, and single without."""
    systems: str = Field(default="GECJ", pattern="^[GECJ]+$")
    """GPS, Galileo, BeiDou, QZSS."""
    frequencies: Literal[1, 2] = 2
    elevation_mask_deg: float = Field(default=10.0, ge=-90, le=90)
    ionosphere: IonosphereModel = "broadcast"
    """Klobuchar's model, the ionosphere-free combination of two bands, or nothing.

    With a base it is taken to cancel. `estimated` is for a base beyond 10 km, where it does not.
    """
    troposphere: TroposphereModel = "saastamoinen"
    ambiguities: AmbiguityMethod = "lambda"
    """`rounding` is the paper's: phase minus code, averaged for 120 s. `float` never fixes."""
    ratio: float = Field(default=3.0, ge=1, le=1000)
    """How much worse than the best integers the second best must fit."""
    doppler: bool = True
    weighted: bool = True
    """False gives every range the same white noise, whatever its elevation and strength."""
    code_sd_m: PositiveFloat = 0.3
    """Of one receiver, for a strong signal at zenith; like the next two."""
    phase_sd_m: PositiveFloat = 0.003
    rate_sd_mps: PositiveFloat = 0.1
    clock_noise: PositiveFloat = 0.3
    """Of the receiver's clock, m/sqrt(s)."""
    clock_drift_noise: PositiveFloat = 0.3
    """m/s/sqrt(s)."""

    @classmethod
    def _paper_settings(cls) -> dict[str, Any]:
        """The paper's carrier phase method: GPS L1, Hopfield, and rounding after 120 s."""
        return {
            "ambiguities": "rounding",
            "systems": "G",
            "frequencies": 1,
            "troposphere": "hopfield",
            "doppler": False,
        }


class NavConfig(_WithPreset):
    imu: ImuGrade | ImuNoise = "consumer"
    lever_arm_m: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """The antenna's place from the IMU: forward, right, down."""
    time_offset_sd_s: float = Field(default=0.1, ge=0, le=1)
    """How far the IMU's stamps may be from GNSS time. The offset is estimated; 0 fixes it."""
    zero_velocity: bool = False
    """Hold the velocity at zero whenever the IMU is at rest."""
    car: bool = False
    """The vehicle neither slides nor lifts off. How the IMU sits in it is estimated."""
    latency_s: float = Field(default=0.0, ge=0, le=0.9)
    """How long after its time `run` gives each epoch of ranges to the filter."""
    open_loop: bool = False
    """The paper's 11 states: the INS runs free, and no bias or time offset is estimated."""
    gnss: GnssConfig = GnssConfig()

    @model_validator(mode="after")
    def _check_open_loop(self) -> "NavConfig":
        if self.open_loop and self.car:
            raise ValueError("the car constraint needs states that the open-loop filter lacks")
        return self

    @classmethod
    def _paper_settings(cls) -> dict[str, Any]:
        """The paper's filter: open loop, and GPS pseudoranges with a noise of 30 m."""
        gnss = GnssConfig.paper(
            mode="single", weighted=False, code_sd_m=30.0, clock_noise=0.06, clock_drift_noise=0.268
        )
        return {"imu": PAPER_IMU, "open_loop": True, "gnss": gnss}

    @property
    def noise(self) -> ImuNoise:
        return IMU_GRADES[self.imu] if isinstance(self.imu, str) else self.imu


def core_config(config: NavConfig, kind: ImuKind) -> dict[str, Any]:
    """As nav/config.hpp takes it."""
    settings = config.noise.model_dump() | {
        "imu_kind": IMU_KINDS.index(kind),
        "time_offset_sd": config.time_offset_sd_s,
        "time_offset_walk": config.time_offset_sd_s * _TIME_OFFSET_WALK,
        "lever_arm": config.lever_arm_m,
        "zero_velocity": config.zero_velocity,
        "car": config.car,
        "open_loop": config.open_loop,
    }
    if config.open_loop:
        settings |= {name: 0 for name in settings if "bias" in name or "time_offset" in name}
    return settings


def core_gnss_config(config: GnssConfig) -> dict[str, Any]:
    """As nav/gnss_config.hpp takes it, less what depends on the data."""
    return {
        "elevation_mask": math.radians(config.elevation_mask_deg),
        "ionosphere": get_args(IonosphereModel).index(config.ionosphere),
        "troposphere": get_args(TroposphereModel).index(config.troposphere),
        "ambiguities": get_args(AmbiguityMethod).index(config.ambiguities),
        "code_sd": config.code_sd_m,
        "phase_sd": config.phase_sd_m,
        "rate_sd": config.rate_sd_mps,
    } | config.model_dump(
        include={"ratio", "doppler", "weighted", "clock_noise", "clock_drift_noise"}
    )
