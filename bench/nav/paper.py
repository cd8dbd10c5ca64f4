"""The paper's studies, in simulation."""

from collections.abc import Iterator

import numpy as np

from bench._shared import Row
from estikit import nav
from support.nav_gnss import highest, in_vacuum, keeping, paper_flight, quietly

_PRESETS = {
    "paper": in_vacuum(nav.NavConfig.paper()),
    "default": in_vacuum(nav.NavConfig(imu=nav.PAPER_IMU, time_offset_sd_s=0)),
}


def _final(motion: nav.Motion, result: nav.NavResult) -> tuple[float, float]:
    """The last error's length, and the length of its standard deviations."""
    solution = result.solution
    error = nav.ned_offset(motion.at(solution.time_s[-1:]).position[0], solution.position[-1])
    return np.linalg.norm(error), np.linalg.norm(solution.position_sd_m[-1])


def _unaided_drift() -> Row:
    motion, times = nav.banked_turn(turn_rad=1.5), np.arange(3 * 3600 * 2) / 2
    perfect, truth, misses = (
        nav.simulate_imu(motion, times, kind="increments"),
        motion.at(times[[0, -1]]),
        [],
    )
    for seed in range(40):
        white = np.random.default_rng(seed).standard_normal((2, len(times), 3)) * 0.5**0.5
        imu = nav.Imu(
            times,
            perfect.accelerometer + nav.PAPER_IMU.accel_noise * white[0],
            perfect.gyro + nav.PAPER_IMU.gyro_noise * white[1],
            "increments",
        )
        free = nav.strapdown(
            imu, truth.position[0], truth.velocity_mps[0], truth.q_nb[0], hold_height=True
        )
        misses.append(nav.ned_offset(truth.position[1], free.position[-1])[:2])
    return Row(
        "unaided for 3 hours, an axis",
        f"{np.sqrt(np.mean(np.square(misses))) / 1e3:.1f} km RMS",
        "paper 10 km",
    )


def _ambiguities() -> Iterator[Row]:
    motion, methods = nav.figure_of_eight(), {"rounding": [], "lambda": []}
    for seed in range(200):
        times = 400.0 * seed + np.arange(121)
        gnss = nav.simulate_gnss(
            motion, times, frequencies=1, base_position=motion.origin, seed=seed
        )
        for method, outcomes in methods.items():
            found = nav.position(gnss, nav.GnssConfig.paper(ambiguities=method))
            error = np.linalg.norm(
                nav.ned_offset(motion.at(times[-1:]).position[0], found.position[-1])
            )
            outcomes.append(
                (
                    error < 0.06,
                    found.status[-1] == nav.FixStatus.FIXED,
                    found.success_rate[-1],
                    error,
                )
            )
    for method, outcomes in methods.items():
        right, fixed, stated, error = np.array(outcomes).T
        yield Row(
            f"{method} at 120 s, GPS L1",
            f"{right.mean():.0%} within 6 cm, {fixed.mean():.0%} called fixed, median"
            f" {np.median(error):.3f} m",
            f"stated success {np.nanmean(stated):.0%}",
        )


def study_paper() -> Iterator[Row]:
    yield _unaided_drift()
    cases = [("banked turn", 0.0, None), ("with the 0.01 g bias", nav.PAPER_IMU.accel_bias, None)]
    cases += [(f"on {count} satellites from 200 s", 0.0, count) for count in (3, 2, 1)]
    for what, bias, count in cases:
        ends = {name: [] for name in _PRESETS}
        for seed in range(6):
            motion, imu, gnss, start = paper_flight(seed, bias)
            gnss = keeping(gnss, highest(gnss, count, 200), 200, 1000) if count else gnss
            for name, config in _PRESETS.items():
                with quietly():
                    ends[name].append(_final(motion, nav.fuse(imu, gnss, config, start=start)))
        texts = {
            name: "{:.1f} m, sigma {:.1f}".format(*np.sqrt(np.mean(np.square(e), axis=0)))
            for name, e in ends.items()
        }
        yield Row(f"{what}, at 400 s", texts["default"], f"paper preset {texts['paper']}")
    with quietly():
        yield from _ambiguities()


def study_landings() -> Iterator[Row]:
    errors, waits, deviations, nees = [], [], [], []
    for seed in range(100):
        landing = nav.simulate_landing(seed=seed)
        fixed = landing.truth.time_s - landing.truth.time_s[0] >= landing.fixed_after_s
        errors.append(np.linalg.norm(landing.error_m[fixed], axis=1))
        waits.append(landing.fixed_after_s)
        deviations.append(
            [
                np.abs(landing.deviation_m[rows]).max(initial=0)
                for rows in (fixed, slice(-300, None))
            ]
        )
        nees.append(landing.nees.mean())
    error, (deviation, final) = np.concatenate(errors), np.transpose(deviations)
    p95, wrong = np.quantile(error, 0.95), sum(e.max(initial=0) > 0.1 for e in errors)
    yield Row(
        "time to the fix",
        f"median {np.median(waits):.0f} s, {max(waits):.0f} s at most",
        "paper 120 s",
    )
    yield Row(
        "navigation error after it, 95%",
        f"{p95:.3f} m, {error.max():.3f} m at most",
        "",
        "0.05 m",
        bool(p95 < 0.05),
    )
    yield Row("wrong fixes (over 0.1 m)", f"{wrong} of 100", "", "0", bool(wrong == 0))
    yield Row(
        "glide-path deviation after it, each landing's worst",
        f"median {np.median(deviation):.2f} m, {deviation.max():.2f} m at most; {final.max():.2f} m"
        " in the last minute",
        "paper under 1 m",
        "1 m",
        bool(deviation.max() < 1),
    )
    yield Row(
        "NEES",
        f"{np.mean(nees):.1f}, from {min(nees):.1f} to {max(nees):.1f}",
        "9 if exact",
        "5 to 12",
        bool(5 < np.mean(nees) < 12),
    )
