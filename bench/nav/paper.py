"""The paper's studies, in simulation."""

from collections.abc import Iterator

import numpy as np

from bench._shared import Row, trials
from estikit import nav
from support.nav_gnss import highest, in_vacuum, keeping, paper_flight

_PRESETS = {
    "paper": in_vacuum(nav.NavConfig.paper()),
    "default": in_vacuum(nav.NavConfig(imu=nav.PAPER_IMU, time_offset_sd_s=0)),
}


def _final(motion: nav.Motion, result: nav.NavResult) -> tuple[float, float]:
    """The last error's length, and the length of its standard deviations."""
    solution = result.solution
    error = nav.ned_offset(motion.at(solution.time_s[-1:]).position[0], solution.position[-1])
    return np.linalg.norm(error), np.linalg.norm(solution.position_sd_m[-1])


def _unaided_flight(seed: int) -> dict:
    motion, times = nav.banked_turn(turn_rad=1.5), np.arange(3 * 3600 * 2) / 2
    perfect, truth = nav.simulate_imu(motion, times, kind="increments"), motion.at(times[[0, -1]])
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
    return {"miss_m": nav.ned_offset(truth.position[1], free.position[-1])[:2]}


def _aided_flight(seed: int, bias: float, satellites: int | None) -> dict:
    motion, imu, gnss, start = paper_flight(seed, bias)
    gnss = keeping(gnss, highest(gnss, satellites, 200), 200, 1000) if satellites else gnss
    return {
        name: _final(motion, nav.fuse(imu, gnss, config, start=start))
        for name, config in _PRESETS.items()
    }


def _two_minutes_of_phase(seed: int, method: str) -> dict:
    motion, times = nav.figure_of_eight(), 400.0 * seed + np.arange(121)
    gnss = nav.simulate_gnss(motion, times, frequencies=1, base_position=motion.origin, seed=seed)
    found = nav.position(gnss, nav.GnssConfig.paper(ambiguities=method))
    return {
        "error_m": np.linalg.norm(
            nav.ned_offset(motion.at(times[-1:]).position[0], found.position[-1])
        ),
        "fixed": found.status[-1] == nav.FixStatus.FIXED,
        "stated": found.success_rate[-1],
    }


def _rms(values: np.ndarray, axis: int | None = None) -> np.ndarray:
    return np.sqrt(np.mean(values**2, axis=axis))


def study_paper() -> Iterator[Row]:
    drift_km = _rms(trials(_unaided_flight, 40)["miss_m"]) / 1e3
    yield Row("unaided for 3 hours, an axis", f"{drift_km:.1f} km RMS", "paper 10 km")
    cases = [("banked turn", 0.0, None), ("with the 0.01 g bias", nav.PAPER_IMU.accel_bias, None)]
    cases += [(f"on {count} satellites from 200 s", 0.0, count) for count in (3, 2, 1)]
    for what, bias, count in cases:
        ends = trials(_aided_flight, 6, bias=[bias], satellites=[count])
        texts = {name: "{:.1f} m, sigma {:.1f}".format(*_rms(ends[name], 0)) for name in _PRESETS}
        yield Row(f"{what}, at 400 s", texts["default"], f"paper preset {texts['paper']}")
    for case, found in trials(_two_minutes_of_phase, 200, method=("rounding", "lambda")).cases():
        yield Row(
            f"{case['method']} at 120 s, GPS L1",
            f"{np.mean(found['error_m'] < 0.06):.0%} within 6 cm, {found['fixed'].mean():.0%}"
            f" called fixed, median {np.median(found['error_m']):.3f} m",
            f"stated success {np.nanmean(found['stated']):.0%}",
        )


def _landing(seed: int) -> dict:
    landing = nav.simulate_landing(seed=seed)
    fixed = landing.truth.time_s - landing.truth.time_s[0] >= landing.fixed_after_s
    return {
        "error_m": np.linalg.norm(landing.error_m[fixed], axis=1),
        "wait_s": landing.fixed_after_s,
        "deviation_m": [
            np.abs(landing.deviation_m[rows]).max(initial=0) for rows in (fixed, slice(-300, None))
        ],
        "nees": landing.nees.mean(),
    }


def study_landings() -> Iterator[Row]:
    found = trials(_landing, 100)
    errors, waits, nees, (deviation, final) = (
        found["error_m"],
        found["wait_s"],
        found["nees"],
        found["deviation_m"].T,
    )
    error, wrong = errors[np.isfinite(errors)], np.sum(np.any(errors > 0.1, axis=1))
    p95 = np.quantile(error, 0.95)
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
    yield Row("wrong fixes (over 0.1 m)", f"{wrong} of {len(waits)}", "", "0", bool(wrong == 0))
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
