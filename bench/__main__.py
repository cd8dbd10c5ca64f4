"""python -m bench [SYSTEM[.STUDY]]... [--json FILE]

A study is a function `study_<name>` in bench/<system>.py or bench/<system>/ that yields Rows.
"""

import argparse
import importlib
import os
import pkgutil
import sys
from dataclasses import asdict
from pathlib import Path


def main() -> None:
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    import pytest

    from estikit.commands.output import print_grid
    from estikit.io.write import write_json
    from estikit.report.content import Grid

    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("chosen", nargs="*")
    parser.add_argument("--json", type=Path, default=Path("out/bench.json"))
    options = parser.parse_args()
    results = {}
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        if module.name.startswith("_") or (
            options.chosen and module.name not in {c.partition(".")[0] for c in options.chosen}
        ):
            continue
        for name, study in list(vars(importlib.import_module(f"bench.{module.name}")).items()):
            label = f"{module.name}.{name.removeprefix('study_')}"
            if not name.startswith("study_") or (
                options.chosen and not {label, module.name} & set(options.chosen)
            ):
                continue
            try:
                rows = list(study())
            except pytest.skip.Exception as reason:
                print(f"\n{label}: skipped: {reason}")
                continue
            results[label] = [asdict(row) for row in rows]
            print_grid(
                Grid(label, ("", "measured", "beside", "target", ""), [row.cells() for row in rows])
            )
    write_json(options.json, results)


main()
