"""Whether a fitted model explains its record."""

import numpy as np

from estikit.arrays import Floats
from estikit.errors import warn
from estikit.structure.measurements import Record
from estikit.structure.model import Model, sensors

NOTABLE_MISFIT = 0.1
_LAGS, _SAMPLES_PER_WEIGHT, _CHANCE_SIGMAS = 12, 8, 6
_SEGMENT, _LEAST_COHERENCE, _MOST_PHASE_DEG = 256, 0.8, 20


def report_misfit(model: Model, record: Record, misfit: float, load_noise: float | None) -> bool:
    """Warns of a poor fit, unless calibration saw the like. True if it is the sensors' timing."""
    late = _out_of_step(model, record)
    if late:
        warn(
            f"the sensors do not seem synchronised: in the strongest vibration {late}, where a"
            " mode gives 0 or 180; align the sensors' clocks, and check their order and signs"
        )
    elif load_noise is not None and load_noise > 2 * (model.model_error_mps2 or 0):
        warn(
            f"the model does not explain the record: {misfit:.0%} of its prediction error is"
            " systematic, so the intervals are widened; check the sensors' places, signs and"
            " timing, and calibrate on a healthy record"
        )
    return bool(late)


def predictable_share(errors: Floats, inputs: Floats) -> float:
    """Of whitened innovations, by their past and the inputs, beyond chance. A right model has 0."""
    count, width = len(errors), errors.shape[1] + inputs.shape[1]
    lags = min(_LAGS, count // (_SAMPLES_PER_WEIGHT * width))
    if lags < 1:
        return 0.0
    signals, target = np.hstack([errors, inputs]), errors[lags:]
    known = np.hstack([inputs[lags:], *(signals[k : k - lags] for k in range(lags))])
    known = known / np.maximum(np.linalg.norm(known, axis=0), 1e-300)
    inverse = np.linalg.inv(known.T @ known + 1e-9 * np.eye(known.shape[1]))
    cross = known.T @ target
    explained, total = np.sum(cross * (inverse @ cross)), np.sum(target**2) + 1e-300
    # Each sample's leverage makes the chance level right for bursts too.
    chance = np.sum(known @ inverse * known, axis=1) @ np.sum(target**2, axis=1)
    if explained < chance * (1 + _CHANCE_SIGMAS * np.sqrt(2 / cross.size)):
        return 0.0
    return float((explained - chance) / (total - chance))


def _out_of_step(model: Model, record: Record) -> str:
    """The points of a lightly damped mode move in phase or against it. Names a pair that do not."""
    if len(record) < 4 * _SEGMENT:
        return ""
    signals = record.outputs - np.nanmean(record.outputs, axis=0)
    signals = np.nan_to_num(signals / np.nanstd(signals, axis=0))
    segments = np.lib.stride_tricks.sliding_window_view(signals, _SEGMENT, axis=0)[:: _SEGMENT // 2]
    spectra = np.fft.rfft(segments * np.hanning(_SEGMENT))[..., 2:-1]
    peak = spectra[..., np.argmax(np.sum(np.abs(spectra) ** 2, axis=(0, 1)))]
    peak = peak / 1j ** np.array([channel.order for channel in sensors(model)])
    cross = peak.T @ peak.conj()
    power = cross.diagonal().real
    clear = np.minimum.outer(power, power) > 0.1 * power.max()
    clear &= np.abs(cross) ** 2 > _LEAST_COHERENCE * np.outer(power, power)
    skew = np.degrees(np.arctan2(np.abs(cross.imag), np.abs(cross.real))) * clear
    if skew.max() < _MOST_PHASE_DEG:
        return ""
    first, second = np.unravel_index(skew.argmax(), skew.shape)
    names, degrees = model.sensor_names, abs(np.degrees(np.angle(cross[first, second])))
    return f"{names[first]} and {names[second]} are {degrees:.0f} degrees apart"
