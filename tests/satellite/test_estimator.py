from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from estikit import DataWarning, InputError, hil, satellite
from estikit.satellite import Burn, Fault
from estikit.satellite.measurements import sample_rows, telemetry_from_rows
from support import satellite_numpy
from support.satellite import ORBITS, grace_orbit, noaa_orbit, tables, trial

MISSION = satellite.paper_mission()
LIMITS_S = {"thruster": 3.2, "accelerometer": 3.2, "gyro": 0.5, "star": 1, "horizon": 1, "sun": 1}


@cache
def flight(orbit="paper", **options):
    return satellite.Simulation(tables(**ORBITS[orbit]).mission, 7000, higher_m=20e3, **options)


def names(telemetry, designed=None, interval_s=0.1):
    return [
        event.fault
        for event in satellite.Monitor(designed or tables(), None, interval_s).run(telemetry).events
    ]


@pytest.mark.parametrize("orbit", ["paper", "e = 0.1"])
@pytest.mark.parametrize("name", satellite.FAULTS)
def test_each_fault_is_named_in_time(orbit, name):
    for onset, sign in ((400, 1), (2000, -1), (4300, 1)):
        fault = satellite.paper_fault(MISSION, name, onset)
        announced, delay = trial(
            tables(**ORBITS[orbit]), flight(orbit), replace(fault, size=sign * fault.size)
        )
        assert announced == [name]
        assert 0 <= delay <= LIMITS_S[name.split("_")[0]]


@pytest.mark.parametrize("name", satellite.FAULTS)
def test_the_papers_filters_name_them_later(name):
    announced, delay = trial(
        tables(nodes=96), flight(), satellite.paper_fault(MISSION, name, 2000), preset="paper"
    )
    assert announced == [name]
    assert (3.3 < delay < 5) if name.startswith(("thruster", "accel")) else delay < 2.5


@pytest.mark.parametrize(
    "fault",
    [
        Fault("star", 800, shape="stuck"),
        Fault("star", 800, 0.7, component=0),
        Fault("sun", 800, -1e-4, "ramp"),
        Fault("sun", 800, -3e-3, component=0),
        Fault("horizon", 800, 0.01, "ramp", 0),
        Fault("gyro_y", 800, shape="stuck"),
        Fault("gyro_x", 800, 0.5),
        Fault("gyro_z", 800, -2e-4, "ramp"),
        Fault("thruster_y", 800, -0.01),
        Fault("thruster_x", 800, 0.005, "ramp"),
        Fault("accelerometer_z", 800, 0.01),
        Fault("accelerometer_y", 800, -0.005, "ramp"),
    ],
    ids=lambda fault: f"{fault.name}-{fault.shape}-{fault.size}",
)
def test_other_shapes_sizes_and_components(fault):
    assert trial(tables(), flight(), fault, wait_s=90)[0] == [fault.name]


@pytest.mark.core
def test_it_matches_the_numpy_version_and_streams():
    telemetry = flight().telemetry(
        700, 730, [Fault("gyro_x", 719, 1e-3), Fault("thruster_y", 718, 0.2)], shadows=False
    )
    health, rows = satellite.Monitor(tables()).run(telemetry), sample_rows(telemetry)
    reference = satellite_numpy.Monitor(MISSION, *rows[:2])
    expected = np.array([reference.step(row) for row in rows[2:]])
    before = telemetry.time_s[2:] <= health.events[0].time_s
    assert expected[before].max() > 0.9
    np.testing.assert_allclose(health.probabilities[2:, 1:][before], expected[before], atol=0.01)
    streaming = satellite.Monitor(tables())
    stepped = [
        streaming.step(*row).probabilities for row in zip(*vars(telemetry).values(), strict=True)
    ]
    assert np.array_equal(stepped, health.probabilities)


def test_monitoring_goes_on_after_each_announcement():
    order = ["sun", "thruster_z", "gyro_y", "accelerometer_x", "horizon"]
    faults = [satellite.paper_fault(MISSION, name, 300 + 100 * k) for k, name in enumerate(order)]
    health = satellite.monitor(tables(), flight().telemetry(200, 1500, faults, shadows=False))
    assert [event.fault for event in health.events] == order
    assert {
        h for h, p in zip(satellite.HYPOTHESES, health.probabilities[-1], strict=True) if p > 1e-3
    } == set(order)


