"""IMU logs, fixes and trajectories as files."""

from collections.abc import Mapping

import numpy as np

from estikit.arrays import Floats, as_choice, as_floats
from estikit.errors import InputError
from estikit.io.columns import Column
from estikit.io.gps_time import unroll_week
from estikit.io.table import Table, read_table
from estikit.io.text import PathArg
from estikit.io.write import Cells, write_csv
from estikit.nav.config import IMU_KINDS, ImuKind
from estikit.nav.measurements import Fixes, Imu
from estikit.nav.pos_file import is_pos_file, read_pos_table
from estikit.nav.trajectory import Solution

TIME = Column("gps_sow", "s", aliases=("time_s", "gps_tow", "time"), clock="gps")
_FORCE, _RATE = ("fx", "fy", "fz"), ("wx", "wy", "wz")
_POSITION, _VELOCITY = ("lat_deg", "lon_deg", "height_m"), ("vn_mps", "ve_mps", "vd_mps")
_POSITION_SD, _VELOCITY_SD = ("sd_n_m", "sd_e_m", "sd_d_m"), ("sd_vn_mps", "sd_ve_mps", "sd_vd_mps")
FIX_COLUMNS = (
    TIME,
    Column("lat_deg", "deg", aliases=("lat", "latitude"), missing=True),
    Column("lon_deg", "deg", aliases=("lon", "longitude"), missing=True),
    Column("height_m", "m", aliases=("height",), missing=True),
    *(
        Column(name, unit, aliases=(name.rpartition("_")[0],), required=False, missing=True)
        for names, unit in ((_VELOCITY + _VELOCITY_SD, "m/s"), (_POSITION_SD, "m"))
        for name in names
    ),
)
_FORMATS = {"gps_sow": "%.6f", "lat_deg": "%.10f", "lon_deg": "%.10f"}
# Files round standard deviations, often to zero; no fix is better than this.
_LEAST_SD = 1e-3


def imu_columns(kind: ImuKind = "rates") -> tuple[Column, ...]:
    force, rate = (("m/s^2", "rad/s"), ("m/s", "rad"))[as_choice("kind", kind, IMU_KINDS)]
    return (
        TIME,
        *(
            Column(f"f{axis}", force, aliases=(f"acc_{axis}", f"accel_{axis}", f"a{axis}"))
            for axis in "xyz"
        ),
        *(
            Column(f"w{axis}", rate, aliases=(f"gyro_{axis}", f"gyr_{axis}", f"g{axis}"))
            for axis in "xyz"
        ),
    )


def read_imu(
    path: PathArg,
    *,
    axes: str = "x,y,z",
    kind: ImuKind = "rates",
    time_offset_s: float = 0.0,
    columns: Mapping[str, str] | None = None,
) -> Imu:
    """Read `gps_sow, fx, fy, fz, wx, wy, wz`.

    `axes` names the sensor axes that point forward, right and down, as in "-x,y,-z".
    `time_offset_s` is added to the stamps. `columns` maps these names to the file's headings.
    """
    r_bs = _axes_matrix(axes)
    table = read_table(path, imu_columns(kind), columns)
    times = table.require_rising(unroll_week(table["gps_sow"]))
    offset = as_floats("time_offset_s", time_offset_s, ())
    return Imu(times + offset, table.stack(_FORCE) @ r_bs.T, table.stack(_RATE) @ r_bs.T, kind)


def read_fixes(path: PathArg, *, columns: Mapping[str, str] | None = None) -> Fixes:
    """Read an RTKLIB .pos file, or a table of `gps_sow, lat_deg, lon_deg, height_m`.

    A table may add `vn_mps, ve_mps, vd_mps`, `sd_n_m, sd_e_m, sd_d_m` and `sd_vn_mps, sd_ve_mps,
    sd_vd_mps`. A row with no position is an epoch with no fix.
    """
    table = read_pos_table(path) if is_pos_file(path) else read_table(path, FIX_COLUMNS, columns)
    times = table.require_rising(unroll_week(table["gps_sow"]))
    position = table.stack(_POSITION)
    for row in np.flatnonzero((np.abs(position[:, :2]) > (90, 360)).any(axis=1))[:1]:
        table.fail(row, "the latitude or longitude is out of range; give them in decimal degrees")
    position[:, :2] = np.radians(position[:, :2])
    present = np.isfinite(position).all(axis=1)
    if not present.any():
        raise InputError(f"{path}: no row has a latitude, a longitude and a height")
    return Fixes(
        times[present],
        position[present],
        table.stack(_VELOCITY)[present],
        _standard_deviations(table, _POSITION_SD)[present],
        _standard_deviations(table, _VELOCITY_SD)[present],
    )


def write_imu(path: PathArg, imu: Imu) -> None:
    columns = {"gps_sow": imu.time_s} | _named(_FORCE, imu.accelerometer) | _named(_RATE, imu.gyro)
    write_csv(path, columns, _FORMATS)


def write_fixes(path: PathArg, fixes: Fixes) -> None:
    columns = _motion_columns(fixes.time_s, fixes.position, fixes.velocity_mps)
    columns |= _named(_POSITION_SD, fixes.position_sd_m) | _named(
        _VELOCITY_SD, fixes.velocity_sd_mps
    )
    write_csv(path, columns, _FORMATS)


def write_trajectory(path: PathArg, solution: Solution) -> None:
    columns = _motion_columns(solution.time_s, solution.position, solution.velocity_mps)
    columns |= _named(("roll_deg", "pitch_deg", "yaw_deg"), np.degrees(solution.roll_pitch_yaw))
    columns |= _named(_POSITION_SD, solution.position_sd_m)
    columns["status"] = np.where(solution.aided, "aided", "coast")
    columns |= _named(_VELOCITY_SD, solution.velocity_sd_mps)
    columns |= _named(
        ("sd_tilt_n_deg", "sd_tilt_e_deg", "sd_yaw_deg"), np.degrees(solution.attitude_sd_rad)
    )
    write_csv(
        path,
        columns,
        {name: "%.4g" if name.startswith("sd_") else "%.4f" for name in columns} | _FORMATS,
    )


def _motion_columns(time_s: Floats, position: Floats, velocity: Floats) -> dict[str, Cells]:
    in_degrees = position * (180 / np.pi, 180 / np.pi, 1)
    return {"gps_sow": time_s} | _named(_POSITION, in_degrees) | _named(_VELOCITY, velocity)


def _named(names: tuple[str, ...], values: Floats) -> dict[str, Cells]:
    return dict(zip(names, values.T, strict=True))


def _standard_deviations(table: Table, names: tuple[str, ...]) -> Floats:
    sd = table.stack(names)
    for row in np.flatnonzero((sd < 0).any(axis=1))[:1]:
        table.fail(row, f"{', '.join(names)} must not be negative")
    return np.where((sd == 0).all(axis=1, keepdims=True), np.nan, np.maximum(sd, _LEAST_SD))


def _axes_matrix(axes: str) -> Floats:
    names = [name.strip().lower().removeprefix("+") for name in axes.split(",")]
    if sorted(name.removeprefix("-") for name in names) != ["x", "y", "z"]:
        raise InputError(f"the IMU axes {axes!r} must name x, y and z once each, as in -x,y,-z")
    matrix = np.array([np.eye(3)["xyz".index(n[-1])] * (-1 if n[0] == "-" else 1) for n in names])
    if np.linalg.det(matrix) < 0:
        raise InputError(
            f"the IMU axes {axes!r} are a mirror image, which no mounting gives; check the signs"
        )
    return matrix
