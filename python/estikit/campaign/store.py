"""Finished runs, a small file each, so that no interruption loses or damages one."""

import hashlib
import json
from pathlib import Path
from typing import Any

from estikit import __version__
from estikit.campaign.results import Measure, Run
from estikit.errors import InputError
from estikit.io.write import write_text

_KIND, _VERSION = "estikit campaign run", 1


def run_path(folder: Path, trial: str, parameters: dict[str, Any], seed: int) -> Path:
    """Named for all that the result depends on, so a changed study cannot pick up a stale run."""
    identity = json.dumps([__version__, trial, parameters, seed], sort_keys=True)
    return folder / f"{hashlib.sha256(identity.encode()).hexdigest()[:24]}.json"


def write_run(path: Path, run: Run) -> None:
    """An infinite or missing measure is written as Python's json writes it."""
    content = {"format": _KIND, "format_version": _VERSION, **vars(run)}
    write_text(path, json.dumps(content) + "\n")


def read_run(path: Path) -> Run | None:
    """None if it is absent or damaged, and so has to be run."""
    try:
        content = json.loads(path.read_bytes())
        version, kind = int(content["format_version"]), content["format"]
        if kind == _KIND and version <= _VERSION:
            measures = {name: _measure(value) for name, value in content["measures"].items()}
            return Run(content["parameters"], content["seed"], measures, content["warnings"])
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return None
    raise InputError(
        f"{path}: is of a newer or another format; upgrade estikit, or use a new folder"
    )


def _measure(value: Any) -> Measure:
    if isinstance(value, list):
        return [float(item) for item in value]
    return value if isinstance(value, str) else float(value)
