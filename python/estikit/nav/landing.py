"""The paper's automatic landing in closed loop: the autopilot flies on the navigator's estimate."""

from dataclasses import dataclass

import numpy as np

from estikit.arrays import Floats, as_floats, as_seed
from estikit.math import so3
from estikit.nav import aircraft
from estikit.nav.config import GnssConfig, NavConfig
from estikit.nav.constellation import Constellation, GnssErrors, Receiver
from estikit.nav.estimator import Navigator, Start
from estikit.nav.geodesy import (
    EARTH_RATE_RADPS,
    from_ecef,
    ned_offset,
    normal_gravity,
    r_en,
    to_ecef,
)
from estikit.nav.observations import Gnss
from estikit.nav.simulator import imu_errors
from estikit.nav.trajectory import FixStatus, Solution, Trajectory

CONFIG = NavConfig(imu="tactical", time_offset_sd_s=0, gnss=GnssConfig(ionosphere="estimated"))
# The runway's axes are along it, right and down, from the point of touchdown.
_TOUCHDOWN = np.array([0.333, 1.272, 10.0])
_BASE_M, _BEACONS_M = np.array([0, 300, -2]), np.array([[0, -16e3, -20], [0, 16e3, -20]])
_LENGTH_M, _FIRST_SLOPE, _LAST_SLOPE = 16e3, 0.077, 0.0105
_CONTROL_S, _SUBSTEPS, _STEPS_AN_EPOCH, _LONGEST_S = 0.2, 10, 5, 260
_START_SD = np.array([[5, 5, 5], [0.2, 0.2, 0.2], [1e-3, 1e-3, 3e-3]])


@dataclass(frozen=True)
class Landing:
    """A row for each step of the autopilot, until the point of touchdown."""

    truth: Trajectory
    solution: Solution
    distance_m: Floats
    """Still to fly."""
    height_m: Floats
    deviation_m: Floats
    """Above the glide path."""
    nees: Floats
    """Of position, velocity and attitude: 9 on average if the covariance is exact."""

    @property
    def error_m(self) -> Floats:
        """The estimate minus the truth: north, east, down."""
        return ned_offset(self.truth.position, self.solution.position)

    @property
    def fixed_after_s(self) -> float:
        """Infinite if the ambiguities were never fixed."""
        fixed = self.truth.time_s[self.solution.status == FixStatus.FIXED]
        return float(fixed.min(initial=np.inf) - self.truth.time_s[0])


def glide_path(distance_m: float) -> tuple[float, float]:
    """The parabola's height and its slope in radians: 4.4 degrees down at first, 0.6 at the end."""
    steepening = (_FIRST_SLOPE - _LAST_SLOPE) * distance_m / _LENGTH_M
    return (_LAST_SLOPE + steepening / 2) * distance_m, -float(np.arctan(_LAST_SLOPE + steepening))


