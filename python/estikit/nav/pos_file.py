"""RTKLIB's .pos solution files, in each of its time and position styles."""

import re
from datetime import UTC, datetime, timedelta, timezone

import numpy as np

from estikit.arrays import Floats
from estikit.errors import InputError
from estikit.io.columns import Column
from estikit.io.gps_time import GPS_EPOCH, WEEK_S, gps_seconds, seconds_of_week
from estikit.io.rows import Table
from estikit.io.table import parse_table
from estikit.io.text import PathArg, read_text
from estikit.nav.geodesy import from_ecef, r_en

_HEADER = re.compile(r"%\s*(GPST|UTC|JST)[\s,]+(latitude|x-ecef|e-baseline)")
_ZONES = {"GPST": None, "UTC": UTC, "JST": timezone(timedelta(hours=9))}
_RENAMED = {
    "latitude": "lat_deg", "longitude": "lon_deg", "height": "height_m",
    "sdn": "sd_n_m", "sde": "sd_e_m", "sdu": "sd_d_m", "vn": "vn_mps", "ve": "ve_mps",
    "sdvn": "sd_vn_mps", "sdve": "sd_ve_mps", "sdvu": "sd_vd_mps",
}  # fmt: skip


def is_pos_file(data: bytes) -> bool:
    head = data[:20_000].replace(b"\0", b"").decode("latin-1")
    return bool(_HEADER.search(head))


def read_pos_table(path: PathArg) -> Table:
    """The file as a table with the columns of a fixes CSV."""
    lines = read_text(path).split("\n")
    index, header = next((i, m) for i, line in enumerate(lines) if (m := _HEADER.search(line)))
    if header[2] == "e-baseline":
        raise InputError(
            f"{path}, line {index + 1}: holds baselines; write latitude and longitude instead"
        )
    names = ["day", "clock"]
    for heading in lines[index].replace(",", " ").split()[2:]:
        name = heading.partition("(")[0]
        names += [name, f"{name}_min", f"{name}_sec"] if "(d'" in heading else [name]
    cells = ["" if line.startswith("%") else line.replace(",", " ") for line in lines]
    cells[index] = " ".join(names)
    columns = [Column(name, text=name in ("day", "clock")) for name in names]
    table = parse_table("\n".join(cells), str(path), columns)

    numbers = table.numbers
    numbers["gps_sow"] = _times(table, header[1])
    if header[2] == "x-ecef":
        _convert_ecef(table)
    for name in ("latitude", "longitude"):
        if f"{name}_min" in table:
            fraction = numbers[f"{name}_min"] / 60 + numbers[f"{name}_sec"] / 3600
            numbers[name] = numbers[name] + np.copysign(fraction, numbers[name])
    numbers.update({new: numbers[old] for old, new in _RENAMED.items() if old in numbers})
    if "vu" in table:
        # RTKLIB writes zeros when it has no velocity.
        velocity = table.stack(("vn", "ve", "vu")) * (1, 1, -1)
        unsolved = (velocity == 0).all(axis=1) & ~(table.stack(("sdvn",))[:, 0] > 0)
        velocity[unsolved] = np.nan
        numbers.update(zip(("vn_mps", "ve_mps", "vd_mps"), velocity.T, strict=True))
    return table


def _times(table: Table, scale: str) -> Floats:
    since_epoch = []
    for row, (day, clock) in enumerate(zip(table.texts["day"], table.texts["clock"], strict=True)):
        try:
            if "/" in day:
                stamp = datetime.fromisoformat(f"{day.replace('/', '-')}T{clock}")
            else:
                stamp = (
                    GPS_EPOCH
                    + timedelta(seconds=int(day) * WEEK_S)
                    + timedelta(seconds=float(clock))
                )
        except (ValueError, OverflowError):
            table.fail(row, f"{day} {clock} is neither a date and time nor a week and seconds")
        since_epoch.append(gps_seconds(stamp.replace(tzinfo=_ZONES[scale])))
    return seconds_of_week(since_epoch)


def _convert_ecef(table: Table) -> None:
    position = from_ecef(table.stack(("x-ecef", "y-ecef", "z-ecef")))
    r_ue = (r_en(position) * (1, 1, -1)).mT
    table.numbers.update(
        latitude=np.degrees(position[:, 0]),
        longitude=np.degrees(position[:, 1]),
        height=position[:, 2],
    )
    for prefix in ("sd", "sdv"):
        # Covariances are written as signed square roots.
        roots = table.stack(
            [prefix + axes for axes in ("x", "xy", "zx", "xy", "y", "yz", "zx", "yz", "z")]
        )
        covariance = (roots * np.abs(roots)).reshape(-1, 3, 3)
        sd = np.sqrt(np.abs(np.diagonal(r_ue @ covariance @ r_ue.mT, axis1=1, axis2=2)))
        table.numbers.update(zip((prefix + axis for axis in "neu"), sd.T, strict=True))
    velocity = np.einsum("nij,nj->in", r_ue, table.stack(("vx", "vy", "vz")))
    table.numbers.update(zip(("vn", "ve", "vu"), velocity, strict=True))
