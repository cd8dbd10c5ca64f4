"""Maximum likelihood of a constant theta over a stretch of a record, by Fisher scoring.

The damping, the inputs' gain and the noise levels are fitted with it, so that their errors widen
theta's intervals and do not bias it. All parameters are logarithms.
"""

from dataclasses import dataclass

import numpy as np

from estikit.arrays import Floats
from estikit.errors import warn
from estikit.structure import _core
from estikit.structure.diagnostics import NOTABLE_MISFIT, predictable_share
from estikit.structure.dynamics import Discrete, Dynamics
from estikit.structure.measurements import Record
from estikit.structure.scales import GAP_SAMPLES, measure_scales
from estikit.structure.subspace import TooFewWindows, subspace_noise

_LONGEST_FIT, _MOST_SLOPES = 30_000, 4 * 10**7
_DIFFERENCE, _MOST_ITERATIONS, _ENOUGH_GAIN, _BATCHES = 1e-6, 40, 0.1, 16
_START_SPREAD, _LEAST_NOISE = 10.0, 1e-5
# Errors that repeat do not average out. However long the record, they count as this many readings.
_SYSTEMATIC_READINGS = 25


@dataclass(frozen=True)
class Fit:
    values: Floats
    span: slice
    covariance: Floats
    """Of log theta, if the model is right."""
    log_sd: Floats
    """Allows for a wrong model too."""
    load_noise: float
    """The unmeasured loads, as an acceleration in m/s^2."""
    misfit: float
    """The predictable share of the innovations."""

    @property
    def poor(self) -> bool:
        return self.misfit > NOTABLE_MISFIT

    @property
    def theta(self) -> Floats:
        return np.exp(self.values[: len(self.covariance)])

    @property
    def damping(self) -> float:
        """Over the model's."""
        return float(np.exp(self.values[len(self.covariance)]))


