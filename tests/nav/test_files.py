import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose

from estikit import nav
from estikit.nav.demo import simulated_logs

SIGMAS = "sdn(m) sde(m) sdu(m)"
ECEF = " ".join(f"{v:.4f}" for v in nav.to_ecef([np.radians(-0.5), 0, 12]))


@pytest.mark.parametrize(
    "text",
    [
        (
            "% program : any\n%  GPST latitude(deg) longitude(deg) height(m) Q"
            f" {SIGMAS}\n2025/07/08 19:34:18.500 -0.5 0 12 1 1 2 3"
        ),
        (
            "%  UTC"
            f" ,latitude(deg),longitude(deg),height(m),Q,{SIGMAS.replace(' ', ',')}\n2025/07/08"
            " 19:34:00.500, -0.5, 0, 12, 1, 1, 2, 3"
        ),
        (
            f"%  GPST latitude(d'\") longitude(d'\") height(m) Q {SIGMAS}\n2374 243258.500 -0 30"
            " 00.0 0 00 00.0 12 1 1 2 3"
        ),
        (
            "%  GPST x-ecef(m) y-ecef(m) z-ecef(m) Q sdx(m) sdy(m) sdz(m) sdxy(m) sdyz(m)"
            f" sdzx(m)\n2374 243258.5 {ECEF} 1 3 2 1 0 0 0"
        ),
        "gps_sow,lat_deg,lon_deg,height_m,sd_n_m,sd_e_m,sd_d_m\n243257,,,,,,\n243258.5,-0.5,0,12,1,2,3",
    ],
)
def test_every_style_of_fix_file_gives_the_same_fix(tmp_path, text):
    (tmp_path / "fixes").write_text(text)
    fixes = nav.read_fixes(tmp_path / "fixes")
    assert fixes.time_s == [243258.5]
    assert np.abs(nav.ned_offset(fixes.position, [np.radians(-0.5), 0, 12])).max() < 1e-3
    assert_allclose(fixes.position_sd_m, [[1, 2, 3]], atol=0.01)


def test_axes_units_and_the_weeks_end(tmp_path):
    (tmp_path / "imu.csv").write_text(
        "gps_sow,fx (g),fy,fz,wx,wy,wz [°/s]\n604799.99,1,2,3,4,5,180\n0,1,2,3,4,5,180\n",
        encoding="cp1252",
    )
    imu = nav.read_imu(tmp_path / "imu.csv", axes="-y,-x,-z", time_offset_s=1)
    assert_allclose(imu.time_s, [604800.99, 604801], rtol=1e-12)
    assert_allclose([imu.accelerometer[0], imu.gyro[0]], [[-2, -9.80665, -3], [-5, -4, -np.pi]])


@pytest.fixture
def fuse(tmp_path, estikit):
    _, imu, fixes = simulated_logs(40, 0)
    nav.write_imu(tmp_path / "imu.csv", imu)
    nav.write_fixes(tmp_path / "fixes.csv", fixes[5:])
    return lambda *options: estikit(
        "nav", "fuse", "--imu", tmp_path / "imu.csv", "--fixes", tmp_path / "fixes.csv", *options
    )


def test_the_command_writes_a_row_for_each_sample(fuse):
    outcome = fuse("--outage", "30:5", "--imu-grade", "industrial")
    rows = list(csv.DictReader((outcome.out / "trajectory.csv").read_text().splitlines()))
    assert (
        " ".join(list(rows[0])[:14])
        == "gps_sow lat_deg lon_deg height_m vn_mps ve_mps vd_mps roll_deg pitch_deg yaw_deg sd_n_m"
        " sd_e_m sd_d_m status"
    )
    assert (outcome.status, len(rows)) == (0, 4000)
    assert all(all(row.values()) for row in rows)
    assert [rows[k]["status"] for k in (0, 2900, 3400, 3600)] == [
        "coast",
        "aided",
        "coast",
        "aided",
    ]
    assert float(rows[-1]["yaw_deg"]) == pytest.approx(
        np.degrees(nav.figure_of_eight().at([39.99]).roll_pitch_yaw[0, 2]), abs=2
    )
    assert outcome.summary["outage_rms_m"] < 3
    assert "data:image/png" in (outcome.out / "report.html").read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--imu-axes=x,y,-z"], "mirror image"),
        (["--imu-time-offset", "5000"], "do not overlap"),
        (["--outage", "900:5"], "holds no fix"),
        (["--outage", "soon"], "START:SECONDS"),
        (["--imu-kind", "increments"], "imu.csv: the accelerometers"),
    ],
)
def test_mistakes_exit_with_status_2(fuse, options, cause):
    outcome = fuse(*options)
    assert outcome.status == 2
    assert cause in outcome.stderr
