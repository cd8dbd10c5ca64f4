"""Growth laws from tests: the paper's regression, and the fleet's Gaussian process."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import minimize_scalar

from estikit.arrays import Floats
from estikit.crack.measurements import Inspections
from estikit.crack.mixed_model import Specimen, fit_mixed_model
from estikit.crack.model import FleetGrowth, PaperGrowth, clock_table, midpoints

LogDeltaK = Callable[[Floats], Floats]

_SEGMENTS = 24
# As in crack/fleet_cloud.cpp.
_ROUGHNESS_SCALE = 0.01
# Correlation lengths, as shares of the crack, of a specimen's slowness and of the fleet's.
_LENGTHS, _FLEET_LENGTH = (0.5, 0.12), 0.25
# The smooth covariance counts as this many specimens against the fleet's own.
_PRIOR_SPECIMENS = 40
_UNTESTED_SD = 0.2


def growing_part(test: Inspections, least_step_mm: float) -> Inspections:
    """Readings at least a step apart, so that noise does not swamp each interval's growth."""
    test, kept = test[test.crack_mm > 0], [0]
    for i in range(1, len(test)):
        if (
            test.crack_mm[i] - test.crack_mm[kept[-1]] > least_step_mm
            and test.cycles[i] > test.cycles[kept[-1]]
        ):
            kept.append(i)
    return test[np.isin(np.arange(len(test)), kept)]


def fit_paper_growth(tests: Sequence[Inspections], log_delta_k: LogDeltaK) -> PaperGrowth:
    """Each rate is paired with its interval's end, as in eq. 7, which overestimates life."""
    x = [log_delta_k(test.crack_mm[1:]) for test in tests]
    y = [np.log(np.diff(test.crack_mm) / np.diff(test.cycles)) for test in tests]
    lines = [np.polyfit(a, b, 1) for a, b in zip(x, y, strict=True) if np.ptp(a) > 1e-6]
    m, ln_c = np.mean(lines, axis=0) if lines else (0, 0)
    if not 0 < m < 20:
        m = 3.0
        ln_c = np.mean(np.concatenate(y) - m * np.concatenate(x))
    start = np.mean([test.crack_mm[0] for test in tests])
    return PaperGrowth(
        ln_c=ln_c,
        m=m,
        process_sd=np.std(np.concatenate(y) - m * np.concatenate(x)),
        start_cycles=np.mean([test.cycles[0] for test in tests]),
        start_mm=start,
        start_sd_mm=start / 5,
        step_cycles=np.median([np.ptp(test.cycles) for test in tests]) / 500,
    )


def fit_fleet_growth(
    tests: Sequence[Inspections], log_delta_k: LogDeltaK
) -> tuple[FleetGrowth, float]:
    """Also returns the noise of the lengths."""
    grid = np.geomspace(
        min(t.crack_mm[0] for t in tests), max(t.crack_mm[-1] for t in tests), 20 * _SEGMENTS + 1
    )
    ln_c, m = _integrated_paris(tests, grid, log_delta_k(midpoints(grid)))
    clock = clock_table(grid, ln_c + m * log_delta_k(midpoints(grid)))
    # Segments are even in a blend of life and log length, so that neither end is left coarse.
    place = (clock / clock[-1] + np.linspace(0, 1, len(grid))) / 2
    edges_mm = np.interp(np.linspace(0, 1, _SEGMENTS + 1), place, grid)
    edges = np.interp(edges_mm, grid, clock)
    centres = (np.arange(_SEGMENTS) + 0.5) / _SEGMENTS - 0.5
    apart = np.abs(centres[:, None] - centres)
    smooth = np.array(
        [
            np.ones_like(apart),
            12 * np.outer(centres, centres),
            *(np.exp(-apart / length) for length in _LENGTHS),
        ]
    )

    specimens = [
        _intervals(_thinned(test, grid, place), grid, clock, edges, smooth) for test in tests
    ]
    guesses = np.array([0.03, 0.003, 0.003, 0.003, 1e-4, (np.ptp(grid) / 2000) ** 2])
    mixed = fit_mixed_model(
        specimens, 100 * smooth[0] + 0.1 * smooth[1], 0.01 * np.exp(-apart / _FLEET_LENGTH), guesses
    )
    covariance, own = _blend_with_fleet(
        specimens, mixed.effects, np.tensordot(mixed.variances[:4], smooth, 1), mixed.variances[4:]
    )

    # The fit is of mean logarithms, and lives are sums: the difference is put back.
    slowness, shortfalls = mixed.effects, []
    for test, deviation in zip(tests, own, strict=True):
        covered = np.diff(np.clip(edges, *np.interp(test.crack_mm[[0, -1]], grid, clock))) * np.exp(
            slowness
        )
        shortfalls.append(
            np.log(np.ptp(test.cycles) / covered.sum()) - covered @ deviation / covered.sum()
        )
    slowness = slowness + np.mean(shortfalls)
    # A few specimens understate the next one's spread, as a normal does Student's t.
    widening = 1 + 3 / max(len(tests) - 1, 1)
    extended = np.pad(widening * covariance + mixed.effect_covariance, 1, mode="edge")
    extended[[0, -1], [0, -1]] += _UNTESTED_SD**2

    fleet_clock = np.append(0, np.cumsum(np.diff(edges) * np.exp(slowness)))
    start_cycles = np.median([test.cycles[0] for test in tests])
    starts = [
        np.interp(np.interp(t.crack_mm[0], grid, clock), edges, fleet_clock)
        + start_cycles
        - t.cycles[0]
        for t in tests
    ]
    growth = FleetGrowth(
        ln_c=ln_c,
        m=m,
        edges_mm=edges_mm.tolist(),
        slowness=np.pad(slowness, 1, mode="edge").tolist(),
        covariance=extended.tolist(),
        roughness=mixed.variances[4],
        start_cycles=start_cycles,
        start_mm=np.interp(np.interp(np.mean(starts), fleet_clock, edges), clock, grid),
        start_sd_cycles=max(np.std(starts) * widening, 1e-3 * fleet_clock[-1]),
    )
    return growth, float(np.sqrt(mixed.variances[5]))