def simulate_landing(
    config: NavConfig | None = None, *, gust_mps: float = 0.5, seed: int = 0
) -> Landing:
    """Fly the last 16 km on GPS L1, with a reference receiver and a beacon 16 km to either side.

    The seed also draws the time of day and the runway's heading, and so the geometry.
    """
    config, random = config or CONFIG, np.random.default_rng([as_seed(seed), 5])
    runway = _Runway(random.uniform(0, 2 * np.pi))
    times = np.floor(random.uniform(0, 86400)) + np.arange(_LONGEST_S + 1.0)
    sky = Constellation(times, GnssErrors(), seed, "G", 1, runway.to_ecef(_BEACONS_M))
    receiver, ephemerides, base_ecef = Receiver(sky, 0), sky.ephemerides(), runway.to_ecef(_BASE_M)
    base = Receiver(sky, 1).observe(
        slice(None), np.tile(base_ecef, (len(times), 1)), np.zeros((len(times), 3))
    )
    step_s = _CONTROL_S / _SUBSTEPS
    scale, bias, white = imu_errors(
        np.full((round(_LONGEST_S / step_s), 1), step_s), config.noise, seed
    )

    height, slope = glide_path(_LENGTH_M)
    gust = float(as_floats("gust_mps", gust_mps, ()))
    plane = aircraft.Aircraft(aircraft.trim(slope), _CONTROL_S, _SUBSTEPS, gust, seed)
    autopilot, place = aircraft.Autopilot(_CONTROL_S), np.array([-_LENGTH_M, 0, -height])
    navigator, pitch_rate, log = None, 0.0, []
    for k in range(round(_LONGEST_S / _CONTROL_S)):
        now = times[0] + k * _CONTROL_S
        if k % _STEPS_AN_EPOCH == 0:
            epoch = k // _STEPS_AN_EPOCH
            velocity = runway.r_er @ _velocity(plane.state)
            rover = receiver.observe(
                slice(epoch, epoch + 1), runway.to_ecef(place)[None], velocity[None]
            )
            gnss = Gnss(rover, ephemerides, base[base.time_s == times[epoch]], base_ecef)
        if navigator is None:
            navigator = Navigator(
                config,
                "increments",
                gnss=gnss,
                start=_start(runway.state(place, plane.state), random),
            )
            navigator.step(now, np.zeros(3), np.zeros(3))
        if k % _STEPS_AN_EPOCH == 0:
            navigator.fuse_ranges(gnss)
        found = navigator.solution
        log.append((plane.state.copy(), found, place, navigator.covariance))
        if place[0] >= 0:
            break
        seen, states = runway.locate(found)
        height, slope = glide_path(-seen[0])
        states[[aircraft.PITCH_RATE, aircraft.ELEVATOR, aircraft.THRUST]] = (
            pitch_rate, plane.state[aircraft.ELEVATOR], plane.state[aircraft.THRUST],
        )  # fmt: skip
        place, felt = runway.fly(
            place, plane.step(autopilot.step(states, -seen[2] - height, slope)), step_s
        )
        rows = slice(k * _SUBSTEPS, (k + 1) * _SUBSTEPS)
        felt = felt * scale + (bias[rows] + white[rows]) * step_s
        for i, sample in enumerate(felt, 1):
            navigator.step(now + i * step_s, sample[:3], sample[3:])
        pitch_rate = felt[-1, 4] / step_s
    return _landing(runway, *zip(*log, strict=True))


def _velocity(states: Floats) -> Floats:
    """In the runway's axes."""
    speed = aircraft.SPEED_MPS + states[..., aircraft.SPEED]
    climb = states[..., aircraft.PITCH] - states[..., aircraft.ATTACK]
    return np.stack([speed * np.cos(climb), 0 * speed, -speed * np.sin(climb)], axis=-1)


