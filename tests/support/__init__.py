"""What the tests and the benchmarks share: references, recordings and built programs."""

import os
import shutil
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("ESTIKIT_DATA", ROOT.parent / "shared" / "data"))
BUILD = ROOT / os.environ.get("ESTIKIT_BUILD", "build/dev")


def unavailable(reason):
    """Skips, except under CI, where everything must be present."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def recording(name):
    path = DATA / name
    if not path.exists():
        unavailable(f"{path} is absent; point ESTIKIT_DATA at the public recordings")
    return path


def program(name):
    path = BUILD / "tests" / "cpp" / name
    if not path.exists():
        unavailable(f"{path} is absent; run `make build`")
    return path


def tool(name, package):
    path = shutil.which(name)
    if path is None:
        unavailable(f"{name} is absent; install Debian's {package}")
    return path


def wait_for(condition, patience_s=120):
    deadline = time.monotonic() + patience_s
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
