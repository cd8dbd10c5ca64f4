"""A satellite with J2, eclipses, burns and faults. It shares no code with the monitor."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp
from scipy.interpolate import make_interp_spline
from scipy.spatial.transform import Rotation

from estikit.arrays import Bools, Floats, as_choice, as_count, as_floats, as_seed, as_times
from estikit.errors import InputError
from estikit.satellite.frames import sun_direction
from estikit.satellite.measurements import FAULTS, Telemetry, telemetry_from_rows
from estikit.satellite.mission import EARTH_J2, EARTH_MU, EARTH_RADIUS_M, Mission

Shape = Literal["bias", "ramp", "stuck"]
_Path = Callable[[Floats], Floats]
"""Times to position and velocity, (6, times)."""

# The attitude swings about the nadir frame, as under a controller.
_SWING_RAD, _SWING_RATES = 0.002, 2 * np.pi / np.array([410, 290, 530])
_FIRST_COLUMN = {
    "thruster": 7,
    "accelerometer": 7,
    "gyro": 10,
    "star": 13,
    "horizon": 15,
    "sun": 17,
}


@dataclass(frozen=True)
class Fault:
    name: str
    """One of FAULTS."""
    onset_s: float
    size: float = 0.0
    """In the part's own unit; for a ramp, that unit a second."""
    shape: Shape = "bias"
    component: int = 1
    """Which of a star, horizon or sun sensor's two angles."""

    def __post_init__(self) -> None:
        as_choice("the fault's name", self.name, FAULTS)
        as_choice("the fault's shape", self.shape, get_args(Shape))
        as_count("the fault's component", self.component, 0, 1)
        as_floats("the fault's onset and size", [self.onset_s, self.size])


@dataclass(frozen=True)
class Burn:
    start_s: float
    duration_s: float
    thrust_mps2: tuple[float, float, float]


def paper_fault(mission: Mission, name: str, onset_s: float, component: int = 1) -> Fault:
    """A bias of 1 m/s^2, or of ten times the sensor's noise."""
    index = as_choice("name", name, FAULTS)
    sigma = (
        mission.noise.gyro_radps
        if index < 9
        else mission.noise.angles_rad[2 * (index - 9) + component]
    )
    return Fault(
        name, onset_s, 10 * sigma if index >= 9 or "gyro" in name else 1.0, component=component
    )


