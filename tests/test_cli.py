import subprocess
import sys


def test_help_imports_nothing_heavy():
    script = "import sys, estikit.cli; estikit.cli.build_app(); print(*sys.modules)"
    modules = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert not modules & {"numpy", "scipy", "matplotlib", "pydantic", "jinja2", "cv2"}


def test_an_out_that_is_a_file_is_refused(estikit, tmp_path):
    (tmp_path / "out").write_text("mine")
    assert "is a file" in estikit("demo").stderr
    assert (tmp_path / "out").read_text() == "mine"
