"""Position, velocity and attitude from an IMU and GNSS."""

from estikit.nav.allan import AllanDeviation, allan_deviation
from estikit.nav.config import IMU_GRADES, PAPER_IMU, GnssConfig, ImuNoise, NavConfig
from estikit.nav.constellation import GnssErrors, simulate_gnss
from estikit.nav.export import write_trajectory
from estikit.nav.files import read_fixes, read_imu, read_imu_chunks, read_ins, write_fixes, write_imu
from estikit.nav.fusion import correct_ins, fuse, fuse_chunks
from estikit.nav.geodesy import from_ecef, ned_offset, to_ecef
from estikit.nav.landing import Landing, simulate_landing
from estikit.nav.measurements import Fixes, Imu
from estikit.nav.navigator import Navigator, NavResult, Start, strapdown
from estikit.nav.observations import Ephemerides, Gnss, Observations
from estikit.nav.outages import Drift, outage_drift
from estikit.nav.positioning import Positions, Residuals, position
from estikit.nav.rinex import read_ephemerides, read_observations
from estikit.nav.rinex_writer import write_ephemerides, write_observations
from estikit.nav.scenario import scenario
from estikit.nav.simulator import Motion, banked_turn, figure_of_eight, simulate_fixes, simulate_imu
from estikit.nav.trajectory import Alignment, FixStatus, Solution, Trajectory

__all__ = [
    "AllanDeviation",
    "allan_deviation",
    "IMU_GRADES",
    "PAPER_IMU",
    "GnssConfig",
    "ImuNoise",
    "NavConfig",
    "GnssErrors",
    "simulate_gnss",
    "write_trajectory",
    "read_fixes",
    "read_imu",
    "read_imu_chunks",
    "read_ins",
    "write_fixes",
    "write_imu",
    "correct_ins",
    "fuse",
    "fuse_chunks",
    "from_ecef",
    "ned_offset",
    "to_ecef",
    "Landing",
    "simulate_landing",
    "Fixes",
    "Imu",
    "Navigator",
    "NavResult",
    "Start",
    "strapdown",
    "Ephemerides",
    "Gnss",
    "Observations",
    "Drift",
    "outage_drift",
    "Positions",
    "Residuals",
    "position",
    "read_ephemerides",
    "read_observations",
    "write_ephemerides",
    "write_observations",
    "scenario",
    "Motion",
    "banked_turn",
    "figure_of_eight",
    "simulate_fixes",
    "simulate_imu",
    "Alignment",
    "FixStatus",
    "Solution",
    "Trajectory",
]
