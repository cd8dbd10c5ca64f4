"""`estikit structure` and `estikit hil run structure`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from estikit.commands.hil import HilOptions, hil_command
from estikit.commands.options import Columns, Out, Preset, Seed, Threads, WithReport, column_map
from estikit.commands.output import blaming, command_output
from estikit.errors import InputError

if TYPE_CHECKING:
    from estikit.hil import Scenario

app = typer.Typer(no_args_is_help=True, help="Damage in a structure, from its vibration.")

_RECORD = typer.Argument(
    metavar="RECORD", help="time_s and the model's columns: a table, .npz, .mat, .tdms or .uff."
)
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
    preset: Preset = "default",
    noise: Annotated[
        Path | None,
        typer.Option(metavar="noise.npz", help="From `noise`, in place of the first step."),
    ] = None,
    checkpoint: Annotated[bool, typer.Option(help="Write checkpoint.npz at the end.")] = False,
    resume: Annotated[
        Path | None,
        typer.Option(metavar="checkpoint.npz", help="Go on from it, with its settings."),
    ] = None,
    column: Columns = None,
    seed: Seed = 0,
    threads: Threads = 1,
    report: WithReport = True,
) -> None:
    """Track each element's stiffness through a record, and decide on damage. Writes health.csv."""
    from estikit import structure
    from estikit.filter.stepping import on_interrupt
    from estikit.io.write import partial_path
    from estikit.structure.estimator import run_checked
    from estikit.structure.report import build_report

    with command_output(out, report) as output:
        config = structure.MonitorConfig(
            particles=particles, seed=seed, threads=threads, precision=precision, preset=preset
        )
        baseline = structure.read_model(model)
        samples = structure.read_record(record, baseline, columns=column_map(column))
        covariances = structure.read_noise(noise) if noise else None
        running = structure.Monitor.load(resume, threads=threads) if resume else None
        if running and running.model != baseline:
            raise InputError(f"{resume}: was made with another model than {model}; give that one")
        if running and noise:
            raise InputError("a checkpoint holds its noise; leave out --noise or --resume")
        with blaming(record):
            running = running or structure.Monitor(baseline, samples, config, covariances)
            rescue = partial(structure.write_health, partial_path(out / "health.csv"))
            with on_interrupt(structure.Health, rescue):
                health = run_checked(running, samples)
        structure.write_health(out / "health.csv", health)
        if baseline.estimate_names:
            structure.write_response(out / "response.csv", baseline, health)
        if checkpoint:
            running.save(out / "checkpoint.npz")
        with blaming(record):
            result = structure.assess(baseline, samples, health)
        output.finish(build_report(baseline, samples, health, result))


@app.command()
def calibrate(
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
    """Fit the model to a record of the healthy structure. Writes model.toml."""
    from estikit import structure
    from estikit.structure.report import build_calibration_report

    with command_output(out, report) as output:
        config = structure.MonitorConfig(
            particles=particles, seed=seed, threads=threads, precision=precision
        )
        given, target = structure.read_model(model), out / "model.toml"
        if target.exists() and target.samefile(model):
            raise InputError(f"--out {out}: the result would replace {model}; name another folder")
        samples = structure.read_record(record, given, columns=column_map(column))
        with blaming(record):
            result = structure.calibrate(given, samples, config)
        structure.write_model(target, result.model)
        output.finish(build_calibration_report(given, samples, result))


@app.command("noise")
def estimate_noise(
    record: Annotated[Path, _RECORD],
    model: Annotated[Path, _MODEL],
    out: Out,
    horizon: Annotated[
        int | None,
        typer.Option(metavar="N", help="Samples of past and of future; up to 20 by default."),
    ] = None,
    model_error: Annotated[
        bool, typer.Option(help="Count what the model gets wrong as noise, as published.")
    ] = True,
    column: Columns = None,
    report: WithReport = True,
) -> None:
    """Estimate the noise covariances Q, R and S in the model's basis. Writes noise.npz."""
    from estikit import structure
    from estikit.structure.report import build_noise_report

    with command_output(out, report) as output:
        baseline = structure.read_model(model)
        samples = structure.read_record(record, baseline, columns=column_map(column))
        with blaming(record):
            noise = structure.estimate_noise(
                baseline, samples, horizon=horizon, model_error=model_error
            )
        structure.write_noise(out / "noise.npz", noise)
        output.finish(build_noise_report(baseline, samples, noise))


@hil_command
def hil_run(
    run: HilOptions,
    record: Annotated[Path | None, _RECORD] = None,
    model: Annotated[Path | None, _MODEL] = None,
    particles: Annotated[
        int | None, typer.Option(metavar="N", help="1000, or 16 on a Cortex-M.")
    ] = None,
    precision: Precision = "float64",
    preset: Preset = "default",
    column: Columns = None,
    threads: Threads = 1,
) -> "Scenario":
    """The damage monitor, on a record or on the paper's simulated chain."""
    from estikit import structure
    from estikit.structure.demo import simulated_record

    config = structure.MonitorConfig(
        particles=(16 if run.small else 1000) if particles is None else particles,
        seed=run.seed,
        threads=threads,
        precision=precision,
        preset=preset,
    )
    if record is None and model is None:
        return structure.scenario(*simulated_record(run.simulated_seconds, run.seed), config)
    if record is None or model is None:
        raise InputError("give both a record and --model, or neither for a simulation")
    baseline = structure.read_model(model)
    samples = structure.read_record(record, baseline, columns=column_map(column))
    with blaming(record):
        return structure.scenario(baseline, samples, config)
