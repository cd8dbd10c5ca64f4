"""Records, health and noise as files."""

from collections.abc import Mapping

import numpy as np

from estikit.arrays import Floats, as_floats, as_times
from estikit.errors import InputError
from estikit.io.columns import Column
from estikit.io.signals import Signal, find_signal, is_signal_file, names_like, read_signals
from estikit.io.store import load_arrays, save_arrays
from estikit.io.table import read_table
from estikit.io.text import PathArg
from estikit.io.write import write_csv
from estikit.structure.estimator import Health, sample_rows
from estikit.structure.measurements import Record
from estikit.structure.model import UNITS, Model, sensors
from estikit.structure.scales import check_columns
from estikit.structure.subspace import Noise

_FORMATS = {"time_s": "%.15g"}
_TIME = Column("time_s", "s", aliases=("time", "t"), clock="elapsed")
_NOISE_KIND, _NOISE_VERSION = "structure noise", 1


def read_record(path: PathArg, model: Model, *, columns: Mapping[str, str] | None = None) -> Record:
    """Read `time_s` and the columns that the model names. `columns` maps them to other headings.

    The file is a table, or has a named vector for each: .npz, .mat, .tdms, .uff or .unv.
    """
    wanted = [
        *(Column(sensor.name, UNITS[sensor.order], missing=True) for sensor in sensors(model)),
        *(Column(name, "N" if name in model.forces else "m/s^2") for name in model.input_names),
    ]
    if is_signal_file(path):
        times, values = _read_vectors(path, wanted, columns or {})
    else:
        table = read_table(path, [_TIME, *wanted], columns)
        times = table.require_rising(table["time_s"])
        values = table.stack([column.name for column in wanted])
    return Record(times, *np.split(values, [len(model.sensor_names)], axis=1))


def write_record(path: PathArg, model: Model, record: Record) -> None:
    check_columns(model, record)
    names = ["time_s", *model.sensor_names, *model.input_names]
    write_csv(path, dict(zip(names, sample_rows(record).T, strict=True)), _FORMATS)


def write_health(path: PathArg, health: Health) -> None:
    columns = {"time_s": health.time_s}
    for name, values in (("theta", health.theta), ("sd", health.sd), ("alarm", health.alarm)):
        columns |= {f"{name}_{e}": column for e, column in enumerate(values.T, start=1)}
    write_csv(path, columns, dict.fromkeys(columns, "%.6g") | _FORMATS)


def write_response(path: PathArg, model: Model, health: Health) -> None:
    """The estimated response at the points with no sensor."""
    columns = {"time_s": health.time_s}
    for prefix, values in (("", health.estimated), ("sd_", health.estimated_sd)):
        columns |= dict(zip((prefix + n for n in model.estimate_names), values.T, strict=True))
    write_csv(path, columns, dict.fromkeys(columns, "%.6g") | _FORMATS)


def write_noise(path: PathArg, noise: Noise) -> None:
    save_arrays(path, _NOISE_KIND, _NOISE_VERSION, vars(noise))


def read_noise(path: PathArg) -> Noise:
    stored = load_arrays(path, _NOISE_KIND, _NOISE_VERSION)
    q, r, s = (stored.floats(name, (None, None)) for name in "qrs")
    horizon, modes, identifiable = (
        int(stored.floats(name, ())) for name in ("horizon", "excited_modes", "identifiable")
    )
    return Noise(q, r, s, horizon, modes, bool(identifiable))


def _read_vectors(
    path: PathArg, wanted: list[Column], rename: Mapping[str, str]
) -> tuple[Floats, Floats]:
    unknown = set(rename) - {column.name for column in (_TIME, *wanted)}
    if unknown:
        raise InputError(f"{path}: cannot map {min(unknown)!r}; the model has no such column")
    signals = read_signals(path)
    found = [find_signal(signals, rename.get(c.name, c.name), path, c.unit) for c in wanted]
    times = _read_times(path, signals, found, rename.get("time_s"))
    vectors = [
        as_floats(f"{path}: {c.name}", signal.values.squeeze(), times.shape, missing=c.missing)
        for c, signal in zip(wanted, found, strict=True)
    ]
    return times, np.column_stack(vectors)


def _read_times(
    path: PathArg, signals: dict[str, Signal], channels: list[Signal], name: str | None
) -> Floats:
    name = name or next((n for n in (_TIME.name, *_TIME.aliases) if names_like(signals, n)), None)
    clocks = [channel.time_s for channel in channels if channel.time_s is not None]
    if name or not clocks:
        vector = find_signal(signals, name or _TIME.name, path, "s").values.squeeze()
        return as_times(f"{path}: time_s", vector)
    times = as_times(f"{path}: the channels' time", clocks[0])
    slack = 0.01 * np.diff(times).min(initial=np.inf)
    if any(len(c) != len(times) or np.abs(c - times).max() > slack for c in clocks):
        raise InputError(
            f"{path}: the channels differ in start, rate or length; resample them to one clock"
        )
    return times
