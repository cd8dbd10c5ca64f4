"""Writing a trajectory as CSV, as an RTKLIB .pos file or as KML, whole or a piece at a time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from estikit.errors import InputError
from estikit.io.gps_time import WEEK_S
from estikit.io.text import PathArg
from estikit.io.write import atomic_file, write_csv_header, write_csv_rows
from estikit.nav.files import FORMATS, POSITION_SD, VELOCITY_SD, motion_columns, named
from estikit.nav.positioning import Positions
from estikit.nav.trajectory import FixStatus, Solution

Track = Solution | Positions
STATUS_NAMES = np.array([status.name.lower() for status in FixStatus])

# RTKLIB's Q for each FixStatus; 7 is dead reckoning.
_QUALITY = np.array([7, 5, 5, 4, 2, 1])
_POS_HEADER = (
    "% program   : estikit\n"
    "% (lat/lon/height=WGS84/ellipsoidal,Q=1:fix,2:float,4:dgps,5:single,7:dead reckoning)\n"
    "%  GPST          latitude(deg) longitude(deg)  height(m)   Q  ns   sdn(m)   sde(m)   sdu(m)"
    "  sdne(m)  sdeu(m)  sdun(m) age(s)  ratio    vn(m/s)    ve(m/s)    vu(m/s)      sdvn     sdve"
    "     sdvu    sdvne    sdveu    sdvun\n"
)
_POS_ROW = (
    "%4d %11.4f %14.9f %14.9f %10.4f %3d %3d %8.4f %8.4f %8.4f   0.0000   0.0000   0.0000   0.00"
    " %6.1f %10.5f %10.5f %10.5f %9.5f %8.5f %8.5f  0.00000  0.00000  0.00000\n"
)
_KML = (
    (
        '<?xml version="1.0" encoding="UTF-8"?>\n<kml'
        ' xmlns="http://www.opengis.net/kml/2.2"><Document>'
        "<Placemark><name>estikit trajectory</name><Style><LineStyle><color>ff0080ff</color>"
        "<width>3</width></LineStyle></Style><LineString><tessellate>1</tessellate><coordinates>\n"
    ),
    "</coordinates></LineString></Placemark></Document></kml>\n",
)
_KML_POINTS_PER_S = 2


def write_trajectory(path: PathArg, solution: Track, *, week: int | None = None) -> None:
    """A name that ends in .pos or .kml gives that format, and any other CSV.

    A .pos file states the GPS week, which a Solution does not know: give it, or it is written as 0.
    """
    with trajectory_writer(path, week) as write:
        write(solution)


@contextmanager
def trajectory_writer(path: PathArg, week: int | None = None) -> Iterator[Callable[[Track], None]]:
    suffix = Path(path).suffix.lower()
    with atomic_file(path, keep_partial=True) as stream:
        if suffix == ".pos":
            stream.write(_POS_HEADER.encode())
            yield lambda track: _write_pos(stream, track, week)
        elif suffix == ".kml":
            stream.write(_KML[0].encode())
            try:
                yield lambda track: _write_kml(stream, track)
            finally:
                stream.write(_KML[1].encode())
        else:
            yield lambda track: _write_csv(stream, track)


def _write_csv(stream: IO[bytes], track: Track) -> None:
    if not isinstance(track, Track):
        raise InputError("a trajectory to write is a Solution or Positions")
    attitude = track.roll_pitch_yaw if isinstance(track, Solution) else track.position * np.nan
    columns = motion_columns(track.time_s, track.position, track.velocity_mps)
    columns |= named(("roll_deg", "pitch_deg", "yaw_deg"), np.degrees(attitude))
    columns |= named(POSITION_SD, track.position_sd_m)
    columns["status"] = STATUS_NAMES[track.status]
    columns |= named(VELOCITY_SD, track.velocity_sd_mps)
    if isinstance(track, Solution):
        names = ("sd_tilt_n_deg", "sd_tilt_e_deg", "sd_yaw_deg")
        columns |= named(names, np.degrees(track.attitude_sd_rad))
    else:
        columns |= {
            "satellites": track.satellites,
            "ratio": track.ratio,
            "success_rate": track.success_rate,
        }
    if stream.tell() == 0:
        write_csv_header(stream, list(columns))
    formats = {name: "%.4g" if name.startswith("sd_") else "%.4f" for name in columns}
    write_csv_rows(stream, columns, formats | FORMATS)


def _write_pos(stream: IO[bytes], track: Track, week: int | None) -> None:
    satellites, ratio = np.zeros((2, len(track.time_s)))
    if isinstance(track, Positions):
        week, satellites, ratio = week or track.week, track.satellites.astype(float), track.ratio
    weeks, seconds = np.divmod(np.round(track.time_s, 4), WEEK_S)
    table = np.column_stack(
        [weeks + (week or 0), seconds, np.degrees(track.position[:, :2]), track.position[:, 2],
         _QUALITY[track.status], satellites, track.position_sd_m, ratio,
         track.velocity_mps * (1, 1, -1), track.velocity_sd_mps]
    )  # fmt: skip
    rows = np.nan_to_num(table[np.isfinite(table[:, 2])]).tolist()
    stream.write("".join([_POS_ROW % tuple(row) for row in rows]).encode())


def _write_kml(stream: IO[bytes], track: Track) -> None:
    rows = np.diff(np.floor(track.time_s * _KML_POINTS_PER_S + 0.25), prepend=-np.inf) > 0
    points = track.position[rows & np.isfinite(track.position[:, 0])] * (
        180 / np.pi,
        180 / np.pi,
        1,
    )
    stream.write(
        "".join(f"{lon:.9f},{lat:.9f},{h:.3f}\n" for lat, lon, h in points.tolist()).encode()
    )
