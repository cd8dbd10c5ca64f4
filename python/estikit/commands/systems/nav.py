"""`estikit nav` and `estikit hil run nav`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from estikit.commands.hil import HilOptions, hil_command
from estikit.commands.options import Columns, Out, WithReport, column_map
from estikit.commands.output import blaming, command_output
from estikit.errors import InputError

if TYPE_CHECKING:
    from estikit.hil import Scenario
    from estikit.nav import Fixes, Imu

app = typer.Typer(
    no_args_is_help=True, help="Position, velocity and attitude from an IMU and GNSS."
)

_IMU = typer.Option(metavar="IMU.csv", help="gps_sow, fx, fy, fz (m/s^2), wx, wy, wz (rad/s).")
_FIXES = typer.Option(
    metavar="FILE", help="An RTKLIB .pos file, or gps_sow, lat_deg, lon_deg, height_m."
)
Axes = Annotated[
    str,
    typer.Option(
        metavar="x,y,z",
        help="The sensor axes that point forward, right and down, as in --imu-axes=-x,y,-z.",
    ),
]
Grade = Annotated[
    Literal["consumer", "industrial", "tactical", "navigation"],
    typer.Option(help="Sets the noise figures."),
]
Kind = Annotated[
    Literal["rates", "increments"], typer.Option(help="Increments are in m/s and rad.")
]
Offset = Annotated[
    float,
    typer.Option(metavar="SECONDS", help="Added to the IMU's stamps. What is left is estimated."),
]
LeverArm = Annotated[
    tuple[float, float, float],
    typer.Option(metavar="X Y Z", help="The antenna from the IMU: forward, right, down, in m."),
]
Outages = Annotated[
    list[str] | None,
    typer.Option(
        metavar="START:SECONDS[:EVERY:COUNT]",
        help="Withhold the fixes from GPS second START, and score the drift. Repeatable.",
    ),
]


@app.command()
def fuse(
    imu: Annotated[Path, _IMU],
    fixes: Annotated[Path, _FIXES],
    out: Out,
    imu_axes: Axes = "x,y,z",
    imu_grade: Grade = "consumer",
    imu_kind: Kind = "rates",
    imu_time_offset: Offset = 0.0,
    lever_arm: LeverArm = (0.0, 0.0, 0.0),
    outage: Outages = None,
    column: Columns = None,
    report: WithReport = True,
) -> None:
    """Fuse an IMU log with GNSS fixes. Writes trajectory.csv, a row for each IMU sample."""
    from estikit import nav
    from estikit.nav.report import build_report

    with command_output(out, report) as output:
        config, spans = nav.NavConfig(imu=imu_grade, lever_arm_m=lever_arm), _spans(outage)
        samples, all_fixes = _read_logs(imu, fixes, imu_axes, imu_kind, imu_time_offset, column)
        with blaming(imu):
            result = nav.fuse(samples, all_fixes[~all_fixes.during(spans)], config)
        content = build_report(result, all_fixes, spans, lever_arm)
        nav.write_trajectory(out / "trajectory.csv", result.solution)
        output.finish(content)


@hil_command
def hil_run(
    run: HilOptions,
    imu: Annotated[Path | None, _IMU] = None,
    fixes: Annotated[Path | None, _FIXES] = None,
    imu_axes: Axes = "x,y,z",
    imu_grade: Grade = "consumer",
    imu_kind: Kind = "rates",
    imu_time_offset: Offset = 0.0,
    lever_arm: LeverArm = (0.0, 0.0, 0.0),
    outage: Outages = None,
    column: Columns = None,
) -> "Scenario":
    """The navigator, on a pair of logs or on a simulated vehicle."""
    from estikit import nav
    from estikit.nav.demo import simulated_logs

    if imu is None and fixes is None:
        _, samples, all_fixes = simulated_logs(run.simulated_seconds, run.seed, rest_s=None)
    elif imu is None or fixes is None:
        raise InputError("give both --imu and --fixes, or neither for a simulation")
    else:
        samples, all_fixes = _read_logs(imu, fixes, imu_axes, imu_kind, imu_time_offset, column)
    config = nav.NavConfig(imu=imu_grade, lever_arm_m=lever_arm)
    kept = all_fixes[~all_fixes.during(_spans(outage))]
    with blaming(imu):
        return nav.scenario(samples, kept, config)


def _read_logs(
    imu: Path,
    fixes: Path,
    axes: str,
    kind: Literal["rates", "increments"],
    offset: float,
    column: list[str] | None,
) -> tuple["Imu", "Fixes"]:
    from estikit.nav.files import FIX_COLUMNS, read_fixes, read_imu

    # Both files have a time column; `fixes.gps_sow=...` names that of the fixes.
    of_imu, of_fixes = column_map(column), {}
    for name in list(of_imu):
        if name.startswith("fixes.") or name in {c.name for c in FIX_COLUMNS[1:]}:
            of_fixes[name.removeprefix("fixes.")] = of_imu.pop(name)
    return read_imu(imu, axes=axes, kind=kind, time_offset_s=offset, columns=of_imu), read_fixes(
        fixes, columns=of_fixes
    )


def _spans(outages: list[str] | None) -> list[tuple[float, float]]:
    spans = []
    for text in outages or ():
        try:
            start, seconds, *repeat = map(float, text.split(":"))
            every, count = repeat or (0, 1)
            if not (seconds > 0 and 1 <= count <= 1e5):
                raise ValueError
        except ValueError:
            raise InputError(
                f"--outage {text}: write START:SECONDS, or START:SECONDS:EVERY:COUNT to repeat it"
            ) from None
        spans += [(start + i * every, seconds) for i in range(int(count))]
    return spans
