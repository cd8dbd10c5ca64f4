"""Each core against its fastest peer, and its growth at ten times the size.

A function `race_<name>` or `grow_<name>` in this package yields rows of the one table or the other.
Each runs in a process of its own, so that no peer's threads or memory reach another's figures.
"""

import importlib
import multiprocessing
import pkgutil
import platform
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pytest

from bench.speed._measure import Growth, Race
from estikit import DataWarning
from estikit.commands.output import print_grid
from estikit.math import selected_isa
from estikit.report.content import Grid

_TABLES = {"race_": ("speed", Race), "grow_": ("growth", Growth)}


def run(chosen: set[str]) -> dict[str, Any]:
    results: dict[str, Any] = {}
    for prefix, (title, kind) in _TABLES.items():
        rows = []
        for module in pkgutil.iter_modules(__path__):
            for name in vars(importlib.import_module(f"{__name__}.{module.name}")):
                names = {"speed", *(f"speed.{n}" for n in (module.name, name, prefix[:-1]))}
                if name.startswith(prefix) and names & chosen:
                    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                        rows += pool.submit(_rows, module.name, name).result()
        if rows:
            print_grid(
                Grid(f"{title}, on {_machine()}", kind.HEADER, [row.cells() for row in rows])
            )
            results |= {"machine": _machine(), title: [asdict(row) for row in rows]}
    return results


def _rows(module: str, name: str) -> list[Race | Growth]:
    warnings.simplefilter("ignore", DataWarning)
    try:
        return list(getattr(importlib.import_module(f"{__name__}.{module}"), name)())
    except pytest.skip.Exception as reason:
        print(f"{name}: skipped: {reason}")
        return []


def _machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return f"{len(models)} x {(models or [platform.machine()])[0]}, {selected_isa()}"
