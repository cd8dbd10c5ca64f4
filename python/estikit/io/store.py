"""Stored arrays (tables, maps, checkpoints): an .npz file that names its kind and its version."""

import io
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estikit.arrays import Floats, Shape, as_floats
from estikit.errors import InputError
from estikit.io.text import MAX_BYTES, PathArg, read_bytes
from estikit.io.write import atomic_file


@dataclass(frozen=True)
class Stored:
    path: str
    version: int
    arrays: dict[str, NDArray[Any]]

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self.arrays:
            raise InputError(f"{self.path}: is damaged: it lacks {name}; make it again")
        return self.arrays[name]

    def floats(self, name: str, shape: Shape | None = None, *, missing: bool = False) -> Floats:
        return as_floats(f"{self.path}: is damaged: {name}", self[name], shape, missing=missing)


def save_arrays(path: PathArg, kind: str, version: int, arrays: Mapping[str, ArrayLike]) -> None:
    """`kind` reads as a noun, such as "vision map"."""
    content: dict[str, Any] = {"format": f"estikit {kind}", "format_version": version, **arrays}
    with atomic_file(path) as stream:
        np.savez_compressed(stream, **content)


def load_arrays(path: PathArg, kind: str, newest_version: int) -> Stored:
    """The caller migrates a version older than `newest_version`."""
    arrays = read_npz(path)
    found, version = str(arrays.pop("format", "")), arrays.pop("format_version", np.array(""))
    if found != f"estikit {kind}" or version.shape or version.dtype.kind not in "iu":
        other = (
            f"an {found[:60]}"
            if found.startswith("estikit ") and kind not in found
            else "something else"
        )
        raise InputError(f"{path}: is not an estikit {kind}, but {other}; check the path")
    if version > newest_version:
        raise InputError(
            f"{path}: has format version {version}, and this estikit reads up to "
            f"{newest_version}; upgrade estikit"
        )
    return Stored(str(path), int(version), arrays)


def read_npz(path: PathArg) -> dict[str, NDArray[Any]]:
    """Every array of an .npz file. Pickled objects are refused."""
    data = io.BytesIO(read_bytes(path))
    try:
        if sum(item.file_size for item in zipfile.ZipFile(data).infolist()) > MAX_BYTES:
            raise ValueError(f"it unpacks to more than {MAX_BYTES >> 30} GiB")
        data.seek(0)
        with np.load(data, allow_pickle=False) as archive:
            return {name: np.asarray(archive[name]) for name in archive.files}
    except (
        ValueError,
        OSError,
        EOFError,
        MemoryError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(
            f"{path}: is damaged, or is not an .npz file of plain arrays ({error}); "
            "restore it or make it again"
        ) from None
