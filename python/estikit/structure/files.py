"""Models, records and health as files."""

import json
from collections.abc import Mapping

from estikit.io.columns import Column
from estikit.io.config import read_config
from estikit.io.table import read_table
from estikit.io.text import PathArg
from estikit.io.write import write_csv, write_text
from estikit.structure.config import check_columns
from estikit.structure.model import Chain
from estikit.structure.monitoring import Health, sample_rows
from estikit.structure.record import Record

_FORMATS = {"time_s": "%.15g"}


def read_model(path: PathArg) -> Chain:
    """Read a MODEL.toml."""
    return read_config(path, Chain)


def write_model(path: PathArg, model: Chain) -> None:
    lines = [
        f"{key} = {_toml(value)}\n"
        for key, value in model.model_dump().items()
        if value or value == 0
    ]
    write_text(path, "".join(lines))


def read_record(path: PathArg, model: Chain, *, columns: Mapping[str, str] | None = None) -> Record:
    """Read `time_s` and the columns that the model names. `columns` maps them to other headings."""
    wanted = [
        Column("time_s", "s", aliases=("time",), clock="elapsed"),
        *(Column(name, "m/s^2", missing=True) for name in model.accelerations),
        *(Column(name, "N" if name in model.forces else "m/s^2") for name in model.input_names),
    ]
    table = read_table(path, wanted, columns)
    times = table.require_rising(table["time_s"])
    return Record(times, table.stack(list(model.accelerations)), table.stack(model.input_names))


def write_record(path: PathArg, model: Chain, record: Record) -> None:
    check_columns(model, record)
    names = ["time_s", *model.accelerations, *model.input_names]
    write_csv(path, dict(zip(names, sample_rows(record).T, strict=True)), _FORMATS)


def write_health(path: PathArg, health: Health) -> None:
    columns = {"time_s": health.time_s}
    for name, values in (("theta", health.theta), ("sd", health.sd)):
        columns |= {f"{name}_{e}": column for e, column in enumerate(values.T, start=1)}
    write_csv(path, columns, dict.fromkeys(columns, "%.6g") | _FORMATS)


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return (
            "{ "
            + ", ".join(
                f"{key if key.isascii() and key.isidentifier() else _toml(key)} = {item}"
                for key, item in value.items()
            )
            + " }"
        )
    return json.dumps(value, ensure_ascii=False)