class Simulation:
    """A flight from perigee at time 0, whose telemetry can be taken a piece at a time."""

    def __init__(
        self,
        mission: Mission,
        duration_s: float,
        *,
        higher_m: float = 0.0,
        j2: bool = True,
        burns: Sequence[Burn] = (),
    ) -> None:
        if not 0 < duration_s <= 1e8:
            raise InputError(f"duration_s is {duration_s}; it must be positive and at most 1e8")
        self._mission, self._duration, self._j2, self._burns = mission, duration_s, j2, tuple(burns)
        orbit = mission.orbit
        radius = (orbit.semimajor_axis_m + as_floats("higher_m", higher_m, ())) * (
            1 - orbit.eccentricity
        )
        speed = np.sqrt(EARTH_MU * (1 + orbit.eccentricity) / radius)
        self._path = self._fly(
            np.append(radius * orbit.axes[0], speed * orbit.axes[1]), 0, duration_s, ()
        )

    def telemetry(
        self,
        start_s: float = 0.0,
        end_s: float | None = None,
        faults: Sequence[Fault] = (),
        *,
        rate_hz: float = 10.0,
        shadows: bool = True,
        noisy: bool = True,
        seed: int = 0,
    ) -> Telemetry:
        """With `shadows`, the sun and the star are missing while the Earth hides them."""
        end = self._duration if end_s is None else end_s
        if not (0 <= start_s < end <= self._duration and 0 < (end - start_s) * rate_hz <= 1e8):
            raise InputError(
                f"the times must rise within 0 to {self._duration:g} s, at a positive rate"
            )
        first = int(np.ceil(start_s * rate_hz - 1e-6))
        times = np.arange(first, np.ceil(end * rate_hz - 1e-6)) / rate_hz
        path, pushing = (
            self._path,
            [f for f in faults if f.name.startswith("thruster") and f.onset_s < end],
        )
        if pushing:
            onset = max(0, min(fault.onset_s for fault in pushing))
            path = _joined(
                [self._path, self._fly(self._path(np.array([onset]))[:, 0], onset, end, pushing)],
                [onset],
            )
        thrusts = np.hstack([self._thrust(times, ()), self._thrust(times, pushing)])
        rows = _sense(
            self._mission, times, path, thrusts, shadows, [as_seed(seed), first] if noisy else None
        )
        for fault in faults:
            if not fault.name.startswith("thruster"):
                inject(rows, fault)
        return telemetry_from_rows(rows)

    def _thrust(self, times: Floats, faults: Sequence[Fault]) -> Floats:
        thrust = np.zeros((len(times), 3))
        for burn in self._burns:
            thrust[(times >= burn.start_s) & (times < burn.start_s + burn.duration_s)] += (
                burn.thrust_mps2
            )
        for fault in faults:
            axis, failed = "xyz".index(fault.name[-1]), times >= fault.onset_s
            if fault.shape == "stuck":
                thrust[failed, axis] = self._thrust(np.array([fault.onset_s]), ())[0, axis]
            else:
                thrust[failed, axis] += _growth(fault, times[failed])
        return thrust

    def _fly(self, state: Floats, start: float, end: float, faults: Sequence[Fault]) -> _Path:
        changes = [t for b in self._burns for t in (b.start_s, b.start_s + b.duration_s)] + [
            f.onset_s for f in faults
        ]
        edges, pieces = sorted({start, end, *(t for t in changes if start < t < end)}), []
        for begin, finish in pairwise(edges):

            def rates(t: float, x: Floats, last: float = finish - 1e-9) -> Floats:
                acceleration = _gravity(x[:3], self._j2)
                if changes and (thrust := self._thrust(np.array([min(t, last)]), faults)[0]).any():
                    acceleration += _r_ib(np.array([t]), x[:, None])[0] @ thrust
                return np.concatenate([x[3:], acceleration])

            flight = solve_ivp(
                rates,
                (begin, finish),
                state,
                "DOP853",
                dense_output=True,
                rtol=1e-11,
                atol=1e-6,
                first_step=min(10, finish - begin),
            )
            pieces.append(flight.sol)
            state = flight.y[:, -1]
        return _joined(pieces, edges[1:-1])


def simulate_along(
    mission: Mission,
    time_s: ArrayLike,
    position_m: ArrayLike,
    *,
    rate_hz: float = 10.0,
    seed: int = 0,
) -> Telemetry:
    """Healthy sensors on a recorded, coasting orbit, whose inertial positions are interpolated."""
    known = as_times("time_s", time_s)
    if len(known) < 8 or not 0 < (known[-1] - known[0]) * rate_hz <= 1e8:
        raise InputError("the orbit needs at least eight positions, and rate_hz must be positive")
    spline = make_interp_spline(known, as_floats("position_m", position_m, (len(known), 3)), k=7)
    times = known[0] + np.arange(int((known[-1] - known[0]) * rate_hz) + 1) / rate_hz
    rows = _sense(
        mission,
        times,
        lambda t: np.vstack([spline(t).T, spline(t, 1).T]),
        np.zeros((len(times), 6)),
        True,
        [as_seed(seed)],
    )
    return telemetry_from_rows(rows)


def inject(rows: Floats, fault: Fault) -> None:
    """Work a sensor's fault into rows of telemetry."""
    part, _, axis = fault.name.partition("_")
    column = rows[:, _FIRST_COLUMN[part] + ("xyz".index(axis) if axis else fault.component)]
    failed = (rows[:, 0] >= fault.onset_s) & ~np.isnan(column)
    if fault.shape == "stuck":
        column[failed] = column[failed][:1]
    else:
        column[failed] += _growth(fault, rows[failed, 0])


