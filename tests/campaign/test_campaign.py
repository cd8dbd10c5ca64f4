import csv
import json
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from estikit import InputError, campaign, crack
from estikit.campaign.report import build_report, write_runs
from estikit.campaign.store import read_run
from estikit.commands.replay import Replay
from estikit.report.page import render_page
from support import trials


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_a_sweep_gives_each_cases_distribution():
    results = campaign.run(trials.draw, {"mean": np.array([0, 10])}, runs=200, seed=5, workers=1)
    for (case, found), mean in zip(results.cases(), (0, 10), strict=True):
        expected = [np.random.default_rng(seed).normal(mean) for seed in range(5, 205)]
        spread = found.distributions()
        assert (case, found["value"].tolist()) == ({"mean": mean}, expected)
        assert (spread["value"].p95, spread["value"].sd) == pytest.approx(
            (np.quantile(expected, 0.95), np.std(expected, ddof=1))
        )
        assert (spread["pair_1"].count, spread["pair_2"].count) == (200, 0)


def test_finished_runs_are_not_repeated_and_failed_or_damaged_ones_are(tmp_path):
    log = tmp_path / "log"
    sweep, options = (
        {"mean": [1, -1], "log": [str(log)]},
        {"folder": tmp_path / "runs", "workers": 1},
    )
    first = campaign.run(trials.draw, sweep, runs=4, **options)
    assert [run.error for run in first.failed] == ["the mean is negative"] * 4
    assert first.runs[3].warnings == ["three is odd"]
    damaged = next(path for path in (tmp_path / "runs").iterdir() if read_run(path).seed == 1)
    damaged.write_text("{")
    log.unlink()
    again = campaign.run(trials.draw, sweep, runs=5, **options)
    assert (again.reused, again.runs[:4]) == (3, first.runs[:4])
    assert log.read_text().split() == ["1", "4", "0", "1", "2", "3", "4"]


@pytest.mark.parametrize("means", [[1], [1, 2, -1]])
def test_names_stay_text_in_the_tables_and_the_page(tmp_path, means):
    results = campaign.run(trials.draw, {"mean": means}, runs=5, workers=1)
    page = render_page(build_report("<b>", results, list(results.cases())), [])
    assert ("<b>" in page, page.count("<img"), "three is odd" in page) == (False, 1, True)
    write_runs(tmp_path / "runs.csv", results)
    assert rows(tmp_path / "runs.csv")[0]["name"] == "'=cmd()"


def test_a_run_that_ctrl_c_cut_short_is_not_kept(tmp_path):
    with pytest.raises(KeyboardInterrupt) as stop:
        campaign.run(trials.swallowing_ctrl_c, runs=5, folder=tmp_path, workers=1)
    assert stop.value.partial["whole"].tolist() == [1, 1]
    assert len(list(tmp_path.iterdir())) == 2


def test_a_stored_run_of_version_1_opens_and_a_newer_one_is_refused(tmp_path):
    sample = Path(__file__).parent / "samples/run_v1.json"
    run = read_run(sample)
    assert (run.seed, run.parameters, run.warnings) == (3, {"mean": 1}, ["three is odd"])
    assert run.measures["pair"] == [np.random.default_rng(3).normal(1), np.inf]
    (tmp_path / "newer.json").write_text(
        json.dumps(json.loads(sample.read_text()) | {"format_version": 2})
    )
    with pytest.raises(InputError, match="upgrade estikit"):
        read_run(tmp_path / "newer.json")


