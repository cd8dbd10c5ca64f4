"""The textbook Kalman filter in NumPy."""

import numpy as np
from scipy.stats import multivariate_normal

from estikit.filter import LinearModel


def random_model(random, states, outputs, inputs, models=()):
    root = random.normal(size=(*models, states + outputs, states + outputs + 3))
    noise = root @ root.mT / 4
    return LinearModel(
        a=random.normal(size=(*models, states, states)) * 0.8 / np.sqrt(states),
        b=random.normal(size=(*models, states, inputs)),
        c=random.normal(size=(*models, outputs, states)),
        d=random.normal(size=(*models, outputs, inputs)),
        q=noise[..., :states, :states],
        s=noise[..., :states, states:],
        r=noise[..., states:, states:],
    )


def one_of(model, index):
    return LinearModel(**{name: matrix[index] for name, matrix in vars(model).items()})


def reference_filter(model, x, p, ys, us):
    """Log-likelihoods, and the last step's filtered and predicted means and covariances."""
    log_likelihoods = []
    for y, u in zip(ys, us, strict=True):
        seen = ~np.isnan(y)
        c, r, s = model.c[seen], model.r[np.ix_(seen, seen)], model.s[:, seen]
        innovation, variance = y[seen] - c @ x - model.d[seen] @ u, c @ p @ c.T + r
        log_likelihoods.append(
            multivariate_normal.logpdf(innovation, cov=variance) if seen.any() else 0
        )
        update = p @ c.T @ np.linalg.inv(variance)
        filtered = x + update @ innovation, p - update @ c @ p
        gain = (model.a @ p @ c.T + s) @ np.linalg.inv(variance)
        x = model.a @ x + model.b @ u + gain @ innovation
        p = model.a @ p @ model.a.T + model.q - gain @ variance @ gain.T
        p = (p + p.T) / 2
    return np.array(log_likelihoods), filtered, (x, p)
