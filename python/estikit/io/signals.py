"""Named arrays from .npz, MATLAB .mat (v4 to v7.3), NI TDMS and UFF 58 files."""

import importlib
import io
import struct
import warnings
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from estikit.arrays import Floats
from estikit.errors import InputError
from estikit.io.columns import Column, describe_missing, match_columns
from estikit.io.store import read_npz
from estikit.io.text import MAX_BYTES, PathArg, read_bytes, require_size, unpacked_limit
from estikit.io.units import conversion, split_heading

_HDF5_MARK, _MATLAB_HEADER_BYTES, _MATLAB_COMPRESSED = b"\x89HDF", 512, 15
_DEEPEST = 8


@dataclass(frozen=True)
class Signal:
    values: Floats
    """In the shape that its author saw: a MATLAB vector has two axes."""
    unit: str | None = None
    time_s: Floats | None = None
    """Of each value, where the format carries it."""


Named = Iterator[tuple[str, Signal]]


def is_signal_file(path: PathArg) -> bool:
    return Path(path).suffix.lower() in _READERS


def read_signals(path: PathArg) -> dict[str, Signal]:
    """Every array of real numbers in the file; text and complex arrays are left out.

    A struct's field or a TDMS group's channel is named "outer/inner", and a cell "outer/1". A UFF
    record has the name on its first ID line or, where that is not unique, one like "12+Z".
    """
    if not is_signal_file(path):
        raise InputError(f"{path}: its name must end in one of {', '.join(_READERS)}")
    kind, read = _READERS[Path(path).suffix.lower()]
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file; check the path")
    try:
        found = list(read(path))
    except InputError:
        raise
    except Exception as error:  # the libraries raise every kind, bare Exception included
        raise InputError(
            f"{path}: is damaged, or is not {kind} ({error}); export it again"
        ) from None
    if not found:
        raise InputError(f"{path}: holds no arrays of real numbers; check that it is {kind}")
    name, uses = Counter(name for name, _ in found).most_common(1)[0]
    if uses > 1:
        raise InputError(f"{path}: {uses} signals are named {name}; give each its own name")
    return dict(found)


def names_like(signals: Mapping[str, Signal], name: str) -> list[str]:
    """Those that match in full or after their last slash, as a table's headings would."""
    if name in signals:
        return [name]
    names = list(signals)
    for headings in (names, [_last_part(full) for full in names]):
        if matches := match_columns(headings, [Column(name)], {name: name}):
            return [names[match.position] for match in matches]
    return []


def find_signal(
    signals: Mapping[str, Signal], name: str, path: PathArg, unit: str | None = None
) -> Signal:
    """The signal called `name`, converted to `unit`. A name like "a (g)" states the file's unit."""
    found = names_like(signals, name)
    if not found:
        raise InputError(f"{path}: {describe_missing([name], list(signals))}")
    if len(found) > 1:
        raise InputError(f"{path}: {name} could be {' or '.join(found)}; give the full name")
    signal = signals[found[0]]
    stated = split_heading(name)[1] or signal.unit or split_heading(found[0])[1]
    if unit is None or not stated:
        return signal
    factor = conversion(stated, unit)
    if factor is None:
        raise InputError(
            f"{path}: cannot convert {stated!r} in {found[0]!r} to {unit}; give the values in "
            f'{unit}, or state their unit as in "{found[0]} ({unit})"'
        )
    return Signal(signal.values * factor, unit, signal.time_s)


def _last_part(name: str) -> str:
    bare = split_heading(name)[0]  # a unit may hold a slash too
    return name[bare.rfind("/") + 1 :]


def _library(module: str, package: str, path: PathArg) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(f"{path}: reading it needs {package}; pip install {package}") from None


def _check_size(size: int, path: PathArg) -> None:
    require_size(size, MAX_BYTES, path)


def _walk(name: str, value: Any, path: PathArg) -> Named:
    if hasattr(value, "toarray"):
        _check_size(8 * int(value.shape[0]) * int(value.shape[1]), path)
        value = value.toarray()
    if not isinstance(value, np.ndarray) or not value.size or name.count("/") > _DEEPEST:
        return
    if value.dtype.names:
        for field in value.dtype.names:
            yield from _walk(f"{name}/{field}", value[field], path)
    elif value.dtype.kind == "O":
        for i, item in enumerate(value.ravel(order="F"), start=1):
            yield from _walk(name if value.size == 1 else f"{name}/{i}", item, path)
    elif value.dtype.kind in "fiub":
        yield name, Signal(value.astype(np.float64))


def _read_npz(path: PathArg) -> Named:
    for name, array in read_npz(path).items():
        yield from _walk(name, array, path)


def _read_mat(path: PathArg) -> Named:
    from scipy.io import loadmat

    data = read_bytes(path)
    if _HDF5_MARK in (data[:4], data[_MATLAB_HEADER_BYTES:][:4]):
        with _library("h5py", "h5py", path).File(io.BytesIO(data), "r") as file:
            yield from _Hdf5Walk(file, path).group("", file, 0)
        return
    _check_compressed(data, path)
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # it only warns of a variable that it cannot read
        variables = loadmat(io.BytesIO(data))
    for name, value in variables.items():
        if not name.startswith("__"):
            yield from _walk(name, value, path)


