"""The crack's length and remaining life, inspection by inspection."""

import json
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estikit.arrays import Floats, Ints, as_floats
from estikit.crack import _core
from estikit.crack.config import PredictConfig, core_config
from estikit.crack.measurements import Inspections, inspection_rows
from estikit.crack.model import Model
from estikit.errors import InputError, warn
from estikit.filter.stepping import StepResult, decoded, stepper
from estikit.io.store import load_arrays, save_arrays
from estikit.io.text import PathArg

_KIND, _VERSION = "crack checkpoint", 1
_NO_READING = np.nan


@dataclass(frozen=True)
class Prognosis(StepResult):
    """From `run`, every array has an entry for each inspection, using none that came later."""

    cycles: Floats
    crack_mm: Floats
    crack_sd_mm: Floats
    failure_cycle: Floats
    """The median; with the paper's preset, the mean."""
    failure_p05: Floats
    failure_p95: Floats
    next_inspection: Floats
    """The last cycle at which the chance of having failed is within the risk."""
    failed_probability: Floats
    outlier_probability: Floats
    """That a reading of this inspection is wrong."""
    unlike_fleet_probability: Floats
    length_noise_mm: Floats


class Predictor:
    """A particle filter that takes inspections as they come."""

    def __init__(self, model: Model, config: PredictConfig) -> None:
        self.model, self.config = model, config
        self._predictor = _core.Predictor(core_config(model, config))
        self._step = stepper(self._predictor, Prognosis, _prognosis)
        self._index = model.paper_index if config.preset == "paper" else model.fleet_index
        self._cycles = -np.inf

    @property
    def cycles(self) -> float:
        """Of the last inspection; minus infinity before the first."""
        return self._cycles

    def step(
        self, cycles: float, crack_mm: float = np.nan, damage_index: float = np.nan
    ) -> Prognosis:
        """Take one inspection: a length, an index, both or neither."""
        if self._index is not None or damage_index is _NO_READING:
            taken: tuple[int, Prognosis] | None = self._step(cycles, crack_mm, damage_index)
            if taken and not taken[0]:
                self._cycles = float(cycles)
                return taken[1]
        given = {"cycles": cycles, "crack_mm": crack_mm, "damage_index": damage_index}
        found = self.run(
            Inspections(
                *(as_floats(name, value, (), missing=True)[None] for name, value in given.items())
            )
        )
        return Prognosis(*(values[0] for values in vars(found).values()))

    def run(self, inspections: Inspections) -> Prognosis:
        """`step` for each."""

        def noted(rows: Floats, status: Ints) -> Prognosis:
            self._cycles = float(rows[-1, 0]) if len(rows) else self._cycles
            return _prognosis(rows, status)

        return decoded(noted, self._predictor.run, self._checked_rows(inspections))

    def failure_cycles(self) -> Floats:
        """Equally likely draws of the cycle at which the crack reaches the threshold."""
        return self._predictor.failure_cycles()

    def future_lengths(self, cycles: ArrayLike) -> Floats:
        """Equally likely paths (particles, cycles) in mm. Their percentiles are the future band."""
        times = as_floats("cycles", cycles, (None,))
        if not times.size or times.min() < self._cycles:
            raise InputError(
                f"give one cycle or more, none before the last inspection at {self._cycles:g}"
            )
        return np.column_stack([self._predictor.lengths_at(time) for time in times])

    def save(self, path: PathArg) -> None:
        """Write a checkpoint, which holds the model and the config too."""
        settings = {"model": self.model.model_dump_json(), "config": self.config.model_dump_json()}
        save_arrays(
            path,
            _KIND,
            _VERSION,
            {**settings, "cycles": self._cycles, "state": self._predictor.state()},
        )

    @classmethod
    def load(cls, path: PathArg) -> "Predictor":
        """Go on from a checkpoint, with the same results as if there had been no break."""
        stored = load_arrays(path, _KIND, _VERSION)
        try:
            predictor = cls(
                Model(**json.loads(str(stored["model"]))),
                PredictConfig(**json.loads(str(stored["config"]))),
            )
            predictor._cycles = float(stored["cycles"])
            if not predictor._predictor.restore(stored.floats("state")):
                raise ValueError("its particles do not fit its settings")
        except (ValueError, TypeError) as error:
            raise InputError(
                f"{path}: is damaged: {error}; predict again from the inspections"
            ) from None
        return predictor

    def _checked_rows(self, inspections: Inspections) -> Floats:
        if len(inspections) and inspections.cycles[0] < self._cycles:
            raise InputError(
                f"the cycles run backwards, from {self._cycles:g} to {inspections.cycles[0]:g}"
            )
        rows = inspection_rows(inspections)
        if self._index is None and np.isfinite(rows[:, 2]).any():
            if np.isnan(rows[:, 1]).all():
                raise InputError(
                    "the model has no damage index; fit it from tests that have a damage_index"
                    " column"
                )
            warn("the model has no damage index, so only the lengths were used")
            rows[:, 2] = np.nan
        return rows


