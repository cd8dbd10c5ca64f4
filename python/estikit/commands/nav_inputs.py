"""The options of the nav commands, in groups, and what each group reads."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass, is_dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from estikit.commands.hil import HilOptions
from estikit.commands.options import Columns, Preset, column_map, with_options
from estikit.commands.output import blaming
from estikit.errors import InputError

if TYPE_CHECKING:
    from estikit.nav import Fixes, Gnss, GnssConfig, Imu, NavConfig

Grade = Literal["consumer", "industrial", "tactical", "navigation"]
Point = tuple[float, float, float]


def option(help: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help)


def with_groups(function: Callable[..., Any]) -> Callable[..., Any]:
    """Spreads each parameter that is one of the groups below into options of their own."""
    own = inspect.signature(function).parameters
    groups: dict[str, Any] = {
        name: p.annotation
        for name, p in own.items()
        if is_dataclass(p.annotation) and p.annotation is not HilOptions
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    def command(*first: Any, **values: Any) -> Any:
        made = {
            name: group(**{key: values.pop(key) for key in members[name]})
            for name, group in groups.items()
        }
        return function(*first, **values, **made)

    parameters = [p for name in own for p in (members.get(name) or {name: own[name]}).values()]
    return with_options(command, parameters, function)


@dataclass(frozen=True)
class RangeOptions:
    nav: Annotated[list[Path] | None, option("A RINEX navigation file. Repeatable.", "FILE")] = None
    base: Annotated[Path | None, option("A base station's observations.", "BASE.obs")] = None
    base_ecef: Annotated[Point | None, option("The base's antenna, in metres.", "X Y Z")] = None
    mode: Annotated[
        Literal["single", "dgps", "rtk"] | None,
        option("By default rtk with a base, and single without."),
    ] = None
    systems: Annotated[
        str | None, option("Any of GPS, Galileo (E), BeiDou (C) and QZSS (J).", "GECJ")
    ] = None
    exclude: Annotated[list[str] | None, option("Leave out a satellite. Repeatable.", "G05")] = None
    frequencies: Annotated[int | None, option("How many bands to use; 2 by default.", "1|2")] = None
    elevation_mask: Annotated[float | None, option("10 by default.", "DEGREES")] = None
    ionosphere: Annotated[
        Literal["broadcast", "dual", "none", "estimated"] | None,
        option("The first by default; the last is for a distant base."),
    ] = None
    troposphere: Annotated[
        Literal["saastamoinen", "hopfield", "none"] | None, option("The first by default.")
    ] = None
    ambiguities: Annotated[
        Literal["lambda", "rounding", "float"] | None, option("The first by default.")
    ] = None
    preset: Preset = "default"

    def config(self, preset: "GnssConfig") -> "GnssConfig":
        names = ("mode", "frequencies", "ionosphere", "troposphere", "ambiguities")
        given = {name: getattr(self, name) for name in names}
        given |= {
            "systems": self.systems and self.systems.upper(),
            "elevation_mask_deg": self.elevation_mask,
        }
        return type(preset)(
            **preset.model_dump() | {k: v for k, v in given.items() if v is not None}
        )

    def read(self, path: Path) -> "Gnss":
        from estikit import nav

        if self.base is None and self.base_ecef is not None:
            raise InputError("--base-ecef needs the base's observations; give them with --base")
        ephemerides, rover = nav.read_ephemerides(*self.nav or ()), nav.read_observations(path)
        if self.exclude:
            rover = rover[
                ~rover.of(name.upper() for names in self.exclude for name in names.split(","))
            ]
        base = (
            None if self.base is None or self.mode == "single" else nav.read_observations(self.base)
        )
        return nav.Gnss(rover, ephemerides, base, self.base_ecef)


@dataclass(frozen=True)
class ImuOptions:
    imu_axes: Annotated[
        str,
        option(
            "The sensor axes that point forward, right and down, as in --imu-axes=-x,y,-z.", "x,y,z"
        ),
    ] = "x,y,z"
    imu_grade: Annotated[
        Grade | None, option("Sets the noise figures: consumer by default, tactical for --ins.")
    ] = None
    imu_kind: Annotated[
        Literal["rates", "increments"], option("Increments are in m/s and rad.")
    ] = "rates"
    imu_time_offset: Annotated[
        float, option("Added to the IMU's stamps. What is left is estimated.", "SECONDS")
    ] = 0.0
    column: Columns = None

    def columns(self) -> tuple[dict[str, str], dict[str, str]]:
        """Of the IMU and of the fixes. `fixes.gps_sow` names the fixes' time."""
        from estikit.nav.files import FIX_COLUMNS

        of_imu, of_fixes = column_map(self.column), {}
        for name in list(of_imu):
            if name.startswith("fixes.") or name in {c.name for c in FIX_COLUMNS[1:]}:
                of_fixes[name.removeprefix("fixes.")] = of_imu.pop(name)
        return of_imu, of_fixes

    def chunks(self, path: Path, *, whole: bool = False) -> Iterator["Imu"]:
        from estikit import nav
        from estikit.nav.checks import check_imu

        settings: dict[str, Any] = {
            "axes": self.imu_axes,
            "kind": self.imu_kind,
            "time_offset_s": self.imu_time_offset,
            "columns": self.columns()[0],
        }
        chunks = (
            iter([nav.read_imu(path, **settings)])
            if whole
            else nav.read_imu_chunks(path, **settings)
        )
        first = next(chunks)
        with blaming(path):
            check_imu(first)
        yield first
        yield from chunks


