from xml.etree import ElementTree

import numpy as np
import pytest

from estikit import InputError, nav
from estikit.io import streaming
from estikit.nav.demo import simulated_logs, simulated_ranges


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logs")
    motion, imu, _ = simulated_logs(40, 0, rest_s=None)
    gnss = simulated_ranges(motion, imu, 0)
    nav.write_imu(folder / "imu.csv", imu)
    nav.write_observations(folder / "rover.obs", gnss.rover)
    nav.write_observations(folder / "base.obs", gnss.base)
    nav.write_ephemerides(folder / "orbits.nav", gnss.ephemerides)
    return (
        folder,
        motion,
        [
            "--nav",
            folder / "orbits.nav",
            "--base",
            folder / "base.obs",
            "--base-ecef",
            *gnss.base_ecef_m,
        ],
    )


def last_error(path, motion):
    fixes = nav.read_fixes(path)
    return np.linalg.norm(
        nav.ned_offset(motion.at(fixes.time_s[-1:]).position, fixes.position[-1:])
    )


@pytest.mark.parametrize(
    ("mode", "status", "bound"),
    [("single", "single", 8), ("dgps", "dgps", 3), ("rtk", "fixed", 0.05)],
)
def test_position_writes_each_format(estikit, files, mode, status, bound):
    folder, motion, ranges = files
    options = [
        "--mode",
        mode,
        "--export",
        "pos",
        "--export",
        "kml",
        "--report" if mode == "rtk" else "--no-report",
    ]
    outcome = estikit("nav", "position", folder / "rover.obs", *ranges, *options)
    assert (outcome.status, outcome.summary["warnings"]) == (0, [])
    assert outcome.summary["status_shares"][status] > 0.9
    assert (
        max(last_error(outcome.out / f"trajectory.{kind}", motion) for kind in ("csv", "pos"))
        < bound
    )
    assert (
        len(
            ElementTree.parse(outcome.out / "trajectory.kml").find(".//{*}coordinates").text.split()
        )
        == 40
    )


def test_fuse_streams_ranges_and_its_output_can_be_corrected_as_an_ins(estikit, files, monkeypatch):
    folder, motion, ranges = files
    monkeypatch.setattr(streaming, "CHUNK_BYTES", 50_000)
    tight = estikit(
        "nav", "fuse", "--imu", folder / "imu.csv", "--obs", folder / "rover.obs", *ranges
    )
    assert (tight.status, tight.summary["samples"], tight.summary["warnings"]) == (0, 4000, [])
    assert last_error(tight.out / "trajectory.csv", motion) < 0.3

    imu, first = nav.read_imu(folder / "imu.csv"), motion.at([0])
    free = nav.strapdown(
        imu, first.position[0] + (1e-4, 0, 50), first.velocity_mps[0], first.q_nb[0]
    )[::10]
    table = np.column_stack(
        [
            free.time_s,
            np.degrees(free.position[:, :2]),
            free.position[:, 2],
            np.degrees(free.roll_pitch_yaw),
        ]
    )
    np.savetxt(
        folder / "ins.csv",
        table,
        delimiter=",",
        header="gps_sow,lat_deg,lon_deg,height_m,roll_deg,pitch_deg,yaw_deg",
    )
    options = ["--ins", folder / "ins.csv", "--imu-grade", "industrial", "--no-report"]
    corrected = estikit(
        "nav", "fuse", *options, "--obs", folder / "rover.obs", *ranges, out="again"
    )
    assert corrected.summary["samples"] == 400
    assert last_error(corrected.out / "trajectory.csv", motion) < 0.3


def test_a_fault_deep_in_a_long_log_names_its_own_line(files, tmp_path, monkeypatch):
    monkeypatch.setattr(streaming, "CHUNK_BYTES", 50_000)
    lines = (files[0] / "imu.csv").read_text().splitlines()
    for line, cause in ((lines[2999] + "x", "column wz"), (lines[5], "time runs backwards")):
        (tmp_path / "imu.csv").write_text("\n".join([*lines[:2999], line, *lines[3000:]]))
        with pytest.raises(InputError, match=f"line 3000: {cause}"):
            nav.read_imu(tmp_path / "imu.csv")


def test_allans_figures_go_into_fuse(estikit, files, tmp_path):
    folder, _, ranges = files
    noise = nav.IMU_GRADES["industrial"]
    nav.write_imu(
        tmp_path / "rest.csv",
        nav.simulate_imu(nav.figure_of_eight(rest_s=900), np.arange(5000) / 20, noise),
    )
    allan = estikit("nav", "allan", tmp_path / "rest.csv", "--no-report")
    assert allan.summary["gyro_noise"] == pytest.approx(noise.gyro_noise, rel=0.1)
    options = [
        "--imu",
        folder / "imu.csv",
        "--imu-noise",
        allan.out / "imu_noise.toml",
        "--no-report",
    ]
    assert (
        estikit("nav", "fuse", *options, "--obs", folder / "rover.obs", *ranges, out="again").status
        == 0
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [([], "no ephemeris was given"), (["--imu-time-offset", 5000], "do not overlap")],
)
def test_mistakes_leave_no_trajectory(estikit, files, options, cause):
    folder, _, ranges = files
    outcome = estikit(
        "nav",
        "fuse",
        "--imu",
        folder / "imu.csv",
        "--obs",
        folder / "rover.obs",
        *(ranges if options else []),
        *options,
    )
    assert (outcome.status, list(outcome.out.glob("*"))) == (2, [])
    assert cause in outcome.stderr
