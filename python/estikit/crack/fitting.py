"""From a fleet's tests to a model."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from estikit.crack.geometry import Geometry, log_delta_k
from estikit.crack.growth_fit import fit_fleet_growth, fit_paper_growth, growing_part
from estikit.crack.index_fit import fit_fleet_index, fit_paper_index
from estikit.crack.measurements import Inspections
from estikit.crack.model import Model
from estikit.errors import InputError, warn

_LEAST_INDICES = 6


def fit(
    tests: Mapping[str, Inspections], geometry: Geometry | None = None, *, stress_ratio: float = 0.1
) -> Model:
    """Learn from each specimen's lengths, and its damage indices if it has any.

    The tests must share one load. They need not reach the same length.
    """
    geometry = geometry or Geometry()
    growing = _growing_tests(tests)
    tested = min(t.crack_mm[0] for t in growing), max(t.crack_mm[-1] for t in growing)
    geometry.delta_k(tested)
    log_k = partial(log_delta_k, geometry, tested_mm=tested)
    fleet, length_sd = fit_fleet_growth(growing, log_k)
    indexed = [
        part
        for t in tests.values()
        if len(part := t[(t.crack_mm >= 0) & np.isfinite(t.damage_index)])
    ]
    if indexed and not _indices_are_usable(indexed):
        indexed = []
    return Model(
        geometry=geometry,
        valid_mm=tested,
        stress_ratio=stress_ratio,
        length_sd_mm=length_sd,
        paper=fit_paper_growth(growing, log_k),
        fleet=fleet,
        paper_index=fit_paper_index(indexed) if indexed else None,
        fleet_index=fit_fleet_index(indexed) if indexed else None,
    )


def _growing_tests(tests: Mapping[str, Inspections]) -> list[Inspections]:
    # Lengths that fall back show how noisy they are.
    falls = np.concatenate([[0.0], *(-np.diff(t.crack_mm[t.crack_mm > 0]) for t in tests.values())])
    noisy = np.mean(falls > 0) > 0.02
    least_step = 3 * float(np.median(falls[falls > 0])) if noisy else 0.0
    parts = {name: growing_part(test, least_step) for name, test in tests.items()}
    idle = [str(name) for name, part in parts.items() if len(part) < 2]
    if len(idle) == len(parts):
        raise InputError(
            "no specimen's crack grows, so there is no law to fit; each needs two rising lengths or"
            " more"
        )
    if idle:
        warn(
            "these specimens show no growth and were left out, so lives may come out short:"
            f" {', '.join(idle)}"
        )
    if len(parts) - len(idle) < 3:
        warn("with fewer than three specimens, the spread between them is a guess")
    return [part for part in parts.values() if len(part) >= 2]


def _indices_are_usable(tests: list[Inspections]) -> bool:
    lengths, indices = (
        np.concatenate([getattr(t, name) for t in tests]) for name in ("crack_mm", "damage_index")
    )
    if (
        len(np.unique(lengths)) < _LEAST_INDICES
        or np.ptp(indices) == 0
        or np.corrcoef(lengths, indices)[0, 1] <= 0
    ):
        warn(
            f"the damage index must rise with the length, over {_LEAST_INDICES} lengths or more; it"
            " was left out of the model"
        )
        return False
    return True
