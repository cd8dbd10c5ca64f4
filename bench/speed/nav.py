"""The strapdown, the filter, and RTK from files."""

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bench.speed._measure import (
    Growth,
    Race,
    best_seconds,
    command_peak_mb,
    growth,
    peak_mb,
    program,
)
from estikit import nav
from support.nav import pyins_strapdown
from support.nav_gnss import rtklib_command

_MOTION, _CONFIG = nav.figure_of_eight(rest_s=None), nav.NavConfig(imu="industrial")
_BASE = np.add(_MOTION.origin, (2e-4, 0, 0))


def race_strapdown() -> Iterator[Race]:
    times = np.arange(60_000) / 100
    imu, truth = nav.simulate_imu(_MOTION, times, kind="increments"), _MOTION.at(times)
    theirs = pyins_strapdown(imu, truth)

    def ours() -> np.ndarray:
        return nav.strapdown(imu, truth.position[0], truth.velocity_mps[0], truth.q_nb[0]).position

    apart = np.abs(nav.ned_offset(ours(), theirs())).max()
    seconds = np.array(best_seconds(ours, theirs, rounds=15)) / len(times)
    agreement = f"{apart:.1g} m after 10 minutes"
    yield Race(
        "strapdown, a sample",
        seconds[0],
        "pyins",
        seconds[1],
        peak_mb(ours),
        agreement,
        bool(apart < 1),
        6,
    )


def _loose(samples: int):
    times = np.arange(samples) / 100
    imu, fixes = (
        nav.simulate_imu(_MOTION, times, _CONFIG.noise),
        nav.simulate_fixes(_MOTION, times[::25]),
    )
    return lambda: nav.fuse(imu, fixes, _CONFIG)


def race_nav_filter() -> Iterator[Race]:
    ours, dense, miss = program("nav_dense")()
    peak = peak_mb(_loose(20_000))
    yield Race(
        "nav filter, an IMU sample",
        ours,
        "dense Eigen EKF",
        dense,
        peak,
        f"covariance {miss:.0e}",
        miss < 1e-12,
        6,
    )


def race_rtk_command() -> Iterator[Race]:
    gnss = nav.simulate_gnss(_MOTION, np.arange(3600.0), systems="GE", base_position=_BASE)
    with tempfile.TemporaryDirectory() as name:
        folder, peaks = Path(name), []
        rover, base, orbits = files = [folder / n for n in ("rover.obs", "base.obs", "orbits.nav")]
        nav.write_observations(rover, gnss.rover)
        nav.write_observations(base, gnss.base)
        nav.write_ephemerides(orbits, gnss.ephemerides)
        ours = ["nav", "position", rover, "--base", base, "--nav", orbits, "--base-ecef"]
        ours += [*gnss.base_ecef_m, "--elevation-mask=15", "--no-report", "--out", folder]
        theirs = rtklib_command(folder, "rtk", files, gnss.base_ecef_m, "GE")
        seconds = best_seconds(
            lambda: peaks.append(command_peak_mb(*ours)),
            lambda: subprocess.run(theirs, check=True, capture_output=True),
            rounds=2,
        )
        tracks = [nav.read_fixes(folder / n) for n in ("trajectory.csv", "rtklib.pos")]
    _, *rows = np.intersect1d(*(np.round(t.time_s) for t in tracks), return_indices=True)
    offsets = nav.ned_offset(tracks[0].position[rows[0]], tracks[1].position[rows[1]])
    apart = np.median(np.linalg.norm(offsets, axis=1))
    agreement = f"median {apart:.3f} m, {len(offsets):,} epochs"
    yield Race(
        "RINEX to RTK, an hour, whole command",
        seconds[0],
        "rnx2rtkp",
        seconds[1],
        max(peaks),
        agreement,
        bool(apart < 0.05),
        2,
    )


def _tight(satellites: int):
    """Fewer than four serve only an INS that has been started."""
    times = np.arange(1000) / 10
    imu, first = nav.simulate_imu(_MOTION, times, _CONFIG.noise), _MOTION.at([0])
    gnss = nav.simulate_gnss(_MOTION, times, systems="GE", base_position=_BASE)
    seen, counts = np.unique(gnss.rover.satellite, return_counts=True)
    assert len(seen) >= satellites
    kept = np.isin(gnss.rover.satellite, seen[np.argsort(-counts, kind="stable")[:satellites]])
    few = nav.Gnss(gnss.rover[kept], gnss.ephemerides, gnss.base, gnss.base_ecef_m)
    config = nav.NavConfig(imu="industrial", gnss=nav.GnssConfig(elevation_mask_deg=0))
    start = nav.Start(first.position[0], first.velocity_mps[0], first.q_nb[0])
    return lambda: nav.Navigator(config, gnss=few, start=start).run(imu, few)


def grow_nav() -> Iterator[Growth]:
    yield growth("nav: satellites, 1,000 epochs of RTK/INS", 2, _tight, power=3)
    yield growth("nav: IMU samples", 30_000, _loose)
