"""The noise covariances in the model's basis, by N4SID (the paper's eqs. 2 to 8).

Every matrix of the method is a linear map of one stacked window of samples, so the sum of the
windows' outer products is all that is kept of the record.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from estikit.arrays import Floats, Ints, as_count, as_floats
from estikit.errors import InputError, warn
from estikit.structure.dynamics import Dynamics
from estikit.structure.measurements import Record
from estikit.structure.model import Model
from estikit.structure.scales import GAP_SAMPLES, Scales, check_columns, measure_scales

_USUAL_HORIZON, _LONGEST_WINDOW, _SAMPLES_AT_ONCE, _SCALE_SAMPLES = 20, 2400, 1024, 50_000
_RIDGE = 1e-11


@dataclass(frozen=True)
class Noise:
    """Of x[k+1] = A x[k] + B u[k] + w[k] and y[k] = C x[k] + D u[k] + v[k], in SI units.

    x is the displacements and then the velocities; in a model with `modes`, the modes'. They are in
    innovation form: they give the best filter, but are not each the true noise.
    """

    q: Floats
    r: Floats
    s: Floats
    """E[w v']."""
    horizon: int = 0
    excited_modes: int = 0
    """How many modes or tones stand out of the noise."""
    identifiable: bool = True
    """False if the excitation was too poor for the estimate to be trusted."""


class TooFewWindows(InputError):
    pass


def estimate_noise(
    model: Model,
    record: Record | Iterable[Record],
    *,
    horizon: int | None = None,
    model_error: bool = True,
) -> Noise:
    """Q, R and S from a record, or from its consecutive pieces. Memory does not grow with either.

    With no inputs in the model it is output-only. Poor excitation issues a DataWarning.
    As published, whatever the model gets wrong counts as noise, damage included. With
    `model_error=False`, what the state and the inputs explain of the residuals is taken out.
    """
    pieces = iter([record] if isinstance(record, Record) else record)
    first = next(pieces, None)
    if first is None:
        raise InputError("there is no record to estimate the noise from")
    dynamics = Dynamics(model)
    scales = measure_scales(dynamics, first[:_SCALE_SAMPLES])
    noise = subspace_noise(dynamics, scales, first, pieces, horizon, model_error=model_error)
    if not noise.identifiable:
        warn(describe_poor_excitation(noise, dynamics))
    return noise


def describe_poor_excitation(noise: Noise, dynamics: Dynamics) -> str:
    return (
        f"the excitation is too poor to identify from: the response holds {noise.excited_modes}"
        f" clear modes or tones, and the model has {dynamics.dofs} modes; record under a"
        " broadband load"
    )


def subspace_noise(
    dynamics: Dynamics,
    scales: Scales,
    first: Record,
    rest: Iterable[Record] = (),
    horizon: int | None = None,
    *,
    model_error: bool,
) -> Noise:
    m, states, width = dynamics.sensors, 2 * dynamics.dofs, len(scales.offsets)
    least, most = -(-states // m) + 1, _LONGEST_WINDOW // (2 * width)
    if least > most:
        raise TooFewWindows("the model has too many channels or modes for the subspace estimate")
    if horizon is None:
        horizon = max(least, min(max(_USUAL_HORIZON, least + 4), most, len(first) // (12 * width)))
    horizon = as_count("horizon", horizon, least, most)
    input_rms = first.inputs[:_SCALE_SAMPLES].std(axis=0)
    sizes = np.append(scales.sensor_rms, np.where(input_rms > 0, input_rms, 1))
    windows = _Windows(2 * horizon, scales, sizes)
    for piece in chain([first], rest):
        check_columns(dynamics.model, piece)
        for start in range(0, len(piece), _SAMPLES_AT_ONCE):
            windows.add(piece[start : start + _SAMPLES_AT_ONCE])
    covariance = windows.covariance()

    # The model, for signals of unit size.
    discrete = dynamics.discretise(scales.step_s)
    system = np.hstack([discrete.states, discrete.inputs * sizes[m:] / scales.unit])
    system[:m] *= (scales.sensor_units / scales.sensor_rms)[:, None]
    index = np.arange(len(covariance)).reshape(-1, width)
    residual, present = _residual_map(covariance, index, system, m)
    if not model_error:
        cross = present @ covariance
        residual -= np.linalg.lstsq(cross @ present.T, cross @ residual.T)[0].T @ present
    to_si = linalg.block_diag(np.diag(scales.sensor_rms), _state_units(dynamics, scales))
    joint = to_si @ residual @ covariance @ residual.T @ to_si.T
    joint = (joint + joint.T) / 2
    modes = _excited_states(covariance, index, m, windows.count) // 2
    enough = modes >= min(dynamics.dofs, max(2, dynamics.dofs // 4))
    return Noise(joint[m:, m:], joint[:m, :m], joint[m:, :m], horizon, modes, enough)


def core_noise(noise: Noise, dynamics: Dynamics, scales: Scales, *, correlated: bool) -> Floats:
    """[R S'; S Q] in the filters' units, with empty rows for the points that have no sensor."""
    m, states, channels = dynamics.sensors, 2 * dynamics.dofs, len(dynamics.orders)
    s = as_floats("the noise's s", noise.s, (states, m)) * correlated
    q = as_floats("the noise's q", noise.q, (states, states))
    joint = np.block([[as_floats("the noise's r", noise.r, (m, m)), s.T], [s, q]])
    from_si = linalg.block_diag(
        np.eye(channels, m) / scales.sensor_units, np.linalg.inv(_state_units(dynamics, scales))
    )
    # A caller may have replaced one block, and the whole must still be a covariance.
    values, vectors = np.linalg.eigh(from_si @ joint @ from_si.T)
    return np.asarray(vectors * np.maximum(values, 0) @ vectors.T)


def _state_units(dynamics: Dynamics, scales: Scales) -> Floats:
    basis = np.eye(dynamics.dofs) if dynamics.reduced else dynamics.basis
    return np.asarray(np.kron(np.diag([scales.step_s**2, scales.step_s]), basis) * scales.unit)


class _Windows:
    """The moments of every run of `length` samples that has no gap and no missing reading."""

    def __init__(self, length: int, scales: Scales, sizes: Floats) -> None:
        self._length, self._scales, self._sizes = length, scales, sizes
        self._total = np.zeros(length * len(sizes))
        self._products = np.zeros((len(self._total), len(self._total)))
        self._tail, self._last_time = np.empty((0, len(sizes))), -np.inf
        self.count = 0

    def add(self, piece: Record) -> None:
        rows = (np.hstack([piece.outputs, piece.inputs]) - self._scales.offsets) / self._sizes
        steps = np.diff(piece.time_s, prepend=self._last_time) / self._scales.step_s
        breaks = np.flatnonzero((steps > GAP_SAMPLES) | (steps <= 0))
        rows = np.vstack([self._tail, np.insert(rows, breaks, np.nan, axis=0)])
        self._tail, self._last_time = rows[1 - self._length :], piece.time_s[-1]
        if len(rows) < self._length:
            return
        whole = ~sliding_window_view(np.isnan(rows).any(axis=1), self._length).any(axis=1)
        windows = sliding_window_view(rows.ravel(), len(self._total))[:: rows.shape[1]][whole]
        self._total += windows.sum(axis=0)
        self._products += windows.T @ windows
        self.count += len(windows)

    def covariance(self) -> Floats:
        needed = 2 * len(self._total)
        if self.count < needed:
            raise TooFewWindows(
                f"the subspace estimate needs {needed} runs of {self._length} complete samples,"
                f" and the record has {self.count}; give a longer record or a shorter horizon"
            )
        mean = self._total / self.count
        ridge = _RIDGE * np.eye(len(mean))
        return np.asarray(self._products / self.count - np.outer(mean, mean) + ridge)


def _oblique(covariance: Floats, index: Ints, now: int, m: int) -> Floats:
    """The future outputs along the future inputs onto the past, as a map of the window."""
    past, future = index[:now].ravel(), index[now:, :m].ravel()
    known = np.append(past, index[now:, m:])
    weights = np.linalg.solve(covariance[np.ix_(known, known)], covariance[np.ix_(known, future)])
    projection = np.zeros((len(future), len(covariance)))
    projection[:, past] = weights[: len(past)].T
    return projection


def _residual_map(covariance: Floats, index: Ints, system: Floats, m: int) -> tuple[Floats, Floats]:
    """(v, w) of eq. 7, and its (x, u), as maps of the window."""
    horizon, states = len(index) // 2, len(system) - m
    hankel = _oblique(covariance, index, horizon, m)
    # The scale of the singular vectors cancels in the change of basis.
    identified = np.linalg.eigh(hankel @ covariance @ hankel.T)[1][:, -states:]
    blocks = [system[:m, :states]]
    for _ in range(horizon - 1):
        blocks.append(blocks[-1] @ system[m:, :states])
    basis = np.linalg.pinv(np.vstack(blocks), rcond=1e-8) @ identified
    shifted = _oblique(covariance, index, horizon + 1, m)
    following = basis @ np.linalg.pinv(identified[:-m], rcond=1e-8) @ shifted
    sample = np.eye(len(covariance))[index[horizon]]
    present = np.vstack([basis @ identified.T @ hankel, sample[m:]])
    return np.vstack([sample[:m], following]) - system @ present, present


def _excited_states(covariance: Floats, index: Ints, m: int, count: int) -> int:
    """The canonical correlations of past and future outputs that noise alone would not reach."""
    horizon = len(index) // 2
    past, future = index[:horizon, :m].ravel(), index[horizon:, :m].ravel()
    cross = covariance[np.ix_(past, future)]
    for rows in (past, future):
        root = np.linalg.cholesky(covariance[np.ix_(rows, rows)])
        cross = linalg.solve_triangular(root, cross, lower=True).T
    chance = 2 * np.sqrt(len(past) / count * (1 - len(past) / count))
    return int(np.sum(linalg.svdvals(cross) > min(1.2 * chance + 0.1, (1 + chance) / 2)))
