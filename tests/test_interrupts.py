"""Ctrl-C, a kill and a full disk: what was done is kept, and what was there is unharmed."""

import os
import resource
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest

from estikit import crack, nav, satellite, structure, vision
from estikit.filter import stepping
from support import wait_for
from support.estimators import small_drive, small_fleet, small_structure
from support.satellite import tables


def with_ctrl_c(run):
    """The signal comes a moment after `run` has begun."""

    def interrupted(*arguments):
        previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
        signal.setitimer(signal.ITIMER_REAL, 0.003)
        try:
            return run(*arguments)
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, previous)

    return interrupted


@contextmanager
def ctrl_c_in_the_core(monkeypatch, module):
    with monkeypatch.context() as patch:
        patch.setattr(
            f"estikit.{module}.decoded",
            lambda decode, run, *arguments: stepping.decoded(decode, with_ctrl_c(run), *arguments),
        )
        yield


def long_drive(seconds, rate_hz):
    motion, times = small_drive()[0], np.arange(seconds * rate_hz) / rate_hz
    return motion, nav.simulate_imu(motion, times, nav.IMU_GRADES["tactical"])


def structure_command(folder):
    chain, record, _ = small_structure()
    structure.write_model(folder / "model.toml", chain)
    structure.write_record(folder / "record.csv", chain, record)
    return ["structure", "monitor", folder / "record.csv", "--model", folder / "model.toml"]


def crack_command(folder):
    crack.write_model(folder / "model.json", small_fleet()[1])
    crack.write_inspections(
        folder / "seen.csv", crack.Inspections(np.linspace(1e3, 9e3, 12), np.linspace(3.4, 7.5, 12))
    )
    return [
        "crack",
        "predict",
        folder / "seen.csv",
        "--model",
        folder / "model.json",
        "--threshold-mm=31",
    ]


def satellite_command(folder):
    satellite.write_tables(folder / "tables.npz", tables())
    satellite.write_telemetry(
        folder / "log.csv", satellite.Simulation(tables().mission, 300).telemetry()
    )
    return ["satellite", "monitor", folder / "log.csv", "--tables", folder / "tables.npz"]


def fuse_command(folder):
    motion, imu = long_drive(150, 100)
    nav.write_imu(folder / "imu.csv", imu)
    nav.write_fixes(folder / "fixes.csv", nav.simulate_fixes(motion, imu.time_s[::10]))
    return ["nav", "fuse", "--imu", folder / "imu.csv", "--fixes", folder / "fixes.csv"]


def position_command(folder):
    gnss = nav.simulate_gnss(small_drive()[0], np.arange(1500.0))
    nav.write_observations(folder / "rover.obs", gnss.rover)
    nav.write_ephemerides(folder / "orbits.nav", gnss.ephemerides)
    return ["nav", "position", folder / "rover.obs", "--nav", folder / "orbits.nav"]


@pytest.mark.parametrize(
    ("command", "module", "name"),
    [
        (structure_command, "structure.estimator", "health"),
        (crack_command, "crack.estimator", "prognosis"),
        (satellite_command, "satellite.estimator", "probabilities"),
        (fuse_command, "nav.estimator", "trajectory"),
        (position_command, "nav.positioning", "trajectory"),
    ],
)
def test_ctrl_c_keeps_the_rows_so_far_beside_the_earlier_result(
    estikit, tmp_path, monkeypatch, command, module, name
):
    arguments = [*command(tmp_path), "--no-report"]
    whole = (estikit(*arguments).out / f"{name}.csv").read_text()
    with ctrl_c_in_the_core(monkeypatch, module):
        stopped = estikit(*arguments)
    assert (stopped.status, f"{name}_partial.csv" in stopped.stderr) == (130, True)
    kept = (stopped.out / f"{name}_partial.csv").read_text()
    assert 1 < kept.count("\n") < whole.count("\n")
    assert whole.startswith(kept)
    assert (stopped.out / f"{name}.csv").read_text() == whole