@dataclass(frozen=True)
class FusionOptions:
    imu: Annotated[
        Path | None, option("gps_sow, fx, fy, fz (m/s^2), wx, wy, wz (rad/s).", "IMU.csv")
    ] = None
    fixes: Annotated[
        Path | None,
        option("Loose coupling: .pos, NMEA, UBX, or gps_sow, lat_deg, lon_deg, height_m.", "FILE"),
    ] = None
    obs: Annotated[
        Path | None, option("Tight coupling: RINEX or UBX observations, with --nav.", "ROVER.obs")
    ] = None
    imu_noise: Annotated[
        Path | None, option("Your own noise figures, as `nav allan` writes them.", "FILE.toml")
    ] = None
    lever_arm: Annotated[
        Point, option("The antenna from the IMU: forward, right, down, in m.", "X Y Z")
    ] = (0.0, 0.0, 0.0)
    zero_velocity: Annotated[
        bool, option("Hold the velocity at zero at rest.", None, "--zero-velocity")
    ] = False
    car: Annotated[bool, option("The vehicle neither slides nor lifts off.", None, "--car")] = False
    latency: Annotated[
        float, option("Give each epoch of ranges to the filter this late.", "SECONDS")
    ] = 0.0
    outage: Annotated[
        list[str] | None,
        option(
            "Withhold GNSS from GPS second START, and score the drift. Repeatable.",
            "START:SECONDS[:EVERY:COUNT]",
        ),
    ] = None

    def config(self, grade: Grade | None, ranges: RangeOptions) -> "NavConfig":
        from estikit import nav
        from estikit.io.config import read_config

        preset = nav.NavConfig(preset=ranges.preset)
        return nav.NavConfig(
            imu=(
                read_config(self.imu_noise, nav.ImuNoise) if self.imu_noise else grade or preset.imu
            ),
            lever_arm_m=self.lever_arm,
            zero_velocity=self.zero_velocity,
            car=self.car,
            latency_s=self.latency,
            open_loop=preset.open_loop,
            gnss=ranges.config(preset.gnss),
        )

    def read(self, ranges: RangeOptions, fix_columns: dict[str, str]) -> "Fixes | Gnss":
        from estikit import nav

        if self.obs is not None and self.fixes is None:
            return ranges.read(self.obs)
        if self.obs is not None or self.fixes is None:
            raise InputError("give either --fixes, or --obs with --nav")
        if ranges.nav or ranges.base:
            raise InputError("--nav and --base go with --obs, not with --fixes")
        return nav.read_fixes(self.fixes, columns=fix_columns)

    def spans(self) -> list[tuple[float, float]]:
        spans = []
        for text in self.outage or ():
            try:
                start, seconds, *repeat = map(float, text.split(":"))
                every, count = repeat or (0, 1)
                if not (seconds > 0 and 1 <= count <= 1e5):
                    raise ValueError
            except ValueError:
                raise InputError(
                    f"--outage {text}: write START:SECONDS, or START:SECONDS:EVERY:COUNT to"
                    " repeat it"
                ) from None
            spans += [(start + i * every, seconds) for i in range(int(count))]
        return spans

    def outside_outages(self, aiding: "Fixes | Gnss") -> "Fixes | Gnss":
        from estikit import nav
        from estikit.nav.measurements import during

        if not self.outage:
            return aiding
        if isinstance(aiding, nav.Fixes):
            return aiding[~aiding.during(self.spans())]
        return replace(aiding, rover=aiding.rover[~during(aiding.rover.time_s, self.spans())])
