"""Missions, telemetry and health as files."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from estikit.arrays import describe_time_fault
from estikit.errors import InputError, warn
from estikit.io.columns import Column
from estikit.io.config import read_config
from estikit.io.rows import Table
from estikit.io.streaming import read_table_chunks
from estikit.io.table import read_table
from estikit.io.text import PathArg
from estikit.io.write import Cells, write_csv, write_toml
from estikit.satellite.estimator import HYPOTHESES, Event, Health
from estikit.satellite.measurements import ANGLES, Telemetry, sample_rows, telemetry_from_rows
from estikit.satellite.mission import Mission

_VECTORS = (
    ("gps", "m", "m"),
    ("thrust", "mps2", "m/s^2"),
    ("accel", "mps2", "m/s^2"),
    ("gyro", "radps", "rad/s"),
)
COLUMNS = (
    Column("time_s", "s", aliases=("time",), clock="elapsed"),
    *(
        Column(
            f"{name}_{axis}_{suffix}",
            unit,
            aliases=(f"{name}_{axis}",),
            required=name == "gps",
            missing=True,
        )
        for name, suffix, unit in _VECTORS
        for axis in "xyz"
    ),
    *(
        Column(f"{name}_rad", "rad", aliases=(name,), required=False, missing=True)
        for name in ANGLES
    ),
)
PROBABILITY_FORMATS = dict.fromkeys(HYPOTHESES, "%.6g") | {"time_s": "%.15g"}
_NAMES = [column.name for column in COLUMNS]


def read_mission(path: PathArg) -> Mission:
    """Read a MISSION.toml."""
    return read_config(path, Mission)


def write_mission(path: PathArg, mission: Mission) -> None:
    write_toml(path, mission.model_dump(exclude_defaults=True))


def read_telemetry(path: PathArg, *, columns: Mapping[str, str] | None = None) -> Telemetry:
    """Read `time_s`, `gps_{x,y,z}_m` and whichever other columns are there.

    `columns` maps these names to the file's headings.
    """
    return telemetry_from_table(read_table(path, COLUMNS, columns))


def telemetry_pieces(path: PathArg, columns: Mapping[str, str]) -> Iterator[Telemetry]:
    """`read_telemetry`, a piece at a time."""
    tables = read_table_chunks(path, [replace(COLUMNS[0], clock=None), *COLUMNS[1:]], columns)
    try:
        first = next(tables)
    except InputError:  # date-times are counted from the first row, so they are read whole
        yield read_telemetry(path, columns=columns)
        return
    last = -np.inf
    for table in chain([first], tables):
        if table["time_s"][0] <= last:
            table.fail(0, describe_time_fault(np.array([last, table["time_s"][0]]), 1))
        last = table["time_s"][-1]
        yield telemetry_from_table(table)


def telemetry_from_table(table: Table) -> Telemetry:
    table.require_rising(table["time_s"])
    rows = table.stack(_NAMES)
    absent = [i for i in (4, 5, 6) if _NAMES[i] not in table]
    if absent and (len(absent) < 3 or "accel_x_mps2" in table):
        warn(
            f"there is no column {', '.join(_NAMES[i] for i in absent)}, so a commanded burn would"
            " look like a thruster fault; name it with --column, or add zeros"
        )
    rows[:, absent] = 0
    return telemetry_from_rows(rows)


def write_telemetry(path: PathArg, telemetry: Telemetry) -> None:
    formats = dict.fromkeys(_NAMES[:4], "%.13g")
    write_csv(path, dict(zip(_NAMES, sample_rows(telemetry).T, strict=True)), formats)


def write_events(path: PathArg, events: Sequence[Event]) -> None:
    columns = {
        name: np.array([getattr(event, name) for event in events])
        for name in ("time_s", "fault", "probability")
    }
    write_csv(path, columns, {"time_s": "%.15g"})


def write_probabilities(path: PathArg, health: Health) -> None:
    write_csv(path, probability_columns(health), PROBABILITY_FORMATS)


def probability_columns(health: Health) -> dict[str, Cells]:
    return {"time_s": health.time_s, **dict(zip(HYPOTHESES, health.probabilities.T, strict=True))}
