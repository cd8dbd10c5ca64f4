"""The decision: which elements are damaged, since when, and by how much.

The particles find theta wherever it has gone. The likelihood then dates the last change, and gives
theta and its intervals from all the samples since.
"""

from dataclasses import dataclass

import numpy as np

from estikit.arrays import Bools, Floats, Ints
from estikit.errors import InputError, warn
from estikit.structure.config import tolerances
from estikit.structure.diagnostics import report_misfit
from estikit.structure.dynamics import Dynamics
from estikit.structure.estimator import Health
from estikit.structure.likelihood import Fit, Likelihood, longest_fit
from estikit.structure.measurements import Record
from estikit.structure.model import Model

_SIGMAS, _NINETY_PERCENT = 3.5, 1.6449
# Samples: the fewest to fit, and those left out after a change.
_SHORTEST, _MARGIN = 48, 4
# The log-likelihood by which an element's earlier, healthy state must win.
_ONSET_EVIDENCE = 8.0
# Of the mean power. Real structures differ at small amplitudes, and that is no change.
_QUIET = 0.25
_VAGUE_SD, _TWIN_SD, _TWIN_CORRELATION = 0.15, 0.03, -0.95


@dataclass(frozen=True)
class Assessment:
    """The state at the end of a record. Elements count from 1 in the lists."""

    theta: Floats
    sd: Floats
    low: Floats
    high: Floats
    """With `low`, the 90% interval."""
    damaged: list[int]
    since_s: Floats
    """For each element; NaN unless it is damaged. The first time means "then or earlier"."""
    undetermined: list[int]
    """The record does not tell their state, so they are not called healthy either."""
    confused: list[tuple[int, int]]
    """Pairs that the sensors cannot tell apart."""
    damaged_pairs: list[tuple[int, int]]
    """Of those, the ones with damage in one element or the other."""
    misfit: float
    """The predictable share of the prediction errors: 0 if the model explains the record."""
    fitted_from_s: float
    """Theta comes from the samples since then."""


def assess(model: Model, record: Record, health: Health) -> Assessment:
    """Decide from a record and its `monitor` result. Any doubt issues a DataWarning."""
    dynamics = Dynamics(model)
    shapes = {np.shape(values) for values in (health.theta, health.sd, health.alarm)}
    if shapes != {(len(record), dynamics.elements)} or len(health.time_s) != len(record):
        raise InputError("the health does not belong to this model and record")
    longest = longest_fit(dynamics)
    recent = record[-longest:]
    likelihood, tolerance = (
        Likelihood(dynamics, recent),
        tolerances(model.tolerance, dynamics.elements),
    )
    fit, onsets = _fit_last_state(
        likelihood, health.theta[-longest:], health.sd[-longest:], tolerance
    )
    likelihood.warn_of_gain(fit)
    theta, log_sd = fit.theta, fit.log_sd
    out_of_step = fit.poor and report_misfit(model, recent, fit.misfit, fit.load_noise)
    if out_of_step or not likelihood.identifiable:
        log_sd = np.full_like(log_sd, 3)
    damaged = theta * np.exp(_SIGMAS * log_sd) < 1 - tolerance
    since = recent.time_s[onsets]
    for e in np.flatnonzero(onsets == 0):
        since[e] = _alarm_start(health, int(e), len(record) - len(recent))
    confused, damaged_pairs = _confused_pairs(fit, log_sd, tolerance, damaged)
    undetermined = _numbers((log_sd > _VAGUE_SD) & ~damaged)
    for first, second in confused:
        warn(f"the sensors cannot tell element {first} from element {second}; add one between them")
    if undetermined:
        warn(f"the record does not determine element {', '.join(map(str, undetermined))}")
    reach = np.exp(_NINETY_PERCENT * log_sd)
    return Assessment(
        theta,
        theta * log_sd,
        theta / reach,
        theta * reach,
        _numbers(damaged),
        np.where(damaged, since, np.nan),
        undetermined,
        confused,
        damaged_pairs,
        fit.misfit,
        float(recent.time_s[fit.span][0]),
    )


