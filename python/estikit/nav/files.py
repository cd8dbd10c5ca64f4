"""IMU logs, fixes and other INSs' solutions as files."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from estikit.arrays import Floats, as_choice, as_floats, describe_time_fault
from estikit.errors import InputError
from estikit.io.columns import Column
from estikit.io.gps_time import WEEK_S, unroll_week
from estikit.io.rows import Table
from estikit.io.streaming import read_table_chunks
from estikit.io.table import read_table
from estikit.io.text import PathArg, read_bytes
from estikit.io.write import Cells, write_csv
from estikit.math import so3
from estikit.nav.config import IMU_KINDS, ImuKind
from estikit.nav.measurements import Fixes, Imu
from estikit.nav.nmea import is_nmea, nmea_fixes
from estikit.nav.pos_file import is_pos_file, read_pos_table
from estikit.nav.trajectory import Trajectory
from estikit.nav.ubx import has_ubx_fixes, is_ubx, ubx_fixes

TIME = Column("gps_sow", "s", aliases=("time_s", "gps_tow", "time"), clock="gps")
_FORCE, _RATE = ("fx", "fy", "fz"), ("wx", "wy", "wz")
_POSITION, _VELOCITY = ("lat_deg", "lon_deg", "height_m"), ("vn_mps", "ve_mps", "vd_mps")
POSITION_SD, VELOCITY_SD = ("sd_n_m", "sd_e_m", "sd_d_m"), ("sd_vn_mps", "sd_ve_mps", "sd_vd_mps")
FIX_COLUMNS = (
    TIME,
    Column("lat_deg", "deg", aliases=("lat", "latitude"), missing=True),
    Column("lon_deg", "deg", aliases=("lon", "longitude"), missing=True),
    Column("height_m", "m", aliases=("height",), missing=True),
    *(
        Column(name, unit, aliases=(name.rpartition("_")[0],), required=False, missing=True)
        for names, unit in ((_VELOCITY + VELOCITY_SD, "m/s"), (POSITION_SD, "m"))
        for name in names
    ),
)
_ATTITUDE = ("roll_deg", "pitch_deg", "yaw_deg")
INS_COLUMNS = (
    *(replace(column, missing=not column.required) for column in FIX_COLUMNS[:7]),
    *(Column(name, "deg", aliases=(name.removesuffix("_deg"),)) for name in _ATTITUDE),
)
FORMATS = {"gps_sow": "%.6f", "lat_deg": "%.10f", "lon_deg": "%.10f"}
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
    parts = list(
        read_imu_chunks(path, axes=axes, kind=kind, time_offset_s=time_offset_s, columns=columns)
    )
    time_s, accelerometer, gyro = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("time_s", "accelerometer", "gyro")
    )
    return Imu(time_s, accelerometer, gyro, kind)


def read_imu_chunks(
    path: PathArg,
    *,
    axes: str = "x,y,z",
    kind: ImuKind = "rates",
    time_offset_s: float = 0.0,
    columns: Mapping[str, str] | None = None,
) -> Iterator[Imu]:
    """`read_imu` in pieces of a few minutes, for `fuse_chunks`."""
    r_bs, offset, last = _axes_matrix(axes), as_floats("time_offset_s", time_offset_s, ()), None
    for table in read_table_chunks(path, imu_columns(kind), columns):
        times = unroll_week(table["gps_sow"])
        if last is not None:
            times += WEEK_S * max(0, np.floor((last - times[0]) / WEEK_S + 0.1))
            if times[0] <= last:
                table.fail(0, describe_time_fault(np.array([last, times[0]]), 1))
        last = table.require_rising(times)[-1]
        yield Imu(times + offset, table.stack(_FORCE) @ r_bs.T, table.stack(_RATE) @ r_bs.T, kind)


def read_fixes(path: PathArg, *, columns: Mapping[str, str] | None = None) -> Fixes:
    """Read RTKLIB's .pos, NMEA, UBX, or a table of `gps_sow, lat_deg, lon_deg, height_m`.

    A table may add `vn_mps, ve_mps, vd_mps`, `sd_n_m, sd_e_m, sd_d_m` and `sd_vn_mps, sd_ve_mps,
    sd_vd_mps`. A row with no position is an epoch with no fix.
    """
    data = read_bytes(path)
    if b"RINEX VERSION" in data[:200]:
        raise InputError(f"{path}: is RINEX, which holds no fixes; give it with --obs and --nav")
    if is_ubx(data) and (has_ubx_fixes(data) or not is_nmea(data)):
        return ubx_fixes(data, path)
    if is_nmea(data):
        return nmea_fixes(data, path)
    table = read_pos_table(path) if is_pos_file(data) else read_table(path, FIX_COLUMNS, columns)
    times = table.require_rising(unroll_week(table["gps_sow"]))
    position = _position(table)
    present = np.isfinite(position).all(axis=1)
    if not present.any():
        raise InputError(f"{path}: no row has a latitude, a longitude and a height")
    return Fixes(
        times[present],
        position[present],
        table.stack(_VELOCITY)[present],
        _standard_deviations(table, POSITION_SD)[present],
        _standard_deviations(table, VELOCITY_SD)[present],
    )


def read_ins(
    path: PathArg, *, time_offset_s: float = 0.0, columns: Mapping[str, str] | None = None
) -> Trajectory:
    """Read `gps_sow, lat_deg, lon_deg, height_m, roll_deg, pitch_deg, yaw_deg`, and velocity."""
    table = read_table(path, INS_COLUMNS, columns)
    times = table.require_rising(unroll_week(table["gps_sow"]))
    q_nb = so3.from_euler(np.radians(table.stack(_ATTITUDE)))
    offset = as_floats("time_offset_s", time_offset_s, ())
    return Trajectory(
        times + offset, _position(table), table.stack(_VELOCITY), np.asarray(q_nb, float)
    )


def write_imu(path: PathArg, imu: Imu) -> None:
    columns = {"gps_sow": imu.time_s} | named(_FORCE, imu.accelerometer) | named(_RATE, imu.gyro)
    write_csv(path, columns, FORMATS)


def write_fixes(path: PathArg, fixes: Fixes) -> None:
    columns = motion_columns(fixes.time_s, fixes.position, fixes.velocity_mps)
    columns |= named(POSITION_SD, fixes.position_sd_m) | named(VELOCITY_SD, fixes.velocity_sd_mps)
    write_csv(path, columns, FORMATS)


def motion_columns(time_s: Floats, position: Floats, velocity: Floats) -> dict[str, Cells]:
    in_degrees = position * (180 / np.pi, 180 / np.pi, 1)
    return {"gps_sow": time_s} | named(_POSITION, in_degrees) | named(_VELOCITY, velocity)


def named(names: tuple[str, ...], values: Floats) -> dict[str, Cells]:
    return dict(zip(names, values.T, strict=True))


def _position(table: Table) -> Floats:
    position = table.stack(_POSITION)
    for row in np.flatnonzero((np.abs(position[:, :2]) > (90, 360)).any(axis=1))[:1]:
        table.fail(row, "the latitude or longitude is out of range; give them in decimal degrees")
    position[:, :2] = np.radians(position[:, :2])
    return position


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
