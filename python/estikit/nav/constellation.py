"""Simulated satellites and receivers.

Orbits are circles in inertial space and a range is the time of flight there, so none of the
estimator's orbit, Sagnac or atmosphere formulas is used.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from pydantic import NonNegativeFloat

from estikit.arrays import Floats, as_floats, as_seed, as_times
from estikit.errors import InputError
from estikit.io.config import Settings
from estikit.io.gps_time import WEEK_S
from estikit.nav.geodesy import from_ecef, r_en, to_ecef
from estikit.nav.observations import BEACON, Ephemerides, Gnss, Observations
from estikit.nav.simulator import Motion, simulate_fixes

WEEK = 2400
_LIGHT_MPS, _SPIN_RADPS = 299792458.0, 7.2921151467e-5
# System: its number, GM, orbit radius, inclination in degrees, planes, and (band, MHz) pairs.
_WALKERS = {
    "G": (0, 3.986005e14, 26_559_700.0, 55, 6, ((1, 1575.42), (2, 1227.6))),
    "E": (1, 3.986004418e14, 29_599_800.0, 56, 3, ((1, 1575.42), (5, 1176.45))),
}
_SATELLITES_EACH = 30
_HORIZON_RAD = np.radians(5)
_SLOW_S = 588.0
_DAY_DELAY_S, _DAY_PERIOD_S = 1e-8, 1e5


class GnssErrors(Settings):
    """Standard deviations. The white ones are at zenith, and grow towards the horizon."""

    code_m: NonNegativeFloat = 0.3
    phase_m: NonNegativeFloat = 0.003
    rate_mps: NonNegativeFloat = 0.07
    slow_m: NonNegativeFloat = 0.525
    """The paper's pseudorange error, correlated over 588 s. A base sees the same."""
    clock_noise: NonNegativeFloat = 0.06
    """The paper's receiver clock, in m/sqrt(s) and m/s/sqrt(s)."""
    clock_drift_noise: NonNegativeFloat = 0.268
    atmosphere: bool = True
    """A thin-shell ionosphere 20% stronger than is broadcast, and Hopfield's troposphere."""


