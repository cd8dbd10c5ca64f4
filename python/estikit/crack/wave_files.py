"""Waveforms from tables, .npz, .mat and TDMS files."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from estikit.arrays import Floats, as_floats
from estikit.errors import InputError
from estikit.io.columns import Column
from estikit.io.signals import is_signal_file, names_like, read_signals
from estikit.io.table import read_wide_table
from estikit.io.text import PathArg

_TIME = Column("time_s", "s", aliases=("time", "t"), required=False)


@dataclass(frozen=True)
class Waveforms:
    names: list[str]
    records: Floats
    """(records, samples)."""
    rate_hz: float | None
    """If the file says."""
    cycles: Floats
    """From an array called `cycles`, or from the last number in each name; else NaN."""


def read_waveforms(paths: Sequence[PathArg] | PathArg, *, samples: int | None = None) -> Waveforms:
    """Every column or array of the files is a record, except `time_s` and `cycles`.

    A matrix holds a record along whichever axis has `samples` entries, or else its longer one.
    """
    files = [
        _read(path, samples)
        for path in (
            [paths] if isinstance(paths, str) or not isinstance(paths, Sequence) else paths
        )
    ]
    if len({file.records.shape[1] for file in files} | ({samples} if samples else set())) != 1:
        found = ", ".join(f"{file.names[0]} has {file.records.shape[1]}" for file in files[:5])
        raise InputError(
            "every record must have as many samples as the"
            f" baseline{f', {samples}' if samples else ''}: {found}"
        )
    rates = [file.rate_hz for file in files if file.rate_hz]
    if rates and max(rates) > 1.001 * min(rates):
        raise InputError(
            f"the records are sampled at different rates, from {min(rates):g} to {max(rates):g} Hz"
        )
    return Waveforms(
        [name for file in files for name in file.names],
        np.vstack([file.records for file in files]),
        rates[0] if rates else None,
        np.concatenate([file.cycles for file in files]),
    )


def _read(path: PathArg, samples: int | None) -> Waveforms:
    times, cycles = None, None
    if is_signal_file(path):
        signals = read_signals(path)
        for name in names_like(signals, "cycles"):
            cycles = signals.pop(name).values.ravel()
        for name in [
            found for alias in (_TIME.name, *_TIME.aliases) for found in names_like(signals, alias)
        ]:
            times = signals.pop(name).values.ravel()
        times = next((s.time_s for s in signals.values() if s.time_s is not None), times)
        arrays = {name: signal.values for name, signal in signals.items() if signal.values.size > 1}
    else:
        arrays = read_wide_table(path, _TIME, None, missing=False).numbers
        times = arrays.pop("time_s", None)
    records: dict[str, Floats] = {}
    for name, values in arrays.items():
        table = np.atleast_2d(as_floats(f"{path}: {name}", np.squeeze(values)))
        table = (
            table.T
            if table.shape[1] != (samples if samples in table.shape else max(table.shape))
            else table
        )
        records |= {
            name if len(table) == 1 else f"{name} #{i}": row for i, row in enumerate(table, start=1)
        }
    if len({row.shape for row in records.values()}) != 1 or next(iter(records.values())).ndim != 1:
        raise InputError(f"{path}: must hold one record or more, all of one length")
    names = [Path(path).stem] if len(records) == 1 else list(records)
    if cycles is None or len(cycles) != len(names):
        numbers = [re.findall(r"\d+", name) if "#" not in name else [] for name in names]
        cycles = np.array([float(found[-1]) if found else np.nan for found in numbers])
    rate = (len(times) - 1) / np.ptp(times) if times is not None and np.ptp(times) > 0 else None
    return Waveforms(names, np.array(list(records.values())), rate, cycles)
