"""Tests, inspections, loads, models and prognoses as files."""

import json
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from estikit.arrays import Ints
from estikit.crack.config import LoadBlock
from estikit.crack.estimator import Prognosis
from estikit.crack.geometry import Geometry
from estikit.crack.measurements import Inspections
from estikit.crack.model import Model
from estikit.crack.validation import Validation
from estikit.errors import InputError, warn
from estikit.io.columns import Column
from estikit.io.config import validate_config
from estikit.io.rows import Table
from estikit.io.table import read_table, read_wide_table
from estikit.io.text import PathArg, read_text
from estikit.io.write import write_csv, write_json

_CYCLES = Column("cycles", "cycles", aliases=("cycle", "load_cycles", "n"))
_LENGTH = Column(
    "crack_mm",
    "mm",
    aliases=("crack", "crack_length", "crack_length_mm", "length", "a"),
    missing=True,
)
_INDEX = Column("damage_index", aliases=("di",), required=False, missing=True)
_SPECIMEN = Column("specimen", text=True, aliases=("specimen_id", "sample", "unit"))


def read_tests(
    path: PathArg, *, columns: Mapping[str, str] | None = None
) -> dict[str, Inspections]:
    """Read a long table of `specimen, cycles, crack_mm` and optionally `damage_index`.

    A wide table has `crack_mm` and a column of cycles for each specimen, or `cycles` and a column
    of lengths for each.
    """
    wanted = [replace(column, required=False) for column in (_SPECIMEN, _CYCLES, _LENGTH, _INDEX)]
    table = read_table(path, wanted, columns)
    if "cycles" in table and "crack_mm" in table:
        names = np.array(table.texts.get("specimen", ["1"] * len(table)))
        for row in np.flatnonzero(names == "")[:1]:
            table.fail(row, "column specimen is empty; name the specimen on every row")
        return {
            str(name): _inspections(table, np.flatnonzero(names == name))
            for name in dict.fromkeys(names)
        }
    if "specimen" in table or "damage_index" in table:
        read_table(path, [_SPECIMEN, _CYCLES, _LENGTH, _INDEX], columns)
    key, other = (_CYCLES, _LENGTH) if "cycles" in table else (_LENGTH, _CYCLES)
    wide = read_wide_table(path, key, other.unit, columns)
    tests = {}
    for name in list(wide.numbers)[1:]:
        pair = Table(wide.path, wide.lines, {key.name: wide[key.name], other.name: wide[name]})
        tests[name] = _inspections(pair, np.flatnonzero(np.isfinite(wide[name] + wide[key.name])))
    return tests


def read_inspections(path: PathArg, *, columns: Mapping[str, str] | None = None) -> Inspections:
    """Read `cycles`, with `crack_mm`, `damage_index` or both."""
    wanted = [
        _CYCLES,
        replace(_LENGTH, required=False),
        _INDEX,
        replace(_SPECIMEN, required=False, aliases=()),
    ]
    table = read_table(path, wanted, columns)
    if "crack_mm" not in table and "damage_index" not in table:
        read_table(path, [_CYCLES, _LENGTH])
    if len(set(table.texts.get("specimen", ()))) > 1:
        raise InputError(f"{path}: holds several specimens; give the inspections of one")
    return _inspections(table, np.arange(len(table)))


def read_loads(path: PathArg) -> tuple[LoadBlock, ...]:
    """Read a row for each block: `cycles`, `load_factor` and optionally `stress_ratio`."""
    table = read_table(
        path,
        [
            _CYCLES,
            Column("load_factor", "1"),
            Column("stress_ratio", aliases=("r",), required=False, missing=True),
        ],
    )
    blocks = []
    for row, (cycles, factor, ratio) in enumerate(
        table.stack(["cycles", "load_factor", "stress_ratio"])
    ):
        try:
            blocks.append(
                LoadBlock(
                    cycles=cycles,
                    load_factor=factor,
                    stress_ratio=None if np.isnan(ratio) else ratio,
                )
            )
        except InputError as error:
            table.fail(row, str(error))
    return tuple(blocks)


def read_delta_k(path: PathArg) -> Geometry:
    """The cubic through a table of `crack_mm, delta_k`."""
    table = read_table(path, [replace(_LENGTH, missing=False), Column("delta_k", aliases=("dk",))])
    return Geometry.from_table(table["crack_mm"], table["delta_k"])


def read_model(path: PathArg) -> Model:
    text = read_text(path)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: is not valid JSON ({error}); give the model.json of `estikit crack fit`"
        ) from None
    if not isinstance(content, dict) or content.get("format") != "estikit crack model":
        raise InputError(
            f"{path}: is not an estikit crack model; give the model.json of `estikit crack fit`"
        )
    if content.get("format_version") != 1:
        raise InputError(
            f"{path}: has format version {content.get('format_version')!r}, and this estikit reads"
            " 1; upgrade estikit"
        )
    return validate_config(content, Model, text, path)


def write_model(path: PathArg, model: Model) -> None:
    write_json(path, model.model_dump(exclude_none=True))


def write_tests(path: PathArg, tests: Mapping[str, Inspections]) -> None:
    columns = {
        name: np.concatenate([getattr(t, name) for t in tests.values()])
        for name in ("cycles", "crack_mm", "damage_index")
    }
    write_csv(
        path, {"specimen": [name for name, test in tests.items() for _ in test.cycles], **columns}
    )


def write_inspections(path: PathArg, inspections: Inspections) -> None:
    write_csv(
        path,
        {name: values for name, values in vars(inspections).items() if np.isfinite(values).any()},
    )


def write_prognosis(path: PathArg, prognosis: Prognosis) -> None:
    write_csv(path, vars(prognosis), dict.fromkeys(vars(prognosis), "%.7g") | {"cycles": "%.15g"})


def write_validation(path: PathArg, result: Validation) -> None:
    count, stages = result.failure_cycle.shape
    columns = {
        name: getattr(result, name).ravel()
        for name in ("failure_cycle", "failure_p05", "failure_p95", "fleet_mean")
    }
    keys = {
        "specimen": np.repeat(result.specimens, stages),
        "share_of_life": np.tile(result.stages, count),
    }
    write_csv(path, keys | {"true_failure": np.repeat(result.true_failure, stages)} | columns)


def _inspections(table: Table, rows: Ints) -> Inspections:
    cycles, lengths, indices = table.stack(["cycles", "crack_mm", "damage_index"])[rows].T
    for i in np.flatnonzero(np.diff(cycles) < 0)[:1] + 1:
        table.fail(
            rows[i],
            f"the cycles run backwards, from {cycles[i - 1]:g} to {cycles[i]:g}; correct or sort"
            " the rows",
        )
    for i in np.flatnonzero(lengths < 0)[:1]:
        warn(f"{table.path}, line {table.lines[rows[i]]}: a negative length counts as none seen")
    if len(cycles) and cycles[-1] < 1000 and np.any(cycles % 1):
        warn(
            f"{table.path}: the cycles are fractions, and under 1,000; if they are thousands, take"
            " out the separators or head the column cycles (kcycles)"
        )
    return Inspections(cycles, lengths, indices)