class _Runway:
    """Straight axes fixed to the Earth, in which the aircraft flies."""

    def __init__(self, heading: float) -> None:
        cos, sin = np.cos(heading), np.sin(heading)
        self.origin = to_ecef(_TOUCHDOWN)
        self.r_er = r_en(_TOUCHDOWN) @ [[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]
        # Over the approach, a quadratic gives gravity to a part in a hundred million.
        grid = np.array(
            [(x, 0, z) for x in np.linspace(-_LENGTH_M, 0, 5) for z in (-1000, -500, 0)]
        )
        at = from_ecef(self.to_ecef(grid))
        gravity = r_en(at)[:, :, 2] @ self.r_er * normal_gravity(at[:, 0], at[:, 2])[:, None]
        self._gravity = np.linalg.lstsq([_quadratic(place) for place in grid], gravity)[0]
        self._spin = EARTH_RATE_RADPS * self.r_er[2]
        self._coriolis = 2 * np.cross(self._spin, np.eye(3))

    def to_ecef(self, place: Floats) -> Floats:
        return np.asarray(self.origin + place @ self.r_er.T)

    def state(self, place: Floats, state: Floats) -> tuple[Floats, Floats, Floats]:
        """Position, velocity and r_nb."""
        position = from_ecef(self.to_ecef(place))
        r_nr, pitch = (
            r_en(position).mT @ self.r_er,
            aircraft.TRIM_PITCH_RAD + state[..., aircraft.PITCH],
        )
        nose = np.stack([np.cos(pitch), 0 * pitch, -np.sin(pitch)], axis=-1)
        r_rb = np.stack([nose, 0 * nose + (0, 1, 0), np.cross(nose, (0, 1, 0))], axis=-1)
        return position, (r_nr @ _velocity(state)[..., None])[..., 0], r_nr @ r_rb

    def locate(self, found: Solution) -> tuple[Floats, Floats]:
        """The estimate's place, and the states of the aircraft that it shows."""
        r_rn = self.r_er.T @ r_en(found.position)
        w, x, y, z = found.q_nb
        nose = r_rn @ [1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)]
        velocity = r_rn @ found.velocity_mps
        states = np.zeros(6)
        states[aircraft.SPEED] = np.linalg.norm(velocity) - aircraft.SPEED_MPS
        states[aircraft.PITCH] = -np.arcsin(nose[2]) - aircraft.TRIM_PITCH_RAD
        states[aircraft.ATTACK] = states[aircraft.PITCH] + np.arctan2(velocity[2], velocity[0])
        return (to_ecef(found.position) - self.origin) @ self.r_er, states

    def fly(self, place: Floats, states: Floats, step_s: float) -> tuple[Floats, Floats]:
        """The place after these states, and the increments of a perfect IMU between them."""
        velocity, pitch = _velocity(states), aircraft.TRIM_PITCH_RAD + states[:, aircraft.PITCH]
        mean = (velocity[1:] + velocity[:-1]) / 2
        after = place + mean.sum(axis=0) * step_s
        gravity = _quadratic((place + after) / 2) @ self._gravity
        force = np.diff(velocity, axis=0) + (mean @ self._coriolis - gravity) * step_s
        turn = self._spin * step_s + np.diff(pitch)[:, None] * (0, 1, 0)
        # In the plane of flight, turning into the body's axes is a complex product.
        felt, into_body = np.hstack([force, turn]), np.exp(0.5j * (pitch[1:] + pitch[:-1]))[:, None]
        plane = (felt[:, 0::3] + 1j * felt[:, 2::3]) * into_body
        felt[:, 0::3], felt[:, 2::3] = plane.real, plane.imag
        return after, felt


def _quadratic(place: Floats) -> Floats:
    x, _, z = place / 1e3
    return np.array([1, x, z, x * x, x * z, z * z])


def _quaternions(r_nb: Floats) -> Floats:
    from scipy.spatial.transform import Rotation

    return np.asarray(Rotation.from_matrix(r_nb).as_quat()[..., [3, 0, 1, 2]])


def _start(truth: tuple[Floats, Floats, Floats], random: np.random.Generator) -> Start:
    """An INS that was aided on the way here."""
    way, speed, turn = _START_SD * random.standard_normal((3, 3))
    position = from_ecef(to_ecef(truth[0]) + r_en(truth[0]) @ way)
    return Start(
        position, truth[1] + speed, so3.multiply(so3.exp(turn), _quaternions(truth[2])), *_START_SD
    )


def _landing(
    runway: _Runway,
    states: tuple[Floats, ...],
    found: tuple[Solution, ...],
    places: tuple[Floats, ...],
    covariances: tuple[Floats, ...],
) -> Landing:
    solution = Solution(*(np.array([vars(row)[name] for row in found]) for name in vars(found[0])))
    position, velocity, r_nb = runway.state(np.array(places), np.array(states))
    truth = Trajectory(solution.time_s, position, velocity, _quaternions(r_nb))
    error = np.hstack(
        [
            ned_offset(solution.position, position),
            velocity - solution.velocity_mps,
            so3.log(so3.multiply(truth.q_nb, so3.inverse(solution.q_nb))),
        ]
    )
    nees = np.sum(error * np.linalg.solve(covariances, error[..., None])[..., 0], axis=1)
    distance, _, height = -np.array(places).T
    return Landing(
        truth, solution, distance, height, height - [glide_path(d)[0] for d in distance], nees
    )
