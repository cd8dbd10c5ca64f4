"""The damage index against the crack's length."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares

from estikit.arrays import Floats
from estikit.crack.measurements import Inspections
from estikit.crack.mixed_model import Specimen, fit_mixed_model
from estikit.crack.model import FleetIndex, PaperIndex

_GROUPS = 12


def fit_paper_index(tests: Sequence[Inspections]) -> PaperIndex:
    """A cubic, with the largest scatter among readings of like length as its noise."""
    lengths, indices = _pooled(tests)
    cubic = np.polynomial.Polynomial.fit(lengths, indices, 3).convert()
    order = np.argsort(lengths)
    groups = np.array_split(
        (indices - cubic(lengths))[order], max(1, min(_GROUPS, len(order) // 4))
    )
    grid = np.linspace(max(lengths.min(), lengths.max() / 1e3), lengths.max(), 400)
    turns = np.flatnonzero(np.diff(cubic.deriv()(grid) > 0, prepend=False, append=False)).reshape(
        -1, 2
    )
    first, last = max(turns.tolist(), key=lambda span: span[1] - span[0], default=(0, len(grid)))
    sd = max(np.sqrt(np.mean(group**2)) for group in groups)
    return PaperIndex(
        coefficients=tuple(np.resize(np.append(cubic.coef, [0] * 3), 4)),
        sd=max(sd, 1e-4 * np.ptp(indices)),
        valid_mm=grid[[first, last - 1]].tolist(),
    )


def fit_fleet_index(tests: Sequence[Inspections]) -> FleetIndex:
    """A rising curve, then how specimens differ from it in gain and offset."""
    lengths, indices = _pooled(tests)
    longest, span = lengths.max(), np.ptp(indices)

    def curve(p: Floats, at: Floats) -> Floats:
        return np.asarray(p[0] - np.exp(p[1]) * np.expm1(-((at / longest / np.exp(p[2])) ** p[3])))

    bounds = (-1, -5, -3, 0.5), (1, 7, 2, 5)
    unit, floor = span, indices.min()
    p = least_squares(
        lambda p: curve(p, lengths) - (indices - floor) / unit,
        (0, 0, -0.5, 2),
        bounds=bounds,
        loss="soft_l1",
        f_scale=0.1,
    ).x
    specimens = []
    for test in tests:
        usual = curve(p, test.crack_mm) + floor / unit
        ones = np.ones_like(usual)
        patterns = np.array(
            [np.outer(usual, usual), np.outer(ones, ones), np.diag(ones), np.diag(usual**2)]
        )
        specimens.append(
            Specimen(test.damage_index / unit - usual, np.zeros((len(test), 1)), patterns)
        )
    variances = fit_mixed_model(
        specimens, np.zeros((1, 1)), np.zeros((1, 1)), np.array([0.04, 1e-3, 1e-3, 1e-2])
    ).variances
    gain, offset, sd, share = np.sqrt(variances * np.repeat([1 + 3 / len(tests), 1], 2))
    return FleetIndex(
        floor=floor + unit * p[0],
        height=unit * np.exp(p[1]),
        scale_mm=longest * np.exp(p[2]),
        power=p[3],
        gain_sd=gain,
        offset_sd=unit * offset,
        sd=unit * sd,
        share_sd=share,
        valid_mm=(max(lengths.min(), longest / 1e3), longest),
    )


def _pooled(tests: Sequence[Inspections]) -> tuple[Floats, Floats]:
    return np.concatenate([t.crack_mm for t in tests]), np.concatenate(
        [t.damage_index for t in tests]
    )
