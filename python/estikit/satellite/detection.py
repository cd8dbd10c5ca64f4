"""Fault detection filters and parity equations for any linear periodic system.

    x' = A x + B_w w + sum of F_i mu_i,    y = C x + v

Matrices are as in periodic.py. Equation numbers are those of Chen, Ng, Speyer, Guntur and
Carpenter, "Health Monitoring of a Satellite System".
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estikit.arrays import Floats, as_count
from estikit.errors import InputError, warn
from estikit.satellite.periodic import (
    FiniteEscapeError,
    derivative,
    periodic,
    require_shapes,
    solve_periodic_lyapunov,
    solve_periodic_riccati,
)

_BACK_OFF = (1, 0.89, 0.6, 0.3, 0.1, 0.01, 0)


@dataclass(frozen=True, kw_only=True)
class PeriodicSystem:
    a: ArrayLike
    c: ArrayLike
    v: ArrayLike
    """The weight on the sensors' noise."""
    process_noise: ArrayLike
    """B_w Q_w B_w'."""
    period_s: float


@dataclass(frozen=True)
class DetectionFilter:
    """x^' = A x^ + L (y - C x^). A fault shows in its projector times y - C x^."""

    gain: Floats
    """L, (nodes, states, outputs)."""
    projectors: list[Floats]
    """One for each target fault."""
    target_weights: list[float]
    """As used, after any backing off."""


def sensor_fault_directions(system: PeriodicSystem, output: int) -> Floats:
    """The two state directions (nodes, states, 2) that stand for a fault of one output (eq. 3).

    The first is driven by the fault's rate and the second by its size.
    """
    a, c = periodic(a=system.a, c=system.c)
    as_count("output", output, 0, c.shape[1] - 1)
    if np.any(np.linalg.matrix_rank(c) < c.shape[1]):
        raise InputError(
            "c loses rank, so no state explains one output alone; drop the redundant outputs"
        )
    rate = np.asarray(np.linalg.pinv(c), dtype=np.float64)[:, :, [output]]
    return np.concatenate([rate, derivative(rate, system.period_s) - a @ rate], axis=2)


def nuisance_projector(system: PeriodicSystem, nuisance: ArrayLike) -> Floats:
    """The projector that removes from the outputs all that the nuisance directions reach first.

    Each direction is carried by the Goh transformation, b = A b - b', until the outputs see it.
    """
    a, c, directions = periodic(a=system.a, c=system.c, nuisance=nuisance)
    require_shapes(nuisance=(directions, a.shape[1], directions.shape[2]))
    seen = np.zeros((*c.shape[:2], directions.shape[2]))
    for column in range(directions.shape[2]):
        b = directions[:, :, [column]]
        for _ in range(a.shape[1]):
            if np.abs(c @ b).max() > 1e-9 * np.abs(c).max() * np.abs(b).max():
                seen[:, :, [column]] = c @ b / np.abs(c @ b).max()
                break
            b = a @ b - derivative(b, system.period_s)
    return np.asarray(np.eye(c.shape[1]) - seen @ np.linalg.pinv(seen, rtol=1e-10))


def single_fault_filter(
    system: PeriodicSystem,
    target: ArrayLike,
    nuisance: ArrayLike,
    *,
    target_weight: float,
    nuisance_weight: ArrayLike,
) -> DetectionFilter:
    """The filter of eq. 9, which passes the `target` directions and blocks the `nuisance` ones.

    `target_weight` is Q. `nuisance_weight` is Q^ / gamma: a number, or one for each direction. If
    the Riccati equation escapes, the target's weight is backed off, with a DataWarning.
    """
    p, weight = _riccati(system, target, nuisance, target_weight, nuisance_weight)
    return DetectionFilter(
        p @ _output_weight(system), [nuisance_projector(system, nuisance)], [weight]
    )


