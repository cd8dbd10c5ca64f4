from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from estikit import DataWarning, InputError
from estikit.filter import KalmanBank, LinearModel
from support.kalman import one_of, random_model, reference_filter

pytestmark = pytest.mark.core


@pytest.mark.parametrize(("precision", "tolerance"), [("float64", 1e-9), ("float32", 2e-3)])
@pytest.mark.parametrize(("states", "outputs"), [(1, 1), (2, 7), (6, 3), (7, 2), (12, 6), (20, 5)])
@pytest.mark.parametrize("shared_noise", [False, True])
def test_every_instruction_set_matches_numpy(
    isa, precision, tolerance, states, outputs, shared_noise
):
    random = np.random.default_rng(states)
    model, start = random_model(random, states, outputs, 2, (19,)), random.normal(size=(19, states))
    y, u = random.normal(size=(12, outputs)), random.normal(size=(12, 2))
    y[random.random(y.shape) < 0.25] = y[3] = np.nan
    given = model
    if shared_noise:
        first = {name: getattr(model, name)[0] for name in "qrs"}
        given = replace(model, **first)
        model = replace(model, **{name: np.stack([one] * 19) for name, one in first.items()})
    bank = KalmanBank(given, start, np.eye(states), precision=precision)
    log_likelihoods = bank.run(y, u)
    for index in (0, 9, 18):
        expected, filtered, predicted = reference_filter(
            one_of(model, index), start[index], np.eye(states), y, u
        )
        found = (log_likelihoods.T, bank.state, bank.predicted_state, bank.predicted_covariance)
        for ours, theirs in zip(found, (expected, filtered[0], *predicted), strict=True):
            assert_allclose(ours[index], theirs, atol=tolerance, rtol=tolerance)


def test_threads_and_streaming_change_nothing():
    random = np.random.default_rng(0)
    model, y = random_model(random, 4, 2, 0, (301,)), random.normal(size=(70, 2))
    y[random.random(y.shape) < 0.2] = np.nan
    one, three = (KalmanBank(model, np.zeros(4), np.eye(4), threads=n) for n in (1, 3))
    assert np.array_equal(three.run(y), [one.step(row) for row in y])
    assert np.array_equal(three.state, one.state)


def test_shared_matrices_a_singular_start_and_copied_beliefs():
    model = LinearModel(a=np.eye(2), c=[[1, 0], [0, 1]], q=np.zeros((2, 2)), r=np.eye(2))
    bank = KalmanBank(model, [[0, 0], [2, 5]], np.diag([3, 0]))
    bank.step([4, np.nan])
    assert_allclose(bank.state, [[3, 0], [3.5, 5]])
    assert_allclose(bank.innovation, [[4, np.nan], [2, np.nan]])
    assert_allclose(bank.innovation_variance, [[4, np.nan]] * 2)
    bank.copy_beliefs([1, 1])
    assert_allclose(bank.predicted_state, [[3.5, 5]] * 2)


def test_a_model_that_breaks_down_leaves_the_others_alone():
    noise = np.array([0, 1.0])[:, None, None]
    bank = KalmanBank(LinearModel(a=[[1]], c=[[1]], q=[[0]], r=noise), [0], [[0]])
    assert_allclose(bank.step([0]), [-np.inf, -np.log(2 * np.pi) / 2])
    with pytest.warns(DataWarning, match="every model"):
        KalmanBank(LinearModel(a=[[1]], c=[[1]], q=[[0]], r=[[0]]), [0], [[0]]).step([1])


@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_a_variance_may_decay_through_the_subnormal_numbers(isa, precision):
    model = LinearModel(a=np.diag([0.5, 0]), c=[[1, 1]], q=np.diag([0, 1]), r=[[1]])
    bank = KalmanBank(model, [0, 0], np.eye(2), precision=precision)
    log_likelihoods = bank.run(np.zeros((600, 1)))
    assert_allclose(log_likelihoods[30:], -np.log(2 * np.pi * 2) / 2, rtol=1e-5)
    assert_allclose(bank.predicted_covariance[0], np.diag([0, 1]), atol=1e-6)


def test_stacks_of_different_lengths_are_named():
    with pytest.raises(InputError, match="a has 3, state has 2"):
        KalmanBank(LinearModel(a=np.ones((3, 1, 1)), c=[[1]], q=[[1]], r=[[1]]), [[0], [0]], [[1]])
