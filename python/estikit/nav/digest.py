"""As much of a run as its report needs, in bounded memory however long the log is."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from estikit.arrays import Floats
from estikit.filter.status import MeasurementUse
from estikit.nav.estimator import NavResult
from estikit.nav.gnss_report import EpochSample, sample_epochs
from estikit.nav.measurements import Fixes
from estikit.nav.trajectory import Alignment, FixStatus, Solution

_MOST_ROWS = 60_000


class Digest:
    """Counts are exact. Series are thinned as they grow, except around the ends of the outages."""

    def __init__(
        self, outages: Sequence[tuple[float, float]] = (), fixes: Fixes | None = None
    ) -> None:
        self.outages = outages
        self.samples = self.used = self.rejected = self.excluded = self.restarts = 0
        self.aligned_s: float | None = None
        self.status_counts = np.zeros(len(FixStatus), dtype=int)
        self.innovations: list[Floats] = []
        self.epochs: list[EpochSample] = []
        self._series: list[Solution] = []
        self._exact: list[Solution] = []
        self._stride = 1
        times = np.empty(0) if fixes is None else fixes.time_s
        last = np.searchsorted(times, [start + seconds for start, seconds in outages]) - 1
        self._ends_s = times[last[last >= 0].astype(int)]

    def add(self, result: NavResult) -> Self:
        solution, use = result.solution, result.innovations.use[:, 0]
        count = len(solution.time_s)
        self.samples += count
        self.restarts = result.restarts
        self.status_counts += np.bincount(solution.status, minlength=len(FixStatus))
        self.used += int(np.sum(use == MeasurementUse.USED))
        self.rejected += int(np.sum(use == MeasurementUse.OUTLIER))
        aligned = solution.time_s[solution.alignment == Alignment.ALIGNED]
        if self.aligned_s is None and aligned.size:
            self.aligned_s = float(aligned[0])

        while self.samples > _MOST_ROWS * self._stride:
            self._stride *= 2
            self._series = [part[np.arange(0, len(part.time_s), 2)] for part in self._series]
            self.innovations = [rows[::2].copy() for rows in self.innovations]
            self.epochs = [sample.halved() for sample in self.epochs]
        # Indexing by an array copies, which lets the chunk go.
        self._series.append(solution[np.arange(0, count, self._stride)])
        after = np.searchsorted(solution.time_s, self._ends_s)
        self._exact.append(
            solution[np.unique(np.clip([*after, *(after - 1), count], 0, count - 1))]
        )
        normalized = np.column_stack([result.fix_time_s, result.innovations.normalized])
        self.innovations.append(normalized[:: self._stride].copy())
        if result.epochs is not None:
            self.used += len(result.epochs)
            self.rejected += result.epochs.unsolved
            self.excluded += int(
                np.sum(result.epochs.residuals.channels.use[:, :2] == MeasurementUse.OUTLIER)
            )
            self.epochs.append(sample_epochs(result.epochs, self._stride))
        return self

    def solution(self) -> Solution:
        parts = [vars(part).values() for part in (*self._series, *self._exact)]
        joined = Solution(*map(np.concatenate, zip(*parts, strict=True)))
        return joined[np.unique(joined.time_s, return_index=True)[1]]
