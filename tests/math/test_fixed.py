"""Fixed point against Python's exact integers, and against libm."""

import math
import subprocess
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estikit import InputError
from estikit.math import Fixed
from support import program

pytestmark = pytest.mark.core
LEAST, MOST = -(2**31), 2**31 - 1
raws = st.integers(LEAST, MOST) | st.sampled_from([LEAST, MOST, -1, 0, 1])
formats = st.integers(0, 31)


def fixed(raw, bits):
    return Fixed(np.array(raw, np.int32), bits)


def rounded(exact):
    nearest = math.floor(exact + Fraction(1, 2))
    return min(max(nearest, LEAST), MOST), not LEAST <= nearest <= MOST


@given(raws, raws, formats)
def test_arithmetic_is_exact_rounded_and_saturating(a, b, bits):
    x, y = fixed(a, bits), fixed(b, bits)
    cases = [(x + y, a + b), (x - y, a - b), (-x, -a), (x * y, Fraction(a * b, 2**bits))]
    cases += [(x / y, Fraction(a * 2**bits, b))] if b else []
    for result, exact in cases:
        assert (int(result.raw), result.overflow) == rounded(exact)


@given(st.integers(0, MOST), formats)
def test_the_root_is_the_nearest_integer(a, bits):
    assert int(fixed(a, bits).sqrt().raw) == min((math.isqrt(4 * a << bits) + 1) // 2, MOST)


@pytest.mark.parametrize("bits", [8, 16, 24, 28])
def test_functions_are_within_two_last_places_or_1e_8(bits):
    random = np.random.default_rng(bits)
    x, y = (Fixed.from_float(random.uniform(-7.9, 7.9, 5000), bits) for _ in range(2))
    small, positive = (
        Fixed.from_float(random.uniform(*ends, 5000), bits) for ends in ((-7.9, 2), (0.01, 7.9))
    )
    for result, exact in [
        (x.sin(), np.sin(x.to_float())),
        (x.cos(), np.cos(x.to_float())),
        (y.arctan2(x), np.arctan2(y.to_float(), x.to_float())),
        (small.exp(), np.exp(small.to_float())),
        (positive.log(), np.log(positive.to_float())),
    ]:
        assert not result.overflow
        np.testing.assert_allclose(
            result.to_float(), exact, atol=max(2 * 2.0**-bits, 1e-8), rtol=1e-8
        )


def test_overflow_is_flagged_and_carried_on():
    one, zero, large = (Fixed.from_float([value], 24) for value in (1, 0, 100))
    for result in (
        one / zero,
        (-one).sqrt(),
        zero.log(),
        large.exp(),
        large * large * zero,
        Fixed.from_float(200, 24),
    ):
        assert result.overflow
    with pytest.raises(InputError, match="24 fraction bits"):
        one + Fixed.from_float(1, 16)


def test_it_serves_as_an_eigen_scalar():
    rotation, logarithm, before, product, after = map(
        float, subprocess.check_output([program("math_fixed_eigen")]).split()
    )
    assert max(rotation, logarithm) < 3e-6
    assert (before, product, after) == (0, pytest.approx(128), 1)
