"""Positions and tight coupling on the public recordings, beside RTKLIB."""

import tempfile
from collections.abc import Iterator

import numpy as np

from bench._shared import Row
from estikit import nav
from estikit.filter import MeasurementUse
from support.nav_gnss import (
    BASELINES,
    DC3_PLAIN,
    WALK_CONFIG,
    dc3,
    plain_files,
    quietly,
    rms,
    rtklib,
    walk,
    walk_error,
    walk_on_three,
)


def _pair(values: np.ndarray) -> str:
    return "{:.3g} / {:.3g} m".format(*values)


def study_rtk() -> Iterator[Row]:
    """Horizontal and vertical RMS. RTKLIB runs on GPS alone, and on every system."""
    for name, baseline in BASELINES.items():
        gnss = baseline.read()
        for mode in ("single", "dgps", "rtk"):
            with quietly(), tempfile.TemporaryDirectory() as folder:
                found, files = (
                    nav.position(gnss, nav.GnssConfig(mode=mode)),
                    plain_files(baseline, folder),
                )
                files = [files[0], *files[2:]] if mode == "single" else files
                peers = [rtklib(folder, mode, files, baseline.base_ecef, s) for s in ("G", "GECJ")]
            error = baseline.error(found.time_s, found.position)
            theirs = [rms(baseline.error(fixes.time_s, fixes.position)) for fixes, _ in peers]
            met = bool(np.all(rms(error) <= 1.1 * np.min(theirs, axis=0)))
            beside = f"RTKLIB: GPS {_pair(theirs[0])}, all {_pair(theirs[1])}"
            yield Row(f"{name}, {mode}", _pair(rms(error)), beside, "10% of its best", met)
            if mode == "rtk":
                fixed, least = (
                    found.status == nav.FixStatus.FIXED,
                    0.9 if name == "kinematic" else 0.99,
                )
                worst = np.nanmax(np.linalg.norm(error[fixed], axis=1))
                yield Row(
                    f"{name}, fixed",
                    f"{fixed.mean():.1%} of {len(found)}, {worst:.3f} m at worst",
                    f"RTKLIB: GPS {peers[0][1].mean():.1%}, all {peers[1][1].mean():.1%}",
                    f"{least:.0%}, 0.1 m",
                    bool(fixed.mean() >= least and worst < 0.1),
                )


def study_walk() -> Iterator[Row]:
    imu, gnss, _ = walk()
    with quietly():
        tracks = (nav.fuse(imu, gnss, WALK_CONFIG).solution, nav.position(gnss))
    tight, single = (rms(error - np.nanmean(error, axis=0))[0] for error in map(walk_error, tracks))
    yield Row(
        "tight, less the mean offset",
        f"{tight:.2f} m",
        f"single point {single:.2f} m",
        "1 m",
        bool(tight < min(1, single)),
    )
    for start in range(408680, 408750, 20):
        tight, loose = walk_on_three(start)
        yield Row(
            f"30 s on three satellites from {start}",
            f"{tight:.2f} m",
            f"loose {loose:.1f} m",
            "better",
            bool(tight < loose),
        )


def study_flight() -> Iterator[Row]:
    _, gnss, reference = dc3(1)
    miss = np.linalg.norm(
        nav.ned_offset(reference, nav.position(gnss, DC3_PLAIN).position), axis=1
    ).max()
    yield Row(
        "least squares against the reference",
        f"{miss * 1e3:.2f} mm",
        "",
        "10 mm",
        bool(miss < 0.01),
    )
    with quietly():
        three, faulty = (nav.correct_ins(*dc3(scenario)[:2]) for scenario in (2, 3))
    late = three.solution.time_s > 400626
    error = nav.ned_offset(reference, three.solution.position)[late]
    sigmas = np.abs(error / three.solution.position_sd_m[late]).max()
    yield Row(
        "699 s on three satellites",
        f"{np.linalg.norm(error[-1]):.0f} m at the end, {sigmas:.1f} sigma at most",
        "",
        "3 sigma",
        bool(sigmas < 3),
    )
    residuals = faulty.epochs.residuals
    times = residuals.time_s[residuals.channels.use[:, 0] == MeasurementUse.OUTLIER]
    yield Row(
        "the 1,000 m fault",
        f"excluded {len(times)} times from {times[0]:.0f}",
        "",
        "from 400826",
        bool(times[0] == 400826),
    )
