"""`estikit export`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from estikit.commands.options import Out, Preset, WithReport
from estikit.commands.output import command_output
from estikit.errors import InputError
from estikit.report.content import Report

if TYPE_CHECKING:
    from estikit.arrays import Floats


def export(
    file: Annotated[
        Path,
        typer.Argument(
            help="A satellite's tables.npz, a crack's model.json or a structure's MODEL.toml."
        ),
    ],
    out: Out,
    threshold_mm: Annotated[
        float | None, typer.Option(help="For a crack: the length that counts as failure.")
    ] = None,
    record: Annotated[
        Path | None, typer.Option(help="For a structure: a record from its sensors.")
    ] = None,
    rate_hz: Annotated[
        float, typer.Option(min=0.01, help="For a satellite: of its telemetry.")
    ] = 10.0,
    particles: Annotated[int | None, typer.Option(help="For a crack or a structure.")] = None,
    preset: Preset = "default",
    report: WithReport = True,
) -> None:
    """Write tables or a model as a C++ header, for firmware of your own."""
    from estikit.hil.export import write_header
    from estikit.math.isa import baseline_isa

    with command_output(out, report) as output, baseline_isa():
        if file.suffix == ".npz":
            system, config = "satellite", _satellite(file, rate_hz, preset)
        elif file.suffix == ".json" and threshold_mm is not None:
            system, config = "crack", _crack(file, threshold_mm, particles, preset)
        elif file.suffix == ".toml" and record is not None:
            system, config = "structure", _structure(file, record, particles, preset)
        else:
            raise InputError(
                f"{file}: give tables.npz, model.json with --threshold-mm, or MODEL.toml with"
                " --record"
            )
        header = f"estikit_{system}.hpp"
        write_header(out / header, system, config, file.name)
        headline = (
            f"{header} holds {config.nbytes / 1024:,.1f} kB; call"
            f" estikit::exported::load_{system}_config."
        )
        output.finish(Report("Export", headline, {"header": header, "bytes": config.nbytes}))


def _satellite(file: Path, rate_hz: float, preset: Preset) -> "Floats":
    from estikit.satellite import MonitorConfig, _core, read_tables
    from estikit.satellite.config import core_config

    return _core.pack_config(
        core_config(read_tables(file), 1 / rate_hz, MonitorConfig(preset=preset))
    )


def _crack(file: Path, threshold_mm: float, particles: int | None, preset: Preset) -> "Floats":
    from estikit.crack import PredictConfig, _core, read_model
    from estikit.crack.config import core_config

    config = PredictConfig(threshold_mm=threshold_mm, particles=particles, preset=preset)
    return _core.pack_config(core_config(read_model(file), config))


def _structure(file: Path, record: Path, particles: int | None, preset: Preset) -> "Floats":
    from estikit import structure

    model, config = (
        structure.read_model(file),
        structure.MonitorConfig(particles=particles or 1000, preset=preset),
    )
    return structure.scenario(model, structure.read_record(record, model), config).config
