from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import io, sparse

from estikit import InputError, structure
from support.signals import FORMATS, write_signals
from support.structure import cantilever

SAMPLES = Path(__file__).parent / "samples"

MODEL = """kind = "chain"
masses_kg = [0.05, 0.05, 0.05]
stiffnesses_n_per_m = [200, 200, 200]
damping_ratio = 0.02
accelerations = { a1 = 1, a3 = 3 }
forces = { f1 = 1 }
"""


@pytest.fixture
def monitor(tmp_path, estikit):
    model, record = tmp_path / "model.toml", tmp_path / "record.csv"
    model.write_text(MODEL)
    chain = structure.read_model(model)
    structure.write_record(record, chain, structure.simulate(chain, (1, 1, 0.6), samples=900))

    def run(old="", new="", *options, verb="monitor", out="out"):
        for path in (model, record):
            path.write_text(path.read_text().replace(old, new, 1))
        few = () if verb == "noise" else ("--particles", 200)
        return estikit(
            "structure", verb, record, "--model", model, *few, "--no-report", *options, out=out
        )

    return run


def test_the_command_writes_health_and_a_summary(monitor):
    outcome = monitor()
    lines = (outcome.out / "health.csv").read_text().splitlines()
    assert (outcome.status, lines[0], len(lines)) == (
        0,
        "time_s,theta_1,theta_2,theta_3,sd_1,sd_2,sd_3,alarm_1,alarm_2,alarm_3",
        901,
    )
    assert outcome.summary["damaged"] == [3]
    assert np.allclose(outcome.summary["theta"], (1, 1, 0.6), atol=0.01)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "damping_ratio",
            "damping_ration",
            "model.toml, line 4: unknown key damping_ration; did you mean damping_ratio?",
        ),
        ("[200,", "[-200,", "model.toml, line 3: stiffnesses_n_per_m (item 1) is -200"),
        ("[200, ", "[", "3 masses_kg and 2 stiffnesses_n_per_m"),
        ("a3 = 3", "a3 = 4", "a3 is placed on mass 4"),
        ("damping_ratio = 0.02", "", "exactly one of damping_ratio, rayleigh_damping"),
        ('"chain"', '"truss"', 'choose "chain" or "matrices"'),
        ("= 0.02", "= 0,02", "not valid TOML"),
        ("a3 = 3", "a2 = 2", "record.csv, line 1: no column named a2"),
        ("\n0.06,", "\n0.01,", "record.csv, line 5: time runs backwards"),
    ],
)
def test_mistakes_exit_with_status_2(monitor, old, new, message):
    outcome = monitor(old, new)
    assert outcome.status == 2
    assert message in outcome.stderr


def test_a_model_survives_writing(tmp_path):
    model = structure.Chain(
        masses_kg=[1],
        stiffnesses_n_per_m=[2],
        damping_ratio=0,
        accelerations={'Süd "1"': 1},
        ground_acceleration="g",
    )
    structure.write_model(tmp_path / "model.toml", model)
    assert structure.read_model(tmp_path / "model.toml") == model


def test_the_noise_verb_feeds_the_paper_preset(monitor):
    noise = monitor(verb="noise", out="noise")
    assert (np.shape(noise.summary["s"]), noise.summary["identifiable"]) == ((6, 2), True)
    outcome = monitor("", "", "--preset", "paper", "--noise", noise.out / "noise.npz")
    track = np.loadtxt(outcome.out / "health.csv", delimiter=",", skiprows=1)
    assert_allclose(track[-300:, 1:4].mean(axis=0), (1, 1, 0.6), atol=0.1)


def test_the_calibrate_verb_writes_the_true_model_and_spares_the_given_one(monitor):
    fitted = structure.read_model(monitor(verb="calibrate").out / "model.toml")
    assert_allclose(fitted.stiffnesses_n_per_m, (200, 200, 120), rtol=0.003)
    assert "would replace" in monitor(verb="calibrate", out=".").stderr


def test_the_command_resumes_only_later_samples_of_the_same_model(monitor, tmp_path):
    saved = monitor("", "", "--checkpoint", out="first").out / "checkpoint.npz"
    assert "has reached 17.98 s" in monitor("", "", "--resume", saved).stderr
    chain = structure.read_model(tmp_path / "model.toml")
    later = structure.simulate(chain, (1, 1, 0.6), samples=1100, seed=1)[900:]
    structure.write_record(tmp_path / "record.csv", chain, later)
    assert monitor("", "", "--resume", saved).summary["damaged"] == [3]
    assert "another model" in monitor("[200,", "[201,", "--resume", saved).stderr


