"""Loose coupling."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bench._shared import Row, trials
from bench.speed._measure import command_peak_mb
from estikit import nav
from support.nav import DRIVE_CONFIG, DRIVE_OUTAGES, drive, nees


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
            peak = command_peak_mb(
                *f"nav fuse --imu imu.csv {aiding} --out out".split(), cwd=folder
            )
            yield Row(
                f"ten hours at 100 Hz, with {what}", f"{peak:.0f} MB", "", "300 MB", peak < 300
            )


def _consistency(seed: int, grade: str, rest_s: float | None) -> dict:
    return {"nees": np.mean(nees(grade, seed, rest_s))}


def study_consistency() -> Iterator[Row]:
    for case, found in trials(_consistency, 50, grade=nav.IMU_GRADES, rest_s=(10, None)).cases(
        "grade"
    ):
        values = [part["nees"].mean() for _, part in found.cases("rest_s")]
        yield Row(
            f"NEES, {case['grade']}: from rest, in motion",
            "{:.1f}, {:.1f}".format(*values),
            "9 if exact",
        )
