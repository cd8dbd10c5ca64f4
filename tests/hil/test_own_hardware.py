"""What users point at boards and projects of their own. Every port here is a pseudo-terminal."""

import os
import select
import subprocess
import sys
import tty
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from estikit import crack, hil, nav
from estikit.hil.host_target import firmware_program
from estikit.hil.target import child_process
from estikit.nav.demo import simulated_logs
from support import ROOT, tool
from support.firmware import failures


@pytest.fixture
def scenario():
    return nav.scenario(*simulated_logs(4, 0, rest_s=None)[1:])


@contextmanager
def terminal():
    near, far = os.openpty()
    try:
        tty.setraw(far)
        yield near, os.ttyname(far)
    finally:
        os.close(near)
        os.close(far)


def children():
    return {
        pid
        for path in Path("/proc/self/task").glob("*/children")
        for pid in path.read_text().split()
    }


@pytest.mark.core
@pytest.mark.parametrize(("fault", "lost"), [("repeat", 0), ("reorder", 3)])
def test_repeated_and_overtaken_frames_are_left_out(scenario, fault, lost):
    result = hil.run(scenario, virtual_time=True, inject=fault)
    assert (failures(result), result.frames_repeated, result.frames_lost) == ([], 3, lost)


@pytest.mark.core
def test_the_microsecond_stamp_may_wrap(scenario):
    # Two long pauses bring the last two seconds across 2^32 us.
    frames = [
        frame._replace(time_s=frame.time_s + 2146 * min(int(frame.time_s), 2))
        for frame in scenario.frames
    ]
    result = hil.run(replace(scenario, frames=frames), virtual_time=True)
    assert (failures(result), len(result.outputs[0])) == ([], 400)


@pytest.mark.parametrize("fault", ["hang", "kill"])
def test_a_lost_target_is_reported_with_its_log_and_leaves_no_process(estikit, fault):
    before = children()
    outcome = estikit("hil", "run", "nav", "--virtual-time", "--inject", fault, "--no-report")
    assert (outcome.status, outcome.summary["passed"]) == (1, False)
    assert "the target" in outcome.stdout
    assert len((outcome.out / "steps.csv").read_text().splitlines()) > 100
    assert children() <= before


def test_a_board_on_a_port(scenario):
    with ExitStack() as stack:
        (ours, port), (theirs, board_port) = (stack.enter_context(terminal()) for _ in range(2))
        for source, sink in ((ours, theirs), (theirs, ours)):  # the cable
            stack.callback(
                stack.enter_context(subprocess.Popen(["cat"], stdin=source, stdout=sink)).kill
            )
        stack.enter_context(child_process([str(firmware_program("nav")), board_port]))
        result = hil.run(scenario, port=port, virtual_time=True)
    assert (failures(result), len(result.outputs[0])) == ([], 400)


def test_a_port_that_is_none_is_named(estikit, tmp_path):
    (tmp_path / "file").touch()
    for name, cause in (("absent", "cannot be opened"), ("file", "not a serial port")):
        outcome = estikit("hil", "run", "nav", "--port", tmp_path / name, "--seconds", 2)
        assert (outcome.status, cause in " ".join(outcome.stderr.split())) == (2, True)


