"""The paper's whole step in JAX, jitted and batched, with each particle's model in modal form."""

import os

import numpy as np


def jax_monitor(model, noise, dt, particles, precision="float64"):
    """For a chain with a force and an accelerometer on every mass. Returns run(outputs, inputs)."""
    # XLA's own threads slow such small matrices down.
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
    import jax
    import jax.numpy as jnp
    from jax.scipy.linalg import solve_triangular

    jax.config.update("jax_enable_x64", precision == "float64")
    n, ratio, root = len(model.masses_kg), model.damping_ratio, np.sqrt(model.masses_kg)
    stretch = (np.eye(n) - np.eye(n, k=-1)) / root
    springs = np.array(model.stiffnesses_n_per_m)

    def kalman(theta, x, p, y, u):
        squares, shapes = jnp.linalg.eigh(stretch.T * (theta * springs) @ stretch)
        omega = jnp.sqrt(squares)
        damped, decay = omega * np.sqrt(1 - ratio**2), jnp.exp(-ratio * omega * dt)
        impulse, cosine = decay * jnp.sin(damped * dt) / damped, decay * jnp.cos(damped * dt)
        held, viscous = cosine + ratio * omega * impulse, 2 * ratio * omega
        left, right = shapes / root[:, None], shapes.T * root
        blocks = [[held, impulse], [-squares * impulse, held - viscous * impulse]]
        a = jnp.block([[left * f @ right for f in row] for row in blocks])
        c = -jnp.hstack([left * squares @ right, left * viscous @ right])
        load = left.T @ u
        pushed = jnp.concatenate([left @ ((1 - held) / squares * load), left @ (impulse * load)])
        cross = c @ p
        factor = jnp.linalg.cholesky(cross @ c.T + noise.r)
        solved = solve_triangular(
            factor, jnp.column_stack([cross, y - c @ x - u / root**2]), lower=True
        )
        gain, error = solved[:, :-1], solved[:, -1]
        fit = -error @ error / 2 - jnp.log(jnp.diag(factor)).sum()
        return a @ (x + error @ gain) + pushed, a @ (p - gain.T @ gain) @ a.T + noise.q, fit

    def step(carried, sample):
        key, theta, x, p = carried
        key, moving, drawing = jax.random.split(key, 3)
        theta = 0.9 * theta + 0.1 * theta.mean(0) + 0.01 * jax.random.normal(moving, theta.shape)
        x, p, fit = jax.vmap(kalman, (0, 0, 0, None, None))(theta, x, p, *sample)
        weights = jax.nn.softmax(fit)
        points = (jnp.arange(particles) + jax.random.uniform(drawing)) / particles
        drawn = jnp.searchsorted(jnp.cumsum(weights), points)
        return (key, theta[drawn], x[drawn], p[drawn]), weights @ theta

    @jax.jit
    def run(outputs, inputs):
        p = jnp.tile(100 * noise.q, (particles, 1, 1))
        start = (jax.random.key(0), jnp.ones((particles, n)), jnp.zeros((particles, 2 * n)), p)
        return jax.lax.scan(step, start, (outputs, inputs))[1]

    return lambda outputs, inputs: np.asarray(run(outputs, inputs))
