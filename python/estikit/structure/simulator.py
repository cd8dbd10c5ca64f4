"""A chain's exact response, by the matrix exponential. It shares no model code with the monitor."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from estikit.arrays import Floats, as_count, as_floats, as_seed
from estikit.errors import InputError
from estikit.structure.model import Chain
from estikit.structure.record import Record

_WARM_UP_SAMPLES = 1000


def paper_chain() -> Chain:
    """The six masses of Aswal, Greś, Mevel and Zhang (2025), each with a force and a sensor."""
    return Chain(
        masses_kg=(0.05,) * 6,
        stiffnesses_n_per_m=(200,) * 6,
        damping_ratio=0.02,
        accelerations={f"a{i}": i for i in range(1, 7)},
        forces={f"f{i}": i for i in range(1, 7)},
    )


def simulate(
    model: Chain,
    theta: ArrayLike | None = None,
    *,
    samples: int = 2048,
    rate_hz: float = 50.0,
    onset: int = 0,
    output_snr_db: float = 40.0,
    input_snr_db: float = 40.0,
    seed: int = 0,
) -> Record:
    """The record of a chain whose stiffnesses are scaled by `theta` from sample `onset` on.

    Forces are white with 1 N RMS and held between samples; the ground's acceleration is white with
    1 m/s^2 RMS and linear between them. With neither, unrecorded forces act on every mass.
    """
    count = len(model.masses_kg)
    health = np.ones(count) if theta is None else as_floats("theta", theta, (count,))
    if health.min() <= 0 or not rate_hz > 0:
        raise InputError("theta and rate_hz must be positive")
    as_count("samples", samples, 1, 10**8)
    as_count("onset", onset, 0, samples)
    random = np.random.default_rng(as_seed(seed))
    loaded = [mass - 1 for mass in model.forces.values()] if model.input_names else range(count)
    total = _WARM_UP_SAMPLES + samples
    forces = random.standard_normal((total, len(loaded)))
    ground = random.standard_normal(total + 1) * bool(model.ground_acceleration)
    drive = np.column_stack([forces @ np.eye(count)[loaded], ground[:-1], np.diff(ground)])

    change = _WARM_UP_SAMPLES + onset if onset else 0
    state, response = np.zeros(2 * count), np.empty((total, count))
    for scale, span in ((np.ones(count), range(change)), (health, range(change, total))):
        step, accelerate = _discretise(model, scale, 1 / rate_hz)
        for k in span:
            joint = np.concatenate([state, drive[k]])
            response[k], state = accelerate @ joint, step @ joint

    def noisy(clean: Floats, snr_db: float) -> Floats:
        kept = clean[_WARM_UP_SAMPLES:]
        sd = np.sqrt(np.mean(kept**2, axis=0)) * 10 ** (-snr_db / 20)
        return np.asarray(kept + sd * random.standard_normal(kept.shape))

    sensed = response[:, [mass - 1 for mass in model.accelerations.values()]]
    known = np.column_stack([forces[:, : len(model.forces)], ground[:-1]])
    return Record(
        np.arange(samples) / rate_hz,
        noisy(sensed, output_snr_db),
        noisy(known[:, : len(model.input_names)], input_snr_db),
    )


def _discretise(model: Chain, theta: Floats, dt: float) -> tuple[Floats, Floats]:
    """The next state and the acceleration, from (state, forces, ground, its change)."""
    n, mass = len(theta), np.diag(model.masses_kg)
    springs = np.array(model.stiffnesses_n_per_m) * theta
    above = springs[1:]
    stiffness = np.diag(springs + np.append(above, 0)) - np.diag(above, 1) - np.diag(above, -1)
    squares, shapes = linalg.eigh(stiffness, mass)
    damping = mass @ shapes @ np.diag(2 * model.damping_ratio * np.sqrt(squares)) @ shapes.T @ mass
    accelerate = np.linalg.solve(
        mass, np.hstack([-stiffness, -damping, np.eye(n), np.zeros((n, 2))])
    )
    rates = np.zeros((3 * n + 2, 3 * n + 2))
    rates[:n, n : 2 * n] = np.eye(n)
    rates[n : 2 * n] = accelerate
    rates[n : 2 * n, -2] = -1
    rates[-2, -1] = 1 / dt
    return linalg.expm(rates * dt)[: 2 * n], np.asarray(accelerate, dtype=np.float64)