@pytest.mark.parametrize("name", FORMATS)
def test_records_in_every_format(tmp_path, name):
    model = structure.paper_chain()
    record = structure.simulate(model, samples=40)
    columns = np.hstack([record.outputs, record.inputs]).T
    vectors = dict(
        zip(["first", *model.sensor_names[1:], *model.input_names], columns, strict=True)
    )
    path = write_signals(tmp_path / name, vectors, 0.02)
    read = structure.read_record(path, model, columns={"a1": "first"})
    for key, values in vars(record).items():
        assert_allclose(getattr(read, key), values, atol=1e-8)
    with pytest.raises(InputError, match="no column named a1"):
        structure.read_record(path, model)


@pytest.mark.parametrize(
    ("mass", "elements"),
    [
        ('"m.npz:M"', '"m.npz:K"'),
        ('"m.mat:M"', '"m.mat:pages"'),
        ('"m.mat:M"', '"m.mat:cells"'),
        ('"M.mtx"', '["K0.mtx", "K1.mtx"]'),
    ],
)
def test_matrices_in_every_format(tmp_path, mass, elements):
    model = cantilever(2, damping_ratio=0.01, accelerations={"tip": 3})
    matrices, cells = model.element_stiffnesses, np.empty(2, object)
    for e, matrix in enumerate(matrices):
        cells[e] = sparse.csc_array(matrix)
        io.mmwrite(tmp_path / f"K{e}.mtx", cells[e])
    io.mmwrite(tmp_path / "M.mtx", model.mass)
    np.savez(tmp_path / "m.npz", M=model.mass, K=matrices)
    io.savemat(tmp_path / "m.mat", {"M": model.mass, "pages": matrices.T, "cells": cells})
    (tmp_path / "m.toml").write_text(
        f'kind = "matrices"\nmass = {mass}\nelement_stiffnesses = {elements}\n'
        "damping_ratio = 0.01\naccelerations = { tip = 3 }\n"
    )
    read = structure.read_model(tmp_path / "m.toml")
    assert_allclose(read.element_stiffnesses, matrices)
    # A cantilever's first mode in closed form.
    exact = 1.8751**2 / (2 * np.pi) * np.sqrt(40 / 1.5) / 2.4**2
    assert_allclose(read.natural_frequencies_hz[0], exact, rtol=1e-3)
    structure.write_model(tmp_path / "again.toml", read)
    assert structure.read_model(tmp_path / "again.toml") == read


@pytest.mark.parametrize(
    ("elements", "message"),
    [
        ([[[1, -1], [-1, 1]]], "can move freely|no stiffness"),
        ([[[2, 0], [-1, 1]]], "element 1 is not symmetric"),
        ([[[1, 2], [2, 1]]], "negative eigenvalue"),
        ([[[1]]], "has shape"),
    ],
)
def test_impossible_matrices_are_named(elements, message):
    with pytest.raises(InputError, match=message):
        structure.Assembly(
            mass=np.eye(2), element_stiffnesses=elements, damping_ratio=0, accelerations={"a": 1}
        )


def test_stored_files_of_version_1_open():
    model = structure.read_model(SAMPLES / "model_v1.toml")
    record = structure.simulate(model, (1, 0.7), samples=700)
    running = structure.Monitor.load(SAMPLES / "checkpoint_v1.npz")
    assert running.model == model
    health = running.run(record[600:])
    assert np.abs(health.theta - (1, 0.7)).max() < 0.02
    assert health.alarm[:, 1].all()
    stored = structure.read_noise(SAMPLES / "noise_v1.npz")
    assert_allclose(stored.r, structure.estimate_noise(model, record[:600]).r, rtol=1e-4)


def test_an_interrupted_run_keeps_its_results_so_far(monitor, monkeypatch):
    run = structure.Monitor.run

    def interrupted(self, record):
        if record.time_s[0] > 0:
            raise KeyboardInterrupt
        return run(self, record)

    monkeypatch.setattr(structure.Monitor, "run", interrupted)
    outcome = monitor()
    assert outcome.status != 0
    assert len((outcome.out / "health_partial.csv").read_text().splitlines()) == 501