def _prognosis(rows: Floats, _: Ints) -> Prognosis:
    return Prognosis(*rows.T)


def predict(model: Model, inspections: Inspections, config: PredictConfig) -> Prognosis:
    """Run a Predictor over all the inspections. What is doubtful issues a DataWarning."""
    return checked_run(Predictor(model, config), inspections)


def checked_run(predictor: Predictor, inspections: Inspections) -> Prognosis:
    model, config, rows = predictor.model, predictor.config, inspection_rows(inspections)
    if np.isnan(rows[:, 1:]).all():
        raise InputError("no inspection has a length above 0 or a damage index")
    low, high = model.valid_mm
    lengths = rows[np.isfinite(rows[:, 1]), 1]
    if lengths.size and not (
        lengths.max() > low / 15 and lengths.min() < 3 * max(high, config.threshold_mm)
    ):
        raise InputError(
            f"lengths of {lengths.min():g} to {lengths.max():g} mm are far from the tested {low:g}"
            f" to {high:g} mm; check their unit"
        )
    if config.threshold_mm > 1.05 * high:
        warn(
            f"the threshold is beyond the {high:g} mm that the tests reached, so the last of the"
            " life is extrapolated"
        )
    if (index := predictor._index) is not None:
        least, most = index.at(np.array(index.valid_mm))
        margin = 3 * index.sd + 3 * getattr(index, "gain_sd", 0) * most
        for row in np.flatnonzero((rows[:, 2] > most + margin) | (rows[:, 2] < least - margin))[:1]:
            warn(
                f"the index {rows[row, 2]:g} at {rows[row, 0]:g} cycles is beyond the {least:.3g}"
                f" to {most:.3g} that the tests covered"
            )
    prognosis = predictor.run(inspections)
    _warn_of_doubts(prognosis, config)
    if rows[-1, 1] >= config.threshold_mm and prognosis.failed_probability[-1] <= 0.5:
        warn(
            f"the last reading, {rows[-1, 1]:g} mm, is past the threshold but fits nothing before"
            " it; treat the part as failed until it has been measured again"
        )
    return prognosis


def _warn_of_doubts(prognosis: Prognosis, config: PredictConfig) -> None:
    outliers = prognosis.cycles[prognosis.outlier_probability > 0.9]
    if outliers.size:
        warn(
            "readings that fit nothing else were given little weight, at"
            f" {', '.join(f'{c:g}' for c in outliers[:10])} cycles"
        )
    if prognosis.outlier_probability[-1] > 0.5:
        warn("the last reading is one of doubt; repeat it before relying on the prognosis")
    if prognosis.unlike_fleet_probability[-1] > 0.5:
        warn(
            "this crack grows unlike the tested ones, or not at all; check the load and the model"
            " before relying on the prognosis"
        )
    if prognosis.failed_probability[-1] > 0.5:
        warn(
            f"the crack is already past the threshold of {config.threshold_mm:g} mm; the failure"
            " cycle is given as the last inspection's"
        )
