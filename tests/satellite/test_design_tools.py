from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats
from scipy.integrate import quad, solve_ivp

from estikit import DataWarning, InputError, satellite
from estikit.satellite import _core

PERIOD = 5.0
TIMES = np.arange(200) * PERIOD / 200


def swinging(t):
    return np.array([[-0.2, 1.0], [-1 - 0.6 * np.sin(2 * np.pi * t / PERIOD), 0.1]])


SWINGING = np.array([swinging(t) for t in TIMES])


@pytest.mark.parametrize(("v", "nodes"), [(1, 1), (1, 7), (1e-10, 7)])
def test_riccati_matches_scipy_on_a_constant_system(v, nodes):
    random = np.random.default_rng(0)
    a, c = random.normal(size=(4, 4)), random.normal(size=(2, 4))
    found = satellite.solve_periodic_riccati([a] * nodes, c, v * np.eye(2), np.eye(4), 3.0)
    assert_allclose(
        found[-1], linalg.solve_continuous_are(a.T, c.T, np.eye(4), v * np.eye(2)), rtol=1e-6
    )


@pytest.mark.parametrize("equation", ["riccati", "lyapunov", "backward"])
def test_periodic_solutions_satisfy_their_equations(equation):
    q, c, damped = np.diag([1.0, 0.3]), np.array([[1.0, 0]]), SWINGING - 0.3 * np.eye(2)
    if equation == "riccati":
        found = satellite.solve_periodic_riccati(damped, c, [[1]], q, PERIOD)
    else:
        found = satellite.solve_periodic_lyapunov(
            damped, q, PERIOD, backward=equation == "backward"
        )

    def rate(t, flat):
        p, a = flat.reshape(2, 2), swinging(t) - 0.3 * np.eye(2)
        if equation == "backward":
            return -(p @ a + a.T @ p + q).ravel()
        return (a @ p + p @ a.T + q - (equation == "riccati") * p @ c.T @ c @ p).ravel()

    span = (PERIOD, 0) if equation == "backward" else (0, PERIOD)
    flow = solve_ivp(rate, span, found[0].ravel(), rtol=1e-9, dense_output=True)
    assert_allclose(flow.sol(TIMES).T.reshape(-1, 2, 2), found, atol=1e-3)


def test_finite_escape_is_found_and_backed_off():
    # For P' = -2 P - P^2 - Q, a solution exists exactly while Q <= 1.
    assert satellite.solve_periodic_riccati([[-1]], [[1]], [[1]], [[-0.99]], 1)[
        0, 0, 0
    ] == pytest.approx(-0.9)
    with pytest.raises(satellite.FiniteEscapeError):
        satellite.solve_periodic_riccati(-np.eye(2), np.eye(2), np.eye(2), -1.01 * np.eye(2), 1)
    system = satellite.PeriodicSystem(
        a=-np.eye(2), c=np.eye(2), v=np.eye(2), process_noise=np.zeros((2, 2)), period_s=1
    )
    with pytest.warns(DataWarning, match="backed off to 0.9"):
        designed = satellite.single_fault_filter(
            system, [[1], [0]], [[0], [1]], target_weight=1.5, nuisance_weight=100
        )
    assert designed.target_weights == pytest.approx([0.9])


def responses(system, designed, faults):
    """The RMS of each projected residual (rows) under each steady fault (columns)."""
    a, c = np.broadcast_to(system.a, (200, 3, 3)), np.array(system.c)
    steps = linalg.expm((a - designed.gain @ c) * PERIOD / 200)
    error, squares = np.zeros((3, len(faults))), 0
    for k in range(4000):
        error = steps[k % 200] @ (error + np.hstack(faults) * PERIOD / 200)
        squares += np.array(
            [np.sum((h[k % len(h)] @ c @ error) ** 2, axis=0) for h in designed.projectors]
        )
    return np.sqrt(squares / 4000)


