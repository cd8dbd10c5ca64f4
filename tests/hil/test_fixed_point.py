"""The integer cores against float64, on the host."""

import numpy as np
import pytest

from estikit import DataWarning, crack, hil, nav, satellite
from estikit.math import so3
from support.firmware import failures, scenario
from support.nav import DRIVE_CONFIG, DRIVE_OUTAGES, drive
from support.satellite import tables


@pytest.mark.core
@pytest.mark.parametrize("kind", ["rates", "increments"])
@pytest.mark.parametrize(
    "motion", [nav.banked_turn(turn_at_s=30), nav.figure_of_eight(rest_s=None)]
)
def test_an_unaided_minute(motion, kind):
    imu, start = nav.simulate_imu(motion, np.arange(6001) / 100, kind=kind), motion.at([0])
    floating, fixed = (
        run(imu, start.position[0], start.velocity_mps[0], start.q_nb[0])
        for run in (nav.strapdown, nav.strapdown_fixed)
    )
    assert np.linalg.norm(nav.ned_offset(floating.position, fixed.position), axis=1).max() < 0.1
    turned = so3.log(so3.multiply(fixed.q_nb, so3.inverse(floating.q_nb)))
    assert np.degrees(np.linalg.norm(turned, axis=1)).max() < 0.001


def test_saturation_draws_a_warning():
    imu = nav.Imu(np.arange(3) / 100, np.full((3, 3), 5e3), np.zeros((3, 3)))
    with pytest.warns(DataWarning, match="saturated"):
        nav.strapdown_fixed(imu, (0.8, 0, 0), (0, 0, 0), (1, 0, 0, 0))


def test_the_real_drive_is_within_five_percent_of_float64_with_no_saturation():
    imu, fixes = drive()
    kept = fixes[~fixes.during(DRIVE_OUTAGES)]
    fixed, loss = nav.fuse_fixed(imu, kept, DRIVE_CONFIG)
    drift, floating = (
        nav.outage_drift(result.solution, fixes, DRIVE_OUTAGES, DRIVE_CONFIG.lever_arm_m)
        for result in (fixed, nav.fuse(imu, kept, DRIVE_CONFIG))
    )
    assert drift.horizontal_rms_m == pytest.approx(floating.horizontal_rms_m, rel=0.05)
    assert drift.worst_sigmas < 3
    assert loss.saturations == 0


@pytest.mark.parametrize("name", satellite.FAULTS)
def test_the_satellite_announces_the_same(name):
    mission = satellite.paper_mission()
    telemetry = satellite.Simulation(mission, 120).telemetry(
        faults=[satellite.paper_fault(mission, name, 100)], shadows=False
    )
    before = satellite._core.saturations()
    floating, fixed = (
        satellite.Monitor(
            tables(nodes=96), satellite.MonitorConfig(preset="paper", arithmetic=kind)
        )
        .run(telemetry)
        .events
        for kind in ("float", "fixed")
    )
    assert [event.fault for event in fixed] == [event.fault for event in floating] != []
    assert abs(fixed[0].time_s - floating[0].time_s) <= 0.2 + 1e-9
    assert satellite._core.saturations() == before


@pytest.mark.core
@pytest.mark.parametrize(
    "config",
    [crack.IndexConfig(), crack.IndexConfig(band_hz=(100e3, 600e3), gate_s=(20e-6, 100e-6))],
)
def test_the_damage_index(config):
    baseline, waves = (
        crack.simulate_waves([0], noise=0)[0],
        crack.simulate_waves(np.linspace(0, 30, 12)),
    )
    fixed, loss = crack.damage_index_fixed(baseline, waves, config)
    assert (
        np.abs(fixed.damage_index - crack.damage_index(baseline, waves, config).damage_index).max()
        < 1e-4
    )
    assert loss["saturations"] == 0


@pytest.mark.core
@pytest.mark.parametrize("application", ["nav_fixed", "satellite_fixed", "crack_fixed"])
def test_the_host_firmware_gives_the_offline_bits(application):
    result = hil.run(scenario(application), virtual_time=True)
    assert (failures(result), result.largest_difference) == ([], 0)


@pytest.mark.parametrize("system", ["nav", "satellite"])
def test_the_commands_report_the_loss(estikit, system):
    files = estikit("demo", system, "--no-report", out="demo").out / system
    inputs = {
        "nav": ["fuse", "--imu", files / "imu.csv", "--fixes", files / "fixes.csv"],
        "satellite": ["monitor", files / "telemetry.csv", "--tables", files / "tables.npz"],
    }
    outcome = estikit(system, *inputs[system], "--arithmetic", "fixed", "--no-report")
    assert outcome.status == 0, outcome.stderr
    assert outcome.summary["fixed_point"]["saturations"] == 0
