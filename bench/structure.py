"""The damage monitor, beside the paper's figures.

The statistical studies run in float32.
"""

import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bench._shared import Row, trials
from estikit import structure
from support.structure import shake_table, uneven_chain

CHAIN = structure.paper_chain()
OUTPUT_ONLY = CHAIN.model_copy(update={"forces": {}})
HALVED = np.array([1, 0.5, 1, 1, 1, 1])
LEVELS_DB = (10, 20, 40, 60)
TABLE_1 = (
    (91.01, 92.33, 93.18, 92.98),
    (92.99, 94.05, 93.60, 94.40),
    (94.04, 95.24, 95.12, 95.69),
    (97.93, 97.88, 98.15, 98.75),
)
TABLE_2 = {
    "N(0, 1)": (91.30, lambda t, white: white),
    "N(10, 1)": (90.47, lambda t, white: 10 + white),
    "N(10, 4)": (86.89, lambda t, white: 10 + 2 * white),
    "2 sin(10 t)": (91.62, lambda t, white: 2 * np.sin(10 * t) + 0 * white),
    "10 sin(10 t)": (90.57, lambda t, white: 10 * np.sin(10 * t) + 0 * white),
    "2 sin(100 t)": (86.17, lambda t, white: 2 * np.sin(100 * t) + 0 * white),
    "10 sin(100 t)": (56.16, lambda t, white: 10 * np.sin(100 * t) + 0 * white),
    # The paper does not give its own.
    "non-stationary": (88.49, lambda t, white: white * (1.1 + np.sin(0.5 * t))),
}


def run(model, record, seed, preset="default", noise=None) -> structure.Health:
    config = structure.MonitorConfig(seed=seed, precision="float32", preset=preset)
    return structure.monitor(model, record, config, noise)


def accuracy(health: structure.Health) -> float:
    return 100 * (1 - abs(health.theta[-1000:, 1].mean() - 0.5) / 0.5)


def paper_record(seed: int, **options) -> tuple[structure.Record, structure.Noise]:
    """As in the paper, the noise comes from 10,000 samples and theta from the first 2,048."""
    record = structure.simulate(CHAIN, HALVED, samples=10_000, seed=seed, **options)
    return record[:2048], structure.estimate_noise(CHAIN, record)


def _both_presets(model, record, seed, noise, default_noise=None) -> dict:
    runs = (
        run(model, record, seed, "default", default_noise),
        run(model, record, seed, "paper", noise),
    )
    return {"default": accuracy(runs[0]), "paper": accuracy(runs[1])}


def _with_r(seed: int, choice: int) -> dict:
    record, noise = paper_record(seed)
    choices = (
        np.diag(1e-4 * record.outputs.var(axis=0)),
        noise.r,
        2 * noise.r,
        np.cov(record.outputs.T),
    )
    chosen = replace(noise, r=choices[choice])
    return _both_presets(CHAIN, record, seed, chosen, chosen)


def study_choice_of_r() -> Iterator[Row]:
    names = (
        "the true R (paper: best)",
        "the subspace R (second)",
        "twice that (third)",
        "the outputs' covariance (last)",
    )
    for name, (_, found) in zip(names, trials(_with_r, 10, choice=range(4)).cases(), strict=True):
        yield Row(
            f"{name}, {len(found.runs)} seeds",
            f"{found['default'].mean():.2f}%",
            f"preset {found['paper'].mean():.2f}%",
        )


def _with_noise(seed: int, **levels: int) -> dict:
    record, noise = paper_record(seed, **levels)
    return _both_presets(CHAIN, record, seed, noise)


def study_table_1() -> Iterator[Row]:
    cases = trials(_with_noise, 10, output_snr_db=LEVELS_DB, input_snr_db=LEVELS_DB).cases()
    for (case, found), figure in zip(cases, np.ravel(TABLE_1), strict=True):
        default = found["default"].mean()
        yield Row(
            "output {} dB, input {} dB, {} seeds".format(*case.values(), len(found.runs)),
            f"{default:.2f}%",
            f"preset {found['paper'].mean():.2f}%, paper {figure}%",
            f"{max(98, figure)}%",
            bool(default > max(98, figure)),
        )


def _under_load(seed: int, load: str) -> dict:
    record = structure.simulate(OUTPUT_ONLY, HALVED, load=TABLE_2[load][1], seed=seed)
    health, paper = (
        run(OUTPUT_ONLY, record, seed, *p) for p in ((), ("paper", paper_record(seed)[1]))
    )
    refused = 2 in structure.assess(OUTPUT_ONLY, record, health).undetermined
    return {"default": accuracy(health), "paper": accuracy(paper), "refused": refused}


def study_table_2() -> Iterator[Row]:
    for case, found in trials(_under_load, 10, load=TABLE_2).cases():
        name, figure = case["load"], TABLE_2[case["load"]][0]
        default, refused, target = (
            found["default"].mean(),
            found["refused"].all(),
            95 if name == "N(0, 1)" else figure,
        )
        yield Row(
            f"{name}, {len(found.runs)} seeds",
            "not identifiable" if refused else f"{default:.2f}%",
            f"preset {found['paper'].mean():.2f}%, paper {figure}%",
            f"{target}%",
            bool(default > target or (refused and name != "N(0, 1)")),
        )


