"""The satellite, linearised about its Keplerian orbit with zero attitude.

States are the errors of position, velocity and attitude, and outputs the six angles and GPS, all in
nadir axes. The attitude error is taken against inertial space, not against the nadir frame as in
the paper. Cross-track thrust, which turns the nadir frame, then needs no term of its own.
"""

from dataclasses import dataclass

import numpy as np

from estikit.arrays import Floats
from estikit.math import so3
from estikit.satellite.frames import sun_direction
from estikit.satellite.mission import EARTH_MU, EARTH_RADIUS_M, Mission

INPUT_MAP = np.eye(9, 6, -3)
"""B: three thrusters, then three gyros."""
# Nearer than this to a sensor's axis, its azimuth is treated as if it were this far.
_LEAST_OFF_AXIS = 0.02


@dataclass(frozen=True)
class LinearModel:
    """At evenly spaced mean anomalies from perigee."""

    a: Floats
    c: Floats
    period_s: float


def linearise(mission: Mission, nodes: int) -> LinearModel:
    orbit, e = mission.orbit, mission.orbit.eccentricity
    mean = np.arange(nodes) * 2 * np.pi / nodes
    eccentric = np.full(nodes, np.pi)
    for _ in range(30):
        eccentric -= (eccentric - e * np.sin(eccentric) - mean) / (1 - e * np.cos(eccentric))
    in_plane = np.column_stack([np.cos(eccentric) - e, np.sqrt(1 - e**2) * np.sin(eccentric)])
    position = orbit.semimajor_axis_m * in_plane @ orbit.axes[:2]
    radius = np.linalg.norm(position, axis=1)
    down, right = -position / radius[:, None], np.broadcast_to(-orbit.axes[2], position.shape)
    r_ni = np.stack([np.cross(right, down), right, down], axis=1)

    rate = np.sqrt(EARTH_MU * orbit.semimajor_axis_m * (1 - e**2)) / radius**2
    a = np.kron(np.eye(3), [[0, 0, 1], [0, 0, 0], [-1, 0, 0]]) * rate[:, None, None]
    a[:, :3, 3:6] = np.eye(3)
    a[:, 3:6, :3] = np.diag([-1, -1, 2]) * (EARTH_MU / radius**3)[:, None, None]

    c = np.zeros((nodes, 9, 9))
    c[:, 6:, :3] = np.eye(3)
    targets = (
        r_ni @ mission.star.direction,
        np.tile([0.0, 0, 1], (nodes, 1)),
        r_ni @ sun_direction(mission.sun, np.zeros(1))[0],
    )
    for sensor, (target, r_bs) in enumerate(
        zip(targets, so3.to_matrix(mission.mounting.q_bs), strict=True)
    ):
        gradients = _gradients(sensor, target @ r_bs, radius) @ r_bs.T
        c[:, 2 * sensor : 2 * sensor + 2, 6:] = np.cross(gradients, target[:, None])
    # The nadir moves with the position, as it would with a turn of the body.
    c[:, 2:4, 0], c[:, 2:4, 1] = c[:, 2:4, 7] / radius[:, None], -c[:, 2:4, 6] / radius[:, None]
    return LinearModel(a, c, orbit.period_s)


def _gradients(sensor: int, direction: Floats, radius: Floats) -> Floats:
    """Of the sensor's two angles with the direction in its own axes, (nodes, 2, 3)."""
    axis = np.array([1.0, 0, 0]) if sensor == 1 else np.array([0, 0, 1.0])
    around = np.cross(axis, direction)
    off_axis = np.maximum(np.linalg.norm(around, axis=1, keepdims=True), _LEAST_OFF_AXIS)
    first, second = around / off_axis**2, -axis / off_axis
    if sensor == 1:
        scan_per_roll = (
            4 * (2 * radius**2 + EARTH_RADIUS_M**2) / (2 * radius**2 - EARTH_RADIUS_M**2)
        )
        first, second = -first * scan_per_roll[:, None], -second
    return np.stack([first, second], axis=1)
