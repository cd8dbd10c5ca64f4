"""The baseline from a healthy record, since no real structure matches its drawing."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from estikit.arrays import Floats
from estikit.errors import InputError, warn
from estikit.structure.config import DEFAULT_TOLERANCE, MonitorConfig
from estikit.structure.diagnostics import report_misfit
from estikit.structure.dynamics import Dynamics
from estikit.structure.estimator import Health, monitor
from estikit.structure.likelihood import Fit, Likelihood, longest_fit
from estikit.structure.measurements import Record
from estikit.structure.model import Model, rescaled

_PARTS, _LEAST_SAMPLES, _SIGMAS, _ALARM_MARGIN, _VAGUE_SD = 4, 200, 3, 2.5, 0.3
_USELESS_TOLERANCE = 0.5


@dataclass(frozen=True)
class Calibration:
    model: Model
    """With the fitted stiffnesses and damping, and the tolerances."""
    theta: Floats
    """The fitted stiffnesses over the given ones."""
    sd: Floats
    damping: float
    """The fitted damping over the given one."""
    misfit: float
    """As in Assessment."""
    health: Health
    """The monitor on the same record, with the calibrated model."""


def calibrate(model: Model, record: Record, config: MonitorConfig | None = None) -> Calibration:
    """Fit each element's stiffness and the damping, and measure how far they can be trusted."""
    if len(record) < _LEAST_SAMPLES:
        raise InputError(
            f"the record has {len(record)} samples; calibration needs {_LEAST_SAMPLES}"
        )
    dynamics = Dynamics(model)
    longest, elements = longest_fit(dynamics), dynamics.elements
    if len(record) > longest:
        warn(f"only the last {longest:,} samples are used")
    record = record[-longest:]
    unset = {"tolerance": None, "alarm_tolerance": None, "model_error_mps2": None}
    model = rescaled(model, np.ones(elements), 1, **unset)
    track, likelihood = monitor(model, record, config).theta, Likelihood(dynamics, record)
    guesses = [np.median(track[len(track) // 2 :], axis=0), np.ones(elements)]
    guesses += [track[-1], np.full(elements, np.median(track[-1]))]
    # A real structure's likelihood has several optima, and the best start may not reach the best.
    fits = [likelihood.best_fit([guess], slice(None)) for guess in guesses]
    fit = min(fits, key=lambda one: likelihood.cost(one.values, slice(None)))
    if fit.poor and report_misfit(model, record, fit.misfit, None):
        raise InputError("the sensors do not seem synchronised; align them before calibrating")
    if not likelihood.identifiable:
        raise InputError("the excitation is too poor to calibrate from; use a broadband load")
    likelihood.warn_of_gain(fit)
    vague = np.flatnonzero(fit.log_sd > _VAGUE_SD) + 1
    if vague.size:
        warn(f"the record does not determine element {', '.join(map(str, vague))}")

    # The baseline's own error stays in every later theta.
    own = _SIGMAS * np.minimum(np.sqrt(np.diag(fit.covariance)), fit.log_sd)
    tolerance = np.hypot(np.maximum(own, _disagreement(likelihood, fit)), DEFAULT_TOLERANCE)
    fitted = rescaled(
        model,
        fit.theta,
        fit.damping,
        tolerance=_rounded(tolerance),
        model_error_mps2=float(f"{fit.load_noise:.3g}") if fit.poor else None,
    )
    health = monitor(fitted, record, config)
    # A wrong model's excursions go either way, move from one element to another, and are no longer
    # described by the particles' spread. A longer record will hold larger ones.
    explained = 0 if fit.poor else _SIGMAS * health.sd / health.theta
    excursion = np.abs(np.log(health.theta)) - explained
    reach = 1 - np.exp(-_ALARM_MARGIN * excursion.max())
    if reach > _USELESS_TOLERANCE:
        warn(
            f"the model fits so loosely that running alarms need a loss of {reach:.0%};"
            " rely on the decision at the end of each record"
        )
    alarms = _rounded(np.maximum(tolerance, reach))
    fitted = rescaled(fitted, np.ones(elements), 1, alarm_tolerance=alarms)
    return Calibration(fitted, fit.theta, fit.theta * fit.log_sd, fit.damping, fit.misfit, health)


def _disagreement(likelihood: Likelihood, fit: Fit) -> Floats:
    """Between the whole record and parts of equal energy, beyond what noise explains."""
    energy = np.cumsum(likelihood.power)
    edges = [0, *np.searchsorted(energy, energy[-1] * np.arange(1, _PARTS) / _PARTS), len(energy)]
    shifts = [np.zeros_like(fit.theta)]
    for start, end in pairwise(edges):
        if end - start >= _LEAST_SAMPLES // _PARTS:
            part = likelihood.fit(fit.values, slice(start, end))
            chance = _SIGMAS * np.sqrt(np.diag(part.covariance))
            shifts.append(np.abs(np.log(part.theta / fit.theta)) - chance)
    return np.asarray(np.max(shifts, axis=0))


def _rounded(losses: Floats) -> list[float]:
    return [round(min(float(loss), 1.0), 3) for loss in losses]
