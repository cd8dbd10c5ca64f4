from dataclasses import replace

import numpy as np
import pytest

from estikit import InputError, hil, nav, structure
from estikit.hil.link import Frame, FrameParser, encode
from estikit.nav.demo import simulated_logs
from estikit.structure.demo import simulated_record
from support.nav import DRIVE_CONFIG, drive

pytestmark = pytest.mark.core


@pytest.fixture(params=["nav", "structure"])
def scenario(request):
    if request.param == "nav":
        return nav.scenario(*simulated_logs(4, 0, rest_s=None)[1:])
    return structure.scenario(*simulated_record(4, 0), structure.MonitorConfig(particles=32))


def failures(result):
    return [check.name for check in result.checks if not check.passed]


def test_virtual_time_is_exact_and_repeatable(scenario):
    first, second = (hil.run(scenario, virtual_time=True) for _ in range(2))
    fastest = first.tasks[0]
    assert (failures(first), first.largest_difference, first.allocations) == ([], 0, 0)
    assert len(fastest.execution_us) == round(4 / scenario.period_s)
    assert len(first.tasks[-1].execution_us) == 40
    assert np.abs(fastest.latency_us - fastest.period_us / 2).max() <= 1
    assert np.array_equal(fastest.latency_us, second.tasks[0].latency_us)


def test_an_overrun_fails_the_run_and_loses_no_sample(scenario):
    result = hil.run(scenario, virtual_time=True, inject="overrun")
    assert (failures(result), result.overruns) == ([f"{result.tasks[0].name} budget"], 3)
    assert result.tasks[0].queue_depth.max() > 1


@pytest.mark.parametrize(("fault", "lost", "corrupt"), [("dropout", 15, 0), ("corrupt", 3, 3)])
@pytest.mark.parametrize("seed", range(3))
def test_lost_frames_are_counted_and_survived(scenario, fault, lost, corrupt, seed):
    result = hil.run(scenario, virtual_time=True, inject=fault, seed=seed)
    assert (failures(result), result.frames_lost, result.frames_corrupt) == ([], lost, corrupt)
    assert sum(map(len, result.outputs.values())) == len(scenario.frames) - lost
    assert np.isfinite(result.outputs[0][-1]).all()


def test_a_burst_is_queued_and_caught_up(scenario):
    result = hil.run(scenario, virtual_time=True, inject="burst")
    depth = result.tasks[0].queue_depth
    assert (failures(result), depth.max() >= 11, depth[-1]) == ([], True, 1)


def test_a_long_stall_trips_the_watchdog(scenario):
    result = hil.run(scenario, virtual_time=True, inject="stall")
    assert failures(result) == [f"{result.tasks[0].name} budget", "watchdog"]


def test_a_full_queue_is_reported_and_the_rest_is_right(scenario):
    at_once = replace(scenario, frames=[frame._replace(time_s=0.0) for frame in scenario.frames])
    result = hil.run(at_once, virtual_time=True)
    assert (failures(result), len(result.outputs[0])) == (["queues"], 128)


def test_outputs_that_differ_from_the_offline_run_fail(scenario):
    wrong = replace(
        scenario,
        offline=lambda taken: {c: rows + 1e-6 for c, rows in scenario.offline(taken).items()},
    )
    assert failures(hil.run(wrong, virtual_time=True)) == ["outputs"]


def test_a_wrong_config_is_refused(scenario):
    with pytest.raises(InputError, match="config is not one for"):
        hil.run(replace(scenario, config=scenario.config[:-1]))


def test_the_wall_clock_paces_the_run(scenario):
    # A loaded host may delay anything, so only the pace and the answers are asserted.
    result = hil.run(scenario, seconds=0.6)
    assert result.largest_difference == 0
    assert len(result.tasks[0].execution_us) == round(0.6 / scenario.period_s)
    assert len(result.tasks[-1].execution_us) >= 2


def test_the_real_drive_gives_the_offline_numbers():
    imu, fixes = drive()
    result = hil.run(nav.scenario(imu[:6000], fixes, DRIVE_CONFIG), virtual_time=True)
    assert failures(result) == []
    assert np.array_equal(
        result.outputs[0][1:, 1:4],
        nav.Navigator(DRIVE_CONFIG).run(imu[:6000], fixes).solution.position[1:],
    )


def test_the_parser_finds_frames_among_damage():
    frames = [Frame(0x90, k, 7, b"\xa5\x5a" * k) for k in range(5)]
    stream = b"".join(encode(frame) + encode(frame)[:-3] + b"noise" for frame in frames) + bytes(40)
    parser = FrameParser()
    assert [frame for byte in stream for frame in parser.feed(bytes([byte]))] == frames


@pytest.mark.parametrize(
    ("options", "status"), [([], 0), (["--inject", "overrun"], 1), (["--budget-us", "0.01"], 1)]
)
def test_the_command_exits_1_on_a_failed_budget(estikit, options, status):
    outcome = estikit(
        "hil", "run", "nav", "--virtual-time", "--seconds", 3, *options, *["--no-report"][:status]
    )
    assert (outcome.status, outcome.summary["passed"], outcome.summary["steps"]) == (
        status,
        status == 0,
        300,
    )
    assert {"overruns", "late_wakeups", "step_p50_us", "step_p99_us", "step_max_us"} <= set(
        outcome.summary
    )
