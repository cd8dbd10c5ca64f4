"""The strapdown and loose coupling."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bench._shared import Row, best_seconds, run_program, speed_row
from estikit import nav
from support.nav import DRIVE_CONFIG, DRIVE_OUTAGES, drive, nees, pyins_strapdown


def study_speed() -> Iterator[Row]:
    motion, times = nav.figure_of_eight(rest_s=None), np.arange(60_000) / 100
    imu, truth = nav.simulate_imu(motion, times, kind="increments"), motion.at(times)
    theirs = pyins_strapdown(imu, truth)

    def ours() -> np.ndarray:
        return nav.strapdown(imu, truth.position[0], truth.velocity_mps[0], truth.q_nb[0]).position

    errors = [np.abs(nav.ned_offset(truth.position, run())).max() for run in (ours, theirs)]
    seconds = np.array(best_seconds(ours, theirs, rounds=15)) / len(times)
    yield speed_row("strapdown, a sample", seconds[0], "pyins", seconds[1], 4)
    yield Row(
        "its error after 10 unaided minutes", f"{errors[0]:.2g} m", f"pyins {errors[1]:.2g} m"
    )
    filter_s, dense_s, difference = run_program("nav_dense")
    yield speed_row("whole filter, a sample", filter_s, "dense Eigen", dense_s, 4)
    yield Row(
        "its covariance against the dense one", f"{difference:.0e}", "", "1e-12", difference < 1e-12
    )


def study_drive() -> Iterator[Row]:
    imu, fixes = drive()
    for shift in (0, 15, 30):
        outages = [(start + shift, seconds) for start, seconds in DRIVE_OUTAGES]
        solution = nav.fuse(imu, fixes[~fixes.during(outages)], DRIVE_CONFIG).solution
        drift = nav.outage_drift(solution, fixes, outages, DRIVE_CONFIG.lever_arm_m)
        measured = f"{drift.horizontal_rms_m:.2f} m RMS, {drift.worst_sigmas:.1f} sigma at most"
        if shift:
            yield Row(f"the same outages {shift} s later", measured)
        else:
            met = drift.horizontal_rms_m < 8.6 and drift.worst_sigmas < 3
            yield Row("ten 15 s outages", measured, "KF-GINS 8.60 m", "8.6 m, 3 sigma", met)
    car = DRIVE_CONFIG.model_copy(update={"car": True})
    for shift in (0, 15, 30):
        outages = [(start + shift, seconds) for start, seconds in DRIVE_OUTAGES]
        solution = nav.fuse(imu, fixes[~fixes.during(outages)], car).solution
        drift = nav.outage_drift(solution, fixes, outages, car.lever_arm_m)
        measured = f"{drift.horizontal_rms_m:.2f} m RMS, {drift.worst_sigmas:.1f} sigma at most"
        yield Row(
            f"car constraint, {shift} s later", measured, "", "4 m", drift.horizontal_rms_m < 4
        )
    solution = nav.fuse(
        imu, fixes[~fixes.during(DRIVE_OUTAGES)], DRIVE_CONFIG, smooth=True
    ).solution
    halves = [(start, seconds / 2) for start, seconds in DRIVE_OUTAGES]
    drift = nav.outage_drift(solution, fixes, halves, DRIVE_CONFIG.lever_arm_m)
    yield Row(
        "smoothed, in the middle of each",
        f"{drift.horizontal_rms_m:.2f} m RMS, {drift.worst_sigmas:.1f} sigma at most",
    )


def study_memory() -> Iterator[Row]:
    """The whole command with its report, on ten hours of a lap that repeats every minute."""
    motion, laps = nav.figure_of_eight(rest_s=None), 600
    # A child that is forked from this process would inherit its peak, so each reads its own.
    measure = (
        "import atexit, sys; from estikit.cli import main;atexit.register(lambda:"
        " print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]));main(sys.argv[1:])"
    )
    with tempfile.TemporaryDirectory() as name:
        folder, seconds = Path(name), np.arange(60.0 * laps)
        nav.write_imu(
            folder / "lap.csv",
            nav.simulate_imu(motion, np.arange(6000) / 100, nav.IMU_GRADES["tactical"]),
        )
        header, *lines = (folder / "lap.csv").read_text().splitlines()
        lap = [(line.partition(",")[2], k / 100) for k, line in enumerate(lines)]
        with (folder / "imu.csv").open("w") as stream:
            stream.write(header + "\n")
            for start in range(0, 60 * laps, 60):
                stream.writelines([f"{start + time:.2f},{cells}\n" for cells, time in lap])
        nav.write_fixes(folder / "fixes.csv", nav.simulate_fixes(motion, seconds))
        gnss = nav.simulate_gnss(motion, seconds)
        nav.write_observations(folder / "rover.obs", gnss.rover)
        nav.write_ephemerides(folder / "orbits.nav", gnss.ephemerides)
        for what, aiding in (
            ("GPS ranges", "--obs rover.obs --nav orbits.nav"),
            ("fixes", "--fixes fixes.csv"),
        ):
            command = [
                sys.executable,
                "-c",
                measure,
                *f"nav fuse --imu imu.csv {aiding} --out out".split(),
            ]
            peak = int(subprocess.check_output(command, cwd=folder).split()[-1]) * 1024 / 1e6
            yield Row(
                f"ten hours at 100 Hz, with {what}", f"{peak:.0f} MB", "", "300 MB", peak < 300
            )


def study_consistency() -> Iterator[Row]:
    for grade in nav.IMU_GRADES:
        values = [
            np.mean([nees(grade, seed, rest_s) for seed in range(50)]) for rest_s in (10, None)
        ]
        yield Row(
            f"NEES, {grade}: from rest, in motion", "{:.1f}, {:.1f}".format(*values), "9 if exact"
        )
