"""Mistakes that would otherwise be announced as faults: wrong units, noise or tables."""

import numpy as np

from estikit.arrays import Floats
from estikit.errors import InputError, warn
from estikit.math import so3
from estikit.satellite.frames import sun_direction
from estikit.satellite.measurements import ANGLES, Telemetry
from estikit.satellite.mission import EARTH_J2, EARTH_MU, EARTH_RADIUS_M, Mission

_ANGLE_LIMITS = np.array([2 * np.pi, np.pi / 2, 40, np.pi, 2 * np.pi, np.pi]) + 0.5
_REDESIGN = "run `estikit satellite design` for this mission"
_MOST_ROWS = 50_000


def check_telemetry(mission: Mission, telemetry: Telemetry, *, fixed_plane: bool = False) -> float:
    """Returns the usual interval. With `fixed_plane` the orbit must not have precessed."""
    telemetry = telemetry[:_MOST_ROWS]
    fixed = np.linalg.norm(telemetry.gps_m, axis=1) > 0
    if fixed.sum() < 10:
        raise InputError(f"the telemetry has {fixed.sum()} GPS positions; at least 10 are needed")
    if np.abs(telemetry.time_s).max() > 1e12:
        raise InputError("a time is beyond 1e12; give time_s in seconds")
    rate = _check_orbit(mission, telemetry.time_s[fixed], telemetry.gps_m[fixed], fixed_plane)
    _check_units(telemetry, rate)
    _check_noise(mission, telemetry)
    _check_geometry(mission, telemetry[fixed][:20])
    return float(np.median(np.diff(telemetry.time_s)))


def _check_orbit(mission: Mission, times: Floats, positions: Floats, fixed_plane: bool) -> float:
    """Returns the nadir frame's rate."""
    radius = float(np.median(np.linalg.norm(positions, axis=1)))
    if radius < EARTH_RADIUS_M:
        cause = (
            "they look like kilometres; head the columns like gps_x (km)"
            if radius < 1e6
            else "give them from its centre"
        )
        raise InputError(f"the GPS positions are {radius:.6g} m from the Earth's centre: {cause}")
    count = max(10, np.searchsorted(times, times[0] + 30))
    middle = times[:count].mean()
    fit = np.polynomial.polynomial.polyfit(
        times[:count] - middle, positions[:count], 2 if count < 30 else 3
    )
    r, v = fit[0], fit[1]
    orbit, found = mission.orbit, _elements(r, v)

    def fits(axis: float, eccentricity: float, inclination: float) -> bool:
        near = abs(axis / orbit.semimajor_axis_m - 1) < 0.012 / (1 - orbit.eccentricity)
        return bool(
            near
            and abs(eccentricity - orbit.eccentricity) < 0.015
            and abs(inclination - orbit.inclination_deg) < 1.5
        )

    if not fits(*found):
        if fits(*_elements(r, v + np.cross([0, 0, 7.292115e-5], r))):
            raise InputError("the GPS positions look Earth-fixed, not inertial; use --earth-fixed")
        raise InputError(
            "the tables are of another orbit. Semimajor axis, eccentricity and inclination are"
            f" {orbit.semimajor_axis_m / 1e3:.0f} km, {orbit.eccentricity:.3f} and"
            f" {orbit.inclination_deg:.1f} deg there, and {{:.0f}} km, {{:.3f}} and {{:.1f}} deg in"
            " the telemetry (is its time in s?); ".format(found[0] / 1e3, *found[1:])
            + _REDESIGN
        )
    normal = np.cross(r, v)
    _check_plane(mission, normal / np.linalg.norm(normal), middle, fixed_plane)
    return float(np.linalg.norm(normal) / (r @ r))


def _elements(r: Floats, v: Floats) -> tuple[float, float, float]:
    momentum = np.cross(r, v)
    eccentricity = np.cross(v, momentum) / EARTH_MU - r / np.linalg.norm(r)
    inclination = np.degrees(np.arctan2(np.hypot(*momentum[:2]), momentum[2]))
    return (
        1 / (2 / np.linalg.norm(r) - v @ v / EARTH_MU),
        float(np.linalg.norm(eccentricity)),
        inclination,
    )


def _check_plane(mission: Mission, normal: Floats, time_s: float, fixed_plane: bool) -> None:
    orbit = mission.orbit
    size = EARTH_RADIUS_M / (orbit.semimajor_axis_m * (1 - orbit.eccentricity**2))
    drift = -3 * np.pi * EARTH_J2 * size**2 * orbit.axes[2, 2] * time_s / orbit.period_s
    planes = so3.rotate(so3.exp([[0, 0, 0], [0, 0, 0 if fixed_plane else drift]]), orbit.axes[2])
    apart = np.degrees(np.arccos(min(1, np.max(planes @ normal))))
    message = f"the tables are of another orbit: its plane is {apart:.0f} deg from the telemetry's"
    if fixed_plane and apart > 3:
        raise InputError(f"{message}; {_REDESIGN}")
    if apart > 10:
        warn(
            f"{message}. The default monitor follows the real plane, but check the star and the sun"
        )


