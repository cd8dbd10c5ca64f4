"""Reading tables, and starting up."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from bench.speed._measure import Growth, Race, best_seconds, growth, peak_mb
from estikit.io.columns import Column
from estikit.io.table import read_table
from estikit.io.write import write_csv

_NAMES = ["time_s", "fx", "fy", "fz", "wx", "wy", "wz"]
_COLUMNS = [Column("time_s", clock="elapsed"), *map(Column, _NAMES[1:])]


def _write_log(path: Path, rows: int, *, stamps: bool = False) -> Path:
    columns = dict(zip(_NAMES, np.random.default_rng(0).normal(size=(7, rows)), strict=True))
    moments = np.datetime64("2026-01-01T00:00:00.000") + 10 * np.arange(rows)
    write_csv(path, columns | {"time_s": moments.astype(str) if stamps else np.arange(rows) / 100})
    return path


def race_table() -> Iterator[Race]:
    import pandas as pd

    with tempfile.TemporaryDirectory() as name:
        plain, stamped = (
            _write_log(Path(name, f"{n}.csv"), 10**6, stamps=n) for n in (False, True)
        )
        european = Path(name, "european.csv")
        european.write_bytes(
            plain.read_bytes().translate(bytes.maketrans(b",.", b";,")).replace(b"\n", b"\r\n")
        )
        for what, path, options in (
            ("", plain, {}),
            (", decimal commas", european, {"sep": ";", "decimal": ","}),
            (", date-times", stamped, {"parse_dates": ["time_s"]}),
        ):
            ours, theirs = (
                partial(read_table, path, _COLUMNS),
                partial(pd.read_csv, path, **options),
            )
            miss = np.abs(ours().stack(_NAMES[1:]) - theirs()[_NAMES[1:]].to_numpy()).max()
            seconds = best_seconds(ours, theirs, rounds=3)
            yield Race(
                f"a million rows{what}",
                seconds[0],
                "pandas",
                seconds[1],
                peak_mb(ours),
                f"{miss:.0e}",
                bool(miss < 1e-12),
                0.5,
            )


def race_start() -> Iterator[Race]:
    for what, arguments, expected in (
        ("import estikit", ["-c", "import estikit; print(estikit.__name__)"], "estikit"),
        ("estikit --help", ["-m", "estikit", "--help"], "satellite"),
    ):
        start = partial(subprocess.check_output, [sys.executable, *arguments], text=True)
        yield Race(
            f"{what}, whole process",
            best_seconds(start)[0],
            "its budget",
            0.3,
            None,
            "",
            expected in start(),
            1,
        )


def grow_table() -> Iterator[Growth]:
    with tempfile.TemporaryDirectory() as name:
        yield growth(
            "a table's rows",
            100_000,
            lambda n: partial(read_table, _write_log(Path(name, f"{n}.csv"), n), _COLUMNS),
        )