@pytest.mark.parametrize("j2", [True, False])
def test_an_orbit_of_shadows_and_burns_is_quiet_and_consistent(j2):
    designed = tables("2026-03-01")
    burns = [Burn(900.03, 60, (0.5, 0, 0)), Burn(3300, 200.07, (0, -0.1, 0.05))]
    telemetry = satellite.Simulation(designed.mission, 6000, j2=j2, burns=burns).telemetry()
    telemetry.thrust_mps2[:] *= 1.01
    health = satellite.monitor(designed, telemetry)
    assert 0.2 < np.isnan(telemetry.angles_rad[:, 4]).mean() < 0.4
    assert health.probabilities[:, 1:].max() < 0.01
    assert np.abs(np.nanstd(health.innovations.normalized, axis=0) - 0.95).max() < 0.15


def test_a_thruster_that_does_not_fire_is_named():
    burning = flight(burns=(Burn(500, 100, (0, 0.3, 0)),))
    assert names(burning.telemetry(400, 560, [Fault("thruster_y", 450, shape="stuck")])) == [
        "thruster_y"
    ]


@pytest.mark.core
@pytest.mark.parametrize("size", [30, 3000])
def test_single_wild_values_and_gaps_are_no_faults(size):
    rows = sample_rows(
        flight().telemetry(300, 700, [satellite.paper_fault(MISSION, "gyro_x", 690)], shadows=False)
    )
    sd = np.append(np.repeat([1, 0, 1e-3, 5e-4], 3), MISSION.noise.angles_rad)
    rows[200 + 150 * np.arange(18), 1 + np.arange(18)] += size * sd
    rows[:3800, 1:][np.random.default_rng(0).random((3800, 18)) < 0.01] = np.nan
    with pytest.warns(DataWarning, match="2 gaps"):
        health = satellite.monitor(
            tables(), telemetry_from_rows(np.delete(rows, np.r_[3000:3300, 3500:3505], axis=0))
        )
    assert [(event.fault, round(event.time_s)) for event in health.events] == [("gyro_x", 690)]


def test_other_rates_and_mountings():
    mounting = satellite.Mounting(
        star_deg=(40, -20, 100), horizon_deg=(2, -3, 30), sun_deg=(-90, 10, 0)
    )
    designed = replace(tables(), mission=MISSION.model_copy(update={"mounting": mounting}))
    telemetry = satellite.Simulation(designed.mission, 1400).telemetry(
        0, 1400, [Fault("gyro_z", 1300, 5e-3)], rate_hz=1
    )
    assert [(e.fault, e.time_s >= 1300) for e in satellite.monitor(designed, telemetry).events] == [
        ("gyro_z", True)
    ]


@pytest.mark.parametrize("orbit", [grace_orbit, noaa_orbit])
def test_real_orbits_raise_no_alarm(orbit):
    designed, times, positions = orbit()
    first = times < times[0] + 4000
    assert (
        satellite.monitor(
            designed, satellite.simulate_along(designed.mission, times[first], positions[first])
        ).events
        == []
    )


@pytest.mark.parametrize(
    ("columns", "factor", "cause"),
    [
        ([1, 2, 3], 1e-3, "kilometres"),
        ([10, 11, 12], 180 / np.pi, "degrees"),
        *(([i], 180 / np.pi, "degrees") for i in range(13, 19)),
    ],
)
def test_wrong_units_are_named_and_not_announced(columns, factor, cause):
    rows = sample_rows(flight().telemetry(100, 160))
    rows[:, columns] *= factor
    with pytest.raises(InputError, match=cause):
        satellite.monitor(tables(), telemetry_from_rows(rows))


def test_tables_of_another_mission_are_named():
    telemetry = flight().telemetry(100, 160)
    with pytest.raises(InputError, match="another orbit"):
        satellite.monitor(tables(**ORBITS["e = 0.1"]), telemetry)
    with pytest.raises(InputError, match="another mission"):
        satellite.monitor(tables("2026-03-01"), telemetry)


@pytest.mark.core
@pytest.mark.parametrize("preset", ["default", "paper"])
def test_the_firmware_gives_the_same_numbers_without_allocating(preset):
    telemetry = flight().telemetry(100, 180, [satellite.paper_fault(MISSION, "gyro_y", 170)])
    result = hil.run(
        satellite.scenario(tables(), telemetry, satellite.MonitorConfig(preset=preset)),
        virtual_time=True,
    )
    assert result.passed
    assert result.outputs[0][:, 1].sum() == satellite.HYPOTHESES.index("gyro_y")
