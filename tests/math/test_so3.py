import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from estikit import InputError
from estikit.math import so3

pytestmark = pytest.mark.core

axes = st.tuples(*[st.floats(-1, 1)] * 3).filter(lambda v: np.linalg.norm(v) > 0.1)
angles = st.sampled_from([0, 1e-12, 1e-5, 0.0316, 0.0317, np.pi - 1e-5]) | st.floats(0, 3.14)
vectors = st.builds(lambda axis, angle: np.array(axis) / np.linalg.norm(axis) * angle, axes, angles)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-14), (np.float32, 2e-6)])
@given(vectors)
def test_exp_and_log_agree_with_scipy(dtype, tolerance, vector):
    q = so3.exp(vector.astype(dtype))
    assert q.dtype == dtype
    assert_allclose(so3.to_matrix(q), Rotation.from_rotvec(vector).as_matrix(), atol=tolerance)
    assert_allclose(so3.log(q), vector, atol=tolerance)
    assert_allclose(so3.log(-q), vector, atol=tolerance)


@given(vectors, vectors)
def test_composition_follows_the_frames(first, second):
    a, b = Rotation.from_rotvec(first), Rotation.from_rotvec(second)
    q = so3.multiply(so3.exp(first), so3.inverse(so3.exp(second)))
    assert_allclose(so3.rotate(q, [1, 2, 3]), (a * b.inv()).apply([1, 2, 3]), atol=1e-13)


@given(vectors)
def test_left_jacobian_matches_differences(vector):
    back = Rotation.from_rotvec(vector).inv()
    ahead, behind = (
        (Rotation.from_rotvec(vector + s * 1e-6 * np.eye(3)) * back).as_rotvec() for s in (1, -1)
    )
    assert_allclose(so3.left_jacobian(vector), (ahead - behind).T / 2e-6, atol=1e-8)


@given(
    st.floats(-3.1, 3.1),
    st.sampled_from([-np.pi / 2, np.pi / 2]) | st.floats(-1.5, 1.5),
    st.floats(-3.1, 3.1),
)
def test_euler_angles_survive_even_at_the_pole(roll, pitch, yaw):
    q = so3.from_euler([roll, pitch, yaw])
    expected = Rotation.from_euler("ZYX", [yaw, pitch, roll]).as_matrix()
    assert_allclose(so3.to_matrix(so3.from_euler(so3.to_euler(q))), expected, atol=1e-12)
    if abs(pitch) <= 1.5:
        assert_allclose(so3.to_euler(q), [roll, pitch, yaw], atol=1e-12)


@pytest.mark.parametrize(
    ("value", "cause"),
    [([1, 0, 0], "length 4"), ([2, 0, 0, 0], "unit"), ([np.nan, 0, 0, 0], "NaN")],
)
def test_bad_quaternions_are_named(value, cause):
    with pytest.raises(InputError, match=cause):
        so3.log(value)
