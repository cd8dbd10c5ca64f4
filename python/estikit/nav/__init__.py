"""Position, velocity and attitude from an IMU and GNSS."""

from estikit.nav.allan import AllanDeviation, allan_deviation
from estikit.nav.config import IMU_GRADES, PAPER_IMU, GnssConfig, ImuNoise, NavConfig
from estikit.nav.constellation import GnssErrors, simulate_gnss
from estikit.nav.estimator import Navigator, NavResult, Start, strapdown
from estikit.nav.export import write_trajectory
from estikit.nav.files import (
    read_fixes,
    read_imu,
    read_imu_chunks,
    read_ins,
    write_fixes,
    write_imu,
)
from estikit.nav.fixed_point import FixedPointLoss, fixed_scenario, fuse_fixed, strapdown_fixed
from estikit.nav.fusion import correct_ins, fuse, fuse_chunks
from estikit.nav.geodesy import from_ecef, ned_offset, to_ecef
from estikit.nav.landing import Landing, simulate_landing
from estikit.nav.measurements import Fixes, Imu
from estikit.nav.observations import Ephemerides, Gnss, Observations
from estikit.nav.outages import Drift, outage_drift
from estikit.nav.positioning import Positions, Residuals, position
from estikit.nav.rinex import read_ephemerides, read_observations
from estikit.nav.rinex_writer import write_ephemerides, write_observations
from estikit.nav.scenario import scenario
from estikit.nav.simulator import Motion, banked_turn, figure_of_eight, simulate_fixes, simulate_imu
from estikit.nav.trajectory import Alignment, FixStatus, Solution, Trajectory

__all__ = [
    "IMU_GRADES",
    "PAPER_IMU",
    "Alignment",
    "AllanDeviation",
    "Drift",
    "Ephemerides",
    "FixStatus",
    "FixedPointLoss",
    "Fixes",
    "Gnss",
    "GnssConfig",
    "GnssErrors",
    "Imu",
    "ImuNoise",
    "Landing",
    "Motion",
    "NavConfig",
    "NavResult",
    "Navigator",
    "Observations",
    "Positions",
    "Residuals",
    "Solution",
    "Start",
    "Trajectory",
    "allan_deviation",
    "banked_turn",
    "correct_ins",
    "figure_of_eight",
    "fixed_scenario",
    "from_ecef",
    "fuse",
    "fuse_chunks",
    "fuse_fixed",
    "ned_offset",
    "outage_drift",
    "position",
    "read_ephemerides",
    "read_fixes",
    "read_imu",
    "read_imu_chunks",
    "read_ins",
    "read_observations",
    "scenario",
    "simulate_fixes",
    "simulate_gnss",
    "simulate_imu",
    "simulate_landing",
    "strapdown",
    "strapdown_fixed",
    "to_ecef",
    "write_ephemerides",
    "write_fixes",
    "write_imu",
    "write_observations",
    "write_trajectory",
]