def longest_fit(dynamics: Dynamics) -> int:
    """The most samples that a fit takes, which bounds its time and memory."""
    parameters = dynamics.elements + dynamics.sensors + dynamics.dofs
    return min(_LONGEST_FIT, max(200, _MOST_SLOPES // (parameters * dynamics.sensors)))


class Likelihood:
    def __init__(self, dynamics: Dynamics, record: Record) -> None:
        scales, m = measure_scales(dynamics, record), dynamics.sensors
        self.dynamics = dynamics
        self.inputs = (record.inputs - scales.offsets[m:]) / scales.unit
        self.outputs = (record.outputs - scales.offsets[:m]) / scales.sensor_units
        gaps = np.diff(record.time_s, prepend=record.time_s[0]) > GAP_SAMPLES * scales.step_s
        self._samples = np.column_stack([self.outputs, self.inputs, gaps])
        power = np.nansum(self.outputs**2 / np.nanvar(self.outputs, axis=0), axis=1)
        self.power: Floats = power / power.mean()
        self._record, self._scales = record, scales
        self._sensor_rms = scales.sensor_rms / scales.sensor_units
        self._input_rms = self.inputs.std(axis=0)
        omega = dynamics.omega[0] * scales.step_s
        self._start = np.diag(np.repeat([omega**-2, omega**-1], dynamics.dofs) * _START_SPREAD) ** 2

        # Theta, damping, the inputs' gain, and the noise of each sensor, the inputs and the loads.
        known = int(self.inputs.shape[1] > 0)
        counts = [dynamics.elements, 1, known, m, known, 1 if known else dynamics.dofs]
        self._ends = np.cumsum(counts)
        self._usual = np.repeat([0, 0, 0, -3.5, -3.5, -5 if known else -2.0], counts)
        self._prior = np.diag(np.repeat([1.0, 1.0, 0.3, 5.0, 5.0, 5.0], counts) ** -2)
        self._reach = np.repeat([0.25, 0.7, 0.3, 1.2, 1.2, 1.2], counts)

    @property
    def identifiable(self) -> bool:
        """False under an unmeasured tone, which fits any structure and so misleads the fit."""
        if self.inputs.shape[1]:
            return True
        try:
            noise = subspace_noise(self.dynamics, self._scales, self._record, model_error=True)
        except TooFewWindows:
            return True
        return noise.identifiable

    def start(self, theta: Floats, span: slice) -> Floats:
        """Parameters with this theta, and noise as large as its misfit."""
        values = np.append(np.log(theta), self._usual[len(theta) :])
        innovations = self._whiten(values, span)[0]
        values[self._ends[2] :] += np.log(np.mean(innovations**2) + 1e-6) / 2
        return values

    def cost(self, values: Floats, span: slice) -> float:
        return self._cost(values, *self._whiten(values, span))

    def surprises(self, values: Floats) -> Floats:
        """Half of each sample's squared innovations."""
        innovations, _, settling = self._whiten(values, slice(None))
        return np.asarray(np.sum(innovations**2, axis=1) / 2 + (1e100 if settling < 0 else 0))

    def fit(self, values: Floats, span: slice) -> Fit:
        elements, caution = self._ends[0], 1.0
        for _ in range(_MOST_ITERATIONS):
            innovations, log_sds, settling = self._whiten(values, span)
            cost = self._cost(values, innovations, log_sds, settling)
            scores, information = self._derivatives(values, span, innovations, log_sds, settling)
            information += self._prior
            gradient = scores.sum(axis=0) + self._prior @ (values - self._usual)
            gain = 0.0
            # Levenberg-Marquardt, with each parameter measured against its reach.
            while caution < 1e9 and gain <= 0:
                step = -np.linalg.solve(information + np.diag(caution / self._reach**2), gradient)
                if np.abs(step / self._reach).max() <= 1:
                    if -gradient @ step < 1e-3:
                        break
                    moved = values + step
                    gain = cost - self._cost(moved, *self._whiten(moved, span, settling))
                caution = max(caution / 8, 0.05) if gain > 0 else caution * 4
            if gain > 0:
                values, cost = moved, cost - gain
            if gain < _ENOUGH_GAIN:
                break
        inverse = np.asarray(np.linalg.inv(information)[:elements], dtype=np.float64)
        # How far the batches disagree is a second measure, which needs no right noise model.
        shifts = (scores - scores.mean(axis=0)) @ inverse.T
        scatter = np.sum(shifts**2, axis=0) * len(shifts) / (len(shifts) - 1)
        loads = self._scales.unit * float(np.sqrt(np.mean(np.exp(2 * values[self._ends[-2] :]))))
        formal, misfit = np.diag(inverse), predictable_share(innovations, self.inputs[span])
        systematic = formal * innovations.size * misfit / _SYSTEMATIC_READINGS
        log_sd = np.minimum(np.sqrt(np.maximum(formal, scatter) + systematic), 3)
        return Fit(values, span, inverse[:, :elements], log_sd, loads, misfit)

    def warn_of_gain(self, fit: Fit) -> None:
        """The fit mends a wrong scale, but the running monitor does not."""
        gain = np.exp(fit.values[self._ends[1] : self._ends[2]])
        if self.identifiable and not fit.poor and np.any(np.abs(np.log(gain)) > np.log(2)):
            warn(
                f"the accelerations are {gain[0]:.3g} times what the inputs explain, which blinds"
                " the running alarms; check the units of both, and the masses"
            )

    def best_fit(self, guesses: list[Floats], span: slice) -> Fit:
        """From the guess at theta that explains the samples best."""
        starts = [self.start(theta, span) for theta in guesses]
        return self.fit(min(starts, key=lambda values: self.cost(values, span)), span)

    def _cost(self, values: Floats, innovations: Floats, log_sds: Floats, settling: int) -> float:
        if settling < 0:
            return 1e100
        prior = (values - self._usual) @ self._prior @ (values - self._usual)
        return float((np.vdot(innovations, innovations) + prior) / 2 + log_sds.sum())

    def _derivatives(
        self, values: Floats, span: slice, innovations: Floats, log_sds: Floats, settling: int
    ) -> tuple[Floats, Floats]:
        """The gradient from each batch of samples, and the Fisher information."""
        slopes = np.empty((2, len(values), innovations.size))
        discrete = self._discretise(values)
        for p, moved in enumerate(values + _DIFFERENCE * np.eye(len(values))):
            whitened, logs, _ = self._whiten(
                moved, span, settling, discrete if p >= self._ends[1] else None
            )
            slopes[0, p], slopes[1, p] = (whitened - innovations).ravel(), (logs - log_sds).ravel()
        slopes /= _DIFFERENCE
        starts = np.linspace(0, len(innovations), _BATCHES, endpoint=False).astype(int)
        terms = slopes[0] * innovations.ravel() + slopes[1]
        scores = np.add.reduceat(terms, starts * innovations.shape[1], axis=1).T
        return scores, slopes[0] @ slopes[0].T + slopes[1] @ slopes[1].T

    def _discretise(self, values: Floats) -> Discrete:
        factors = np.exp(values[: self._ends[1]])
        return self.dynamics.discretise(self._scales.step_s, factors[:-1], factors[-1])

    def _whiten(
        self, values: Floats, span: slice, settling: int = 0, discrete: Discrete | None = None
    ) -> tuple[Floats, Floats, int]:
        discrete, samples = discrete or self._discretise(values), self._samples[span]
        gain, sensor, known, unknown = np.split(np.exp(values), self._ends[:-1])[2:]
        factor = np.hstack([discrete.loads * unknown, discrete.inputs * (known * self._input_rms)])
        noise, m = factor @ factor.T, len(sensor)
        noise[range(m), range(m)] += (sensor**2 + _LEAST_NOISE**2) * self._sensor_rms**2
        system = np.hstack([discrete.states, discrete.inputs * gain])
        innovations, log_sds, settling = _core.whiten(system, noise, self._start, samples, settling)
        if settling < 0:
            return np.zeros_like(innovations), np.zeros_like(log_sds), settling
        # What is left of the sensors' offsets is a constant in the innovations.
        present = ~np.isnan(samples[:, :m])
        innovations -= present * (innovations.sum(axis=0) / np.maximum(present.sum(axis=0), 1))
        return innovations, log_sds, settling
