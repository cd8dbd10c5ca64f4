import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp, softmax

from estikit import InputError
from estikit.filter import normalize_log_weights, resample

pytestmark = pytest.mark.core
WEIGHTS = np.array([0, 0.31, 0.02, 0, 0.125, 0.4, 0.145, 0])


def counts(scheme, draws=4000):
    return np.array(
        [np.bincount(resample(WEIGHTS, scheme, step=k), minlength=8) for k in range(draws)]
    )


def test_weights_do_not_underflow():
    log_weights = np.array([-1e5, -1e5 - 1, -np.inf, -1e5 - 900])
    result = normalize_log_weights(log_weights)
    assert_allclose(result.weights, softmax(log_weights))
    assert result.log_total == pytest.approx(logsumexp(log_weights))
    assert result.effective_size == pytest.approx(1 / np.sum(softmax(log_weights) ** 2))


@pytest.mark.parametrize("scheme", ["systematic", "stratified", "residual", "multinomial"])
def test_resampling_is_unbiased(scheme):
    drawn = counts(scheme)
    assert np.all(
        np.abs(drawn.mean(axis=0) - 8 * WEIGHTS) <= 4 * drawn.std(axis=0) / np.sqrt(len(drawn))
    )


def test_each_scheme_has_its_own_spread():
    assert_allclose(counts("multinomial").var(axis=0), 8 * WEIGHTS * (1 - WEIGHTS), rtol=0.12)
    assert np.abs(counts("systematic", 300) - 8 * WEIGHTS).max() < 1
    assert 1 < np.abs(counts("stratified", 300) - 8 * WEIGHTS).max() < 2
    assert np.all(counts("residual", 300) >= np.floor(8 * WEIGHTS))


@pytest.mark.parametrize("weights", [[], [0, 0], [1, -1], [np.nan, 1]])
def test_unusable_weights_are_refused(weights):
    with pytest.raises(InputError, match="weights"):
        resample(weights)
