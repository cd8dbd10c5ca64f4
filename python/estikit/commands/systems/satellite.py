"""`estikit satellite` and `estikit hil run satellite`."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from estikit.commands.hil import HilOptions, hil_command
from estikit.commands.options import Arithmetic, Columns, Out, Preset, WithReport, column_map
from estikit.commands.output import blaming, command_output
from estikit.errors import InputError
from estikit.progress import counted

if TYPE_CHECKING:
    from estikit.hil import Scenario
    from estikit.satellite import Mission, Telemetry

app = typer.Typer(no_args_is_help=True, help="Which thruster or sensor of a satellite has failed.")

_TELEMETRY = typer.Argument(
    metavar="TELEMETRY.csv", help="time_s, GPS, thrust and the sensors; or CCSDS packets."
)
_TABLES = typer.Option(metavar="tables.npz", help="From `estikit satellite design`.")
Threshold = Annotated[
    float, typer.Option(metavar="P", help="The probability at which a fault is announced.")
]
Packets = Annotated[
    Path | None,
    typer.Option(metavar="DEFINITION.csv", help="Read CCSDS packets with this ccsdspy definition."),
]
Apid = Annotated[int | None, typer.Option(metavar="N", help="Which packets to read.")]
EarthFixed = Annotated[
    bool,
    typer.Option("--earth-fixed", help="The positions are Earth-fixed. Needs the mission's epoch."),
]


@app.command()
def design(
    mission: Annotated[
        Path, typer.Argument(metavar="MISSION.toml", help="The orbit, the star and the sun.")
    ],
    out: Out,
    preset: Annotated[
        Literal["default", "paper"], typer.Option(help="One design serves both presets.")
    ] = "default",
    report: WithReport = True,
) -> None:
    """Design the filters, and show which faults can be told apart. Writes tables.npz."""
    from estikit import satellite
    from estikit.satellite.report import build_design_report

    with command_output(out, report) as output:
        described = satellite.read_mission(mission)
        with blaming(mission):
            tables = satellite.design(described)
        satellite.write_tables(out / "tables.npz", tables)
        output.finish(build_design_report(tables))


@app.command()
def monitor(
    telemetry: Annotated[Path, _TELEMETRY],
    tables: Annotated[Path, _TABLES],
    out: Out,
    preset: Preset = "default",
    arithmetic: Arithmetic = "float",
    threshold: Threshold = 0.9,
    packets: Packets = None,
    apid: Apid = None,
    earth_fixed: EarthFixed = False,
    column: Columns = None,
    report: WithReport = True,
) -> None:
    """Watch telemetry for faults. Writes events.csv and probabilities.csv."""
    from estikit import satellite
    from estikit.filter.stepping import on_interrupt
    from estikit.io.write import atomic_file, partial_path, write_csv_header, write_csv_rows
    from estikit.satellite.estimator import Tally, checked_monitor
    from estikit.satellite.files import PROBABILITY_FORMATS, probability_columns
    from estikit.satellite.fixed_point import Comparison
    from estikit.satellite.report import Trace, build_report

    with command_output(out, report) as output:
        config, designed = (
            satellite.MonitorConfig(preset=preset, threshold=threshold, arithmetic=arithmetic),
            satellite.read_tables(tables),
        )
        pieces = _pieces(telemetry, designed.mission, packets, apid, earth_fixed, column)
        first, tally, trace = next(pieces), Tally(), Trace()
        with blaming(telemetry):
            watcher = checked_monitor(designed, first, config)
            floating = satellite.MonitorConfig(preset="paper", threshold=threshold)
            beside = (
                Comparison(checked_monitor(designed, first, floating))
                if arithmetic == "fixed"
                else None
            )
        with atomic_file(out / "probabilities.csv", keep_partial=True) as stream:

            def record(health: satellite.Health) -> None:
                write_csv_rows(stream, probability_columns(health), PROBABILITY_FORMATS)
                tally.add(health)

            write_csv_header(stream, ["time_s", *satellite.HYPOTHESES])
            try:
                for piece in counted(chain([first], pieces), "samples", len):
                    with on_interrupt(satellite.Health, record):
                        health = watcher.run(piece)
                    record(health)
                    trace.add(health)
                    if beside:
                        beside.add(piece, health)
            except KeyboardInterrupt:
                satellite.write_events(partial_path(out / "events.csv"), tally.events)
                raise
        tally.warn(config)
        satellite.write_events(out / "events.csv", tally.events)
        content = build_report(tally, trace)
        if beside:
            content.add_fixed_point_loss(beside.summary(tally.events))
        output.finish(content)


@hil_command
def hil_run(
    run: HilOptions,
    telemetry: Annotated[Path | None, _TELEMETRY] = None,
    tables: Annotated[Path | None, _TABLES] = None,
    preset: Preset = "default",
    threshold: Threshold = 0.9,
    packets: Packets = None,
    apid: Apid = None,
    earth_fixed: EarthFixed = False,
    column: Columns = None,
) -> "Scenario":
    """The fault monitor, on telemetry or on the paper's simulated satellite."""
    import numpy as np

    from estikit import satellite
    from estikit.satellite.demo import simulated_flight
    from estikit.satellite.measurements import sample_rows, telemetry_from_rows

    config = satellite.MonitorConfig(
        preset=preset, threshold=threshold, arithmetic="fixed" if run.fixed else "float"
    )
    if telemetry is None and tables is None:
        return satellite.scenario(*simulated_flight(run.simulated_seconds, run.seed)[:2], config)
    if telemetry is None or tables is None:
        raise InputError("give both telemetry and --tables, or neither for a simulation")
    designed = satellite.read_tables(tables)
    pieces = _pieces(telemetry, designed.mission, packets, apid, earth_fixed, column)
    whole = telemetry_from_rows(np.vstack([sample_rows(piece) for piece in pieces]))
    with blaming(telemetry):
        return satellite.scenario(designed, whole, config)


def _pieces(
    path: Path,
    mission: "Mission",
    packets: Path | None,
    apid: int | None,
    earth_fixed: bool,
    column: list[str] | None,
) -> Iterator["Telemetry"]:
    from estikit import satellite
    from estikit.satellite.files import telemetry_pieces

    columns = column_map(column)
    pieces = (
        telemetry_pieces(path, columns)
        if packets is None
        else [
            satellite.read_packets(
                path, packets, columns=columns, apid=apid, epoch=mission.sun.epoch
            )
        ]
    )
    for piece in pieces:
        if earth_fixed:
            piece.gps_m[:] = satellite.from_earth_fixed(mission, piece.time_s, piece.gps_m)
        yield piece
