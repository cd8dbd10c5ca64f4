"""The residuals' noise, and their range under each hypothesis, from simulating the filters."""

import numpy as np

from estikit.arrays import Floats
from estikit.satellite.linear_model import INPUT_MAP
from estikit.satellite.mission import Noise
from estikit.satellite.paper_filters import SAMPLE_S, SampledFilters

_SAMPLES, _NOISE_RUNS = 100, 6
# The paper's faults, and the components that its filters can see.
_THRUST_MPS2, _SIGMAS, _SEEN_ANGLES = 1.0, 10, [1, 3, 5]
# In units of the noise: a quiet residual, one that is clearly raised, and the most asked of one.
_QUIET, _RAISED, _MOST_REQUIRED = 2.0, 6.0, 8.0
_SMALLER, _LARGER = 0.5, 3.0


def calibrate(filters: SampledFilters, noise: Noise) -> tuple[Floats, Floats, Floats]:
    """RMS (nodes, 15), and the lowest and highest mean over it (nodes, 13, 15).

    The filters are frozen at each node, since they settle in seconds.
    """
    random = np.random.default_rng(0)
    input_sd = np.repeat([0, noise.gyro_radps], 3)[:, None]
    output_sd = np.append(noise.angles_rad, [noise.gps_m] * 3)[:, None]
    inputs, outputs = (
        np.zeros((_SAMPLES, 6, 9 + _NOISE_RUNS)),
        np.zeros((_SAMPLES, 9, 9 + _NOISE_RUNS)),
    )
    inputs[:, range(6), range(6)] = np.repeat([_THRUST_MPS2, _SIGMAS * noise.gyro_radps], 3)
    outputs[:, _SEEN_ANGLES, range(6, 9)] = _SIGMAS * noise.angles_rad[_SEEN_ANGLES]
    inputs[..., 9:] = input_sd * random.standard_normal(inputs[..., 9:].shape)
    outputs[..., 9:] = output_sd * random.standard_normal(outputs[..., 9:].shape)
    residuals = _respond(filters, inputs, outputs)

    rms = np.sqrt(np.mean(residuals[_SAMPLES // 5 :, ..., 9:] ** 2, axis=(0, 3)))
    rms = np.maximum(np.max([np.roll(rms, shift, axis=0) for shift in (-1, 0, 1)], axis=0), 1e-12)
    raised = residuals[..., :9] / rms[..., None]
    own = raised[:, :, range(9), range(9)]
    # A fault is to be named once its own filter has risen, so only those times set the lower ends.
    counted = (own >= np.minimum(_RAISED, own.max(axis=0)))[:, :, None]
    lowest = np.where(counted, raised, np.inf).min(axis=0) * _SMALLER
    lowest[:, range(6), range(6)] /= _SMALLER
    lowest[:, range(6, 9), range(6, 9)] = 0  # a sensor's filter falls quiet again within seconds

    low, high = np.zeros((len(rms), 13, 15)), np.full((len(rms), 13, 15), _QUIET)
    filtered = [1, 2, 3, 4, 5, 6, 10, 11, 12]
    low[:, filtered, :12] = np.minimum(lowest, _MOST_REQUIRED).mT
    high[:, filtered, :12] += _LARGER * raised.max(axis=0).mT
    for first in (1, 7):
        low[:, range(first, first + 3), range(12, 15)] = _MOST_REQUIRED
        high[:, range(first, first + 3), range(12, 15)] = (
            _MOST_REQUIRED + _LARGER * _THRUST_MPS2 / noise.accelerometer_mps2
        )
    return np.hstack([rms, np.full((len(rms), 3), noise.accelerometer_mps2)]), low, high


def _respond(filters: SampledFilters, inputs: Floats, outputs: Floats) -> Floats:
    """The twelve residuals (samples, nodes, 12, runs) of a satellite that is on its reference."""
    transition, c = filters.transition[:, None], filters.output[:, None]
    state = np.zeros((*filters.gain.shape[:3], inputs.shape[2]))
    residual = np.zeros_like(state)
    pushes = (INPUT_MAP * SAMPLE_S + np.eye(9, 6) * [1, 1, 1, 0, 0, 0] * SAMPLE_S**2 / 2) @ inputs
    norms = []
    for push, y in zip(pushes, outputs, strict=True):
        state = transition @ state + push
        state += filters.gain @ (y - c @ state) + filters.lag_gain @ residual
        residual = y - c @ state
        projected = np.sqrt(np.sum((filters.projector @ residual) ** 2, axis=2))
        norms.append(np.concatenate([projected, np.abs(filters.parity @ y)], axis=1))
    return np.array(norms)