def multiple_fault_filter(
    system: PeriodicSystem,
    faults: Sequence[ArrayLike],
    *,
    target_weight: float,
    nuisance_weight: float,
    iterations: int = 30,
) -> DetectionFilter:
    """The one filter of eqs. 4-8, which gives each of the faults its own projected residual.

    The cost of eq. 4 need not be convex. From a stabilising gain, it is descended by damped steps
    that end in eq. 7.
    """
    if len(faults) < 2:
        raise InputError("a multiple-fault filter needs at least two faults")
    a, c, v, noise, *directions = periodic(
        a=system.a,
        c=system.c,
        v=system.v,
        process_noise=system.process_noise,
        **{f"faults[{i}]": f for i, f in enumerate(faults)},
    )
    others = [
        np.concatenate(directions[:i] + directions[i + 1 :], axis=2) for i in range(len(faults))
    ]
    solved = [
        _riccati(system, f, rest, target_weight, nuisance_weight)
        for f, rest in zip(directions, others, strict=True)
    ]
    projectors = [nuisance_projector(system, rest) for rest in others]
    weigh, penalties = _output_weight(system), [c.mT @ h @ c for h in projectors]

    def spreads_and_cost(gain: Floats) -> tuple[list[Floats], float]:
        misses = [gain - p @ weigh for p, _ in solved]
        try:
            spreads = [
                solve_periodic_lyapunov(a - gain @ c, m @ v @ m.mT, system.period_s) for m in misses
            ]
        except FiniteEscapeError:
            return [], np.inf
        return spreads, float(
            sum(np.sum(w * penalty) for w, penalty in zip(spreads, penalties, strict=True))
        )

    everything = np.concatenate(directions, axis=2)
    gain = (
        solve_periodic_riccati(a, c, v, noise + everything @ everything.mT, system.period_s) @ weigh
    )
    (spreads, cost), damping = spreads_and_cost(gain), 1.0
    for _ in range(as_count("iterations", iterations, 0, 10_000)):
        duals = [
            solve_periodic_lyapunov(a - gain @ c, penalty, system.period_s, backward=True)
            for penalty in penalties
        ]
        pull = sum(
            k @ ((p + w) @ weigh - gain)
            for k, (p, _), w in zip(duals, solved, spreads, strict=True)
        )
        curvature = np.sum(duals, axis=0)
        ridge = np.eye(a.shape[1]) * np.abs(curvature).max()
        while damping < 1e6:
            trial = gain + np.linalg.solve(curvature + damping * ridge, pull)
            trial_spreads, trial_cost = spreads_and_cost(trial)
            if trial_cost < cost * (1 - 1e-7):
                break
            damping *= 4
        else:
            break
        gain, spreads, cost, damping = trial, trial_spreads, trial_cost, damping / 8
    return DetectionFilter(gain, projectors, [weight for _, weight in solved])


def parity_vector(c: ArrayLike, without: Sequence[int] = ()) -> Floats:
    """Unit vectors z (nodes, outputs) with z' C = 0 and zeros at the outputs `without`.

    Their signs are aligned from node to node.
    """
    (outputs,) = periodic(c=c)
    kept = [i for i in range(outputs.shape[1]) if i not in without]
    if not kept or np.any(np.linalg.matrix_rank(outputs[:, kept], rtol=1e-7) == len(kept)):
        raise InputError("these outputs have no redundancy, so there is no parity equation")
    vectors = np.zeros(outputs.shape[:2])
    vectors[:, kept] = np.linalg.svd(outputs[:, kept])[0][:, :, -1]
    flips = np.where(np.sum(vectors[1:] * vectors[:-1], axis=1) < 0, -1, 1)
    vectors[1:] *= np.cumprod(flips)[:, None]
    return vectors


def _output_weight(system: PeriodicSystem) -> Floats:
    c, v = periodic(c=system.c, v=system.v)
    return np.asarray(np.linalg.solve(v, c).mT, dtype=np.float64)


def _riccati(
    system: PeriodicSystem,
    target: ArrayLike,
    nuisance: ArrayLike,
    target_weight: float,
    nuisance_weight: ArrayLike,
) -> tuple[Floats, float]:
    """Eq. 6, and the target's weight with which it was solved."""
    a, noise, passed, blocked = periodic(
        a=system.a, process_noise=system.process_noise, target=target, nuisance=nuisance
    )
    n = a.shape[1]
    require_shapes(
        process_noise=(noise, n, n),
        target=(passed, n, passed.shape[2]),
        nuisance=(blocked, n, blocked.shape[2]),
    )
    weights = np.asarray(nuisance_weight, dtype=np.float64)
    if weights.shape not in ((), blocked.shape[2:]) or not (
        np.all(weights >= 0) and target_weight >= 0
    ):
        raise InputError(
            "the weights must not be negative, with one for all nuisance directions or one each"
        )
    for share in _BACK_OFF:
        weight = target_weight * share
        q = noise + blocked * weights @ blocked.mT - weight * passed @ passed.mT
        try:
            p = solve_periodic_riccati(a, system.c, system.v, q, system.period_s)
        except FiniteEscapeError:
            if share == 0:
                raise
            continue
        if share < 1:
            warn(
                f"the Riccati equation escapes at a target weight of {target_weight:g}; it was"
                f" backed off to {weight:.3g}"
            )
        break
    return p, weight
