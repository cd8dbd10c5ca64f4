"""Attitudes as tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from estikit.arrays import Floats
from estikit.errors import InputError
from estikit.io.columns import Column
from estikit.io.rows import Table
from estikit.io.table import parse_table, read_table
from estikit.io.text import PathArg, read_text
from estikit.io.write import write_csv
from estikit.math import so3
from estikit.vision.estimator import Attitudes

_Q, _ANGLES = ("qw", "qx", "qy", "qz"), ("roll_deg", "pitch_deg", "yaw_deg")


def write_attitudes(path: PathArg, attitudes: Attitudes) -> None:
    sd = np.sqrt(np.diagonal(attitudes.covariance, axis1=1, axis2=2))
    columns: dict[str, Any] = {"frame": np.arange(len(sd)), "time_s": attitudes.time_s}
    columns |= dict(zip(_Q, attitudes.q.T, strict=True))
    columns["status"] = np.where(attitudes.tracking, "tracking", "lost")
    columns |= dict(zip(_ANGLES, np.degrees(attitudes.angles).T, strict=True))
    columns |= {f"sd_{axis}_deg": np.degrees(sd[:, i]) for i, axis in enumerate("xyz")}
    columns |= {f"w{axis}_radps": attitudes.rate[:, i] for i, axis in enumerate("xyz")}
    columns |= {"inliers": attitudes.inliers, "residual_px": attitudes.residual_px}
    formats = dict.fromkeys(columns, "%.6g") | dict.fromkeys(_Q, "%.9f")
    write_csv(path, columns, formats | dict.fromkeys(_ANGLES, "%.5f") | {"time_s": "%.15g"})


def read_rotations(path: PathArg, *, columns: Mapping[str, str] | None = None) -> Floats:
    """Quaternions (rows, 4), with NaN for an empty row.

    The table has qw, qx, qy and qz, or any of roll_deg, pitch_deg and yaw_deg. A file with no
    header holds a 3x3, 3x4 or 4x4 matrix on each line, by rows.
    """
    if (count := _matrix_size(path)) is not None:
        return _from_matrices(path, count)
    wanted = [Column(name, required=False, missing=True) for name in _Q]
    wanted += [Column(n, "deg", (n[:-4],), required=False, missing=True) for n in _ANGLES]
    table = read_table(path, wanted, columns)
    if any(name in table for name in _Q):
        absent = [name for name in _Q if name not in table]
        if absent:
            raise InputError(f"{path}: has no column {absent[0]}; a quaternion needs all four")
        q = _whole_rows(table, table.stack(_Q))
        for row in np.flatnonzero(np.abs(np.linalg.norm(q, axis=1) - 1) > 1e-3)[:1]:
            table.fail(row, "the quaternion's length is not 1; check the columns")
        return np.asarray(q / np.linalg.norm(q, axis=1, keepdims=True))
    if not any(name in table for name in _ANGLES):
        raise InputError(f"{path}: needs the columns {', '.join(_Q)}, or {', '.join(_ANGLES)}")
    present = [name in table for name in _ANGLES]
    known = ~np.isnan(_whole_rows(table, table.stack(_ANGLES)[:, present])[:, 0])
    q = np.full((len(table), 4), np.nan)
    q[known] = so3.from_euler(np.radians(np.nan_to_num(table.stack(_ANGLES)[known])))
    return q


def _whole_rows(table: Table, values: Floats) -> Floats:
    empty = np.isnan(values)
    for row in np.flatnonzero(empty.any(axis=1) & ~empty.all(axis=1))[:1]:
        table.fail(row, "part of the rotation is empty; fill it in, or empty all of it")
    return values


def _matrix_size(path: PathArg) -> int | None:
    if str(path).lower().endswith(".xlsx"):
        return None
    try:
        first = read_text(path).lstrip().partition("\n")[0]
        count = len([float(cell) for cell in first.replace(",", " ").split()])
    except ValueError:
        return None
    return count if count in (9, 12, 16) else None


def _from_matrices(path: PathArg, count: int) -> Floats:
    from scipy.spatial.transform import Rotation

    names = [f"m{i}" for i in range(count)]
    rows = "\n".join(
        ",".join(line.replace(",", " ").split()) for line in read_text(path).split("\n")
    )
    table = parse_table(",".join(names) + "\n" + rows, str(path), [Column(n) for n in names])
    table.lines = table.lines - 1
    matrices = table.stack(names).reshape(len(table), -1, 3 if count == 9 else 4)[:, :3, :3]
    skewed = np.abs(matrices @ matrices.transpose(0, 2, 1) - np.eye(3)).max(axis=(1, 2)) > 0.01
    for row in np.flatnonzero(skewed | (np.linalg.det(matrices) < 0))[:1]:
        table.fail(row, "the matrix is no rotation; write it by rows, or add a header")
    return np.asarray(Rotation.from_matrix(matrices).as_quat()[:, [3, 0, 1, 2]])
