from dataclasses import replace

import numpy as np
import pytest

from estikit import DataWarning, InputError, nav
from estikit.filter import MeasurementUse, StepStatus
from estikit.math import so3
from support.nav import DRIVE_CONFIG, DRIVE_OUTAGES, drive, flight, nees

TIMES = np.arange(7000) / 100


def logs(motion=None, kind="rates", seed=0, **fix_options):
    motion = motion or nav.figure_of_eight()
    imu = nav.simulate_imu(motion, TIMES, nav.IMU_GRADES["consumer"], kind=kind, seed=seed)
    return motion, imu, nav.simulate_fixes(motion, TIMES[::50], seed=seed, **fix_options)


def sigmas(solution, motion):
    truth = motion.at(solution.time_s)
    turn = so3.log(so3.multiply(solution.q_nb, so3.inverse(truth.q_nb)))
    position = nav.ned_offset(truth.position, solution.position)
    return np.abs(np.hstack([position / solution.position_sd_m, turn / solution.attitude_sd_rad]))


@pytest.mark.parametrize("grade", list(nav.IMU_GRADES))
@pytest.mark.parametrize("rest_s", [10, None])
def test_nees_is_consistent(grade, rest_s):
    assert 5 < np.mean([nees(grade, seed, rest_s) for seed in range(10)]) < 12


@pytest.mark.core
@pytest.mark.parametrize("heading", np.arange(0.3, 6.3, 1.5))
@pytest.mark.parametrize(
    ("rest_s", "velocity_sd", "kind"),
    [(20, 0.1, "rates"), (None, 0.1, "increments"), (None, None, "rates")],
)
def test_it_aligns_from_any_heading_even_flying_sideways(heading, rest_s, velocity_sd, kind):
    path = nav.figure_of_eight(speed_mps=25, lap_s=40, rest_s=rest_s)
    sideways = replace(
        path, attitude=lambda t: path.attitude(t) + np.array([[0.5], [-0.3], [heading]])
    )
    motion, imu, fixes = logs(sideways, kind, velocity_sd_mps=velocity_sd)
    solution = nav.fuse(imu, fixes).solution
    assert solution.alignment[-1] == nav.Alignment.ALIGNED
    assert solution.attitude_sd_rad[-1].max() < np.radians(2)
    assert sigmas(solution, motion)[-2000:].max() < 4.5


def test_at_rest_it_does_not_claim_a_heading():
    _, imu, fixes = logs(nav.figure_of_eight(rest_s=500), position_sd_m=0.02, velocity_sd_mps=0.02)
    with pytest.warns(DataWarning, match="heading was never found"):
        assert nav.fuse(imu, fixes).solution.attitude_sd_rad[:, 2].min() > 1


def test_a_navigation_grade_imu_finds_north_at_rest():
    motion = nav.figure_of_eight(rest_s=1000, heading_rad=2.5)
    imu = nav.simulate_imu(motion, np.arange(15_000) / 50, nav.IMU_GRADES["navigation"])
    fixes = nav.simulate_fixes(motion, np.arange(300.0), position_sd_m=0.02, velocity_sd_mps=0.01)
    solution = nav.fuse(imu, fixes, nav.NavConfig(imu="navigation")).solution
    assert solution.attitude_sd_rad[-1, 2] < np.radians(1)
    assert sigmas(solution, motion)[-1].max() < 4


def test_the_time_offset_is_estimated():
    motion, imu, fixes = logs(
        nav.figure_of_eight(lap_s=20), position_sd_m=0.03, velocity_sd_mps=0.03
    )
    solution = nav.fuse(nav.Imu(imu.time_s + 0.08, imu.accelerometer, imu.gyro), fixes).solution
    assert solution.time_offset_s[-1] == pytest.approx(-0.08, abs=0.01)
    assert sigmas(solution, motion)[-2000:].max() < 4.5


