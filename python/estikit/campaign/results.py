"""What a campaign found: each run, and the distributions over the seeds."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from estikit.arrays import Floats
from estikit.errors import InputError

Measure = float | list[float] | str


@dataclass(frozen=True)
class Run:
    parameters: dict[str, Any]
    seed: int
    measures: dict[str, Measure] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    """Why it has no measures."""


@dataclass(frozen=True)
class Distribution:
    """Of the finite values, which `count` counts."""

    count: int
    mean: float
    sd: float
    least: float
    p05: float
    median: float
    p95: float
    most: float

    @classmethod
    def of(cls, values: Floats) -> "Distribution":
        finite = values[np.isfinite(values)]
        if not finite.size:
            return cls(0, *[np.nan] * 7)
        sd = float(finite.std(ddof=1)) if finite.size > 1 else np.nan
        levels = np.percentile(finite, (0, 5, 50, 95, 100)).tolist()
        return cls(finite.size, float(finite.mean()), sd, *levels)


@dataclass(frozen=True)
class Results:
    runs: list[Run]
    """Case by case, and seed by seed within each, in whatever order they finished."""
    reused: int = 0
    """How many of them an earlier campaign had finished."""

    def __getitem__(self, measure: str) -> Floats:
        """(runs,), or (runs, n) for a list. NaN where a run lacks it."""
        found = [run.measures.get(measure) for run in self.runs]
        numbers = [value for value in found if isinstance(value, float | list)]
        if not numbers:
            errors = "".join(f"; a run failed: {run.error}" for run in self.failed[:1])
            raise InputError(f"no run has a number named {measure!r}{errors}")
        table = np.full((len(found), max(map(np.size, numbers))), np.nan)
        for row, value in zip(table, found, strict=True):
            if isinstance(value, float | list):
                row[: np.size(value)] = value
        return table if any(isinstance(value, list) for value in numbers) else table[:, 0]

    @property
    def failed(self) -> list[Run]:
        return [run for run in self.runs if run.error is not None]

    def columns(self) -> dict[str, Floats]:
        """Every number that was measured. A list's are name_1, name_2 and so on."""
        names = (n for run in self.runs for n, v in run.measures.items() if not isinstance(v, str))
        columns: dict[str, Floats] = {}
        for name in dict.fromkeys(names):
            values = self[name]
            each = {f"{name}_{i}": column for i, column in enumerate(values.T, start=1)}
            columns |= {name: values} if values.ndim == 1 else each
        return columns

    def distributions(self) -> dict[str, Distribution]:
        return {name: Distribution.of(values) for name, values in self.columns().items()}

    def cases(self, *names: str) -> Iterator[tuple[dict[str, Any], "Results"]]:
        """The runs of each combination of these parameters; by default, of all of them."""
        groups: dict[str, tuple[dict[str, Any], list[Run]]] = {}
        for run in self.runs:
            case = {n: value for n, value in run.parameters.items() if n in names or not names}
            groups.setdefault(json.dumps(case), (case, []))[1].append(run)
        return ((case, Results(runs)) for case, runs in groups.values())
