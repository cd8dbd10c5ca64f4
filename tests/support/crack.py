"""Public crack data, the paper's job, and its filter in NumPy."""

import csv

import numpy as np

from estikit import crack
from support import recording

# The cycles at which the paper's specimens were measured, and the lengths then.
PAPER_POINTS = {
    "T5": ((0, 7848, 17281, 23286, 26620), (3, 7, 15, 23, 31)),
    "T3": ((0, 7266, 16514, 22588, 26091), (3, 7, 15, 23, 31)),
}


def virkler():
    return crack.read_tests(recording("crack/virkler/virkler.csv"))


def inspected(test, noise_mm=0.0, seed=0, every=10_000):
    cycles = np.arange(every, test.cycles[-1], every)
    noise = noise_mm * np.random.default_rng(seed).standard_normal(len(cycles))
    return crack.Inspections(cycles, np.interp(cycles, test.cycles, test.crack_mm) + noise)


def lap_joints():
    """PHM 2019, with each inspection's two repeats averaged."""
    folder, indices, rows = recording("crack/phm2019"), {}, {}
    for row in csv.DictReader((folder / "features.csv").read_text().splitlines()):
        indices.setdefault((row["specimen"], row["cycle"]), []).append(
            1 - abs(float(row["corr_baseline"]))
        )
    for row in csv.DictReader((folder / "crack_lengths.csv").read_text().splitlines()):
        index = np.mean(indices.get((row["specimen"], row["cycle"]), np.nan))
        rows.setdefault(row["specimen"], []).append(
            (float(row["cycle"]), float(row["crack_mm"]), index)
        )
    return {name: crack.Inspections(*np.transpose(values)) for name, values in rows.items()}


def coarse_fleet(count, seed):
    """Ten rounded readings a specimen, widely differing rates and exponents, some never failing."""
    random, cycles, tests = np.random.default_rng(seed), np.arange(10) * 13_000.0, {}
    for name in range(count):
        power = 1.6 + 0.15 * random.standard_normal()
        damage = (
            np.cumsum(np.exp(0.08 * random.standard_normal(10)))
            * 0.04
            * np.exp(0.3 * random.standard_normal())
        )
        lengths = (
            np.round(23 * np.maximum(1 - power * (damage - damage[0]), 0.05) ** (-1 / power) * 4)
            / 4
        )
        kept = np.append(True, lengths[:-1] < 40)
        tests[str(name)] = crack.Inspections(cycles[kept], lengths[kept])
    return tests


def paper_inspections(specimen="T5"):
    """Noise-free indices every 2 mm, at cycles interpolated between the printed ones."""
    cycles, lengths = PAPER_POINTS[specimen]
    every = np.arange(5.0, 32, 2)
    return crack.Inspections(
        np.interp(every, lengths, cycles), None, crack.paper_model(specimen).paper_index.at(every)
    )


def numpy_filter(model, inspections, particles=2000, seed=0):
    """The mean length and the mean failure cycle at each inspection."""
    law, random = model.paper, np.random.default_rng(seed)
    a0, a1, a2, a3 = model.geometry.coefficients

    def growth(x, cycles):
        delta_k = ((a3 * x + a2) * x + a1) * x + a0
        return (
            np.exp(
                law.process_sd * random.standard_normal(len(x)) + law.ln_c + law.m * np.log(delta_k)
            )
            * cycles
        )

    x, log_weights, now, results = random.normal(3, 0.6, particles), np.zeros(particles), 0, []
    for cycles, index in zip(inspections.cycles, inspections.damage_index, strict=True):
        steps = int(np.ceil((cycles - now) / 50))
        for _ in range(steps):
            x = np.minimum(x + growth(x, (cycles - now) / steps), 45)
        now = cycles
        log_weights -= ((index - model.paper_index.at(x)) / model.paper_index.sd) ** 2 / 2
        weights = np.exp(log_weights - log_weights.max())
        weights /= weights.sum()
        future, lives = x.copy(), np.zeros(particles)
        while (growing := future < 31).any():
            step = growth(future, 50)
            lives += 50 * growing * np.minimum(1, (31 - future) / step)
            future = np.minimum(future + step, 31)
        results.append((weights @ x, now + weights @ lives))
        if 1 / (weights @ weights) < 0.8 * particles:
            chosen = np.searchsorted(
                np.cumsum(weights), (np.arange(particles) + random.random()) / particles
            )
            x, log_weights = x[np.minimum(chosen, particles - 1)], np.zeros(particles)
    return np.transpose(results)