class Constellation:
    """The satellites and beacons, and the errors that all receivers share, at given times."""

    def __init__(
        self,
        time_s: Floats,
        errors: GnssErrors,
        seed: int,
        systems: str = "G",
        frequencies: int = 2,
        beacons_ecef_m: ArrayLike | None = None,
    ) -> None:
        if not systems or set(systems) - set(_WALKERS) or frequencies not in (1, 2):
            raise InputError("the simulator has the systems G and E, on 1 or 2 frequencies")
        self.time_s, self.errors, self.seed = time_s, errors, as_seed(seed)
        self.beacons = as_floats(
            "beacons", np.empty((0, 3)) if beacons_ecef_m is None else beacons_ecef_m, (None, 3)
        )
        random, rows, signals = np.random.default_rng([self.seed, 2]), [], []
        for system, gm, radius, inclination, planes, bands in map(
            _WALKERS.__getitem__, sorted(set(systems))
        ):
            for k in range(_SATELLITES_EACH):
                slot, plane = divmod(k, planes)
                node, phase = (
                    2 * np.pi * plane / planes + system,
                    2 * np.pi * (slot * planes + plane) / _SATELLITES_EACH,
                )
                rows.append(
                    (
                        100 * system + k + 1,
                        radius,
                        np.sqrt(gm / radius**3),
                        np.radians(inclination),
                        node,
                        phase,
                    )
                )
                signals.append(bands[:frequencies])
        numbers, self.radius, self.rate, self.tilt, self.node, self.phase = np.array(rows).T
        self.numbers = np.concatenate([numbers, 100 * BEACON + 1 + np.arange(len(self.beacons))])
        signals += [_WALKERS["G"][5][:frequencies]] * len(self.beacons)
        self.bands, self.megahertz = np.moveaxis(np.array(signals), -1, 0)
        self.clock_s = random.normal(0, 1e-4, len(self.numbers))
        self.slow_m = errors.slow_m * random.standard_normal((len(time_s), len(self.numbers)))
        for k, keep in enumerate(np.exp(-np.diff(time_s) / _SLOW_S)):
            self.slow_m[k + 1] = keep * self.slow_m[k] + np.sqrt(1 - keep**2) * self.slow_m[k + 1]

    def ephemerides(self) -> Ephemerides:
        first, last = np.round(self.time_s[[0, -1]] / 7200)
        toe = 7200 * np.arange(first, last + 1)[:, None]
        fields = {
            "satellite": self.numbers[: len(self.radius)],
            "toe": toe,
            "af0": self.clock_s[: len(self.radius)],
            "sqrt_a": np.sqrt(self.radius),
            "i0": self.tilt,
            "omega0": (
                (self.node - _SPIN_RADPS * (toe - toe % WEEK_S) + np.pi) % (2 * np.pi) - np.pi
            ),
            "m0": (self.phase + self.rate * toe + np.pi) % (2 * np.pi) - np.pi,
        }
        columns = dict(
            zip(fields, map(np.ravel, np.broadcast_arrays(*fields.values())), strict=True)
        )
        klobuchar = [_DAY_DELAY_S, 0, 0, 0, _DAY_PERIOD_S, 0, 0, 0]
        return Ephemerides(columns | {"week": WEEK, "accuracy": 2.0}, klobuchar).with_beacons(
            self.beacons
        )

    def lines_to(self, time_s: Floats, ecef: Floats) -> Floats:
        """From each place to where each signal left, in that time's axes: (times, sources, 3)."""
        flight = np.full((len(time_s), len(self.numbers)), 0.075)
        for _ in range(3):
            orbits = flight[:, : len(self.radius)]
            along = self.phase + self.rate * (time_s[:, None] - orbits)
            node = self.node - _SPIN_RADPS * time_s[:, None]
            across = self.radius * (np.cos(along) + 1j * np.sin(along) * np.cos(self.tilt))
            turned = np.exp(-1j * _SPIN_RADPS * flight[:, len(self.radius) :])
            plane = np.hstack([across * np.exp(1j * node), self.beacons[:, :2] @ (1, 1j) * turned])
            up = np.hstack(
                [
                    self.radius * np.sin(along) * np.sin(self.tilt),
                    self.beacons[:, 2] + 0 * turned.real,
                ]
            )
            lines = np.stack([plane.real, plane.imag, up], axis=-1) - ecef[:, None]
            flight = np.linalg.norm(lines, axis=-1) / _LIGHT_MPS
        return np.asarray(lines)