@pytest.mark.core
def test_streaming_gives_the_numbers_of_run():
    _, imu, fixes = logs()
    navigator, positions = nav.Navigator(), []
    for k in range(2000):
        assert navigator.step(imu.time_s[k], imu.accelerometer[k], imu.gyro[k]) == StepStatus.OK
        positions.append(navigator.solution.position)
        if k % 50 == 0:
            navigator.fuse(*(values[k // 50] for values in vars(fixes).values()))
    assert np.array_equal(
        positions, nav.Navigator().run(imu[:2000], fixes).solution.position, equal_nan=True
    )
    assert navigator.step(1.0, [0, 0, -9.8], [0, 0, 0]) == StepStatus.TIME_REVERSED
    assert navigator.step(99.0, [0, np.nan, -9.8], [0, 0, 0]) == StepStatus.NOT_FINITE


@pytest.mark.core
def test_one_wild_fix_is_rejected_and_a_lasting_jump_is_followed():
    motion, imu, fixes = logs()
    fixes.position[80, 0] += 1e-5
    fixes.position[110:, 2] += 50
    result = nav.fuse(imu, fixes)
    assert list(np.flatnonzero(result.innovations.use[:, 0] == MeasurementUse.OUTLIER)) == [
        80,
        110,
        111,
        112,
        113,
    ]
    assert sigmas(result.solution, motion)[3000:5400].max() < 4.5
    assert result.solution.position[-1, 2] == pytest.approx(
        motion.at(TIMES).position[-1, 2] + 50, abs=2
    )


@pytest.mark.core
@pytest.mark.parametrize("kind", ["rates", "increments"])
@pytest.mark.parametrize("seconds", [0.5, 5])
def test_gaps_in_the_imu_log_are_survived(kind, seconds):
    motion, imu, fixes = logs(kind=kind)
    with pytest.warns(DataWarning, match="1 gaps"):
        solution = nav.fuse(imu[(TIMES < 35) | (35 + seconds < TIMES)], fixes).solution
    assert np.isfinite(solution.position).all()
    assert sigmas(solution, motion)[-1000:].max() < 4.5


@pytest.mark.parametrize(
    ("force", "rate", "cause"),
    [
        (1 / 9.80665, 1, "look like g"),
        (1, 180 / np.pi, "look like deg/s"),
        (0.01, 0.01, "look like increments"),
    ],
)
@pytest.mark.parametrize("source", ["simulation", "drive"])
def test_wrong_units_are_named(force, rate, cause, source):
    imu, fixes = drive() if source == "drive" else logs()[1:]
    with pytest.raises(InputError, match=cause):
        nav.fuse(nav.Imu(imu.time_s, imu.accelerometer * force, imu.gyro * rate), fixes)


@pytest.mark.parametrize(
    ("times", "force", "cause"),
    [
        ([0, 1], np.zeros((3, 2)), r"shape \(3, 2\)"),
        ([0, 1], [[0, 0, 0], [0, np.nan, 0]], r"\[1, 1\] is NaN"),
        ([1, 0], np.zeros((2, 3)), "backwards"),
    ],
)
def test_bad_arrays_are_named(times, force, cause):
    with pytest.raises(InputError, match=cause):
        nav.Imu(times, force, np.zeros((2, 3)))


def test_the_real_drive_beats_kf_gins_through_ten_outages():
    imu, fixes = drive()
    solution = nav.fuse(imu, fixes[~fixes.during(DRIVE_OUTAGES)], DRIVE_CONFIG).solution
    drift = nav.outage_drift(solution, fixes, DRIVE_OUTAGES, DRIVE_CONFIG.lever_arm_m)
    assert drift.horizontal_rms_m < 8.6
    assert drift.worst_sigmas < 3


def test_the_real_flight_follows_the_on_board_filter_from_take_off_to_landing():
    imu, fixes, on_board = flight()
    result, flying = nav.fuse(imu, fixes), (imu.time_s > 211) & (imu.time_s < 577)
    difference = (result.solution.roll_pitch_yaw - on_board + np.pi) % (2 * np.pi) - np.pi
    assert result.restarts == 0
    assert np.all(np.degrees(np.sqrt(np.mean(difference[flying] ** 2, axis=0))) < (1.5, 1.5, 5))
    assert np.isfinite(result.solution.position).all()
