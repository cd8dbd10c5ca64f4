"""A vehicle with an industrial IMU that loses its fixes, or all but three satellites, for 15 s."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from estikit import nav
from estikit.hil.demo import Demo
from estikit.nav.digest import Digest
from estikit.nav.report import build_report, truth_plot
from estikit.report.content import Grid, Report

CONFIG = nav.NavConfig(imu="industrial")
_OUTAGE = (90.0, 15.0)


def simulated_logs(
    seconds: float, seed: int, rest_s: float | None = 10.0
) -> tuple[nav.Motion, nav.Imu, nav.Fixes]:
    motion = nav.figure_of_eight(rest_s=rest_s)
    imu = nav.simulate_imu(
        motion, np.arange(max(round(seconds * 100), 200)) / 100, CONFIG.noise, seed=seed
    )
    return motion, imu, nav.simulate_fixes(motion, imu.time_s[::20], position_sd_m=0.5, seed=seed)


def simulated_ranges(motion: nav.Motion, imu: nav.Imu, seed: int) -> nav.Gnss:
    """GPS at 1 Hz, with a base about a kilometre away."""
    base = np.add(motion.origin, (1e-4, 1e-4, 0))
    return nav.simulate_gnss(motion, imu.time_s[::100], base_position=base, seed=seed)


def _add_tight_coupling(
    report: Report, folder: Path, motion: nav.Motion, imu: nav.Imu, seed: int
) -> None:
    gnss = simulated_ranges(motion, imu, seed)
    nav.write_observations(folder / "rover.obs", gnss.rover)
    nav.write_observations(folder / "base.obs", gnss.base or gnss.rover)
    nav.write_ephemerides(folder / "orbits.nav", gnss.ephemerides)
    rover, (start, seconds) = gnss.rover, _OUTAGE
    shaded = (rover.time_s >= start) & (rover.time_s < start + seconds)
    strongest = rover.satellite[shaded][np.argsort(-rover.strength_dbhz[shaded], kind="stable")]
    kept = np.isin(rover.satellite, list(dict.fromkeys(strongest.tolist()))[:3])
    result = nav.fuse(imu, replace(gnss, rover=rover[~shaded | kept]), CONFIG)
    error = nav.ned_offset(motion.at(imu.time_s).position, result.solution.position)[:, :2]
    error = np.linalg.norm(error, axis=1)
    during = (imu.time_s >= start) & (imu.time_s < start + seconds)
    rms = float(np.sqrt(np.mean(error[(imu.time_s > 30) & ~during] ** 2)))
    report.summary["tight_horizontal_rms_m"] = rms
    facts = [
        ("Horizontal error, once aligned", f"{rms:.3f} m RMS"),
        (f"Through {seconds:.0f} s of three satellites", f"{error[during].max():.3f} m at most"),
    ]
    report.grids.append(Grid("Tightly coupled, with a base", (), facts))


def run(folder: Path, seed: int) -> Demo:
    motion, imu, fixes = simulated_logs(140, seed)
    nav.write_imu(folder / "imu.csv", imu)
    nav.write_fixes(folder / "fixes.csv", fixes)
    start = time.perf_counter()
    result = nav.fuse(imu, fixes[~fixes.during([_OUTAGE])], CONFIG)
    elapsed = time.perf_counter() - start
    nav.write_trajectory(folder / "trajectory.csv", result.solution)

    truth = motion.at(imu.time_s)
    error = np.linalg.norm(nav.ned_offset(truth.position, result.solution.position)[:, :2], axis=1)
    rms = float(np.sqrt(np.mean(error[result.solution.aided] ** 2)))
    report = build_report(Digest([_OUTAGE], fixes).add(result), fixes)
    report.summary["horizontal_rms_m"] = rms
    report.plots[1] = truth_plot(result.solution, truth)
    _add_tight_coupling(report, folder, motion, imu, seed)
    return Demo(
        report,
        case="figure of eight, 0.5 m fixes, a 15 s outage",
        error=f"{rms:.2f} m RMS; {error[~result.solution.aided].max():.1f} m in the outage",
        paper="decimetres",
        data_seconds=imu.time_s[-1],
        run_seconds=elapsed,
        scenario=nav.scenario(imu[:2500], fixes, CONFIG),
    )
