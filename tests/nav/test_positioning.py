import itertools
from dataclasses import replace

import numpy as np
import pytest

from estikit import InputError, nav
from estikit.filter import MeasurementUse
from estikit.nav import _core
from support import recording
from support.nav_gnss import BASELINES, DC3_PLAIN, dc3, plain_files, quietly, rms, rtklib

MOTION = nav.figure_of_eight(rest_s=None)
BASE = np.add(MOTION.origin, (1e-4, 0, 5))


def error(found):
    return nav.ned_offset(MOTION.at(found.time_s).position, found.position)


@pytest.mark.core
@pytest.mark.parametrize("seed", range(8))
def test_lambda_finds_what_trying_every_integer_finds(seed):
    random = np.random.default_rng(seed)
    root = random.normal(size=(4, 4)) * (0.7, 0.3, 0.1, 0.05)
    covariance, values = root @ root.T, random.uniform(-1e6, 1e6, 4)
    trials = np.round(values) + list(itertools.product(range(-7, 8), repeat=4))
    distances = np.sum(np.linalg.solve(root, (trials - values).T) ** 2, axis=0)
    integers, found, best, second, _ = _core.search_integers(values, covariance)
    assert found
    assert list(integers) == list(trials[distances.argmin()])
    assert [best, second] == pytest.approx(np.sort(distances)[:2], rel=1e-5)


@pytest.mark.core
def test_perfect_ranges_give_the_truth_across_the_weeks_end():
    perfect = nav.GnssErrors(code_m=0, phase_m=0, rate_mps=0, slow_m=0, atmosphere=False)
    gnss = nav.simulate_gnss(MOTION, 604790 + np.arange(20.0), perfect, systems="GE")
    found = nav.position(gnss, nav.GnssConfig(ionosphere="none", troposphere="none"))
    assert np.abs(error(found)).max() < 2e-3
    assert np.abs(found.velocity_mps - MOTION.at(found.time_s).velocity_mps).max() < 5e-3


def test_two_bands_remove_the_ionosphere():
    gnss = nav.simulate_gnss(MOTION, 48000 + np.arange(5.0), nav.GnssErrors(code_m=0, slow_m=0))
    dual, none = (nav.position(gnss, nav.GnssConfig(ionosphere=name)) for name in ("dual", "none"))
    assert np.abs(error(dual)).max() < 0.15 < 2 < np.abs(error(none)).max()


@pytest.mark.core
def test_slips_faults_and_a_slow_base_leave_the_fix_right():
    gnss = nav.simulate_gnss(MOTION, np.arange(60.0), base_position=BASE)
    rover, base = gnss.rover, gnss.base
    a, b, c = np.unique(rover.satellite[rover.strength_dbhz > 43])[:3]
    # Nine cycles of L1 and seven of L2 are nearly one length, so only the residuals show them.
    late = (rover.time_s >= 20) & (rover.satellite == a)
    rover.phase_cycles[late] += np.where(rover.band[late] == 1, 9, 7)
    base.phase_cycles[(base.time_s >= 30) & (base.satellite == b) & (base.band == 1)] += 1
    rover.code_m[(rover.time_s == 40) & (rover.satellite == c)] += 80
    found = nav.position(replace(gnss, base=base[base.time_s % 2 == 0]))
    assert np.mean(found.status == nav.FixStatus.FIXED) > 0.9
    assert np.abs(error(found))[found.status == nav.FixStatus.FIXED].max() < 0.1
    excluded = found.residuals.channels.use[:, 0] == MeasurementUse.OUTLIER
    assert (list(found.residuals.time_s[excluded]), list(found.residuals.satellite[excluded])) == (
        [40],
        [c],
    )


@pytest.mark.parametrize(
    ("code_m", "status"), [(0.3, nav.FixStatus.FLOAT), (0.01, nav.FixStatus.FIXED)]
)
def test_rounding_claims_a_fix_only_when_the_code_is_good_enough(code_m, status):
    gnss = nav.simulate_gnss(
        MOTION, np.arange(125.0), nav.GnssErrors(code_m=code_m), base_position=BASE
    )
    found = nav.position(gnss, nav.GnssConfig.paper(code_sd_m=code_m))
    assert np.isnan(found.success_rate[:120]).all()
    assert found.status[-1] == status
    assert np.all(np.abs(error(found)[-1]) < 4 * found.position_sd_m[-1])


@pytest.mark.parametrize("name", list(BASELINES))
def test_real_baselines_fix_and_match_rtklib(name, tmp_path):
    baseline = BASELINES[name]
    with quietly():
        found = nav.position(baseline.read())
    miss, fixed = baseline.error(found.time_s, found.position), found.status == nav.FixStatus.FIXED
    assert fixed.mean() >= (0.9 if name == "kinematic" else 0.99)
    assert np.nanmax(np.linalg.norm(miss[fixed], axis=1)) < (0.002 if name == "spirent" else 0.1)
    theirs, _ = rtklib(tmp_path, "rtk", plain_files(baseline, tmp_path), baseline.base_ecef)
    assert np.all(rms(miss) < 1.1 * rms(baseline.error(theirs.time_s, theirs.position)) + 1e-4)


def test_single_points_match_spirents_truth():
    baseline = BASELINES["spirent"]
    found = nav.position(baseline.read(), nav.GnssConfig(mode="single"))
    assert np.linalg.norm(baseline.error(found.time_s, found.position), axis=1).max() < 0.03


def test_beidou_alone_agrees_with_rtklib(tmp_path):
    files = sorted(recording("nav/tc_static_vn310").glob("reach*"))
    with quietly():
        gnss = nav.Gnss(nav.read_observations(files[0]), nav.read_ephemerides(files[1]))
        found = nav.position(gnss, nav.GnssConfig(systems="C", elevation_mask_deg=15))
    theirs, _ = rtklib(tmp_path, "single", files, systems="C")
    assert (
        np.abs(nav.ned_offset(*(np.median(p.position, axis=0) for p in (found, theirs)))).max() < 5
    )


def test_least_squares_reproduces_the_dc3_reference():
    _, gnss, reference = dc3(1)
    assert np.abs(nav.ned_offset(reference, nav.position(gnss, DC3_PLAIN).position)).max() < 0.01


def test_data_that_do_not_belong_together_are_named():
    gnss, later = (
        nav.simulate_gnss(MOTION, t + np.arange(5.0), base_position=BASE) for t in (0, 90000)
    )
    for changes, cause in [
        ({"ephemerides": later.ephemerides}, "no ephemeris covers"),
        ({"base": later.base}, "do not overlap in time"),
        ({"base_ecef_m": gnss.base_ecef_m + np.array([0, 900, 0])}, "correct --base-ecef"),
        ({"base_ecef_m": (40, 11, 300)}, "not on the Earth"),
        ({"base": None}, "needs a base"),
    ]:
        with pytest.raises(InputError, match=cause):
            nav.position(replace(gnss, **changes), nav.GnssConfig(mode="rtk"))
