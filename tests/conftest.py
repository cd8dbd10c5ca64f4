import json
import signal
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from estikit.cli import main
from estikit.math import available_isas

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
# A shell's background job inherits an ignored Ctrl-C, and would pass that on to its children.
signal.signal(signal.SIGINT, signal.default_int_handler)


@dataclass
class Outcome:
    status: int
    stdout: str
    stderr: str
    out: Path

    @property
    def summary(self):
        return json.loads((self.out / "summary.json").read_text())


@pytest.fixture
def estikit(capsys, tmp_path):
    """Runs a command in this process, adding --out unless `out` is None."""

    def run(*arguments, out="out"):
        folder = tmp_path / (out or "")
        with pytest.raises(SystemExit) as stop:
            main([*map(str, arguments), *(["--out", str(folder)] if out else [])])
        return Outcome(stop.value.code, *capsys.readouterr(), folder)

    return run


@pytest.fixture(params=available_isas())
def isa(request, monkeypatch):
    """Repeats a test for each instruction set that this processor has."""
    monkeypatch.setenv("ESTIKIT_ISA", request.param)
    return request.param
