"""MODEL.toml, and the matrix files that it names."""

import hashlib
import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from estikit.arrays import Floats
from estikit.errors import InputError
from estikit.io.config import parse_toml, validate_config
from estikit.io.signals import read_signals
from estikit.io.store import save_arrays
from estikit.io.text import PathArg, read_bytes, read_text
from estikit.io.write import write_text
from estikit.structure.model import Assembly, Chain, Model

_MATRICES = ("mass", "element_stiffnesses", "fixed_stiffness", "damping", "ground_influence")
_MOST_ROWS, _MOST_ENTRIES = 3000, 10**8


def read_model(path: PathArg) -> Model:
    """Read a MODEL.toml, as a Chain or an Assembly."""
    text = read_text(path)
    values = parse_toml(text, path)
    kind = values.get("kind", "matrices" if "mass" in values else "chain")
    if kind not in ("chain", "matrices"):
        raise InputError(f'{path}: kind is {kind!r}; choose "chain" or "matrices"')
    if kind == "chain":
        return validate_config(values, Chain, text, path)
    for key in set(_MATRICES) & set(values):
        try:
            values[key] = _resolve(values[key], Path(path).parent)
        except InputError as error:
            raise InputError(f"{path}: {key}: {error}") from None
    elements = values.get("element_stiffnesses")
    if isinstance(elements, np.ndarray) and elements.ndim == 2:
        values["element_stiffnesses"] = elements[None]
    return validate_config(values, Assembly, text, path)


def write_model(path: PathArg, model: Model) -> None:
    """An Assembly's matrices go to an .npz file beside it."""
    values = {key: value for key, value in model if not (value is None or _is_empty(value))}
    arrays = {key: value for key, value in values.items() if isinstance(value, np.ndarray)}
    if arrays:
        # Named by its content, it never replaces the matrices of another model.
        digest = hashlib.sha256(b"".join(k.encode() + a.tobytes() for k, a in arrays.items()))
        beside = Path(path).with_name(f"{Path(path).stem}-{digest.hexdigest()[:8]}.npz")
        save_arrays(beside, "structure matrices", 1, arrays)
        values |= {key: f"{beside.name}:{key}" for key in arrays}
    write_text(path, "".join(f"{key} = {_toml(value)}\n" for key, value in values.items()))


def _is_empty(value: object) -> bool:
    return isinstance(value, dict) and not value


def _resolve(value: Any, folder: Path) -> Any:
    """Numbers stay as they are. Text is "FILE.mtx" or "FILE:NAME"."""
    if isinstance(value, list):
        return [_resolve(item, folder) for item in value]
    if not isinstance(value, str):
        return value
    if value.lower().endswith((".mtx", ".mtx.gz", ".mm")):
        return _read_matrix_market(folder / value)
    file, _, name = value.rpartition(":")
    if not file:
        raise InputError(f'write "{value}" as "FILE.npz:NAME", "FILE.mat:NAME" or "FILE.mtx"')
    signals = read_signals(folder / file)
    if name in signals:
        array = signals[name].values
        # MATLAB stacks matrices along the last axis.
        stacked = array.ndim == 3 and array.shape[0] == array.shape[1]
        last = stacked and (file.lower().endswith(".mat") or array.shape[1] != array.shape[2])
        return np.moveaxis(array, -1, 0) if last else array
    cells = [key for key in signals if key.rpartition("/")[0] == name]
    if not cells or cells != [f"{name}/{i + 1}" for i in range(len(cells))]:
        raise InputError(f"{file} has no array {name}; it has {', '.join(list(signals)[:30])}")
    return [signals[key].values for key in cells]


def _read_matrix_market(path: Path) -> Floats:
    from scipy.io import mminfo, mmread

    data = read_bytes(path).rstrip() + b"\n"
    try:
        rows, columns, entries, _, field, _ = mminfo(io.BytesIO(data))
        if not (
            0 < min(rows, columns) <= max(rows, columns) <= _MOST_ROWS and entries < _MOST_ENTRIES
        ):
            raise ValueError(f"it must have 1 to {_MOST_ROWS:,} rows and columns")
        if field not in ("real", "integer", "double"):
            raise ValueError(f"its entries are {field}")
        matrix = mmread(io.BytesIO(data))
    except (ValueError, OverflowError, RuntimeError) as error:
        raise InputError(f"{path}: is not a usable Matrix Market file ({error})") from None
    return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix, dtype=np.float64)


def _toml(value: object) -> str:
    if not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    pairs = [
        f"{key if key.isascii() and key.isidentifier() else _toml(key)} = {item}"
        for key, item in value.items()
    ]
    return f"{{ {', '.join(pairs)} }}"
