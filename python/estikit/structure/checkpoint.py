"""A stopped monitor as a file: its model, its core's config and its state."""

import json
from typing import Any

import numpy as np

from estikit.arrays import Floats
from estikit.errors import InputError
from estikit.io.store import load_arrays, save_arrays
from estikit.io.text import PathArg
from estikit.structure.model import Assembly, Chain, Model

_KIND, _VERSION = "structure checkpoint", 1
_OF_THE_MACHINE = ("isa", "threads")


def write_checkpoint(path: PathArg, model: Model, settings: dict[str, Any], state: Floats) -> None:
    arrays = {f"core_{key}": v for key, v in settings.items() if key not in _OF_THE_MACHINE}
    arrays |= {f"model_{key}": v for key, v in model if isinstance(v, np.ndarray)}
    plain = {key: value for key, value in model if not isinstance(value, np.ndarray)}
    save_arrays(path, _KIND, _VERSION, arrays | {"model": json.dumps(plain), "state": state})


def read_checkpoint(path: PathArg) -> tuple[Model, dict[str, Any], Floats]:
    stored = load_arrays(path, _KIND, _VERSION)

    def part(prefix: str) -> dict[str, Any]:
        names = [name for name in stored.arrays if name.startswith(prefix)]
        return {name.removeprefix(prefix): stored.floats(name) for name in names}

    try:
        fields = json.loads(str(stored["model"])) | part("model_")
        model = Chain(**fields) if fields.get("kind") == "chain" else Assembly(**fields)
    except (ValueError, TypeError) as error:
        raise InputError(f"{path}: is damaged: {error}; start the monitor again") from None
    # A filter that broke down holds NaN or infinity until it is resampled away.
    if stored["state"].dtype != np.float64:
        raise InputError(f"{path}: is damaged: its state is not numbers; start the monitor again")
    return model, part("core_"), stored["state"]