def _check_units(telemetry: Telemetry, nadir_rate: float) -> None:
    for name, values, limit in zip(ANGLES, telemetry.angles_rad.T, _ANGLE_LIMITS, strict=True):
        first = np.abs(values[~np.isnan(values)])[:3000]
        if first.size and np.mean(first > limit) > 0.3:
            raise InputError(
                f"{name}_rad reaches {first.max():.4g}, which looks like degrees; head the column"
                f" {name} (deg)"
            )
    rates = telemetry.gyro_radps[np.isfinite(telemetry.gyro_radps).all(axis=1)][:300]
    if len(rates) >= 20 and 45 < -np.median(rates[:, 1]) / nadir_rate < 70:
        raise InputError(
            "the gyros read 57 times the orbit's rate, which looks like degrees a second; head the"
            " columns like gyro_x (deg/s)"
        )


def _check_noise(mission: Mission, telemetry: Telemetry) -> None:
    noise = mission.noise
    columns = {
        f"{name}_rad": pair
        for name, *pair in zip(ANGLES, telemetry.angles_rad.T, noise.angles_rad, strict=True)
    }
    for name, values, sd in (
        ("gps_{}_m", telemetry.gps_m, noise.gps_m),
        ("accel_{}_mps2", telemetry.accel_mps2, noise.accelerometer_mps2),
        ("gyro_{}_radps", telemetry.gyro_radps, noise.gyro_radps),
    ):
        columns |= {
            name.format(axis): [column, sd] for axis, column in zip("xyz", values.T, strict=True)
        }
    steps = np.diff(telemetry.time_s)
    even = np.abs(steps / np.median(steps) - 1) < 1e-5
    usable = np.convolve(even, np.ones(6), "valid") == 6
    for name, (values, sd) in columns.items():
        # Sixth differences remove the motion, and have 924 times the variance of white noise.
        rough = np.abs(np.diff(values, 6))[usable]
        rough = rough[~np.isnan(rough)]
        ratio = np.median(rough) / 0.6745 / np.sqrt(924) / sd if rough.size >= 20 else 0
        message = f"{name} is {ratio:.3g} times as noisy as the mission's [noise] says"
        if ratio > 10:
            raise InputError(
                f"{message}; check its unit (degrees for radians?), or set the figure and"
                f" {_REDESIGN}"
            )
        if ratio > 1.25 + 8 / np.sqrt(rough.size + 1) and not name.endswith("az_rad"):
            warn(f"{message}, which invites false alarms; set the figure and {_REDESIGN}")


def _check_geometry(mission: Mission, start: Telemetry) -> None:
    """The angles between the star, the nadir and the sun do not depend on the attitude."""
    star_az, star_el, scan, pitch, sun_az, polar = start.angles_rad.T
    radius = np.linalg.norm(start.gps_m, axis=1)
    roll = scan * (2 * radius**2 - EARTH_RADIUS_M**2) / (2 * radius**2 + EARTH_RADIUS_M**2) / 4
    in_sensors = (
        [-np.sin(star_az) * np.cos(star_el), np.cos(star_az) * np.cos(star_el), -np.sin(star_el)],
        [-np.cos(pitch), np.sin(roll) * np.sin(pitch), np.cos(roll) * np.sin(pitch)],
        [np.cos(sun_az) * np.sin(polar), np.sin(sun_az) * np.sin(polar), np.cos(polar)],
    )
    seen = [
        r_bs @ np.array(v)
        for r_bs, v in zip(so3.to_matrix(mission.mounting.q_bs), in_sensors, strict=True)
    ]
    known = (
        mission.star.direction[:, None],
        -start.gps_m.T / radius,
        sun_direction(mission.sun, start.time_s).T,
    )
    names = ("star", "nadir", "sun")
    for i, j in ((0, 2), (0, 1), (1, 2)):
        measured, expected = (
            np.arccos(np.clip(np.sum(v[i] * v[j], axis=0), -1, 1)) for v in (seen, known)
        )
        misses = np.degrees(measured - expected)[~np.isnan(measured)]
        if misses.size and abs(np.median(misses)) > 1:
            raise InputError(
                f"from the first row on, the angle between the {names[i]} and the {names[j]} is"
                f" {np.median(misses):+.1f} deg off; the tables are of another mission (star, sun,"
                f" epoch or mounting), or an angle is in degrees; {_REDESIGN}"
            )
