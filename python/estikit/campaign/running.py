"""A campaign from start to end: its cases, what is done already, and the rest."""

import json
import math
from collections.abc import Iterable, Mapping
from contextlib import closing
from itertools import islice, product
from pathlib import Path
from typing import Any

import numpy as np

from estikit.arrays import as_count, as_seed
from estikit.campaign.execution import Job, Trial
from estikit.campaign.identity import describe
from estikit.campaign.pools import on_cluster, on_this_machine
from estikit.campaign.results import Results, Run
from estikit.campaign.store import read_run, run_path, write_run
from estikit.campaign.trials import SystemTrial
from estikit.errors import InputError
from estikit.io.text import PathArg
from estikit.progress import counted

MOST_RUNS = 1_000_000


def run(
    trial: str | Trial,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    *,
    runs: int = 1,
    seed: int = 0,
    folder: PathArg | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Results:
    """Run a trial for each combination of the values in `sweep`, with `runs` seeds from `seed` on.

    `trial` is a system's name, or a function `f(seed, **parameters)` whose dict holds numbers,
    lists of numbers and text. A run that raises is reported in its `error`, and the others go on.
    `folder` keeps each finished run, and a later campaign there does not repeat it.

    The runs share `workers` processes, by default one a core, or go to the Dask `scheduler` at that
    address. The results are the same.
    """
    if workers is not None and scheduler is not None:
        raise InputError("a scheduler has workers of its own; leave out the one or the other")
    function = SystemTrial(trial) if isinstance(trial, str) else trial
    if not callable(function):
        raise InputError(f"the trial is {trial!r:.60}; it must be a system's name or a function")
    seeds = range(as_seed(seed), as_seed(seed + as_count("runs", runs, 1, MOST_RUNS) - 1) + 1)
    cases = _cases(sweep or {}, len(seeds))
    if isinstance(function, SystemTrial):
        for case in cases:
            function.settings(case)
    jobs = [Job(i, case, number) for i, (case, number) in enumerate(product(cases, seeds))]
    paths = _paths(function, jobs, Path(folder)) if folder is not None else []
    done = {i: found for i, path in enumerate(paths) if (found := read_run(path))}
    reused, left = len(done), [job for job in jobs if job.number not in done]

    def so_far() -> Results:
        return Results([_with_case(done[i], jobs[i]) for i in sorted(done)], reused)

    if not left:
        return so_far()
    finished = (
        on_this_machine(function, left, workers and as_count("workers", workers, 1, 4096))
        if scheduler is None
        else on_cluster(function, left, scheduler)
    )
    try:
        with closing(finished):
            for number, outcome in counted(finished, "runs", total=len(left)):
                if paths and outcome.error is None:
                    write_run(paths[number], outcome)
                done[number] = outcome
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["partial"] = so_far() if done else None
        raise
    return so_far()


def _with_case(found: Run, job: Job) -> Run:
    """A stored run may list the same parameters in another order."""
    return Run(job.parameters, job.seed, found.measures, found.warnings, found.error)


def _cases(sweep: Mapping[str, Iterable[Any]], seeds: int) -> list[dict[str, Any]]:
    """As JSON gives them back, so that a run is the same whether it was sent, stored or neither."""
    choices = {}
    for name, values in sweep.items():
        try:
            if isinstance(values, str):
                raise TypeError("it is one text")
            listed = list(islice(values, MOST_RUNS + 1))
            choices[name] = json.loads(json.dumps(listed, default=_from_numpy))
        except (TypeError, ValueError) as error:
            raise InputError(
                f"the sweep's {name} must list numbers, text or lists: {error}"
            ) from None
        if not listed or len(set(map(json.dumps, choices[name]))) < len(listed):
            raise InputError(f"the sweep's {name} must list one value or more, each once")
    if seeds * math.prod(map(len, choices.values())) > MOST_RUNS:
        raise InputError(f"a campaign has at most {MOST_RUNS:,} runs; sweep fewer values")
    return [dict(zip(choices, values, strict=True)) for values in product(*choices.values())]


def _from_numpy(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"one is a {type(value).__name__}")


def _paths(trial: Trial, jobs: list[Job], folder: Path) -> list[Path]:
    """A trial that reads files says which, and in what state, through its `identity`."""
    if hasattr(trial, "identity"):
        return [run_path(folder, trial.identity(j.parameters), j.parameters, j.seed) for j in jobs]
    name = describe(trial)
    return [run_path(folder, name, job.parameters, job.seed) for job in jobs]
