"""`estikit nav` and `estikit hil run nav`."""

from collections.abc import Iterable
from contextlib import ExitStack
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from estikit.commands.hil import HilOptions, hil_command
from estikit.commands.nav_inputs import (
    FusionOptions,
    ImuOptions,
    Point,
    RangeOptions,
    option,
    with_groups,
)
from estikit.commands.options import Arithmetic, Out, Seed, WithReport, column_map
from estikit.commands.output import blaming, command_output
from estikit.errors import InputError
from estikit.progress import counted

if TYPE_CHECKING:
    from estikit.hil import Scenario
    from estikit.nav import NavResult

app = typer.Typer(
    no_args_is_help=True, help="Position, velocity and attitude from an IMU and GNSS."
)


class Format(StrEnum):
    POS = "pos"
    KML = "kml"


Export = Annotated[
    list[Format] | None, option("Also write the trajectory in this format. Repeatable.")
]


def _trajectory_paths(out: Path, export: list[Format] | None) -> list[Path]:
    return [out / f"trajectory.{suffix}" for suffix in dict.fromkeys(["csv", *(export or ())])]


@app.command()
@with_groups
def position(
    rover: Annotated[Path, typer.Argument(metavar="ROVER.obs", help="RINEX or UBX observations.")],
    out: Out,
    ranges: RangeOptions,
    reference_ecef: Annotated[
        Point | None, option("A known place of the antenna, to score against.", "X Y Z")
    ] = None,
    export: Export = None,
    report: WithReport = True,
) -> None:
    """Single point, DGPS or RTK positions. Writes trajectory.csv, a row for each solved epoch."""
    from estikit import nav
    from estikit.filter.stepping import on_interrupt
    from estikit.io.write import partial_path
    from estikit.nav.gnss_report import build_position_report

    with command_output(out, report) as output:
        config = ranges.config(nav.GnssConfig(preset=ranges.preset))
        gnss = ranges.read(rover)
        rescue = partial(nav.write_trajectory, partial_path(out / "trajectory.csv"))
        with blaming(rover), on_interrupt(nav.Positions, rescue):
            found = nav.position(gnss, config)
        content = build_position_report(found, reference_ecef)
        for path in _trajectory_paths(out, export):
            nav.write_trajectory(path, found)
        output.finish(content)


@app.command()
@with_groups
def fuse(
    out: Out,
    logs: FusionOptions,
    sensor: ImuOptions,
    ranges: RangeOptions,
    ins: Annotated[
        Path | None, option("In place of --imu: another INS's solution, to correct.", "INS.csv")
    ] = None,
    smooth: Annotated[
        bool,
        option("Let each row use the later data too. Holds the log in memory.", None, "--smooth"),
    ] = False,
    arithmetic: Arithmetic = "float",
    export: Export = None,
    report: WithReport = True,
) -> None:
    """Fuse an IMU log with GNSS fixes or ranges. Writes trajectory.csv, a row for each sample."""
    from estikit import nav
    from estikit.filter.stepping import on_interrupt
    from estikit.nav.digest import Digest
    from estikit.nav.export import trajectory_writer
    from estikit.nav.report import build_report

    with command_output(out, report) as output:
        if (logs.imu is None) == (ins is None):
            raise InputError("give either --imu or --ins")
        config = logs.config(sensor.imu_grade or ("tactical" if ins else None), ranges)
        spans, aiding = logs.spans(), logs.read(ranges, {} if ins else sensor.columns()[1])
        kept = logs.outside_outages(aiding)
        results: Iterable[NavResult] = ()
        loss = None
        if arithmetic == "fixed":
            if logs.imu is None or smooth:
                raise InputError("fixed point takes --imu, and does not smooth")
            result, loss = nav.fuse_fixed(next(sensor.chunks(logs.imu, whole=True)), kept, config)
            results = [result]
        elif logs.imu is not None:
            results = nav.fuse_chunks(
                sensor.chunks(logs.imu, whole=smooth), kept, config, smooth=smooth
            )
        elif ins is not None:
            free = nav.read_ins(
                ins, time_offset_s=sensor.imu_time_offset, columns=column_map(sensor.column)
            )
            with blaming(ins):
                results = [nav.correct_ins(free, kept, config, smooth=smooth)]
        reference = aiding if isinstance(aiding, nav.Fixes) else None
        if isinstance(aiding, nav.Gnss) and spans:
            reference = nav.position(aiding, config.gnss).fixes()
        digest, week = (
            Digest(spans, reference),
            aiding.rover.week if isinstance(aiding, nav.Gnss) else None,
        )
        with ExitStack() as files:
            writers = [
                files.enter_context(trajectory_writer(path, week))
                for path in _trajectory_paths(out, export)
            ]

            def write(result: "NavResult") -> None:
                for writer in writers:
                    writer(result.solution)

            with on_interrupt(nav.NavResult, write):
                for result in counted(results, "IMU samples", lambda result: len(result.status)):
                    digest.add(result)
                    write(result)
            content = build_report(digest, reference, logs.lever_arm)
        if loss:
            content.add_fixed_point_loss(vars(loss))
        output.finish(content)


