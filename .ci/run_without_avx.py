"""Every core of an installed wheel, on the demo's files. It is run on a processor with no AVX."""

import sys
from itertools import islice
from pathlib import Path

import numpy as np

from estikit import crack, nav, satellite, structure, vision
from estikit.filter import KalmanBank, LinearModel
from estikit.math import available_isas

demo = Path(sys.argv[1])
assert list(available_isas()) == ["baseline"]

bank = KalmanBank(LinearModel(a=[[1]], c=[[1]], q=[[1]], r=[[1]]), [0], [[1]])
assert np.isclose(bank.step([0])[0], -np.log(4 * np.pi) / 2)

chain = structure.read_model(demo / "structure/model.toml")
record = structure.read_record(demo / "structure/record.csv", chain)[:60]
health = structure.Monitor(chain, record, structure.MonitorConfig(particles=32)).run(record)
assert np.abs(health.theta[-1] - 1).max() < 0.1

config = crack.PredictConfig(threshold_mm=31, preset="paper", particles=240)
assert 20_000 < crack.Predictor(crack.paper_model(), config).step(8000, 7).failure_cycle < 30_000

frames = islice(vision.read_frames(demo / "vision/images"), 4)
assert vision.Tracker(vision.read_camera(demo / "vision/camera.yml")).run(frames).tracking.all()

imu, fixes = nav.read_imu(demo / "nav/imu.csv")[:2500], nav.read_fixes(demo / "nav/fixes.csv")
assert nav.Navigator().run(imu, fixes).solution.alignment[-1] == nav.Alignment.ALIGNED

telemetry = satellite.read_telemetry(demo / "satellite/telemetry.csv")[1000:1300]
events = (
    satellite.Monitor(satellite.read_tables(demo / "satellite/tables.npz")).run(telemetry).events
)
assert [event.fault for event in events] == ["thruster_x"]
print("every core runs without AVX")