def _fit_last_state(
    likelihood: Likelihood, track: Floats, spread: Floats, tolerance: Floats
) -> tuple[Fit, Ints]:
    count, elements = track.shape
    moving = np.abs(track - track[-1]) > np.maximum(tolerance, 3 * np.hypot(spread, spread[-1]))
    settled = max(np.flatnonzero(moving.any(axis=1)), default=0)
    # The last stretch must hold some motion, however quietly the record ends.
    power = likelihood.power
    least = max(_SHORTEST, 12 * likelihood.dynamics.dofs)
    shortest = max(least, int(np.searchsorted(np.cumsum(power[::-1]), least)))
    guesses = [track[-1], np.median(track, axis=0), np.ones(elements)]
    tail = fit = likelihood.best_fit(guesses, slice(max(0, min(settled, count - shortest)), None))
    for _ in range(3):
        onsets = _onsets(likelihood, fit, tolerance)
        start = min(onsets.max() + _MARGIN, max(0, count - _SHORTEST)) if onsets.any() else 0
        # A slightly longer stretch would add little; one that holds the change must be cut.
        if 0 <= fit.span.start - start < 0.05 * (count - start):
            break
        span = slice(start, None)
        longer = likelihood.best_fit([fit.theta, *guesses], span)
        if (
            start < tail.span.start
            and power[tail.span].mean() > _QUIET
            and _differ(tail, longer, tolerance)
        ):
            break
        fit = longer
    return fit, onsets


def _differ(tail: Fit, longer: Fit, tolerance: Floats) -> bool:
    """Whether theta changed in some other way than one step down from 1, as in a slow decline."""
    shift = np.abs(np.log(tail.theta / longer.theta))
    return bool(np.any(shift > tolerance / 5 + 4.5 * tail.log_sd))


def _onsets(likelihood: Likelihood, fit: Fit, tolerance: Floats) -> Ints:
    """For each weak element, the sample before which it is likelier healthy; else 0."""
    weak = np.flatnonzero(fit.theta * np.exp(2 * fit.log_sd) < 1 - tolerance / 2)
    onsets = np.zeros(len(tolerance), dtype=np.intp)
    if not weak.size:
        return onsets
    now = likelihood.surprises(fit.values)

    def onset(restored: Ints) -> int:
        values = fit.values.copy()
        values[restored] = 0
        evidence = np.cumsum(now - likelihood.surprises(values))
        return int(evidence.argmax()) + 1 if evidence.max() > _ONSET_EVIDENCE else 0

    together = onset(weak)
    for e in weak:
        onsets[e] = (onset(np.array([e])) if len(weak) > 1 else 0) or together
    return np.minimum(onsets, len(now) - 1)


def _alarm_start(health: Health, element: int, skipped: int) -> float:
    """For damage older than the samples that the likelihood saw."""
    quiet = np.flatnonzero(~health.alarm[: skipped + 1, element])
    return float(health.time_s[quiet[-1] if quiet.size else 0])


def _confused_pairs(
    fit: Fit, log_sd: Floats, tolerance: Floats, damaged: Bools
) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
    formal = np.sqrt(np.diag(fit.covariance))
    correlation = fit.covariance / np.outer(formal, formal)
    twins = (correlation < _TWIN_CORRELATION) & (np.minimum.outer(formal, formal) > _TWIN_SD)
    confused, hit = [], []
    for pair in np.argwhere(np.triu(twins)):
        confused.append((int(pair[0]) + 1, int(pair[1]) + 1))
        # The one mean of the two that the record does pin down.
        weights = 1 / (fit.theta * formal)[pair]
        weights /= weights.sum()
        spread = weights * (fit.theta * log_sd)[pair]
        sd = np.sqrt(max(spread @ correlation[np.ix_(pair, pair)] @ spread, 0))
        lost = 1 - weights @ fit.theta[pair] - _SIGMAS * sd > tolerance[pair].max()
        if lost and not damaged[pair].any():
            hit.append(confused[-1])
    return confused, hit


def _numbers(chosen: Bools) -> list[int]:
    return [int(e) + 1 for e in np.flatnonzero(chosen)]