@pytest.mark.parametrize(
    ("system", "settings", "measure", "most"),
    [
        ("nav", ["seconds=40", "coupling=rtk", "outage_s=0"], "horizontal_rms_m", 0.1),
        ("vision", ["frames=60"], "refined_error_max_deg", 0.3),
        ("structure", ["masses=3", "samples=600", "config.particles=200"], "theta_error", 0.02),
        ("crack", ["config.particles=2400"], "life_error", 0.15),
        ("satellite", ["fault=gyro_y"], "named_after_s", 1),
    ],
)
def test_each_systems_trial(estikit, system, settings, measure, most):
    sets = [word for setting in settings for word in ("--set", setting)]
    outcome = estikit("campaign", "simulate", system, "--runs=1", *sets, "--no-report")
    assert outcome.status == 0, outcome.stderr
    assert abs(float(rows(outcome.out / "runs.csv")[0][measure])) < most
    assert (
        settings[0].partition("=")[0] in estikit("campaign", "parameters", system, out=None).stdout
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["simulate", "radar"], "no system 'radar'"),
        (["simulate", "nav", "--set", "outage=5"], "did you mean outage_s"),
        (["simulate", "crack", "--set", "config.particle=500"], "did you mean particles"),
        (["simulate", "nav", "--set", "outage_s=5,-1"], "outage_s is -1"),
        (["simulate", "nav", "--set", "outage_s=5,5"], "each once"),
        (["simulate", "nav", "--set", "outage_s"], "name each parameter once"),
        (
            ["simulate", "nav", "--runs", "900000", "--set", "outage_s=1,2"],
            "at most 1,000,000 runs",
        ),
        (["replay", ".", "--command", "crack fit tests.csv"], "lacks {}"),
        (["replay", ".", "--command", "crack fit {} --width-mm {w}"], "--set w="),
        (["replay", ".", "--command", "campaign replay {}"], "must start with a system"),
    ],
)
def test_bad_campaigns_are_refused_before_any_run(estikit, arguments, message):
    outcome = estikit("campaign", *arguments)
    assert (outcome.status, message in outcome.stderr) == (2, True), outcome.stderr
    assert not outcome.out.exists()


def test_a_fleet_is_replayed_and_only_what_changed_is_run_again(estikit, tmp_path):
    shutil.copy(Path(__file__).parents[1] / "crack/samples/model_v1.json", tmp_path / "model.json")
    fleet = [tmp_path / name for name in ("=wing <b>.csv", "tail.csv", "broken.csv")]
    for path, text in zip(fleet, ("8000,7", "9000,7", "8000,?"), strict=True):
        path.write_text(f"cycles,crack_mm\n{text}\n")
    command = (
        f"crack predict {{}} --model {tmp_path}/model.json --threshold-mm {{limit}} --particles 480"
    )
    arguments = (
        "campaign",
        "replay",
        *fleet,
        "--command",
        command,
        "--set=limit=20,30",
        "--workers=1",
        "--no-report",
    )
    first = estikit(*arguments)
    assert (first.status, first.summary["runs_failed"]) == (2, 2)
    assert "broken.csv, line 2" in first.stderr

    fleet[2].write_text("cycles,crack_mm\n8000,6.5\n")
    fleet[1].write_text("cycles,crack_mm\n10000,7\n")
    again = estikit(*arguments)
    assert (again.status, again.summary["runs_reused"], len(again.summary["cases"])) == (0, 2, 2)
    config = crack.PredictConfig(threshold_mm=30, particles=480)
    expected = crack.predict(
        crack.read_model(tmp_path / "model.json"), crack.Inspections([1e4], [7]), config
    )
    row = rows(again.out / "runs.csv")[3]
    assert float(row["failure_cycle"]) == pytest.approx(expected.failure_cycle[-1])
    assert (again.out / "recordings" / row["folder"] / "prognosis.csv").exists()


def closure(gain):
    return lambda seed: {"y": gain}


class Study:
    def __init__(self, gain):
        self.gain = gain

    def __call__(self, seed):
        return {"y": self.gain}


def middle(table, seed):
    return {"y": table[1000]}


@pytest.mark.parametrize(
    "make",
    [
        closure,
        Study,
        lambda gain: Study(gain).__call__,
        lambda gain: partial(middle, gain * (np.arange(2000) == 1000)),
    ],
)
def test_trials_that_differ_only_in_a_bound_value_share_no_run(tmp_path, make):
    results = [campaign.run(make(gain), folder=tmp_path, workers=1) for gain in (1, 2, 1)]
    assert [(found["y"][0], found.reused) for found in results] == [(1, 0), (2, 0), (1, 1)]


def test_a_replay_watches_every_file_that_it_depends_on(tmp_path):
    (tmp_path / "model.toml").write_text('mass = "beam.npz:M"')
    trial = Replay(
        ("structure", "monitor", "{}", "--model=model.toml", "--arm", "{arm}"),
        Path("out"),
        False,
        tmp_path,
    )
    parameters, identities = {"recording": "-load=5kN.csv", "arm": [1, 0, 0]}, set()
    for name in ("model.toml", "-load=5kN.csv", "beam.npz"):
        (tmp_path / name).touch()
        identities.add(trial.identity(parameters))
    assert len(identities) == 3
    assert json.loads(identities.pop())[0][2:] == [
        "./-load=5kN.csv",
        "--model=model.toml",
        "--arm",
        "1",
        "0",
        "0",
    ]
