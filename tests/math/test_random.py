import numpy as np
import pytest
from scipy import stats

from estikit.math import _core, random

pytestmark = pytest.mark.core


def test_philox_gives_its_published_answers():
    assert list(_core.random_bits(0, 0, 0, 0)) == [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]
    digits_of_pi = _core.random_bits(0x243F6A88, 0x299F31D0A4093822, 0x0370734413198A2E, 0x85A308D3)
    assert list(digits_of_pi) == [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1]


def test_draws_have_their_distributions():
    assert stats.kstest(random.uniform(100_000, seed=1), "uniform").pvalue > 0.01
    assert stats.kstest(random.normal(100_000, seed=1), "norm").pvalue > 0.01


def test_keys_give_independent_and_repeatable_draws():
    draws = [random.normal(20_000, **key) for key in ({}, {"seed": 1}, {"step": 1}, {"stream": 1})]
    assert np.abs(np.corrcoef(draws) - np.eye(4)).max() < 0.03
    assert np.array_equal(random.normal(10), draws[0][:10])
