"""Another INS's solution, turned back into the IMU samples that it integrated.

Its attitude and motion give those samples exactly, sensor errors included. The navigator can then
correct it without a linear model of errors that may be kilometres long.
"""

from dataclasses import dataclass

import numpy as np

from estikit.arrays import Floats, as_floats, as_times
from estikit.errors import InputError
from estikit.math import so3
from estikit.nav.estimator import Start
from estikit.nav.geodesy import EARTH_RATE_RADPS, from_ecef, normal_gravity, r_en, to_ecef
from estikit.nav.measurements import Imu, as_position
from estikit.nav.trajectory import Trajectory

_LONGEST_STEP_S = 0.05
# Positions are rounded in files, and differentiating them twice at a high rate would amplify that.
_SHORTEST_POSITION_STEP_S = 0.2
_LONGEST_GAP_S = 5.0
_SPIN = np.array([0, 0, EARTH_RATE_RADPS])


@dataclass(frozen=True)
class Replay:
    imu: Imu
    start: Start
    stride: int
    """Every so many samples, one is at a time of the INS."""


def replay(ins: Trajectory) -> Replay:
    from scipy.interpolate import CubicSpline
    from scipy.spatial.transform import Rotation, RotationSpline

    times = as_times("time_s", ins.time_s)
    if len(times) < 4 or np.diff(times).max() > _LONGEST_GAP_S:
        raise InputError(f"the INS needs four rows or more, at most {_LONGEST_GAP_S:g} s apart")
    position = as_position("position", ins.position, (len(times), 3))
    q_nb = so3.multiply(as_floats("q_nb", ins.q_nb, (len(times), 4)), [1, 0, 0, 0])
    step = float(np.median(np.diff(times)))
    stride = int(np.ceil(step / _LONGEST_STEP_S - 1e-6))
    fine = np.interp(
        np.arange((len(times) - 1) * stride + 1) / stride, np.arange(len(times)), times
    )

    knots = np.unique(
        [*range(0, len(times), max(1, round(_SHORTEST_POSITION_STEP_S / step))), len(times) - 1]
    )
    path = CubicSpline(times[knots], to_ecef(position[knots]))
    velocity = path.derivative()
    stated = as_floats("velocity_mps", ins.velocity_mps, (len(times), 3), missing=True)
    if np.isfinite(stated).all():
        velocity = CubicSpline(times, np.einsum("nij,nj->ni", r_en(position), stated))
    place = from_ecef(path(fine))
    gravity = r_en(place)[:, :, 2] * normal_gravity(place[:, 0], place[:, 2])[:, None]
    force = velocity(fine, 1) + 2 * np.cross(_SPIN, velocity(fine)) - gravity
    r_eb = Rotation.from_matrix(r_en(position)) * Rotation.from_quat(q_nb[:, [1, 2, 3, 0]])
    attitude = RotationSpline(times, r_eb)
    r_be = attitude(fine).inv()
    imu = Imu(fine, r_be.apply(force), attitude(fine, 1) + r_be.apply(_SPIN))
    first_velocity: Floats = velocity(times[0]) @ r_en(position[0])
    # An INS that has run free for hours is kilometres and metres a second out.
    start = Start(position[0], first_velocity, q_nb[0], 1e4, 10.0, np.radians((0.5, 0.5, 2.0)))
    return Replay(imu, start, stride)