def _check_compressed(data: bytes, path: PathArg) -> None:
    """SciPy unpacks without a limit, and parses a block before it sees the checksum."""
    order = {b"IM": "<", b"MI": ">"}.get(data[126:128])
    position, total = 128, 0
    while order and position + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        rest, position = data[position + 8 : position + 8 + size], position + 8 + size
        unpacker = zlib.decompressobj()
        while kind == _MATLAB_COMPRESSED and rest and not unpacker.eof:
            total += len(unpacker.decompress(rest, 2**24))
            require_size(total, unpacked_limit(len(data)), path)
            rest = unpacker.unconsumed_tail


class _Hdf5Walk:
    """MATLAB v7.3, which stores every array with its axes reversed."""

    def __init__(self, file: Any, path: PathArg) -> None:
        self._file, self._path, self._bytes = file, path, 0

    def group(self, prefix: str, group: Any, depth: int) -> Named:
        for name in group:
            # Any other kind of link could lead out of the file.
            if name[0] != "#" and type(group.get(name, getlink=True)).__name__ == "HardLink":
                yield from self._item(prefix + name, group[name], depth + 1)

    def _item(self, name: str, item: Any, depth: int) -> Named:
        text = item.attrs.get("MATLAB_class") in (b"char", "char")
        if depth > _DEEPEST or text or item.attrs.get("MATLAB_empty"):
            return
        if "MATLAB_sparse" in item.attrs:
            yield from _walk(name, self._sparse(item), self._path)
        elif hasattr(item, "keys"):
            yield from self.group(f"{name}/", item, depth)
        elif item.dtype.kind in "fiub":
            yield from _walk(name, self._values(item).T, self._path)
        elif (item.dtype.metadata or {}).get("ref"):
            references = self._values(item).ravel()
            for i, reference in enumerate(references, start=1):
                inner = name if references.size == 1 else f"{name}/{i}"
                yield from self._item(inner, self._file[reference], depth + 1)

    def _values(self, dataset: Any) -> Any:
        if dataset.external or dataset.is_virtual:
            raise ValueError("an array is stored in another file")
        self._bytes += 8 * dataset.size
        _check_size(self._bytes, self._path)
        return np.asarray(dataset[()])

    def _sparse(self, group: Any) -> Any:
        from scipy.sparse import csc_array

        starts = self._values(group["jc"]).astype(np.int64)
        shape = (int(group.attrs["MATLAB_sparse"]), len(starts) - 1)
        if "data" not in group:
            return csc_array(shape)
        rows = self._values(group["ir"]).astype(np.int64)
        matrix = csc_array((self._values(group["data"]), rows, starts), shape=shape)
        matrix.check_format()
        return matrix


def _read_tdms(path: PathArg) -> Named:
    file = _library("nptdms", "npTDMS", path).TdmsFile.read(io.BytesIO(read_bytes(path)))
    if file.file_status.incomplete_final_segment:
        raise ValueError("it is cut short")
    for group in file.groups():
        for channel in group.channels():
            values, properties = channel[:], channel.properties
            if not len(values) or values.dtype.kind not in "fiub":
                continue
            step, times = properties.get("wf_increment"), None
            if step:
                times = properties.get("wf_start_offset", 0.0) + step * np.arange(len(values))
            unit = str(properties.get("unit_string", "")).strip() or None
            yield f"{group.name}/{channel.name}", Signal(values.astype(np.float64), unit, times)


def _read_uff(path: PathArg) -> Named:
    file = _library("pyuff", "pyuff", path).UFF(str(path))
    sets = [file.read_sets(i) for i, kind in enumerate(file.get_set_types()) if kind == 58]
    # Function types 0 and 1 are "general" and "time response"; the others are spectra.
    sets = [found for found in sets if found["func_type"] < 2 and np.isrealobj(found["data"])]
    titles = Counter(found["id1"].strip() for found in sets)
    for found in sets:
        name, direction = found["id1"].strip(), found["rsp_dir"]
        if titles[name] > 1 or name.upper() in ("", "NONE"):
            axis = ("", "X", "Y", "Z", "RX", "RY", "RZ")[abs(direction)]
            name = f"{found['rsp_node']}{'-' if direction < 0 else '+' * bool(axis)}{axis}"
        values = np.asarray(found["data"], dtype=np.float64)
        if len(values) != found["num_pts"]:
            raise ValueError(f"{name} has {len(values)} of its {found['num_pts']} values")
        unit = found["ordinate_axis_units_lab"].strip()
        seconds = conversion(found["abscissa_axis_units_lab"].strip(), "s") or 1.0
        times = np.asarray(found["x"], dtype=np.float64) * seconds
        yield name, Signal(values, None if unit.upper() in ("", "NONE") else unit, times)


_READERS: dict[str, tuple[str, Callable[[PathArg], Named]]] = {
    ".npz": ("an .npz file", _read_npz),
    ".mat": ("a MATLAB file", _read_mat),
    ".tdms": ("a TDMS file", _read_tdms),
    ".uff": ("a UFF file with time records (set 58)", _read_uff),
    ".unv": ("a UFF file with time records (set 58)", _read_uff),
}
