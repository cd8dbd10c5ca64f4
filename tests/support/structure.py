"""The public shake-table recordings, and simulated structures."""

import numpy as np

from estikit import structure
from support import recording

MASSES_KG = {"stiff": (0.2335, 0.2335, 0.1788), "flexible": (0.1602, 0.1602, 0.1421)}
STIFF_FRAME_N_PER_M = (2630, 2211, 2236)


def shake_table(frame, stiffnesses=STIFF_FRAME_N_PER_M, motion="northridge"):
    model = structure.Chain(
        masses_kg=MASSES_KG[frame],
        stiffnesses_n_per_m=stiffnesses,
        damping_ratio=0.01,
        accelerations={f"floor{i}_ms2": i for i in (1, 2, 3)},
        ground_acceleration="ground_ms2",
    )
    path = recording(f"structure/mini_shake_table_3storey/{frame}_{motion}.csv")
    return model, structure.read_record(path, model)


def uneven_chain(masses, seed):
    """Random masses and springs, a force on every mass and a sensor on every other one.

    Also returns a theta with two elements damaged by 20 to 50%.
    """
    random = np.random.default_rng([masses, seed])
    model = structure.Chain(
        masses_kg=0.05 * random.uniform(0.7, 1.4, masses),
        stiffnesses_n_per_m=200 * random.uniform(0.7, 1.4, masses),
        damping_ratio=0.02,
        accelerations={f"a{i}": i for i in range(masses, 0, -2)},
        forces={f"f{i}": i for i in range(1, masses + 1)},
    )
    theta = np.ones(masses)
    theta[random.choice(masses, 2, replace=False)] = random.uniform(0.5, 0.8, 2)
    return model, theta


def cantilever(count=3, **fields):
    """A steel strip of Euler-Bernoulli elements with consistent mass. Odd dofs are deflections."""
    h, bending, density = 2.4 / count, 40.0, 1.5
    size = np.outer([1, h, 1, h], [1, h, 1, h])
    stiff = [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]] * size
    heavy = [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]] * size
    places = [np.eye(4, 2 * count, k=2 * e - 2) for e in range(count)]
    return structure.Assembly(
        mass=sum(p.T @ heavy @ p for p in places) * density * h / 420,
        element_stiffnesses=[p.T @ stiff @ p * bending / h**3 for p in places],
        ground_influence=[1, 0] * count,
        **fields,
    )