class Receiver:
    """A clock, whole cycles and noise of its own."""

    def __init__(self, sky: Constellation, number: int) -> None:
        self._sky, self._random = sky, np.random.default_rng([sky.seed, 3, number])
        steps = np.diff(sky.time_s, prepend=sky.time_s[0])
        kicks = self._random.standard_normal((3, len(steps))) * np.sqrt(steps)
        walk = sky.errors.clock_drift_noise * kicks[0]
        self._drift_mps = self._random.normal(0, 20) + np.cumsum(walk)
        within = (
            sky.errors.clock_noise * kicks[1]
            + sky.errors.clock_drift_noise * kicks[2] * steps / 12**0.5
        )
        self._clock_m = self._random.normal(0, 1e4) + np.cumsum(
            (self._drift_mps - walk / 2) * steps + within
        )
        self._cycles = self._random.integers(-10_000, 10_000, sky.bands.shape)

    def observe(self, epochs: slice, ecef: Floats, velocity_ecef: Floats) -> Observations:
        """From the antenna's Earth-fixed position and velocity at those of the sky's times."""
        sky, errors, stamp = self._sky, self._sky.errors, self._sky.time_s[epochs]
        early = self._clock_m[epochs] / _LIGHT_MPS
        before, lines, after = np.split(
            sky.lines_to(
                np.concatenate([stamp - early + d for d in (-0.05, 0, 0.05)]),
                np.vstack([ecef + velocity_ecef * (d - early[:, None]) for d in (-0.05, 0, 0.05)]),
            ),
            3,
        )
        distance, place = np.linalg.norm(lines, axis=-1), from_ecef(ecef)
        rate = (np.linalg.norm(after, axis=-1) - np.linalg.norm(before, axis=-1)) / 0.1
        elevation = np.arcsin(-np.einsum("nsi,ni->ns", lines, r_en(place)[:, :, 2]) / distance)
        beacon = sky.numbers > 100 * BEACON
        through_air = errors.atmosphere & ~beacon
        path = distance + self._clock_m[epochs, None] - _LIGHT_MPS * sky.clock_s
        path += through_air * _troposphere(place[:, 2:], elevation)
        delay = (through_air * _ionosphere(stamp[:, None], place[:, 1:2], elevation))[..., None]
        delay = delay * (1575.42 / sky.megahertz) ** 2

        slant = np.where(beacon, 1, 1 / np.sin(np.maximum(elevation, _HORIZON_RAD)))
        noise = (
            self._random.standard_normal((3, *delay.shape)) * np.sqrt((1 + slant**2) / 2)[..., None]
        )
        wavelength = _LIGHT_MPS / (sky.megahertz * 1e6)
        seen = np.broadcast_to(((elevation > _HORIZON_RAD) | beacon)[..., None], delay.shape)
        columns = (
            stamp[:, None, None],
            sky.numbers[:, None],
            sky.bands,
            (path + sky.slow_m[epochs])[..., None] + delay + errors.code_m * noise[0],
            (path[..., None] - delay + errors.phase_m * noise[1]) / wavelength + self._cycles,
            -((rate + self._drift_mps[epochs, None])[..., None] + errors.rate_mps * noise[2])
            / wavelength,
            (38 + 12 / slant)[..., None],
        )
        return Observations(
            WEEK, *(np.broadcast_to(column, seen.shape)[seen] for column in columns)
        )


def simulate_gnss(
    motion: Motion,
    time_s: ArrayLike,
    errors: GnssErrors | None = None,
    *,
    systems: str = "G",
    frequencies: int = 2,
    base_position: ArrayLike | None = None,
    lever_arm_m: ArrayLike = (0, 0, 0),
    seed: int = 0,
) -> Gnss:
    """Code, phase and Doppler from 30 satellites each of GPS ("G") and Galileo ("E").

    `base_position` adds a base station at that latitude, longitude and height.
    """
    times = as_times("time_s", time_s)
    antenna = simulate_fixes(
        motion, times, position_sd_m=1e-9, velocity_sd_mps=1e-9, lever_arm_m=lever_arm_m
    )
    sky = Constellation(times, errors or GnssErrors(), seed, systems, frequencies)
    velocity = np.einsum("nij,nj->ni", r_en(antenna.position), antenna.velocity_mps)
    rover = Receiver(sky, 0).observe(slice(None), to_ecef(antenna.position), velocity)
    if base_position is None:
        return Gnss(rover, sky.ephemerides())
    base_ecef = to_ecef(as_floats("base_position", base_position, (3,)))
    base = Receiver(sky, 1).observe(slice(None), base_ecef + 0 * velocity, 0 * velocity)
    return Gnss(rover, sky.ephemerides(), replace(base, antenna_ecef_m=base_ecef), base_ecef)


def _ionosphere(time_s: Floats, lon: Floats, elevation: Floats) -> Floats:
    from_peak = (time_s + lon * 43200 / np.pi - 7200) % 86400 - 43200
    vertical = 5e-9 + _DAY_DELAY_S * np.maximum(np.cos(2 * np.pi * from_peak / _DAY_PERIOD_S), 0)
    return np.asarray(
        1.2 * _LIGHT_MPS * vertical / np.sqrt(1 - (np.cos(elevation) * 6371 / 6721) ** 2)
    )


def _troposphere(height: Floats, elevation: Floats) -> Floats:
    """Hopfield's two layers, from the weather at sea level."""
    layers = ((2.3125, 42365, 2.5), (0.14, 11000, 1.5))
    total: Floats = np.sum(
        [
            zenith
            * np.maximum(1 - height / top, 0) ** 5
            / np.sin(np.hypot(elevation, np.radians(bend)))
            for zenith, top, bend in layers
        ],
        axis=0,
    )
    return total