def _integrated_paris(
    tests: Sequence[Inspections], grid: Floats, log_k: Floats
) -> tuple[float, float]:
    """The exponent that best straightens each test's cycles, whatever its own pace."""

    def slownesses(m: float) -> list[tuple[Floats, Floats]]:
        clock = clock_table(grid, m * (log_k - log_k[0]))
        return [
            (
                np.log(np.diff(t.cycles) / np.diff(np.interp(t.crack_mm, grid, clock))),
                np.diff(t.crack_mm) / t.crack_mm[1:],
            )
            for t in tests
        ]

    def misfit(m: float) -> float:
        # The small pull towards 3 decides only where no test has two intervals.
        return (
            float(sum(w @ (s - np.average(s, weights=w)) ** 2 for s, w in slownesses(m)))
            + 1e-7 * (m - 3) ** 2
        )

    m = float(minimize_scalar(misfit, bounds=(0, 15), options={"xatol": 1e-3}).x)
    return float(-np.mean([np.average(s, weights=w) for s, w in slownesses(m)]) - m * log_k[0]), m


def _thinned(test: Inspections, grid: Floats, place: Floats) -> Inspections:
    """About one reading a segment, and the last."""
    segment = np.floor(np.interp(test.crack_mm, grid, place) * _SEGMENTS)
    kept = np.diff(segment, prepend=-1) > 0
    kept[-1] = True
    return test[kept]


def _intervals(
    test: Inspections, grid: Floats, clock: Floats, edges: Floats, smooth: Floats
) -> Specimen:
    readings = np.interp(test.crack_mm, grid, clock)
    spans = np.diff(readings)
    shares = np.diff(np.clip(edges, readings[:-1, None], readings[1:, None])) / spans[:, None]
    # A length's error lengthens one interval and shortens the next.
    errors = (
        np.diff(np.diag(np.interp(test.crack_mm, grid, np.gradient(clock, grid))), axis=0)
        / spans[:, None]
    )
    rough = np.diag(1 / (spans / clock[-1] + _ROUGHNESS_SCALE))
    return Specimen(
        np.log(np.diff(test.cycles) / spans),
        shares,
        np.array([*(shares @ smooth @ shares.T), rough, errors @ errors.T]),
    )


def _blend_with_fleet(
    specimens: Sequence[Specimen], mean: Floats, smooth: Floats, noise: Floats
) -> tuple[Floats, list[Floats]]:
    """The covariance by expectation-maximisation, and each specimen's own slowness."""
    covariance = smooth
    for _ in range(5):
        scatter, own = _PRIOR_SPECIMENS * smooth, []
        for specimen in specimens:
            shared = specimen.design @ covariance
            gain = np.linalg.solve(
                shared @ specimen.design.T + np.tensordot(noise, specimen.patterns[4:], 1), shared
            ).T
            own.append(gain @ (specimen.values - specimen.design @ mean))
            scatter = scatter + np.outer(own[-1], own[-1]) + covariance - gain @ shared
        covariance = (scatter + scatter.T) / 2 / (_PRIOR_SPECIMENS + len(specimens))
    return covariance, own
