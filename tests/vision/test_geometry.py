import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from estikit import InputError, vision
from support.vision import WEBCAM, errors_deg, observed_ring, quaternions, rotations

pytestmark = pytest.mark.core


def distances(a, b):
    return np.bitwise_count(a[:, None] ^ b[None]).sum(axis=2, dtype=int)


@pytest.mark.parametrize("stored", [2, 63, 512, 513, 1100])
def test_matching_equals_counting_bits(isa, stored):
    random = np.random.default_rng(stored)
    a, b = (random.integers(0, 256, (count, 32), np.uint8) for count in (70, stored))
    a[0], a[1], b[0], b[-1], a[2], a[3] = 0, 255, 255, 0, b[1], ~b[1]
    b[stored // 3] = b[stored // 2]
    index, nearest, second = vision.match_descriptors(a, b)
    table = distances(a, b)
    assert np.array_equal(index, table.argmin(axis=1))
    assert np.array_equal(np.transpose([nearest, second]), np.sort(table)[:, :2])


def test_matching_with_too_few_candidates():
    one = np.ones((1, 32), np.uint8)
    assert np.ravel(vision.match_descriptors(one, one)).tolist() == [0, 0, 257]
    assert np.ravel(vision.match_descriptors(one, one[:0])).tolist() == [-1, 257, 257]
    with pytest.raises(InputError, match="shape"):
        vision.match_descriptors(one[:, :16], one)


def test_guided_matching_keeps_to_its_window(isa):
    random = np.random.default_rng(0)
    a, b = (random.integers(0, 256, (count, 32), np.uint8) for count in (100, 700))
    pixels, expected = random.uniform(0, 640, (100, 2)), random.uniform(-50, 700, (700, 2))
    expected[::9] = np.nan
    index, nearest, _ = vision.match_descriptors(
        a, b, pixels=pixels, expected=expected, radius_px=60
    )
    apart, table = np.abs(pixels[:, None] - expected).max(axis=2), distances(a, b)
    assert (apart[np.arange(100), index] <= 70).all()
    assert np.array_equal(nearest, table[np.arange(100), index])
    assert (nearest <= np.where(apart <= 60, table, 257).min(axis=1)).all()


@pytest.mark.parametrize(("method", "false"), [("two-point", 160), ("homography", 100)])
@pytest.mark.parametrize("turn", [(0, 0, 0), (0.1, 0.4, -0.2), (0, 0, 3.1)])
def test_a_rotation_is_found_among_false_pairs(method, false, turn):
    random, truth = np.random.default_rng(1), Rotation.from_rotvec(turn)
    b = np.column_stack([random.uniform(-0.5, 0.5, (200, 2)), np.ones(200)])
    a = truth.apply(b) + random.normal(0, 5e-4, b.shape)
    a[:false] = np.roll(a[:false], 1, axis=0)
    q, inliers = vision.fit_rotation(a, b, method=method)
    assert inliers == 200 - false
    assert errors_deg(q[None], quaternions(truth)[None])[0] < 0.04


def test_adjustment_recovers_exact_attitudes_and_the_focal_length():
    lens = WEBCAM.replace(distortion=(-0.1, 0.02, 0.001, -0.002, 0, 0.05))
    truth, *seen = observed_ring(16, 1500, lens, noise_px=0)
    found = vision.bundle_adjust(
        lens.replace(fx=1.02 * lens.fx, fy=1.02 * lens.fy), *seen, focal_sd=1
    )
    assert errors_deg(found.q, truth).max() < 1e-4
    assert found.camera.fx == pytest.approx(lens.fx, rel=1e-6)
    assert found.iterations <= 8


def test_adjustment_ignores_false_observations_and_knows_its_error():
    squares = []
    for seed in range(6):
        truth, *seen, pixels = observed_ring(16, 2500, noise_px=1, seed=seed)
        pixels[::15] += np.random.default_rng(seed).normal(0, 30, pixels[::15].shape)
        found = vision.bundle_adjust(WEBCAM, *seen, pixels)
        errors = (rotations(found.q) * rotations(truth).inv()).as_rotvec()[1:, :, None]
        assert np.degrees(np.abs(errors).max()) < 0.25
        squares.append(np.mean(errors * np.linalg.solve(found.covariance[1:], errors)))
    assert 0.4 < np.mean(squares) < 2
