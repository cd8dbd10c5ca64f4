import numpy as np
import pytest

from estikit import structure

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

    def run(old="", new=""):
        for path in (model, record):
            path.write_text(path.read_text().replace(old, new, 1))
        return estikit("structure", "monitor", record, "--model", model, "--particles", 300)

    return run


def test_the_command_writes_health_and_a_summary(monitor):
    outcome = monitor()
    lines = (outcome.out / "health.csv").read_text().splitlines()
    assert (outcome.status, lines[0], len(lines)) == (
        0,
        "time_s,theta_1,theta_2,theta_3,sd_1,sd_2,sd_3",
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
