"""The damage monitor, beside the paper's figures.

The statistical studies run in float32. ESTIKIT_BENCH_SHARE=0.2 runs that share of their seeds.
"""

import os
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bench._shared import Row, speed_row
from estikit import DataWarning, structure
from support.structure import shake_table, uneven_chain
from support.structure_peer import jax_monitor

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


def seeds(count: int) -> range:
    warnings.simplefilter("ignore", DataWarning)
    return range(max(1, round(count * float(os.environ.get("ESTIKIT_BENCH_SHARE", 1)))))


def run(model, record, seed, preset="default", noise=None) -> structure.Health:
    config = structure.MonitorConfig(seed=seed, precision="float32", preset=preset)
    return structure.monitor(model, record, config, noise)


def accuracy(health: structure.Health) -> float:
    return 100 * (1 - abs(health.theta[-1000:, 1].mean() - 0.5) / 0.5)


def paper_record(seed: int, **options) -> tuple[structure.Record, structure.Noise]:
    """As in the paper, the noise comes from 10,000 samples and theta from the first 2,048."""
    record = structure.simulate(CHAIN, HALVED, samples=10_000, seed=seed, **options)
    return record[:2048], structure.estimate_noise(CHAIN, record)


def study_choice_of_r() -> Iterator[Row]:
    found: dict[tuple[str, str], list[float]] = {}
    for seed in (used := seeds(10)):
        record, noise = paper_record(seed)
        for name, r in (
            ("the true R (paper: best)", np.diag(1e-4 * record.outputs.var(axis=0))),
            ("the subspace R (second)", noise.r),
            ("twice that (third)", 2 * noise.r),
            ("the outputs' covariance (last)", np.cov(record.outputs.T)),
        ):
            for preset in ("default", "paper"):
                health = run(CHAIN, record, seed, preset, replace(noise, r=r))
                found.setdefault((name, preset), []).append(accuracy(health))
    for name in dict.fromkeys(name for name, _ in found):
        default, paper = (np.mean(found[name, preset]) for preset in ("default", "paper"))
        yield Row(f"{name}, {len(used)} seeds", f"{default:.2f}%", f"preset {paper:.2f}%")


def study_table_1() -> Iterator[Row]:
    for output_db, published in zip(LEVELS_DB, TABLE_1, strict=True):
        for input_db, figure in zip(LEVELS_DB, published, strict=True):
            found = []
            for seed in seeds(10):
                record, noise = paper_record(seed, output_snr_db=output_db, input_snr_db=input_db)
                runs = run(CHAIN, record, seed), run(CHAIN, record, seed, "paper", noise)
                found.append([accuracy(health) for health in runs])
            default, paper = np.mean(found, axis=0)
            yield Row(
                f"output {output_db} dB, input {input_db} dB, {len(found)} seeds",
                f"{default:.2f}%",
                f"preset {paper:.2f}%, paper {figure}%",
                f"{max(98, figure)}%",
                bool(default > max(98, figure)),
            )


def study_table_2() -> Iterator[Row]:
    reused = [paper_record(seed)[1] for seed in seeds(10)]
    for name, (figure, load) in TABLE_2.items():
        found = []
        for seed, noise in enumerate(reused):
            record = structure.simulate(OUTPUT_ONLY, HALVED, load=load, seed=seed)
            health, paper = (run(OUTPUT_ONLY, record, seed, *p) for p in ((), ("paper", noise)))
            refused = 2 in structure.assess(OUTPUT_ONLY, record, health).undetermined
            found.append([accuracy(health), accuracy(paper), refused])
        default, paper, refused = np.mean(found, axis=0)
        target = 95 if name == "N(0, 1)" else figure
        yield Row(
            f"{name}, {len(found)} seeds",
            "not identifiable" if refused == 1 else f"{default:.2f}%",
            f"preset {paper:.2f}%, paper {figure}%",
            f"{target}%",
            bool(default > target or (refused == 1 and name != "N(0, 1)")),
        )


