"""python -m bench [speed[.NAME] | studies | SYSTEM[.STUDY]]... [--json FILE] [--scheduler ADDRESS]

With no name it prints the tables of speed and growth. A study is a function `study_<name>` in
bench/<system>.py or bench/<system>/ that yields Rows; `studies` runs them all, which takes hours.
"""

import argparse
import importlib
import os
import pkgutil
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any


def run_studies(chosen: set[str]) -> dict[str, Any]:
    import pytest

    from estikit.commands.output import print_grid
    from estikit.report.content import Grid

    results, systems = {}, {name.partition(".")[0] for name in chosen}
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        if module.name.startswith(("_", "speed")) or not {module.name, "studies"} & systems:
            continue
        for name, study in list(vars(importlib.import_module(f"bench.{module.name}")).items()):
            label = f"{module.name}.{name.removeprefix('study_')}"
            if not name.startswith("study_") or not {label, module.name, "studies"} & chosen:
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
    return results


def main() -> None:
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    from bench import _shared, speed
    from estikit.io.write import write_json

    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("chosen", nargs="*", default=["speed"])
    parser.add_argument("--json", type=Path, default=Path("out/bench.json"))
    parser.add_argument("--scheduler", help="a Dask cluster for the studies")
    parser.add_argument("--share", type=float, default=1, help="of the studies' seeds to run")
    options = parser.parse_args()
    _shared.CAMPAIGNS.update(scheduler=options.scheduler, share=options.share)
    results = speed.run(set(options.chosen)) | run_studies(set(options.chosen))
    if not results:
        parser.error("nothing has that name")
    write_json(options.json, results)


if __name__ == "__main__":
    main()
