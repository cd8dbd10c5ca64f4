"""Earth-fixed positions in inertial axes, and the sun's place among them."""

import numpy as np
from numpy.typing import ArrayLike

from estikit.arrays import Floats, as_floats
from estikit.errors import InputError
from estikit.math import so3
from estikit.satellite.mission import Mission, Sun

_ARCSECOND = np.pi / 180 / 3600


def from_earth_fixed(mission: Mission, time_s: ArrayLike, position_m: ArrayLike) -> Floats:
    """Positions (n, 3) in J2000 axes, by sidereal time and precession.

    Nutation and UT1 - UTC are left out. They turn the result by under 0.01 degrees.
    """
    if mission.sun.epoch_days is None:
        raise InputError("Earth-fixed positions need a date; give the mission's [sun] an epoch")
    times = as_floats("time_s", time_s, (None,))
    positions = as_floats("position_m", position_m, (len(times), 3), missing=True)
    start = (280.46061837 + 360.98564736629 * mission.sun.epoch_days) % 360
    sidereal = np.radians(start + 360.98564736629 * times / 86400)
    centuries = (mission.sun.epoch_days + times / 86400) / 36525
    zeta, theta = 2306.2181 * _ARCSECOND * centuries, 2004.3109 * _ARCSECOND * centuries
    q = so3.multiply(
        so3.from_euler(np.column_stack([0 * zeta, theta, -zeta])),
        so3.exp(np.outer(sidereal - zeta, [0, 0, 1])),
    )
    return np.asarray(np.einsum("nij,nj->ni", so3.to_matrix(q), positions))


def sun_direction(sun: Sun, time_s: Floats) -> Floats:
    """Unit vectors (n, 3) in J2000 axes, from the Earth's Keplerian orbit."""
    if sun.direction_eci is not None or sun.epoch_days is None:
        fixed = np.array(sun.direction_eci)
        return np.tile(fixed / np.linalg.norm(fixed), (len(time_s), 1))
    centuries = (sun.epoch_days + time_s / 86400) / 36525
    perihelion = np.radians(102.93768 + 0.32327 * centuries)
    mean = np.radians(100.46457 + 35999.37245 * centuries) - perihelion
    e, tilt = 0.016711, np.radians(23.43928)
    longitude = np.pi + perihelion + mean + 2 * e * np.sin(mean) + 1.25 * e**2 * np.sin(2 * mean)
    return np.column_stack(
        [np.cos(longitude), np.outer(np.sin(longitude), [np.cos(tilt), np.sin(tilt)])]
    )
