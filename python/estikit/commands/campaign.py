"""`estikit campaign`."""

import json
import tomllib
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from estikit.commands.options import Out, WithReport
from estikit.commands.output import Output, command_output, print_grid
from estikit.errors import InputError
from estikit.report.content import Grid

if TYPE_CHECKING:
    from estikit.campaign import Results

app = typer.Typer(
    no_args_is_help=True, help="Many runs and their distributions, here or on a Dask cluster."
)

System = Annotated[str, typer.Argument(help="nav, vision, structure, crack or satellite.")]
Sets = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE,...",
        help="A parameter's value, or the values to sweep. Repeatable: every combination is run.",
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(min=1, max=4096, metavar="N", help="Local processes; one a core by default."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use the Dask cluster of this scheduler.")
]


@app.command()
def simulate(
    system: System,
    out: Out,
    runs: Annotated[int, typer.Option(min=1, metavar="N", help="Seeds for each case.")] = 20,
    sets: Sets = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The first.")] = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    report: WithReport = True,
) -> None:
    """A Monte Carlo study or a sweep. Writes runs.csv and distributions.csv; a rerun resumes."""
    from estikit import campaign

    with command_output(out, report) as output:
        start = partial(
            campaign.run,
            system,
            _sweep(sets),
            runs=runs,
            seed=seed,
            folder=out / "runs",
            workers=workers,
            scheduler=scheduler,
        )
        _conduct(f"Campaign: {system}", start, (), output)


@app.command()
def replay(
    recordings: Annotated[list[Path], typer.Argument(help="A file or a folder for each run.")],
    command: Annotated[
        str,
        typer.Option(
            metavar="'VERB ... {}'",
            help="A command without --out. {} is the recording, and {NAME} a value of --set.",
        ),
    ],
    out: Out,
    sets: Sets = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    report: WithReport = True,
) -> None:
    """One command on each recording of a fleet. Each run's own files go to DIR/recordings."""
    from estikit import campaign
    from estikit.commands.replay import Replay

    with command_output(out, report) as output:
        sweep = _sweep(sets)
        trial = Replay.checked(command, recordings, sweep, out / "recordings", report)
        sweep = {"recording": list(dict.fromkeys(map(str, recordings))), **sweep}
        start = partial(
            campaign.run, trial, sweep, folder=out / "runs", workers=workers, scheduler=scheduler
        )
        # With no parameter but the recording, the empty name makes them all one case.
        _conduct(f"Campaign: {command}", start, list(sweep)[1:] or [""], output)


@app.command()
def parameters(system: System) -> None:
    """List what `simulate --set` can set, with the defaults."""
    from estikit.campaign.trials import SystemTrial

    rows = [
        (name, json.dumps(value, default=str))
        for name, value in SystemTrial(system).defaults().items()
    ]
    print_grid(Grid(f"The parameters of {system}", ("name", "default"), rows))


def _conduct(
    title: str, start: Callable[[], "Results"], case_names: Sequence[str], output: Output
) -> None:
    from estikit.campaign import Results
    from estikit.campaign.report import build_report, write_distributions, write_runs
    from estikit.filter.stepping import on_interrupt
    from estikit.io.write import partial_path

    so_far = partial_path(output.folder / "runs.csv")
    with on_interrupt(Results, partial(write_runs, so_far)):
        results = start()
    failed = results.failed
    if len(failed) == len(results.runs):
        raise InputError(f"every run failed; the first: {failed[0].error}")
    cases = list(results.cases(*case_names))
    write_runs(output.folder / "runs.csv", results)
    so_far.unlink(missing_ok=True)
    write_distributions(output.folder / "distributions.csv", cases)
    output.finish(build_report(title, results, cases))
    if failed:
        raise InputError(
            f"{len(failed):,} of {len(results.runs):,} runs failed; the first: {failed[0].error}"
        )


def _sweep(pairs: Sequence[str] | None) -> Mapping[str, list[Any]]:
    sweep = {}
    for pair in pairs or ():
        name, _, text = (part.strip() for part in pair.partition("="))
        if not (name and text) or name in sweep:
            raise InputError(f"--set {pair}: name each parameter once, as in --set loss=0.05,0.1")
        listed = _value(f"[{text}]")
        sweep[name] = (
            listed
            if isinstance(listed, list)
            else [_value(item.strip()) for item in text.split(",")]
        )
    return sweep


def _value(text: str) -> Any:
    """As TOML reads it, or else as it stands, so that words need no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
