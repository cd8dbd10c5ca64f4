"""Restricted maximum likelihood for specimens whose covariance is a sum of known patterns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estikit.arrays import Floats

_ITERATIONS, _SETTLED = 60, 0.01


@dataclass(frozen=True)
class Specimen:
    values: Floats
    design: Floats
    """(values, effects): how the fleet's effects reach them."""
    patterns: Floats
    """(patterns, values, values)."""


@dataclass(frozen=True)
class MixedFit:
    variances: Floats
    effects: Floats
    effect_covariance: Floats


def fit_mixed_model(
    specimens: Sequence[Specimen], effect_prior: Floats, learnt_prior: Floats, guesses: Floats
) -> MixedFit:
    """The fleet's effects have the covariance `effect_prior` plus a learnt multiple of the other.

    The variances start at `guesses`, which also count as a small fraction of one observation, so
    that data too few to speak leave them there and not at zero.
    """
    size = max(len(specimen.values) for specimen in specimens)
    values = np.array([np.pad(s.values, (0, size - len(s.values))) for s in specimens])
    design = np.array([np.pad(s.design, ((0, size - len(s.values)), (0, 0))) for s in specimens])
    patterns = np.array(
        [np.pad(s.patterns, ((0, 0), *[(0, size - len(s.values))] * 2)) for s in specimens]
    )
    padding = (
        np.eye(size) * (np.arange(size) >= np.array([[len(s.values)] for s in specimens]))[:, None]
    )
    flat = patterns.swapaxes(0, 1).reshape(len(guesses), -1)

    variances, scale = guesses.copy(), 1.0
    for _ in range(_ITERATIONS):
        inverse = np.linalg.inv(
            (variances @ flat).reshape(padding.shape) + padding + 1e-12 * np.eye(size)
        )
        weighted = inverse @ design
        information, score = (
            np.sum(design.mT @ weighted, axis=0),
            np.einsum("sn,sne->e", values, weighted),
        )
        prior = effect_prior + scale * learnt_prior
        shrink = np.linalg.inv(np.eye(len(prior)) + information @ prior)
        covariance, pull = prior @ shrink, shrink @ score
        effects = prior @ pull
        residual = np.einsum("snm,sm->sn", inverse, values - design @ effects)
        # Each variance is scaled by the root of what the data show over what it predicts.
        shown = flat @ (residual[:, :, None] * residual[:, None]).ravel()
        predicted = flat @ (inverse - weighted @ covariance @ weighted.mT).ravel()
        change = np.sqrt(
            (shown + 0.05 * guesses / variances**2) / (np.abs(predicted) + 0.05 / variances)
        )
        variances *= change
        if np.abs(change - 1).max() < _SETTLED:
            break
        scale *= np.sqrt(
            (pull @ learnt_prior @ pull + 0.05 / scale**2)
            / (abs(np.trace(shrink @ information @ learnt_prior)) + 0.05 / scale)
        )
    return MixedFit(variances, effects, (covariance + covariance.T) / 2)