@app.command()
@with_groups
def allan(
    imu: Annotated[Path, typer.Argument(metavar="IMU.csv", help="A log at rest; hours are best.")],
    out: Out,
    sensor: ImuOptions,
    report: WithReport = True,
) -> None:
    """An IMU's noise figures. Writes allan.csv, and imu_noise.toml for `nav fuse --imu-noise`."""
    from estikit import nav
    from estikit.io.write import write_csv, write_text
    from estikit.nav.study_reports import build_allan_report

    with command_output(out, report) as output:
        samples = next(sensor.chunks(imu, whole=True))
        with blaming(imu):
            found = nav.allan_deviation(samples)
        if found.moving:
            raise InputError(f"{imu}: is not of an IMU at rest; cut it to a part that is")
        noise = found.noise(sensor.imu_grade or "consumer")
        curves = dict(zip(("fx", "fy", "fz", "wx", "wy", "wz"), found.deviation.T, strict=True))
        write_csv(out / "allan.csv", {"tau_s": found.tau_s} | curves)
        write_text(
            out / "imu_noise.toml", "".join(f"{key} = {value:.4e}\n" for key, value in noise)
        )
        output.finish(build_allan_report(found, noise))


@app.command()
def land(
    out: Out,
    gust: Annotated[
        float, typer.Option(min=0, max=5, metavar="M/S", help="The gusts' standard deviation.")
    ] = 0.5,
    seed: Seed = 0,
    report: WithReport = True,
) -> None:
    """Simulate the paper's automatic landing, flown on the estimate. Writes trajectory.csv."""
    from estikit import nav
    from estikit.nav.study_reports import build_landing_report

    with command_output(out, report) as output:
        landing = nav.simulate_landing(gust_mps=gust, seed=seed)
        nav.write_trajectory(out / "trajectory.csv", landing.solution)
        output.finish(build_landing_report(landing))


@hil_command
@with_groups
def hil_run(
    run: HilOptions,
    logs: FusionOptions,
    sensor: ImuOptions,
    ranges: RangeOptions,
    loose: Annotated[bool, option("Simulate fixes, not ranges.", None, "--loose")] = False,
) -> "Scenario":
    """The navigator, on recordings or tightly coupled on a simulated vehicle."""
    from estikit import nav
    from estikit.nav.demo import simulated_logs, simulated_ranges

    config = logs.config(sensor.imu_grade, ranges)
    if logs.imu is not None:
        samples = next(sensor.chunks(logs.imu, whole=True))
        aiding = logs.read(ranges, sensor.columns()[1])
    elif logs.fixes or logs.obs:
        raise InputError("give --imu too, or no recording for a simulation")
    else:
        motion, samples, fixes = simulated_logs(run.simulated_seconds, run.seed, rest_s=None)
        aiding = fixes if loose or run.fixed else simulated_ranges(motion, samples, run.seed)
    with blaming(logs.imu):
        return (nav.fixed_scenario if run.fixed else nav.scenario)(
            samples, logs.outside_outages(aiding), config
        )