def test_filters_pass_their_target_and_block_the_rest():
    a = np.array([linalg.block_diag(m - 0.3 * np.eye(2), -1) for m in SWINGING])
    a[:, 2, 0] = a[:, 0, 2] = 0.5
    system = satellite.PeriodicSystem(
        a=a, c=[[1, 0, 0], [0, 0, 1]], v=np.eye(2), process_noise=0.1 * np.eye(3), period_s=PERIOD
    )
    faults = [np.eye(3)[:, [1]], np.eye(3)[:, [2]]]
    single = satellite.single_fault_filter(
        system, *faults[::-1], target_weight=0.1, nuisance_weight=1e6
    )
    assert_allclose(single.projectors[0][0], np.diag([0, 1]), atol=1e-9)
    blocked, passed = responses(system, single, faults)[0]
    assert blocked < 0.01 * passed
    both = responses(
        system,
        satellite.multiple_fault_filter(
            system, faults, target_weight=0.1, nuisance_weight=1e4, iterations=12
        ),
        faults,
    )
    assert np.all(np.diag(both[:, ::-1]) < 0.01 * np.diag(both))


def test_goh_and_sensor_directions_allow_for_time_variation():
    angle = 2 * np.pi * TIMES / PERIOD
    along, across = (np.stack([np.cos(x), np.sin(x)], axis=1) for x in (angle, angle + np.pi / 2))
    system = satellite.PeriodicSystem(
        a=np.zeros((2, 2)), c=along[:, None], v=[[1]], process_noise=np.eye(2), period_s=PERIOD
    )
    assert_allclose(satellite.nuisance_projector(system, across[..., None]), 0, atol=1e-9)
    directions = satellite.sensor_fault_directions(system, 0)
    assert_allclose(directions, np.stack([along, across * 2 * np.pi / PERIOD], axis=2), atol=1e-6)
    with pytest.raises(InputError, match="loses rank"):
        satellite.sensor_fault_directions(replace(system, c=[[1, 0], [2, 0]]), 0)


def test_parity_vectors_are_blind_and_keep_their_sign():
    c = np.concatenate([SWINGING, np.broadcast_to([[1, 2], [3, 1]], SWINGING.shape)], axis=1)
    z = satellite.parity_vector(c, without=[2])
    assert_allclose(np.einsum("ni,nij->nj", z, c), 0, atol=1e-12)
    assert not z[:, 2].any()
    assert np.abs(np.diff(z, axis=0)).max() < 0.05


@pytest.mark.core
def test_shiryayev_gives_the_exact_posterior_of_one_change():
    samples = np.random.default_rng(0).normal(size=40) + (np.arange(40) > 25)
    logs = stats.norm.logpdf(samples[:, None], [0, 1])
    onsets = 0.99 * 0.02 * 0.98 ** np.arange(40) + 0.01 * (np.arange(40) == 0)
    odds = np.sum(onsets * np.exp(np.cumsum(np.diff(logs)[::-1]))[::-1]) / (0.99 * 0.98**40)
    test = satellite.Shiryayev(1, prior=0.01, transition=0.02)
    assert test.run(logs - 5000)[-1, 1] == pytest.approx(odds / (1 + odds))
    assert_allclose(test.step([-np.inf, 0]), [0, 1])


@pytest.mark.core
@pytest.mark.parametrize(("x", "high"), [(0.5, 2), (9, 2), (-40, 2), (60, 30), (3, 30), (1, 1e-3)])
def test_the_smeared_density_holds_far_beyond_underflow(x, high):
    nearest = np.clip(x, 0, high)
    area = quad(
        lambda m: np.exp(((x - nearest) ** 2 - (x - m) ** 2) / 2), 0, high, points=[nearest]
    )[0]
    assert _core.log_smeared_normal(x, 0, high) == pytest.approx(
        stats.norm.logpdf(x - nearest) + np.log(area / high), abs=1e-4
    )
