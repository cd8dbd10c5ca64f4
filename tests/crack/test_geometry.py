import numpy as np
import pytest
from numpy.testing import assert_allclose

from estikit import InputError, crack


@pytest.mark.parametrize(
    ("kind", "length", "factor"),
    [
        ("centre", 25, 1.187),
        ("edge", 0.01, 1.122),
        ("edge", 50, 2.83),
        ("compact", 50, 9.66 / np.sqrt(np.pi / 2)),
    ],
)
def test_closed_forms_give_the_handbooks_factors(kind, length, factor):
    assert crack.Geometry(kind=kind, width_mm=100).delta_k(length) / np.sqrt(
        np.pi * length
    ) == pytest.approx(factor, rel=0.005)


def test_finite_elements_are_within_2_percent_of_the_handbook():
    plate, lengths = (
        crack.Geometry(kind="hole-edge", width_mm=300, hole_radius_mm=5, stress_range_mpa=70),
        [1, 5, 15],
    )
    assert_allclose(crack.hole_edge_delta_k(plate, lengths), plate.delta_k(lengths), rtol=0.02)


def test_a_table_gives_its_cubic_and_a_range():
    lengths = np.arange(3.0, 32, 4)
    geometry = crack.Geometry.from_table(lengths, crack.paper_model().geometry.delta_k(lengths))
    assert_allclose(geometry.coefficients, (466.826, 19.322, -0.728, 0.016))
    with pytest.raises(InputError, match="3 to 31 mm"):
        geometry.delta_k(40)
