"""The public recordings for loose coupling, pyins as a peer, and a consistency measure."""

import numpy as np
import scipy.io

from estikit import nav
from estikit.math import so3
from support import recording

DRIVE_OUTAGES = [(243345 + 45 * k, 15) for k in range(10)]
DRIVE_CONFIG = nav.NavConfig(lever_arm_m=(0, -0.05, 0))


def drive():
    folder = recording("nav/lc_drive_ublox")
    imu = nav.read_imu(folder / "imu.csv", axes="-x,y,-z", time_offset_s=-0.125)
    return imu, nav.read_fixes(folder / "gnss_1934_sf.pos")


def flight():
    """The raw IMU, the fixes, and the on-board filter's roll, pitch and yaw."""
    path = next(recording("nav/lc_uav_thor75").glob("*.mat"))
    log = scipy.io.loadmat(path, simplify_cells=True)["flight_data"]
    raw = np.column_stack(
        [log[name] + log[f"{name}_bias"] for name in ("ax", "ay", "az", "p", "q", "r")]
    )
    new = (np.diff(log["GPS_TOW"], prepend=0) != 0) & (log["time"] > 23)
    position = np.column_stack([np.radians(log["lat"]), np.radians(log["lon"]), log["alt"]])
    velocity = np.column_stack([log["vn"], log["ve"], log["vd"]])
    return (
        nav.Imu(log["time"], raw[:, :3], raw[:, 3:]),
        nav.Fixes(log["time"][new], position[new], velocity[new]),
        np.column_stack([log["phi"], log["theta"], log["psi"]]),
    )


def pyins_strapdown(imu, truth):
    """A function that integrates the IMU with pyins, from its prepared increments."""
    import pandas as pd
    from pyins import strapdown, util

    table = pd.DataFrame(
        np.hstack([imu.gyro, imu.accelerometer]), imu.time_s, util.GYRO_COLS + util.ACCEL_COLS
    )
    start = [
        *np.degrees(truth.position[0, :2]),
        truth.position[0, 2],
        *truth.velocity_mps[0],
        *np.degrees(truth.roll_pitch_yaw[0]),
    ]
    pva = pd.Series(start, util.TRAJECTORY_COLS, name=imu.time_s[0])

    increments = strapdown.compute_increments_from_imu(table, imu.kind.removesuffix("s"))

    def integrate():
        states = strapdown.Integrator(pva).integrate(increments)
        return states[util.LLA_COLS].to_numpy() * (np.pi / 180, np.pi / 180, 1)

    return integrate


def nees(grade, seed, rest_s, times=(40, 55, 70)):
    """The normalised squared error of position, velocity and attitude: 9 on average if honest."""
    config = nav.NavConfig(imu=grade, lever_arm_m=(1, 0.5, -1))
    motion = nav.figure_of_eight(rest_s=rest_s, heading_rad=seed * 0.7)
    imu = nav.simulate_imu(motion, np.arange(times[-1] * 100 + 1) / 100, config.noise, seed=seed)
    fixes = nav.simulate_fixes(
        motion, np.arange(times[-1]) + 0.503, lever_arm_m=config.lever_arm_m, seed=seed
    )
    navigator, values = nav.Navigator(config), []
    for start, end in zip((-1, *times), times, strict=False):
        navigator.run(imu[(imu.time_s > start) & (imu.time_s <= end)], fixes[fixes.time_s > start])
        found, truth = navigator.solution, motion.at([end])
        error = np.concatenate(
            [
                nav.ned_offset(found.position, truth.position[0]),
                truth.velocity_mps[0] - found.velocity_mps,
                so3.log(so3.multiply(truth.q_nb[0], so3.inverse(found.q_nb))),
            ]
        )
        values.append(error @ np.linalg.solve(navigator.covariance, error))
    return values