def _growth(fault: Fault, times: Floats) -> Floats:
    return fault.size * (times - fault.onset_s if fault.shape == "ramp" else np.ones_like(times))


def _joined(pieces: Sequence[_Path], edges: Sequence[float]) -> _Path:
    def path(times: Floats) -> Floats:
        states, which = np.empty((6, len(times))), np.searchsorted(edges, times)
        for index in np.unique(which):
            states[:, which == index] = pieces[index](times[which == index])
        return states

    return path


def _gravity(r: Floats, j2: bool) -> Floats:
    distance = np.sqrt(r @ r)
    up, sine = r / distance, r[2] / distance
    bulge = 1.5 * EARTH_J2 * (EARTH_RADIUS_M / distance) ** 2 * j2
    pull = up * (1 + bulge * (1 - 5 * sine**2))
    pull[2] += 2 * bulge * sine
    return np.asarray(-EARTH_MU / distance**2 * pull)


def _r_ib(times: Floats, states: Floats) -> Floats:
    down, left = -states[:3].T, np.cross(states[:3].T, states[3:].T)
    r_in = np.stack([np.cross(down, left), -left, down], axis=2)
    swing = Rotation.from_rotvec(_SWING_RAD * np.sin(np.outer(times, _SWING_RATES)))
    return np.asarray(r_in / np.linalg.norm(r_in, axis=1, keepdims=True) @ swing.as_matrix())


def _sense(
    mission: Mission,
    times: Floats,
    path: _Path,
    thrusts: Floats,
    shadows: bool,
    seed: list[int] | None,
) -> Floats:
    states, just_after = path(times), times + 1e-3
    position, r_ib = states[:3].T, _r_ib(times, states)
    turn = r_ib.mT @ _r_ib(just_after, path(just_after))
    gyro = (turn - turn.mT)[:, [2, 0, 1], [1, 2, 0]] / 2 / (just_after - times)[:, None]

    radius = np.linalg.norm(position, axis=1)
    targets = (
        np.broadcast_to(mission.star.direction, position.shape),
        -position / radius[:, None],
        sun_direction(mission.sun, times),
    )
    mounts = Rotation.from_euler(
        "xyz", list(mission.mounting.model_dump().values()), degrees=True
    ).as_matrix()
    star, nadir, sun = (
        (np.einsum("nij,ni->nj", r_ib, t) @ m).T for t, m in zip(targets, mounts, strict=True)
    )
    scan_per_roll = 4 * (2 * radius**2 + EARTH_RADIUS_M**2) / (2 * radius**2 - EARTH_RADIUS_M**2)
    angles = np.column_stack(
        [
            np.arctan2(-star[0], star[1]),
            np.arcsin(np.clip(-star[2], -1, 1)),
            np.arctan2(nadir[1], nadir[2]) * scan_per_roll,
            np.pi / 2 - np.arcsin(np.clip(-nadir[0], -1, 1)),
            np.arctan2(sun[1], sun[0]),
            np.arccos(np.clip(sun[2], -1, 1)),
        ]
    )
    if shadows:
        angles[hidden(position, targets[0]), :2] = angles[hidden(position, targets[2]), 4:] = np.nan
    rows = np.column_stack([times, position, thrusts, gyro, angles])
    if seed is not None:
        noise = mission.noise
        sd = np.append(
            np.repeat([noise.gps_m, 0, noise.accelerometer_mps2, noise.gyro_radps], 3),
            noise.angles_rad,
        )
        rows[:, 1:] += sd * np.random.default_rng(seed).standard_normal((len(times), 18))
    return rows


def hidden(position: Floats, direction: Floats) -> Bools:
    """Whether the Earth is in the way of a distant body."""
    along = np.sum(position * direction, axis=1)
    return np.asarray((along < 0) & (np.sum(position**2, axis=1) - along**2 < EARTH_RADIUS_M**2))
