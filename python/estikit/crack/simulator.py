"""Cracks that grow, and Lamb waves that pass them. It shares no model code with the predictor."""

import numpy as np
from numpy.typing import ArrayLike

from estikit.arrays import Floats, as_count, as_floats, as_seed
from estikit.crack.measurements import Inspections
from estikit.crack.waves import tone_burst
from estikit.errors import InputError

# A 2 mm aluminium plate, with the transducers 0.16 m apart across the crack's line.
_THICKNESS_M, _PLATE_SPEED_MPS, _SHEAR_SPEED_MPS, _POISSON = 2e-3, 5370.0, 3120.0, 0.33
_HALF_PATH_M, _EDGE_ECHO_M = 0.08, 0.19
_SLOWING_PER_KELVIN = 2e-4


def simulate_growth(
    count: int, *, spread: float = 0.15, start_mm: float = 3.0, end_mm: float = 31.0, seed: int = 0
) -> dict[str, Inspections]:
    """Exact histories of specimens like the paper's, which last about 25,000 cycles.

    `spread` is the standard deviation of their log rates. Each also wanders along its crack.
    """
    if not (0 < start_mm < end_mm < np.inf and 0 <= spread < 10):
        raise InputError("the lengths must be positive and rise, and spread be from 0 to 10")
    random, lengths = np.random.default_rng(as_seed(seed)), np.linspace(start_mm, end_mm, 281)
    middle = (lengths[1:] + lengths[:-1]) / 2
    rate = (
        np.exp(-32) * (466.826 + 19.322 * middle - 0.728 * middle**2 + 0.016 * middle**3) ** 3.897
    )
    histories = {}
    for number in range(1, as_count("count", count, 1, 10**6) + 1):
        wander = np.convolve(
            random.standard_normal(len(middle) + 39), np.full(40, 0.12 / np.sqrt(40)), "valid"
        )
        cycles = np.cumsum(
            np.diff(lengths) / rate * np.exp(spread * random.standard_normal() + wander)
        )
        histories[f"T{number}"] = Inspections(np.append(0, cycles), lengths)
    return histories


def simulate_waves(
    crack_mm: ArrayLike,
    *,
    warming_k: ArrayLike = 0.0,
    sensitivity: float = 1.0,
    noise: float = 0.003,
    samples: int = 1024,
    rate_hz: float = 10e6,
    seed: int = 0,
) -> Floats:
    """Pitch-catch records (lengths, samples) of the tone burst, peaking near 1.

    The S0 and A0 modes disperse, and echo from an edge. The crack shadows the direct path, and the
    wave that goes round its tip comes later. `sensitivity` scales the crack as the path sees it.
    """
    lengths = as_floats("crack_mm", crack_mm, (None,))[:, None] * sensitivity / 1e3
    slowing = 1 + _SLOWING_PER_KELVIN * as_floats("warming_k", warming_k).reshape(-1, 1)
    size = 4 * as_count("samples", samples, 16, 10**6)
    burst = np.fft.rfft(tone_burst(np.arange(size) / rate_hz)) / 2
    omega = 2 * np.pi * np.fft.rfftfreq(size, 1 / rate_hz)[1:]
    bending = omega * _THICKNESS_M * _PLATE_SPEED_MPS / np.sqrt(12)
    s0 = (
        omega
        / _PLATE_SPEED_MPS
        * (1 + (_POISSON / (1 - _POISSON) * omega * _THICKNESS_M / _PLATE_SPEED_MPS) ** 2 / 24)
    )
    a0 = omega * np.sqrt(1 / bending + 1 / (0.93 * _SHEAR_SPEED_MPS) ** 2)
    shadow = 1 - np.exp(-lengths / 0.012)
    paths = (
        (1 - shadow, 2 * _HALF_PATH_M),
        (0.8 * shadow, 2 * np.hypot(_HALF_PATH_M, 0.55 * lengths)),
        (0.25, _EDGE_ECHO_M),
    )
    response = sum(
        weight * share * np.exp(-1j * k * slowing * way)
        for share, way in paths
        for weight, k in ((1, s0), (0.5, a0))
    )
    records = np.fft.irfft(np.pad(response, ((0, 0), (1, 0))) * burst)[:, :samples]
    return np.asarray(
        records + noise * np.random.default_rng(as_seed(seed)).standard_normal(records.shape)
    )