def test_ctrl_c_in_a_recording_of_images_replaces_nothing(estikit, tmp_path, monkeypatch):
    camera = vision.Camera.pinhole(160, 120, 140)

    def frames(*_, **__):
        yield from vision.render(vision.Room.procedural(), camera, vision.full_turn()[:3])
        raise KeyboardInterrupt

    monkeypatch.setattr(vision, "read_frames", frames)
    vision.write_camera(tmp_path / "camera.yml", camera)
    stopped = estikit("vision", "track", tmp_path, "--camera", tmp_path / "camera.yml")
    assert (stopped.status, (stopped.out / "attitude.csv").exists()) == (130, False)
    assert (stopped.out / "attitude_partial.csv").read_text().count("tracking") == 3


@pytest.mark.core
@pytest.mark.parametrize("tight", [False, True])
def test_an_interrupted_navigator_goes_on_where_it_stopped(monkeypatch, tight):
    motion, imu = long_drive(100, 100)
    times = imu.time_s[::20] + 0.003
    aiding = (nav.simulate_gnss if tight else nav.simulate_fixes)(motion, times)
    whole, navigator = (nav.Navigator(gnss=aiding if tight else None) for _ in range(2))
    with ctrl_c_in_the_core(monkeypatch, "nav.estimator"), pytest.raises(KeyboardInterrupt) as stop:
        navigator.run(imu, aiding)
    first = stop.value.partial.solution.position
    rest = navigator.run(imu[len(first) :], aiding).solution.position
    np.testing.assert_array_equal(
        np.vstack([first, rest]), whole.run(imu, aiding).solution.position
    )


@pytest.mark.core
def test_ctrl_c_in_the_backward_pass_keeps_every_row(monkeypatch):
    motion, imu = long_drive(300, 100)
    fixes = nav.simulate_fixes(motion, imu.time_s[::10])
    forward, smoothed = (nav.fuse(imu, fixes, smooth=s).solution.position for s in (False, True))
    monkeypatch.setattr(nav._core.Smoother, "smooth", with_ctrl_c(nav._core.Smoother.smooth))
    with pytest.raises(KeyboardInterrupt) as stop:
        nav.fuse(imu, fixes, smooth=True)
    kept = stop.value.partial.solution.position
    reached = np.flatnonzero((kept != forward).any(axis=1))[0]
    np.testing.assert_array_equal(kept[reached:], smoothed[reached:])
    assert not np.array_equal(kept[:reached], smoothed[:reached])


def test_a_full_disk_leaves_the_earlier_result(estikit, tmp_path):
    arguments = [*fuse_command(tmp_path), "--no-report"]
    before = {path: path.read_bytes() for path in estikit(*arguments).out.iterdir()}
    full = subprocess.run(
        [sys.executable, "-m", "estikit", *arguments, "--car", "--out", tmp_path / "out"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**5, 10**5)),
        capture_output=True,
        text=True,
    )
    assert (full.returncode, "trajectory.csv: cannot be written" in full.stderr) == (2, True)
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


def test_a_kill_in_mid_write_leaves_the_earlier_result(tmp_path):
    (tmp_path / "result.csv").write_text("earlier")
    script = (
        "import os; from estikit.io.write import atomic_file\n"
        "with atomic_file('result.csv') as file: file.write(bytes(10**6)); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == -9
    assert (tmp_path / "result.csv").read_text() == "earlier"


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_progress_shows_on_a_terminal_and_a_real_signal_ends_it(tmp_path, ending):
    command = [sys.executable, "-m", "estikit", *structure_command(tmp_path), "--particles=900000"]
    ours, theirs = os.openpty()
    shown = bytearray()

    def counts_samples():
        shown.extend(os.read(ours, 4096))
        return b"of 300" in shown

    with subprocess.Popen(
        [*command, "--out", tmp_path],
        stderr=theirs,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "100"},
    ) as process:
        os.close(theirs)
        try:
            wait_for(counts_samples)
            process.send_signal(ending)
            assert process.wait(60) == 130
        finally:
            process.kill()
            os.close(ours)
    assert 1 < (tmp_path / "health_partial.csv").read_text().count("\n") < 300


def test_a_pipe_gets_no_progress(estikit, tmp_path):
    outcome = estikit(*structure_command(tmp_path), "--no-report")
    assert (outcome.status, outcome.stderr, "\x1b" in outcome.stdout) == (0, "", False)
