import numpy as np
import pytest

from estikit import nav
from estikit.math import so3
from support.nav import pyins_strapdown

TIMES = np.arange(12_001) / 100


def errors(motion, imu):
    truth = motion.at(imu.time_s)
    found = nav.strapdown(imu, truth.position[0], truth.velocity_mps[0], truth.q_nb[0])
    turn = so3.log(so3.multiply(found.q_nb, so3.inverse(truth.q_nb)))
    return np.abs(nav.ned_offset(truth.position, found.position)).max(), np.abs(turn).max()


@pytest.mark.core
@pytest.mark.parametrize(
    ("kind", "metres", "radians"), [("increments", 1e-3, 1e-8), ("rates", 0.05, 2e-6)]
)
@pytest.mark.parametrize("jitter", [0, 0.003])
def test_two_unaided_minutes_follow_the_exact_truth(kind, metres, radians, jitter):
    motion = nav.figure_of_eight(speed_mps=100, rest_s=None)
    times = TIMES + np.random.default_rng(0).uniform(-jitter, jitter, len(TIMES))
    position, attitude = errors(motion, nav.simulate_imu(motion, times, kind=kind))
    assert position < metres
    assert attitude < radians


def test_coning_and_sculling_are_compensated():
    size, rate = 0.01, 2 * np.pi * 4
    motion = nav.Motion(
        lambda t: 0.005 * np.array([0 * t, np.sin(rate * t), 0 * t]),
        lambda t: 0.005 * rate * np.array([0 * t, np.cos(rate * t), 0 * t]),
        lambda t: size * np.array([np.sin(rate * t), np.cos(rate * t), 0 * t]),
    )
    position, attitude = errors(motion, nav.simulate_imu(motion, TIMES[:2001], kind="increments"))
    assert attitude < 1e-5
    assert position < 0.005


def test_agrees_with_pyins():
    motion = nav.figure_of_eight(rest_s=None)
    imu, truth = (
        nav.simulate_imu(motion, TIMES, nav.IMU_GRADES["tactical"], kind="increments"),
        motion.at(TIMES),
    )
    ours = nav.strapdown(imu, truth.position[0], truth.velocity_mps[0], truth.q_nb[0]).position
    assert np.abs(nav.ned_offset(ours, truth.position)).max() > 10
    assert np.abs(nav.ned_offset(ours, pyins_strapdown(imu, truth)())).max() < 0.05


def test_a_held_height_gives_the_schuler_period():
    still = nav.Motion(*[lambda t: np.array([0 * t] * 3)] * 3, origin=(0.0, 0.0, 0.0))
    imu = nav.simulate_imu(still, np.arange(4000.0))
    drift = nav.strapdown(imu, still.origin, [1, 0, 0], [1, 0, 0, 0], hold_height=True)
    assert np.argmin(drift.velocity_mps[:, 0]) == pytest.approx(
        np.pi * np.sqrt(6335439 / 9.7803), abs=3
    )
    assert not drift.position[:, 2].any()
