from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from estikit import DataWarning, InputError, hil, nav
from estikit.filter import MeasurementUse
from support.nav import DRIVE_CONFIG, DRIVE_OUTAGES, drive
from support.nav_gnss import (
    WALK_CONFIG,
    dc3,
    highest,
    in_vacuum,
    keeping,
    paper_flight,
    quietly,
    rms,
    walk,
    walk_error,
    walk_on_three,
)

MOTION, TIMES = nav.figure_of_eight(rest_s=2), np.arange(7000) / 100
CONFIG = nav.NavConfig(imu="industrial", lever_arm_m=(1, 0.5, -1))


@cache
def logs(base=False):
    imu = nav.simulate_imu(MOTION, TIMES, CONFIG.noise)
    place = np.add(MOTION.origin, (1e-4, 0, 0)) if base else None
    return imu, nav.simulate_gnss(
        MOTION, np.arange(70) + 0.004, base_position=place, lever_arm_m=CONFIG.lever_arm_m
    )


def miss(solution, motion=MOTION, after_s=30):
    """The largest error in metres, and in standard deviations."""
    solution = solution[solution.time_s > after_s]
    error = np.abs(nav.ned_offset(motion.at(solution.time_s).position, solution.position))
    return error.max(), (error / solution.position_sd_m).max()


@pytest.mark.core
@pytest.mark.parametrize(
    ("base", "latency_s", "bound"), [(False, 0, 5), (True, 0, 0.15), (True, 0.6, 0.3)]
)
def test_it_aligns_and_stays_within_its_uncertainty(base, latency_s, bound):
    solution = nav.fuse(*logs(base), CONFIG.model_copy(update={"latency_s": latency_s})).solution
    assert np.all(np.less(miss(solution), (bound, 4.5)))
    assert solution.status[-1] == (nav.FixStatus.FIXED if base else nav.FixStatus.AIDED)


@pytest.mark.core
def test_a_clock_jump_and_a_faulty_range_on_few_satellites():
    imu, gnss = logs()
    names = highest(gnss, 3, 45.004)
    gnss = keeping(gnss, names, 45, 100)
    rover = gnss.rover
    rover.code_m[rover.time_s > 40] += 299792.458
    rover.time_s[rover.time_s > 40] += 1e-3
    rover.code_m[(rover.time_s > 60) & (rover.time_s < 61) & rover.of(names[:1])] += 200
    result = nav.fuse(imu, gnss, CONFIG)
    assert np.all(np.less(miss(result.solution), (8, 4)))
    assert np.sum(result.epochs.residuals.channels.use[:, 0] == MeasurementUse.OUTLIER) == 1
    assert result.solution.aided[-1]


@pytest.mark.core
def test_pieces_and_the_firmware_give_the_numbers_of_one_run():
    imu, gnss = logs(True)
    whole = nav.fuse(imu, gnss, CONFIG).solution.position
    pieces = nav.fuse_chunks((imu[i : i + 1234] for i in range(0, 7000, 1234)), gnss, CONFIG)
    assert np.array_equal(np.vstack([piece.solution.position for piece in pieces]), whole)
    firmware = hil.run(nav.scenario(imu[:3000], gnss, CONFIG), virtual_time=True)
    assert (firmware.passed, firmware.allocations) == (True, 0)
    assert np.array_equal(firmware.outputs[0][5:, 1:4], whole[5:3000])


@pytest.mark.core
def test_the_smoother_bridges_an_outage():
    imu, gnss = logs(True)
    gnss = replace(gnss, rover=gnss.rover[(gnss.rover.time_s < 40) | (gnss.rover.time_s > 55)])
    forward, smoothed = (
        miss(nav.fuse(imu, gnss, CONFIG, smooth=s).solution) for s in (False, True)
    )
    assert smoothed[0] < forward[0] / 4
    assert smoothed[1] < 4.5


def test_zero_velocity_holds_a_standing_vehicle():
    motion = nav.figure_of_eight(rest_s=500)
    imu = nav.simulate_imu(motion, TIMES, nav.IMU_GRADES["consumer"])
    fixes = nav.simulate_fixes(motion, np.arange(20.0), position_sd_m=0.1)
    with quietly():
        free, held = (
            miss(nav.fuse(imu, fixes, nav.NavConfig(zero_velocity=z)).solution, motion)[0]
            for z in (False, True)
        )
    assert held < 0.5 < 5 < free


