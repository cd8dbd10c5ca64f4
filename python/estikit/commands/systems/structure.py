"""`estikit structure` and `estikit hil run structure`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from estikit.commands.hil import HilOptions, hil_command
from estikit.commands.options import Columns, Out, Seed, Threads, WithReport, column_map
from estikit.commands.output import blaming, command_output
from estikit.errors import InputError

if TYPE_CHECKING:
    from estikit.hil import Scenario

app = typer.Typer(no_args_is_help=True, help="Damage in a structure, from its vibration.")

_RECORD = typer.Argument(metavar="RECORD.csv", help="time_s and the columns that the model names.")
_MODEL = typer.Option(metavar="MODEL.toml", help="The healthy structure and its sensors.")
Particles = Annotated[int, typer.Option(metavar="N", help="More are steadier and slower.")]
Precision = Annotated[Literal["float64", "float32"], typer.Option(help="float32 is faster.")]


@app.command()
def monitor(
    record: Annotated[Path, _RECORD],
    model: Annotated[Path, _MODEL],
    out: Out,
    particles: Particles = 1000,
    precision: Precision = "float64",
    column: Columns = None,
    seed: Seed = 0,
    threads: Threads = 1,
    report: WithReport = True,
) -> None:
    """Track each element's stiffness through a record. Writes health.csv."""
    from estikit import structure
    from estikit.structure.report import build_report

    with command_output(out, report) as output:
        config = structure.MonitorConfig(
            particles=particles, seed=seed, threads=threads, precision=precision
        )
        chain = structure.read_model(model)
        samples = structure.read_record(record, chain, columns=column_map(column))
        with blaming(record):
            health = structure.monitor(chain, samples, config)
        structure.write_health(out / "health.csv", health)
        output.finish(build_report(chain, samples, health))


@hil_command
def hil_run(
    run: HilOptions,
    record: Annotated[Path | None, _RECORD] = None,
    model: Annotated[Path | None, _MODEL] = None,
    particles: Particles = 1000,
    precision: Precision = "float64",
    column: Columns = None,
    threads: Threads = 1,
) -> "Scenario":
    """The damage monitor, on a record or on the paper's simulated chain."""
    from estikit import structure
    from estikit.structure.demo import simulated_record

    config = structure.MonitorConfig(
        particles=particles, seed=run.seed, threads=threads, precision=precision
    )
    if record is None and model is None:
        return structure.scenario(*simulated_record(run.simulated_seconds, run.seed), config)
    if record is None or model is None:
        raise InputError("give both a record and --model, or neither for a simulation")
    chain = structure.read_model(model)
    samples = structure.read_record(record, chain, columns=column_map(column))
    with blaming(record):
        return structure.scenario(chain, samples, config)
