"""Conversions on the WGS 84 ellipsoid. Positions are latitude, longitude (radians) and height."""

import numpy as np
from numpy.typing import ArrayLike

from estikit.arrays import Floats, as_floats
from estikit.errors import InputError

SEMI_MAJOR_AXIS_M = 6378137.0
FLATTENING = 1 / 298.257223563
ECCENTRICITY_SQUARED = FLATTENING * (2 - FLATTENING)
EARTH_RATE_RADPS = 7.292115e-5


def to_ecef(position: ArrayLike) -> Floats:
    """Earth-centred, Earth-fixed coordinates (..., 3) in metres."""
    lat, lon, height = _components(position)
    normal = SEMI_MAJOR_AXIS_M / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    across = (normal + height) * np.cos(lat)
    along = (normal * (1 - ECCENTRICITY_SQUARED) + height) * np.sin(lat)
    return np.stack([across * np.cos(lon), across * np.sin(lon), along], axis=-1)


def from_ecef(ecef_m: ArrayLike) -> Floats:
    """The inverse of `to_ecef`."""
    x, y, z = _components(ecef_m)
    across = np.hypot(x, y)
    lat = np.arctan2(z, across * (1 - ECCENTRICITY_SQUARED))
    for _ in range(6):
        normal = SEMI_MAJOR_AXIS_M / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
        lat = np.arctan2(z + ECCENTRICITY_SQUARED * normal * np.sin(lat), across)
    height = across * np.cos(lat) + z * np.sin(lat) - SEMI_MAJOR_AXIS_M**2 / normal
    return np.stack([lat, np.arctan2(y, x), height], axis=-1)


def r_en(position: ArrayLike) -> Floats:
    """Matrices (..., 3, 3) that take north-east-down vectors to Earth-fixed axes."""
    lat, lon, _ = _components(position)
    north = [-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)]
    east = [-np.sin(lon), np.cos(lon), np.zeros_like(lon)]
    down = [-np.cos(lat) * np.cos(lon), -np.cos(lat) * np.sin(lon), -np.sin(lat)]
    return np.array([north, east, down]).transpose(*range(2, 2 + np.ndim(lat)), 1, 0)


def ned_offset(origin: ArrayLike, position: ArrayLike) -> Floats:
    """Where `position` lies from `origin`, in metres north, east and down."""
    return np.asarray(
        np.einsum("...ji,...j->...i", r_en(origin), to_ecef(position) - to_ecef(origin))
    )


def normal_gravity(lat: Floats, height: Floats) -> Floats:
    a, b = SEMI_MAJOR_AXIS_M, SEMI_MAJOR_AXIS_M * (1 - FLATTENING)
    cos2, sin2 = np.cos(lat) ** 2, np.sin(lat) ** 2
    surface = (a * 9.7803253359 * cos2 + b * 9.8321849378 * sin2) / np.sqrt(
        a**2 * cos2 + b**2 * sin2
    )
    spin = EARTH_RATE_RADPS**2 * a**2 * b / 3.986004418e14
    slope = 2 / a * (1 + FLATTENING + spin - 2 * FLATTENING * sin2)
    return np.asarray(surface * (1 - slope * height + 3 * (height / a) ** 2))


def _components(position: ArrayLike) -> tuple[Floats, Floats, Floats]:
    array = as_floats("position", position, missing=True)
    if array.shape[-1:] != (3,):
        raise InputError(f"position has shape {array.shape}; its last axis must have length 3")
    return array[..., 0][()], array[..., 1][()], array[..., 2][()]
