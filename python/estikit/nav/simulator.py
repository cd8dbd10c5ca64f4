"""A trajectory in closed form, and the IMU and fixes that it gives.

The IMU comes from derivatives taken in Earth-fixed axes by the complex-step method, which is exact
to rounding. None of the navigator's equations is used.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estikit.arrays import Floats, as_choice, as_floats, as_seed, as_times
from estikit.errors import InputError
from estikit.nav.config import IMU_KINDS, ImuKind, ImuNoise
from estikit.nav.geodesy import (
    EARTH_RATE_RADPS,
    ECCENTRICITY_SQUARED,
    SEMI_MAJOR_AXIS_M,
    normal_gravity,
    r_en,
)
from estikit.nav.measurements import Fixes, Imu, as_position
from estikit.nav.trajectory import Trajectory

Numbers = NDArray[Any]
_STEP = 1e-30
_SPIN = np.array([0, 0, EARTH_RATE_RADPS])


@dataclass(frozen=True)
class Motion:
    """A path given by functions of time that also accept complex times (any NumPy formula does).

    `path(t)` gives metres north, east and down of `origin`, measured along the origin's radii of
    curvature; `velocity(t)` is its derivative; `attitude(t)` gives roll, pitch and yaw. Each
    returns an array (3, times).
    """

    path: Callable[[Numbers], Numbers]
    velocity: Callable[[Numbers], Numbers]
    attitude: Callable[[Numbers], Numbers]
    origin: tuple[float, float, float] = (0.7, 0.2, 300.0)

    def at(self, time_s: ArrayLike) -> Trajectory:
        """The exact state."""
        from scipy.spatial.transform import Rotation

        t = as_floats("time_s", time_s, (None,))
        position = _geodetic(self, t)[0].T
        velocity = np.einsum("nji,jn->ni", r_en(position), _velocity_ecef(self, t))
        position[:, 1] = (position[:, 1] + np.pi) % (2 * np.pi) - np.pi
        q_nb = Rotation.from_euler("xyz", self.attitude(t).T).as_quat()[:, [3, 0, 1, 2]]
        return Trajectory(t, position, velocity, q_nb)


def figure_of_eight(
    *,
    speed_mps: float = 12.0,
    lap_s: float = 60.0,
    rest_s: float | None = 10.0,
    heading_rad: float = 1.0,
) -> Motion:
    """A vehicle that banks, climbs and descends round a figure of eight.

    It pulls away smoothly about `rest_s` after time 0; with None it is under way from the start.
    """
    rate, size = 2 * np.pi / lap_s, speed_mps * lap_s / (2 * np.pi)
    turn = _about(2, np.array([float(heading_rad)]))[0]

    def progress(t: Numbers) -> tuple[Numbers, Numbers]:
        if rest_s is None:
            return rate * t + 1, rate + 0 * t
        way, pace = _soft_ramp(t - rest_s - 6)
        return rate * way, rate * pace

    def path(t: Numbers) -> Numbers:
        s = progress(t)[0]
        return np.asarray(size * turn @ [np.sin(s), np.sin(2 * s) / 2, (np.cos(s) - 1) / 20])

    def velocity(t: Numbers) -> Numbers:
        s, pace = progress(t)
        return np.asarray(size * pace * (turn @ [np.cos(s), np.cos(2 * s), -np.sin(s) / 20]))

    def attitude(t: Numbers) -> Numbers:
        s = progress(t)[0]
        yaw = heading_rad - np.pi / 2 + 2.3 * np.cos(s)
        return np.array([-0.25 * np.sin(s), 0.05 * np.sin(s) + 0.02 * np.sin(7 * s), yaw])

    return Motion(path, velocity, attitude)


def banked_turn(
    *, speed_mps: float = 650 / 3.6, turn_rad: float = -0.5, turn_at_s: float = 100.0
) -> Motion:
    """The paper's flight: level and eastwards, with one pulse of bank that turns it."""
    width = 8.0
    change = speed_mps * np.array([-np.sin(turn_rad), np.cos(turn_rad) - 1, 0])[:, None]
    east = np.array([0, speed_mps, 0])[:, None]

    def path(t: Numbers) -> Numbers:
        return np.asarray(east * t + change * width * _soft_ramp((t - turn_at_s) / width)[0])

    def velocity(t: Numbers) -> Numbers:
        return np.asarray(east + change * _soft_ramp((t - turn_at_s) / width)[1])

    def attitude(t: Numbers) -> Numbers:
        done, (north, along, _) = _soft_ramp((t - turn_at_s) / width)[1], velocity(t)
        yaw = np.pi / 2 - np.arctan(north / along)
        sideways = (change[1] * np.cos(yaw) - change[0] * np.sin(yaw)) * done * (1 - done) / width
        return np.array([np.arctan(sideways / 9.8), 0 * t, yaw])

    return Motion(path, velocity, attitude, (0.33, 1.27, 5000.0))


def _soft_ramp(x: Numbers) -> tuple[Numbers, Numbers]:
    """log(1 + exp(x)) and its derivative."""
    rising = x.real > 0
    fading = np.exp(np.where(rising, -x, x))
    return np.where(rising, x, 0) + np.log(1 + fading), np.where(rising, 1, fading) / (1 + fading)