def _healthy(seed: int) -> dict:
    output_db, input_db = np.random.default_rng(seed).choice([10, 20, 30, 40, 50, 60], 2)
    record = structure.simulate(CHAIN, output_snr_db=output_db, input_snr_db=input_db, seed=seed)
    health = run(CHAIN, record, seed)
    flagged = bool(health.alarm.any() or structure.assess(CHAIN, record, health).damaged)
    return {"flagged": flagged, "furthest": np.abs(health.theta - 1).max()}


def study_false_alarms() -> Iterator[Row]:
    found = trials(_healthy, 100)
    flagged = int(found["flagged"].sum())
    yield Row(
        f"of {len(found.runs)} healthy runs at 10-60 dB, flagged ever",
        str(flagged),
        "",
        "0",
        not flagged,
    )
    yield Row("furthest from 1, at any sample", f"{found['furthest'].max():.4f}")


def study_detection() -> Iterator[Row]:
    for case, found in trials("structure", 12, loss=(0.5, 0.05)).cases():
        right, delays = found["located"] > found["false_alarm"], 50 * found["alarm_after_s"]
        yield Row(
            f"{case['loss']:.0%} loss: it alone is flagged",
            f"{right.sum()} of {len(right)}",
            "",
            "all",
            bool(right.all()),
        )
        goal = ("100", bool(delays.max() <= 100)) if case["loss"] == 0.5 else ()
        yield Row(
            "  samples to the alarm: median, most",
            f"{np.median(delays):.0f}, {delays.max():.0f}",
            "",
            *goal,
        )
        yield Row(
            "  error of the onset, most samples", f"{50 * np.abs(found['onset_error_s']).max():.0f}"
        )


def _uneven(seed: int, masses: int) -> dict:
    model, theta = uneven_chain(masses, seed)
    record = structure.simulate(model, theta, output_snr_db=25, input_snr_db=25, seed=seed)
    health = run(model, record, seed)
    result = structure.assess(model, record, health)
    return {
        "error": np.abs(result.theta - theta).max(),
        "tracked": np.abs(health.theta[-1] - theta).max(),
        "located": result.damaged == list(np.flatnonzero(theta < 1) + 1),
        "covered": (result.low <= theta) & (theta <= result.high),
    }


def study_uneven_chains() -> Iterator[Row]:
    covered: list[float] = []
    for masses in (3, 4, 6, 8, 12, 20):
        found = trials(_uneven, 10 if masses < 10 else 5, masses=[masses])
        covered += found["covered"].ravel().tolist()
        yield Row(
            f"{masses} masses: worst error of {len(found.runs)} chains"
            f" ({found['located'].sum():.0f} located)",
            f"{found['error'].max():.4f}",
            f"particles alone {found['tracked'].max():.4f}",
            "0.02",
            bool(found["error"].max() < 0.02),
        )
    share = 100 * float(np.mean(covered))
    yield Row(
        f"coverage of {len(covered)} 90% intervals",
        f"{share:.1f}%",
        "",
        "80-97%",
        80 <= share <= 97,
    )


def study_shake_table() -> Iterator[Row]:
    def listed(values) -> str:
        return ", ".join(f"{value:.3f}" for value in values)

    for seed in range(3):
        config, baselines = structure.MonitorConfig(seed=seed, precision="float32"), {}
        for frame in ("stiff", "flexible"):
            model, record = shake_table(frame)
            model = baselines[frame] = structure.calibrate(model, record[:4200], config).model
            health = run(model, record[4200:], seed)
            result = structure.assess(model, record[4200:], health)
            quiet = not (result.damaged or health.alarm.any())
            beside = (
                f"sd {listed(result.sd)}; tolerance {listed(model.tolerance)}; alarms"
                f" {model.alarm_tolerance[0]}"
            )
            yield Row(
                f"{frame} frame after 35 s, seed {seed}",
                listed(result.theta),
                beside,
                "no flag",
                quiet,
            )
        model = baselines["stiff"].model_copy(update={"masses_kg": model.masses_kg})
        health = run(model, record, seed)
        result = structure.assess(model, record, health)
        every = result.damaged == health.damaged == [1, 2, 3]
        yield Row(
            "flexible over the calibrated stiff", listed(result.theta), "", "all flagged", every
        )


_STREAM = """
import resource
from estikit import structure
model = structure.paper_chain()
piece = structure.simulate(model, samples=10_000)
config = structure.MonitorConfig(particles=16, precision="float32")
monitor = structure.Monitor(model, piece, config)
def pieces():
    for k in range(100):
        moved = structure.Record(piece.time_s + 200 * k, piece.outputs, piece.inputs)
        monitor.run(moved)
        yield moved
        if k in (9, 99):
            print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
structure.estimate_noise(model, pieces(), horizon=8)
"""


def study_memory() -> Iterator[Row]:
    early, late = map(float, subprocess.check_output([sys.executable, "-c", _STREAM]).split())
    yield Row(
        "peak of the monitor and the subspace estimate, 1,000,000 samples",
        f"{late:.1f} MB",
        f"{early:.1f} MB at 100,000",
        "flat",
        late < 1.02 * early,
    )
