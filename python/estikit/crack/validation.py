"""Leave-one-out trials on a fleet's own tests."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from estikit.arrays import Floats, as_floats
from estikit.crack.config import PredictConfig
from estikit.crack.estimator import Predictor
from estikit.crack.fitting import fit
from estikit.crack.geometry import Geometry
from estikit.crack.measurements import Inspections
from estikit.errors import DataWarning, InputError, warn
from estikit.progress import counted


@dataclass(frozen=True)
class Validation:
    """Arrays are (specimens, stages), for the specimens that reached the threshold."""

    specimens: list[str]
    stages: Floats
    """Shares of each specimen's life."""
    true_failure: Floats
    """(specimens,)."""
    failure_cycle: Floats
    failure_p05: Floats
    failure_p95: Floats
    fleet_mean: Floats
    """The plain rival: the others' mean remaining life from the last measured length."""

    @property
    def error(self) -> Floats:
        """The mean absolute error at each stage, as a share of the true failure cycle."""
        return _mean_error(self.failure_cycle, self.true_failure)

    @property
    def fleet_mean_error(self) -> Floats:
        return _mean_error(self.fleet_mean, self.true_failure)

    @property
    def coverage(self) -> Floats:
        """How often the 90% interval held the truth."""
        truth = self.true_failure[:, None]
        held = (self.failure_p05 <= truth) & (truth <= self.failure_p95)
        return np.asarray(
            held.sum(axis=0) / np.maximum(np.isfinite(self.failure_cycle).sum(axis=0), 1)
        )


def validate(
    tests: Mapping[str, Inspections],
    config: PredictConfig,
    geometry: Geometry | None = None,
    *,
    stages: Sequence[float] = (0.3, 0.6, 0.85),
    inspect: Callable[[Inspections], Inspections] | None = None,
) -> Validation:
    """Predict each specimen from a model of all the others.

    `inspect` turns a specimen's test into what its inspections would have been: thinned, noisy, or
    with indices only. The life is counted from the specimen's first length, and each stage is
    judged at the inspection nearest to it.
    """
    shares = as_floats("stages", stages, (None,))
    failures = {
        name: at
        for name, test in tests.items()
        if np.isfinite(at := test.cycles_at(config.threshold_mm))
    }
    if len(tests) < 3 or not failures:
        raise InputError(
            f"leave-one-out needs three specimens, and one that reaches {config.threshold_mm:g} mm;"
            f" {len(failures)} of {len(tests)} do"
        )
    if len(failures) < len(tests):
        warn(
            f"{len(tests) - len(failures)} specimens never reach the threshold; they train the"
            " model but are not scored"
        )
    results = np.full((4, len(failures), len(shares)), np.nan)
    for i, (name, failure) in enumerate(counted(failures.items(), "specimens")):
        others = {other: test for other, test in tests.items() if other != name}
        readings = inspect(tests[name]) if inspect else tests[name]
        start = tests[name].cycles[tests[name].crack_mm > 0][0]
        usable = readings.cycles[readings.cycles < failure]
        if not usable.size:
            continue
        rows = np.abs(usable[:, None] - start - shares * (failure - start)).argmin(axis=0)
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            found = Predictor(fit(others, geometry), config).run(readings[: rows.max() + 1])
        for j, row in enumerate(rows):
            rival = readings.cycles[row] + _mean_remaining(
                others, readings.crack_mm[row], config.threshold_mm
            )
            results[:, i, j] = (
                found.failure_cycle[row],
                found.failure_p05[row],
                found.failure_p95[row],
                rival,
            )
    return Validation(list(failures), shares, np.array(list(failures.values())), *results)


def _mean_remaining(tests: Mapping[str, Inspections], length: float, threshold: float) -> float:
    if not length > 0:
        return np.nan
    lives = [
        life
        for test in tests.values()
        if np.isfinite(life := test.cycles_at(threshold) - test.cycles_at(length))
    ]
    return max(float(np.mean(lives)), 0.0) if lives else np.nan


def _mean_error(predicted: Floats, truth: Floats) -> Floats:
    errors = np.abs(predicted / truth[:, None] - 1)
    counts = np.isfinite(errors).sum(axis=0)
    return np.asarray(np.nansum(errors, axis=0) / np.where(counts, counts, np.nan))
