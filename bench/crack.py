"""Crack prognosis."""

import warnings
from collections.abc import Iterator
from functools import cache

import numpy as np

from bench._shared import Row, trials
from estikit import DataWarning, crack
from support.crack import (
    coarse_fleet,
    inspected,
    lap_joints,
    paper_inspections,
    virkler,
)

_PAPER = crack.PredictConfig(threshold_mm=31, preset="paper")
_PRINTED = {
    "T5": (7.71, 15.92, 23.99, 25116, 25903, 26357),
    "T3": (7.28, 15.71, 23.51, 24851, 25160, 25936),
}
# An independent NumPy run on the same noise-free indices.
_REPRODUCED_T5 = (7.78, 16.52, 24.81, 24794, 25291, 25893)
_STAGES = np.array([0.3, 0.6, 0.85])


def _triple(values: np.ndarray, digits: int = 1) -> str:
    return " / ".join(f"{value:.{digits}f}" for value in values)


def _paper_run(seed: int, specimen: str) -> dict:
    config = _PAPER.model_copy(update={"seed": seed})
    return vars(
        crack.Predictor(crack.paper_model(specimen), config).run(paper_inspections(specimen))
    )


def study_paper() -> Iterator[Row]:
    for specimen, printed in _PRINTED.items():
        found = trials(_paper_run, 20, specimen=[specimen])
        for what, values, part, digits in (
            ("mm", found["crack_mm"].mean(axis=0), slice(3), 2),
            ("failure", found["failure_cycle"].mean(axis=0), slice(3, 6), 0),
        ):
            row = (
                f"{specimen}, {what}",
                _triple(values[[1, 5, 9]], digits),
                f"printed {_triple(np.array(printed[part]), digits)}",
            )
            wanted = np.array(_REPRODUCED_T5[part])
            met = bool(np.allclose(values[[1, 5, 9]], wanted, rtol=0.01))
            yield (
                Row(*row, f"1% of {_triple(wanted, digits)}", met)
                if specimen == "T5"
                else Row(*row)
            )


_virkler = cache(virkler)


@cache
def _without(name: str) -> crack.Model:
    return crack.fit({other: test for other, test in _virkler().items() if other != name})


def _left_out(seed: int, number: int, preset: str, noise_mm: float) -> dict:
    name, test = list(_virkler().items())[number]
    life = test.cycles[-1]
    rows = np.round(_STAGES * life / 1e4).astype(int) - 1
    config = crack.PredictConfig(
        threshold_mm=49.8, preset=preset, particles=4800 if preset == "default" else 1000
    )
    at = crack.Predictor(_without(name), config).run(
        inspected(test, noise_mm, 100 * seed + number)[: rows[-1] + 1]
    )
    return {
        "error": abs(at.failure_cycle / life - 1)[rows],
        "covered": ((at.failure_p05 <= life) & (life <= at.failure_p95))[rows],
    }


def study_virkler() -> Iterator[Row]:
    for preset, noise, seeds, target in (
        ("default", 0, 1, (3.8, 2.7, 1.5)),
        ("default", 1, 3, (5.0, 3.5, 1.7)),
        ("paper", 0, 1, None),
    ):
        found = trials(
            _left_out, seeds, number=range(len(_virkler())), preset=[preset], noise_mm=[noise]
        )
        error, coverage = (100 * found[name].mean(axis=0) for name in ("error", "covered"))
        what, measured = (
            f"{preset}, {noise} mm noise",
            f"{_triple(error, 2)}%; covers {_triple(coverage, 0)}%",
        )
        met = bool(
            target
            and np.all(error.round(1) <= target)
            and np.all((coverage >= 82) & (coverage <= 97))
        )
        yield (
            Row(what, measured, "", f"{_triple(np.array(target))}%, 82-97%", met)
            if target
            else Row(what, measured)
        )


_SCORES = ("error", "coverage", "fleet_mean_error")


def _coarse_fleet(seed: int) -> dict:
    found = crack.validate(
        coarse_fleet(12, seed), crack.PredictConfig(threshold_mm=40, particles=4800)
    )
    return {name: getattr(found, name) for name in _SCORES}


def study_coarse_fleets() -> Iterator[Row]:
    found = trials(_coarse_fleet, 12)
    error, coverage, rival = (100 * found[name].mean(axis=0) for name in _SCORES)
    yield Row(
        "12 fleets of 12, ten coarse readings",
        f"{_triple(error)}%; covers {_triple(coverage, 0)}%",
        f"fleet mean {_triple(rival)}%",
    )


def study_lap_joints() -> Iterator[Row]:
    """By indices alone from the first visible length on, where plain Paris starts too."""
    tests, misses = lap_joints(), []
    for name, test in tests.items():
        seen = test[(test.crack_mm > 0) & np.isfinite(test.damage_index)]
        first = np.where(np.arange(len(seen)) == 0, seen.crack_mm, np.nan)
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            model = crack.fit({n: t for n, t in tests.items() if n != name})
        config = crack.PredictConfig(threshold_mm=7, length_sd_mm=0.1)
        runs = [
            crack.Predictor(model, config).run(crack.Inspections(seen.cycles, first, index))
            for index in (seen.damage_index, None)
        ]
        law, plain = model.fleet, [seen.crack_mm[0]]
        for cycles in np.diff(seen.cycles):
            plain.append(plain[-1])
            for _ in range(200):
                plain[-1] += np.exp(model.log_growth(law, np.array(plain[-1]))) * cycles / 200
        lengths = np.array(
            [runs[0].crack_mm, runs[1].crack_mm, plain, seen.crack_mm + runs[0].crack_sd_mm]
        )
        misses.append((lengths - seen.crack_mm)[:, 1:])
    errors = np.hstack(misses)
    filtered, blind, paris, _ = np.sqrt(np.mean(errors**2, axis=1))
    within = np.mean(np.abs(errors[0]) < 1.645 * errors[3])
    yield Row(
        "PHM 2019, length RMSE",
        f"{filtered:.2f} mm; covers {within:.0%}",
        f"no indices {blind:.2f} mm; plain Paris {paris:.2f} mm",
    )
