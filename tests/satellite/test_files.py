from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from estikit import DataWarning, InputError, satellite
from estikit.satellite.frames import sun_direction
from support.satellite import NOAA_COLUMNS, noaa_files, noaa_orbit, tables

MISSION = """[orbit]
semimajor_axis_m = 6998120
eccentricity = 0.01
inclination_deg = 5
raan_deg = 20
argument_of_perigee_deg = 15
[star]
right_ascension_deg = 15
declination_deg = 10
[sun]
direction_eci = [0.0, 0.9175, 0.3978]
"""
ISS = (
    "1 25544U 98067A   08264.51782528 -.00002182  00000-0 -11606-4 0  2927",
    "2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.72125391563537",
)


def test_design_and_monitor_from_the_command_line(estikit, tmp_path):
    (tmp_path / "mission.toml").write_text(MISSION)
    design = estikit("satellite", "design", tmp_path / "mission.toml", out="design")
    assert design.summary["table_bytes"] < 2 * 2**20
    assert "backed off" in design.stderr
    assert {"thruster_y", "gyro_z", "star_el"} <= set(design.summary["named_everywhere"])
    flight = satellite.Simulation(satellite.paper_mission(), 100)
    for faults, rows in (([], []), ([satellite.Fault("horizon", 90, 0.01)], ["90.1,horizon"])):
        satellite.write_telemetry(tmp_path / "telemetry.csv", flight.telemetry(faults=faults))
        run = estikit(
            "satellite",
            "monitor",
            tmp_path / "telemetry.csv",
            "--tables",
            design.out / "tables.npz",
            *["--no-report"][len(faults) :],
        )
        events = (run.out / "events.csv").read_text().splitlines()
        assert (run.status, events[0]) == (0, "time_s,fault,probability")
        assert [line.rpartition(",")[0] for line in events[1:]] == rows
    probabilities = np.genfromtxt(run.out / "probabilities.csv", delimiter=",", names=True)
    assert (len(probabilities), probabilities.dtype.names[1:]) == (1000, satellite.HYPOTHESES)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("6998120", "6998.12", "metres, not kilometres"),
        (
            "eccentricity",
            "excentricity",
            "line 3: in [orbit]: unknown key excentricity; did you mean eccentricity?",
        ),
        ("direction_eci", "#", "give direction_eci, or an epoch"),
    ],
)
def test_mistakes_in_the_mission_exit_with_status_2(estikit, tmp_path, old, new, message):
    (tmp_path / "mission.toml").write_text(MISSION.replace(old, new))
    outcome = estikit("satellite", "design", tmp_path / "mission.toml")
    assert outcome.status == 2
    assert message in outcome.stderr


def test_an_orbit_from_a_tle():
    orbit = satellite.Orbit(tle=ISS)
    assert (orbit.inclination_deg, orbit.period_s) == pytest.approx(
        (51.6416, 86400 / 15.72125), rel=1e-3
    )
    with pytest.raises(InputError, match="checksum"):
        satellite.Orbit(tle=(ISS[0], ISS[1].replace("51.6", "52.6")))


def test_the_sun_crosses_the_equator_at_the_equinox_of_2000():
    sun = satellite.Sun(epoch=datetime(2000, 3, 20, 7, 35, tzinfo=UTC))
    assert_allclose(sun_direction(sun, np.zeros(1)), [[1, 0, 0]], atol=4e-4)


def test_real_packets_agree_with_their_own_attitude_quaternions():
    import ccsdspy
    from scipy.spatial.transform import Rotation

    path, definition = noaa_files()
    fields = ccsdspy.FixedLength.from_file(str(definition)).load(str(path))
    down = Rotation.from_quat(
        np.column_stack([fields[f"ADCFAQ{i}"] for i in range(1, 5)]).astype(float)
    ).apply([0, 0, 1])
    positions = noaa_orbit()[2]
    off = np.cross(down, positions / np.linalg.norm(positions, axis=1, keepdims=True))
    assert np.degrees(np.linalg.norm(off, axis=1)).max() < 0.2


def test_the_command_reads_earth_fixed_packets(estikit, tmp_path):
    satellite.write_tables(tmp_path / "tables.npz", noaa_orbit()[0])
    path, definition = noaa_files()
    command = [
        "satellite",
        "monitor",
        path,
        "--tables",
        tmp_path / "tables.npz",
        "--packets",
        definition,
        "--no-report",
    ]
    command += [f"--column={name}={field}" for name, field in NOAA_COLUMNS.items()]
    assert "use --earth-fixed" in estikit(*command).stderr
    summary = estikit(*command, "--earth-fixed").summary
    assert (summary["samples"], summary["faults"]) == (7200, [])


def test_tables_of_format_1_open():
    stored = satellite.read_tables(Path(__file__).parent / "samples/tables_v1.npz")
    assert stored.mission == satellite.paper_mission()
    assert_allclose(stored.periodic["transition"], tables().periodic["transition"][::3], atol=1e-6)


def test_a_missing_thrust_column_draws_a_warning(tmp_path):
    (tmp_path / "log.csv").write_text(
        "time_s,gps_x,gps_y,gps_z,thrust_y\n0,7e6,0,0,0\n1,7e6,7e3,0,0\n"
    )
    with pytest.warns(DataWarning, match="no column thrust_x_mps2, thrust_z_mps2"):
        satellite.read_telemetry(tmp_path / "log.csv")
