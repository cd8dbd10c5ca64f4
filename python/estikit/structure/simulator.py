"""A model's exact response, by the matrix exponential. It shares no dynamics with the monitor."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from estikit.arrays import Floats, as_count, as_floats, as_seed
from estikit.errors import InputError
from estikit.structure.measurements import Record
from estikit.structure.model import Assembly, Chain, Model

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
    model: Model,
    theta: ArrayLike | None = None,
    *,
    samples: int = 2048,
    rate_hz: float = 50.0,
    onset: int = 0,
    output_snr_db: float = 40.0,
    input_snr_db: float = 40.0,
    load: Callable[[Floats, Floats], ArrayLike] | None = None,
    seed: int = 0,
) -> Record:
    """The record of a structure whose stiffnesses are scaled by `theta` from sample `onset` on.

    Forces are white with 1 N RMS and held between samples; the ground's acceleration is white with
    1 m/s^2 RMS and linear between them. With neither, unrecorded forces act everywhere.
    `load(time_s, white)` gives other forces, in the shape of the white ones; time_s is a column.
    """
    elements = len(model.masses_kg if isinstance(model, Chain) else model._matrices().stiffness[1:])
    health = np.ones(elements) if theta is None else as_floats("theta", theta, (elements,))
    if health.min() <= 0 or not 1e-6 < rate_hz < 1e9:
        raise InputError("theta and rate_hz must be positive")
    as_count("samples", samples, 1, 10**8)
    as_count("onset", onset, 0, samples)
    systems = [_discretise(model, scale, 1 / rate_hz) for scale in (np.ones(elements), health)]
    count, total = len(systems[0][0]) // 2, _WARM_UP_SAMPLES + samples
    random = np.random.default_rng(as_seed(seed))
    loaded = [dof - 1 for dof in model.forces.values()] if model.input_names else range(count)
    times = np.arange(-_WARM_UP_SAMPLES, samples) / rate_hz
    forces = random.standard_normal((total, len(loaded)))
    if load is not None:
        forces = as_floats("the load", load(times[:, None], forces), forces.shape)
    ground = random.standard_normal(total + 1) * bool(model.ground_acceleration)
    drive = np.column_stack([forces @ np.eye(count)[loaded], ground[:-1], np.diff(ground)])

    change = _WARM_UP_SAMPLES + onset if onset else 0
    state, response = np.zeros(2 * count), np.empty((total, len(model.sensor_names)))
    for (step, sense), span in zip(systems, (range(change), range(change, total)), strict=True):
        for k in span:
            joint = np.concatenate([state, drive[k]])
            response[k], state = sense @ joint, step @ joint

    def noisy(clean: Floats, snr_db: float) -> Floats:
        kept = clean[_WARM_UP_SAMPLES:]
        sd = np.sqrt(np.mean(kept**2, axis=0)) * 10 ** (-snr_db / 20)
        return np.asarray(kept + sd * random.standard_normal(kept.shape))

    known = np.column_stack([forces[:, : len(model.forces)], ground[:-1]])
    return Record(
        times[_WARM_UP_SAMPLES:],
        noisy(response, output_snr_db),
        noisy(known[:, : len(model.input_names)], input_snr_db),
    )


def _links(values: Floats) -> Floats:
    above = values[1:]
    return np.asarray(
        np.diag(values + np.append(above, 0)) - np.diag(above, 1) - np.diag(above, -1)
    )


def _discretise(model: Model, theta: Floats, dt: float) -> tuple[Floats, Floats]:
    """The next state and the sensors, from (state, forces, ground, its change)."""
    influence = None
    if isinstance(model, Chain):
        mass, stiffness = np.diag(model.masses_kg), _links(theta * model.stiffnesses_n_per_m)
        damping = _links(np.array(model.dampers_n_s_per_m)) if model.dampers_n_s_per_m else None
    else:
        assert isinstance(model, Assembly)
        mass, damping, influence = model.mass, model.damping, model.ground_influence
        stiffness = np.tensordot(theta, model.element_stiffnesses, 1)
        stiffness = stiffness + (0 if model.fixed_stiffness is None else model.fixed_stiffness)
    n = len(mass)
    if np.linalg.eigvalsh(mass)[0] <= 0:
        raise InputError("the simulator needs mass at every degree of freedom")
    if model.rayleigh_damping is not None:
        damping = model.rayleigh_damping[0] * mass + model.rayleigh_damping[1] * stiffness
    elif damping is None:
        squares, shapes = linalg.eigh(stiffness, mass)
        modal = np.diag(2 * np.sqrt(squares) * (model.damping_ratio or 0))
        damping = mass @ shapes @ modal @ shapes.T @ mass
    accelerate = np.linalg.solve(
        mass, np.hstack([-stiffness, -damping, np.eye(n), np.zeros((n, 2))])
    )
    rates = np.zeros((3 * n + 2, 3 * n + 2))
    rates[:n, n : 2 * n] = np.eye(n)
    rates[n : 2 * n] = accelerate
    rates[n : 2 * n, -2] = -1 if influence is None else -influence.ravel()
    rates[-2, -1] = 1 / dt
    sense = [accelerate[dof - 1] for dof in model.accelerations.values()]
    sense += [np.eye(3 * n + 2)[n + dof - 1] for dof in model.velocities.values()]
    sense += [np.eye(3 * n + 2)[dof - 1] for dof in model.displacements.values()]
    return linalg.expm(rates * dt)[: 2 * n], np.array(sense)