def test_the_papers_filter_works_until_its_own_accelerometer_bias_is_added():
    paper, default = (
        in_vacuum(c) for c in (nav.NavConfig.paper(), nav.NavConfig(imu=nav.PAPER_IMU))
    )
    motion, imu, gnss, start = paper_flight(0, seconds=200)
    biased = nav.Imu(imu.time_s, imu.accelerometer + 0.098, imu.gyro)
    with quietly():
        found = [
            miss(nav.fuse(i, gnss, c, start=start).solution, motion)
            for i, c in ((imu, paper), (biased, paper), (biased, default))
        ]
    assert found[0][0] < 5 < 50 < found[1][0]
    assert np.all(np.less(found[2], (5, 4)))


@pytest.mark.parametrize("tight", [False, True])
@pytest.mark.parametrize("offset", [18, -18])
def test_utc_stamps_are_named(tight, offset):
    imu, aiding = walk()[:2] if tight else drive()
    with quietly(), pytest.raises(InputError, match=f"UTC.*--imu-time-offset={offset}"):
        nav.fuse(nav.Imu(imu.time_s - offset, imu.accelerometer, imu.gyro), aiding)


@pytest.mark.parametrize(
    ("order", "signs", "cause"),
    [
        ([0, 1, 2], (-1, -1, 1), "along the IMU's -x axis"),
        ([1, 0, 2], (1, 1, 1), "mirrored"),
        ([2, 0, 1], (1, 1, 1), "x axis points down"),
    ],
)
def test_wrong_axes_are_named(order, signs, cause):
    imu, fixes = drive()
    imu = imu[:20000]
    # A mirror also reverses the sense of a turn.
    gyro = imu.gyro[:, order] * signs * (-1 if cause == "mirrored" else 1)
    with pytest.warns(DataWarning) as caught:
        nav.fuse(nav.Imu(imu.time_s, imu.accelerometer[:, order] * signs, gyro), fixes)
    assert any(cause in str(warning.message) for warning in caught)


def test_the_car_constraint_on_the_real_drive():
    imu, fixes = drive()
    solution = nav.fuse(
        imu, fixes[~fixes.during(DRIVE_OUTAGES)], DRIVE_CONFIG.model_copy(update={"car": True})
    ).solution
    drift = nav.outage_drift(solution, fixes, DRIVE_OUTAGES, DRIVE_CONFIG.lever_arm_m)
    assert np.all(np.less((drift.horizontal_rms_m, drift.worst_sigmas), (4, 3)))


def test_the_real_walk_beats_single_points_and_loose_coupling():
    imu, gnss, _ = walk()
    with quietly():
        errors = (
            walk_error(nav.fuse(imu, gnss, WALK_CONFIG).solution),
            walk_error(nav.position(gnss)),
        )
    tight, single = (rms(error - np.nanmean(error, axis=0))[0] for error in errors)
    assert tight < min(1, single)
    assert np.less(*walk_on_three(408700))


def test_the_dc3s_ins_is_corrected_through_a_fault_and_three_satellites():
    with pytest.warns(DataWarning, match="G27 were often faulty|no ionosphere"):
        residuals = nav.correct_ins(*dc3(3)[:2]).epochs.residuals
    assert list(residuals.time_s[residuals.channels.use[:, 0] == MeasurementUse.OUTLIER]) == list(
        range(400826, 401326)
    )
    ins, gnss, reference = dc3(2)
    with quietly():
        solution = nav.correct_ins(ins, gnss).solution
    assert (
        np.abs(nav.ned_offset(reference, solution.position) / solution.position_sd_m)[800:].max()
        < 3
    )


def test_a_landing_on_the_estimate():
    landing = nav.simulate_landing(seed=1)
    fixed = landing.solution.status == nav.FixStatus.FIXED
    assert landing.fixed_after_s < 120
    assert np.quantile(np.linalg.norm(landing.error_m[fixed], axis=1), 0.95) < 0.05
    assert np.abs(landing.deviation_m[fixed]).max() < 1
    assert 4 < landing.nees.mean() < 14


def test_the_allan_deviation_returns_the_simulated_noise():
    noise, random = nav.IMU_GRADES["consumer"], np.random.default_rng(0)
    white, walk = random.standard_normal((2, 100_000, 3))
    gyro = noise.gyro_noise * white * 10**0.5 + np.cumsum(
        noise.gyro_bias_walk * walk / 10**0.5, axis=0
    )
    found = nav.allan_deviation(nav.Imu(np.arange(100_000) / 10, white * 0.01 - (0, 0, 9.8), gyro))
    assert_allclose(found.white_noise, np.repeat([0.01 / 10**0.5, noise.gyro_noise], 3), rtol=0.05)
    assert_allclose(found.bias_walk[3:], noise.gyro_bias_walk, rtol=0.3)
