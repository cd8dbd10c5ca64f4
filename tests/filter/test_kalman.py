import subprocess
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_are

from estikit import InputError
from estikit.filter import KalmanFilter, LinearModel, MeasurementUse
from support import program
from support.kalman import random_model, reference_filter

WALK = LinearModel(a=[[1]], c=[[1]], q=[[1]], r=[[1]])


@pytest.mark.core
def test_matches_numpy_with_correlated_noise_and_missing_channels():
    random = np.random.default_rng(0)
    model, y, u = (
        random_model(random, 5, 3, 2),
        random.normal(size=(40, 3)),
        random.normal(size=(40, 2)),
    )
    y[random.random(y.shape) < 0.4] = np.nan
    expected, filtered, predicted = reference_filter(model, np.ones(5), np.eye(5), y, u)
    whole, streamed = (KalmanFilter(model, np.ones(5), np.eye(5)) for _ in range(2))
    result = whole.run(y, u)
    assert_allclose(result.log_likelihood, expected, atol=1e-10)
    for found, wanted in zip(
        (
            result.state[-1],
            result.covariance[-1],
            whole.predicted_state,
            whole.predicted_covariance,
        ),
        filtered + predicted,
        strict=True,
    ):
        assert_allclose(found, wanted, atol=1e-10)
    assert np.array_equal(result.innovations.use == MeasurementUse.MISSING, np.isnan(y))
    assert np.array_equal(
        [streamed.step(*row).state for row in zip(y, u, strict=True)], result.state
    )


def test_settles_on_the_riccati_solution_of_a_new_model():
    first, model = (random_model(np.random.default_rng(seed), 4, 2, 0) for seed in (1, 2))
    kalman = KalmanFilter(first, np.zeros(4), np.eye(4))
    kalman.set_model(model)
    kalman.run(np.zeros((300, 2)))
    expected = solve_discrete_are(model.a.T, model.c.T, model.q, model.r, s=model.s)
    assert_allclose(kalman.predicted_covariance, expected, atol=1e-9)


def test_the_gate_leaves_an_outlier_out():
    result = KalmanFilter(WALK, [0], [[1]], gate_sigma=5).run([[0], [100], [0]])
    assert list(result.innovations.use[:, 0]) == [0, MeasurementUse.OUTLIER, 0]
    assert not result.state.any()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"c": [[1, 2]]}, r"c has shape \(1, 2\)"),
        ({"a": [[np.nan]]}, r"a\[0, 0\] is NaN"),
        ({"q": [[-1]]}, "q has a negative eigenvalue"),
        ({"s": [[2]]}, "joint noise covariance"),
        ({"b": [[1]]}, "u is missing"),
    ],
)
def test_bad_models_are_named(change, cause):
    with pytest.raises(InputError, match=cause):
        KalmanFilter(replace(WALK, **change), [0], [[1]]).step([0])


def test_no_step_allocates():
    rows = [
        line.split()
        for line in subprocess.check_output([program("filter_allocations")], text=True).splitlines()
    ]
    assert [(name, int(built) > 0, int(stepped)) for name, built, stepped in rows] == [
        ("kalman", True, 0),
        ("bank", True, 0),
    ]