def test_mavlink_in_and_out():
    from pymavlink.dialects.v20 import common

    motion, imu, fixes = simulated_logs(40, 0)
    link, stream, due = (
        common.MAVLink(None),
        b"",
        dict(zip(np.round(fixes.time_s * 100), range(len(fixes)), strict=True)),
    )
    for k, time_s in enumerate(imu.time_s):
        stamp = round(time_s * 1e6)
        stream += link.hil_sensor_encode(
            stamp, *imu.accelerometer[k], *imu.gyro[k], *[0] * 7, 63
        ).pack(link)
        if k in due:
            (*angles, height), velocity = fixes.position[due[k]], fixes.velocity_mps[due[k]]
            numbers = [*np.degrees(angles) * 1e7, height * 1e3, 25, 25, 0, *velocity * 100, 0, 10]
            stream += link.hil_gps_encode(stamp, 3, *map(round, numbers)).pack(link)
    last = {}
    with terminal() as (near, port):
        command = [
            sys.executable,
            "-c",
            "from estikit.cli import main; main()",
            "hil",
            "mavlink",
            "--port",
            port,
        ]
        process = subprocess.Popen(command)
        try:
            os.set_blocking(near, False)
            while getattr(last.get("GLOBAL_POSITION_INT"), "time_boot_ms", 0) < 39_900:
                readable, writable, _ = select.select(
                    [near], [near] if stream and last else [], [], 60
                )
                assert readable or writable
                if writable:
                    stream = stream[os.write(near, stream[:2048]) :]
                if readable:
                    last |= {
                        message.get_type(): message
                        for message in link.parse_buffer(os.read(near, 4096)) or []
                    }
        except BaseException:
            process.kill()
            raise
    assert process.wait(60) == 0
    position, q = last["GLOBAL_POSITION_INT"], last["ATTITUDE_QUATERNION"]
    truth = motion.at([position.time_boot_ms / 1e3])
    found = [*np.radians([position.lat / 1e7, position.lon / 1e7]), position.alt / 1e3]
    assert np.linalg.norm(nav.ned_offset(truth.position[0], found)) < 1.5
    assert abs(truth.q_nb[0] @ [q.q1, q.q2, q.q3, q.q4]) > np.cos(np.radians(3) / 2)


def test_an_exported_model_runs_in_an_outside_cmake_project(estikit, tmp_path):
    model = crack.fit(crack.simulate_growth(5))
    crack.write_model(tmp_path / "model.json", model)
    generated = estikit("export", tmp_path / "model.json", "--threshold-mm", 31, "--no-report").out
    package, build = estikit("info", "--cmake-dir", out=None).stdout.strip(), tmp_path / "build"
    subprocess.run(
        [
            "cmake",
            "-S",
            ROOT / "examples/cmake",
            "-B",
            build,
            f"-Destikit_DIR={package}",
            f"-DGENERATED={generated}",
        ],
        check=True,
    )
    subprocess.run(["cmake", "--build", build], check=True)
    printed = subprocess.check_output(
        [build / "crack_example"], input="8000 7\n16000 15\n", text=True
    )
    expected = crack.Predictor(model, crack.PredictConfig(threshold_mm=31)).run(
        crack.Inspections([8e3, 16e3], [7, 15])
    )
    np.testing.assert_allclose(np.array(printed.split(), float), expected.failure_cycle, rtol=1e-4)


def test_the_fixture_fails_a_test_that_is_over_budget(timing_budget, scenario):
    assert timing_budget(scenario, budget_us=5000).passed
    with pytest.raises(pytest.fail.Exception, match="imu budget"):
        timing_budget(scenario, budget_us=0.01)


def test_all_systems_run_together_and_write_junit(estikit, tmp_path):
    outcome = estikit(
        "hil",
        "run",
        "all",
        "--virtual-time",
        "--seconds",
        2,
        "--inject",
        "corrupt",
        "--junit",
        tmp_path / "junit.xml",
    )
    suites = ElementTree.parse(tmp_path / "junit.xml").getroot()
    assert {suite.get("name").split(".")[-1] for suite in suites} == {
        "nav",
        "vision",
        "structure",
        "crack",
        "satellite",
    }
    # A loaded host may exceed a budget.
    failed = [
        case.get("name") for case in suites.iter("testcase") if case.find("failure") is not None
    ]
    assert all(name.endswith("budget") for name in failed)
    assert outcome.status == bool(failed)


def test_the_link_parser_survives_fuzzing(tmp_path):
    sources = [ROOT / "tests/fuzz/link_fuzz.cpp", ROOT / "firmware_sim/link.cpp"]
    flags = [
        "-std=c++17",
        "-O1",
        "-fsanitize=fuzzer,address,undefined",
        "-fno-sanitize-recover=all",
    ]
    subprocess.run(
        [
            tool("clang++", "clang"),
            *flags,
            f"-I{ROOT / 'firmware_sim'}",
            *sources,
            "-o",
            tmp_path / "fuzz",
        ],
        check=True,
    )
    done = subprocess.run(
        [tmp_path / "fuzz", "-seed=1", "-runs=1000", "-detect_leaks=0"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "Done 1000 runs" in done.stderr) == (0, True), done.stderr[-2000:]
