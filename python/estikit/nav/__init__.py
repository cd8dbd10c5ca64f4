"""Position, velocity and attitude from an IMU and GNSS."""

from estikit.nav.config import IMU_GRADES, ImuNoise, NavConfig
from estikit.nav.files import read_fixes, read_imu, write_fixes, write_imu, write_trajectory
from estikit.nav.fusion import fuse
from estikit.nav.geodesy import from_ecef, ned_offset, to_ecef
from estikit.nav.measurements import Fixes, Imu
from estikit.nav.navigator import Navigator, NavResult, strapdown
from estikit.nav.outages import Drift, outage_drift
from estikit.nav.scenario import scenario
from estikit.nav.simulator import Motion, figure_of_eight, simulate_fixes, simulate_imu
from estikit.nav.trajectory import Alignment, Solution, Trajectory

__all__ = [
    "IMU_GRADES",
    "Alignment",
    "Drift",
    "Fixes",
    "Imu",
    "ImuNoise",
    "Motion",
    "NavConfig",
    "NavResult",
    "Navigator",
    "Solution",
    "Trajectory",
    "figure_of_eight",
    "from_ecef",
    "fuse",
    "ned_offset",
    "outage_drift",
    "read_fixes",
    "read_imu",
    "scenario",
    "simulate_fixes",
    "simulate_imu",
    "strapdown",
    "to_ecef",
    "write_fixes",
    "write_imu",
    "write_trajectory",
]
