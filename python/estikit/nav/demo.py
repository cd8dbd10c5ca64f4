"""A simulated vehicle with an industrial IMU, that loses its fixes for 15 s."""

import time
from pathlib import Path

import numpy as np

from estikit import nav
from estikit.nav.report import build_report, truth_plot
from estikit.report.demo import Demo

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
    report = build_report(result, fixes, [_OUTAGE])
    report.summary["horizontal_rms_m"] = rms
    report.plots[1] = truth_plot(result.solution, truth)
    return Demo(
        report,
        case="figure of eight, 0.5 m fixes, a 15 s outage",
        error=f"{rms:.2f} m RMS; {error[~result.solution.aided].max():.1f} m in the outage",
        paper="decimetres",
        data_seconds=imu.time_s[-1],
        run_seconds=elapsed,
        scenario=nav.scenario(imu[:2500], fixes, CONFIG),
    )
