import subprocess
import sys

from estikit.commands import systems


def test_the_demo_runs_every_system_and_leaves_usable_examples(estikit):
    demo = estikit("demo")
    assert demo.status == 0
    assert all(demo.summary[name]["firmware_passed"] for name in systems.names())
    assert (demo.summary["structure"]["damaged"], demo.summary["warnings"]) == ([2], [])
    assert demo.summary["satellite"]["faults"] == ["thruster_x", "gyro_y"]
    assert abs(demo.summary["crack"]["failure_error"]) < 0.1
    assert demo.summary["nav"]["horizontal_rms_m"] < 0.3
    examples = demo.out / "nav"
    again = estikit(
        "nav",
        "fuse",
        "--imu",
        examples / "imu.csv",
        "--fixes",
        examples / "fixes.csv",
        "--no-report",
        out="again",
    )
    assert again.summary["fixes_rejected"] == 0
    assert not (again.out / "report.html").exists()


def test_help_imports_nothing_heavy():
    script = "import sys, estikit.cli; estikit.cli.build_app(); print(*sys.modules)"
    modules = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert not modules & {"numpy", "scipy", "matplotlib", "pydantic", "jinja2", "cv2"}


def test_an_out_that_is_a_file_is_refused(estikit, tmp_path):
    (tmp_path / "out").write_text("mine")
    assert "is a file" in estikit("demo").stderr
    assert (tmp_path / "out").read_text() == "mine"