def study_false_alarms() -> Iterator[Row]:
    flagged, worst = 0, 0.0
    for seed in (used := seeds(100)):
        output_db, input_db = np.random.default_rng(seed).choice([10, 20, 30, 40, 50, 60], 2)
        record = structure.simulate(
            CHAIN, output_snr_db=output_db, input_snr_db=input_db, seed=seed
        )
        health = run(CHAIN, record, seed)
        flagged += bool(health.alarm.any() or structure.assess(CHAIN, record, health).damaged)
        worst = max(worst, np.abs(health.theta - 1).max())
    yield Row(
        f"of {len(used)} healthy runs at 10-60 dB, flagged ever", str(flagged), "", "0", not flagged
    )
    yield Row("furthest from 1, at any sample", f"{worst:.4f}")


def study_detection() -> Iterator[Row]:
    for loss in (0.5, 0.05):
        delays, dating, right = [], [], []
        for seed in seeds(12):
            element = seed % 6
            record = structure.simulate(CHAIN, 1 - loss * np.eye(6)[element], onset=1024, seed=seed)
            health = run(CHAIN, record, seed)
            result = structure.assess(CHAIN, record, health)
            ever = np.flatnonzero(health.alarm.any(axis=0)) + 1
            right.append(result.damaged == list(ever) == [element + 1])
            delays.append(health.alarm[:, element].argmax() - 1024)
            dating.append(abs(result.since_s[element] * 50 - 1024))
        yield Row(
            f"{loss:.0%} loss: it alone is flagged",
            f"{sum(right)} of {len(right)}",
            "",
            "all",
            all(right),
        )
        goal = ("100", bool(min(delays) >= 0 and max(delays) <= 100)) if loss == 0.5 else ()
        yield Row(
            "  samples to the alarm: median, most",
            f"{np.median(delays):.0f}, {max(delays)}",
            "",
            *goal,
        )
        yield Row("  error of the onset, most samples", f"{max(dating):.0f}")


def study_uneven_chains() -> Iterator[Row]:
    covered: list[bool] = []
    for masses in (3, 4, 6, 8, 12, 20):
        errors, tracked, right = [], [], 0
        for seed in seeds(10 if masses < 10 else 5):
            model, theta = uneven_chain(masses, seed)
            record = structure.simulate(model, theta, output_snr_db=25, input_snr_db=25, seed=seed)
            health = run(model, record, seed)
            result = structure.assess(model, record, health)
            errors.append(np.abs(result.theta - theta).max())
            tracked.append(np.abs(health.theta[-1] - theta).max())
            right += result.damaged == list(np.flatnonzero(theta < 1) + 1)
            covered += list((result.low <= theta) & (theta <= result.high))
        yield Row(
            f"{masses} masses: worst error of {len(errors)} chains ({right} located)",
            f"{max(errors):.4f}",
            f"particles alone {max(tracked):.4f}",
            "0.02",
            bool(max(errors) < 0.02),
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

    for seed in seeds(3):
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


def study_speed() -> Iterator[Row]:
    record, noise = paper_record(0)
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})  # JAX sizes its thread pool by this
    short, peer = record[:40], jax_monitor(CHAIN, noise, 0.02, 1000)
    peer(short.outputs, short.inputs)
    cases = [("paper", "float64"), ("default", "float64"), ("default", "float32")]
    monitors = [
        structure.Monitor(CHAIN, record, structure.MonitorConfig(preset=p, precision=f), noise)
        for p, f in cases
    ]
    best = np.full(len(cases) + 1, np.inf)
    for start in range(0, 400, 40):
        works = [lambda m=m, k=start: m.run(record[k : k + 40]) for m in monitors]
        for i, work in enumerate([*works, lambda: peer(short.outputs, short.inputs)]):
            before = time.process_time()  # of all threads, so the peer gains nothing from more
            work()
            best[i] = min(best[i], (time.process_time() - before) / 40)
    for (preset, precision), seconds in zip(cases, best, strict=False):
        yield speed_row(f"whole step, {preset}, {precision}", seconds, "JAX", best[-1], 10)
    os.sched_setaffinity(0, cores)
    long = record[:600]
    theirs = jax_monitor(CHAIN, noise, 0.02, 1000)(long.outputs, long.inputs)[-100:].mean(axis=0)
    ours = run(CHAIN, long, 0, "paper", noise).theta[-100:].mean(axis=0)
    yield Row("theta_2 of the paper preset", f"{ours[1]:.3f}", f"JAX {theirs[1]:.3f}")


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