def simulate_imu(
    motion: Motion,
    time_s: ArrayLike,
    noise: ImuNoise | None = None,
    *,
    kind: ImuKind = "rates",
    seed: int = 0,
) -> Imu:
    """What an IMU reads at the given times, which may be uneven. With no `noise` it is perfect."""
    t = as_times("time_s", time_s)
    if len(t) < 2:
        raise InputError("time_s needs at least two times")
    steps = np.diff(t, prepend=2 * t[0] - t[1])[:, None]
    if as_choice("kind", kind, IMU_KINDS) == 0:
        readings = _ideal_imu(motion, t)
    else:
        nodes, weights = np.polynomial.legendre.leggauss(3)
        parts = [_ideal_imu(motion, t - steps[:, 0] * (1 + node) / 2) for node in nodes]
        readings = np.tensordot(weights / 2, parts, 1)
    if noise is not None:
        scale, bias, white = imu_errors(steps, noise, seed)
        readings = readings * scale + bias + white
    readings = readings * (steps if kind == "increments" else 1)
    return Imu(t, readings[:, :3], readings[:, 3:], kind)


def simulate_fixes(
    motion: Motion,
    time_s: ArrayLike,
    *,
    position_sd_m: float = 1.0,
    velocity_sd_mps: float | None = 0.1,
    lever_arm_m: ArrayLike = (0, 0, 0),
    seed: int = 0,
) -> Fixes:
    """Fixes of an antenna, with white noise. With `velocity_sd_mps=None` they hold no velocity."""
    truth = motion.at(time_s)
    random = np.random.default_rng([as_seed(seed), 1])
    arm = _r_nb(motion, truth.time_s + 1j * _STEP) @ as_floats("lever_arm_m", lever_arm_m, (3,))
    offset = arm.real + position_sd_m * random.standard_normal(arm.shape)
    position = truth.position + offset / _metres_per_unit(truth.position.T).T
    velocity = truth.velocity_mps + arm.imag / _STEP
    velocity += (velocity_sd_mps or np.nan) * random.standard_normal(arm.shape)
    return Fixes(truth.time_s, position, velocity, position_sd_m, velocity_sd_mps)


def _metres_per_unit(position: Numbers) -> Numbers:
    lat, _, height = position
    w = np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    meridian = SEMI_MAJOR_AXIS_M * (1 - ECCENTRICITY_SQUARED) / w**3
    return np.array([meridian + height, (SEMI_MAJOR_AXIS_M / w + height) * np.cos(lat), 0 * w - 1])


def _geodetic(motion: Motion, t: Numbers) -> tuple[Numbers, Numbers]:
    """Latitude, longitude and height, and their rates."""
    origin = as_position("origin", motion.origin, (3,))[:, None]
    scale = _metres_per_unit(origin)
    return origin + motion.path(t) / scale, motion.velocity(t) / scale


def _about(axis: int, angle: Numbers) -> Numbers:
    matrix = np.zeros((len(angle), 3, 3), dtype=angle.dtype)
    i, j = (axis + 1) % 3, (axis + 2) % 3
    matrix[:, axis, axis] = 1
    matrix[:, i, i] = matrix[:, j, j] = np.cos(angle)
    matrix[:, j, i], matrix[:, i, j] = np.sin(angle), -np.sin(angle)
    return matrix


def _r_nb(motion: Motion, t: Numbers) -> Numbers:
    roll, pitch, yaw = motion.attitude(t)
    return np.asarray(_about(2, yaw) @ _about(1, pitch) @ _about(0, roll))


def _r_en(position: Numbers) -> Numbers:
    return np.asarray(_about(2, position[1]) @ _about(1, -position[0] - np.pi / 2))


def _velocity_ecef(motion: Motion, t: Numbers) -> Numbers:
    position, rates = _geodetic(motion, t)
    return np.asarray(np.einsum("nij,jn->in", _r_en(position), rates * _metres_per_unit(position)))


def _ideal_imu(motion: Motion, t: Floats) -> Floats:
    probe = t + 1j * _STEP
    position = _geodetic(motion, probe)[0]
    r_en_now = _r_en(position)
    r_eb = r_en_now @ _r_nb(motion, probe)
    velocity = _velocity_ecef(motion, probe).T
    gravity = r_en_now.real[:, :, 2] * normal_gravity(position[0].real, position[2].real)[:, None]
    force = velocity.imag / _STEP + 2 * np.cross(_SPIN, velocity.real) - gravity
    turning = r_eb.real.mT @ r_eb.imag / _STEP
    rate = turning[:, [2, 0, 1], [1, 2, 0]] + _SPIN @ r_eb.real
    return np.column_stack([np.einsum("nji,nj->ni", r_eb.real, force), rate])


def imu_errors(steps: Floats, noise: ImuNoise, seed: int) -> tuple[Floats, Floats, Floats]:
    """Scale factors, biases and white noise of accelerometers and gyros, for intervals (n, 1)."""
    random, shape = np.random.default_rng([as_seed(seed), 0]), (len(steps), 6)

    def each(accelerometer: float, gyro: float) -> Floats:
        return np.repeat([accelerometer, gyro], 3)

    scale = 1 + noise.scale_error * random.standard_normal(6)
    bias = each(noise.accel_bias, noise.gyro_bias) * random.standard_normal(6)
    walk = each(noise.accel_bias_walk, noise.gyro_bias_walk) * np.sqrt(steps)
    white = each(noise.accel_noise, noise.gyro_noise) / np.sqrt(steps)
    drift = np.cumsum(walk * random.standard_normal(shape), axis=0)
    return scale, bias + drift, white * random.standard_normal(shape)
