"""Telemetry from fixed-length CCSDS packets, through ccsdspy."""

import io
import logging
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estikit.arrays import Floats, describe_time_fault, first_time_fault
from estikit.errors import InputError, warn
from estikit.io.columns import describe_missing, match_columns, unit_factor
from estikit.io.rows import Table
from estikit.io.text import PathArg, read_bytes
from estikit.satellite.files import COLUMNS, telemetry_from_table
from estikit.satellite.measurements import Telemetry

_CCSDS_EPOCH = datetime(1958, 1, 1, tzinfo=UTC)
_HEADER_BYTES = 6


def read_packets(
    path: PathArg,
    definition: PathArg,
    *,
    columns: Mapping[str, str] | None = None,
    apid: int | None = None,
    epoch: datetime | None = None,
) -> Telemetry:
    """Read packets laid out as in a ccsdspy definition file.

    `columns` maps the telemetry's names to fields. `time_s` may name a day-segmented time as
    "DAYS:MILLISECONDS[:MICROSECONDS]"; it is then counted from `epoch`, or from the first packet.
    `apid` chooses among several kinds of packet.
    """
    fields, rename = _decode(path, definition, apid), dict(columns or {})
    if ":" in rename.get("time_s", ""):
        fields["time_s"] = _segmented_time(
            fields, rename.pop("time_s").split(":"), epoch, definition
        )
    if unknown := set(rename) - {column.name for column in COLUMNS}:
        raise InputError(f"{path}: cannot map {min(unknown)!r}; it is no column of the telemetry")
    names = list(fields)
    numbers = {
        match.column.name: (
            fields[names[match.position]].astype(np.float64) * unit_factor(match, str(definition))
        )
        for match in match_columns(names, COLUMNS, rename)
    }
    absent = [c.name for c in COLUMNS if (c.required or c.name in rename) and c.name not in numbers]
    if absent:
        raise InputError(f"{definition}: {describe_missing(absent, names)}")
    times = numbers["time_s"]
    if (row := first_time_fault(times)) is not None:
        raise InputError(f"{path}, packet {row + 1}: {describe_time_fault(times, row)}")
    return telemetry_from_table(Table(str(path), np.arange(len(times)) + 1, numbers))


def _decode(path: PathArg, definition: PathArg, apid: int | None) -> dict[str, NDArray[Any]]:
    logging.getLogger("ccsdspy").addFilter(_quiet)
    import ccsdspy

    streams = _packets_by_apid(read_bytes(path), path)
    if apid not in streams and (apid is not None or len(streams) != 1):
        raise InputError(
            f"{path}: holds packets with the APIDs {sorted(streams)[:20]}; choose one with --apid"
        )
    packets = streams[next(iter(streams)) if apid is None else apid]
    if len({len(packet) for packet in packets}) > 1:
        raise InputError(
            f"{path}: its packets differ in length; only fixed-length packets are read"
        )
    read_bytes(definition)
    try:
        layout = ccsdspy.FixedLength.from_file(str(definition))
        return dict(layout.load(io.BytesIO(b"".join(packets))))
    except Exception as error:  # ccsdspy has no error type of its own
        raise InputError(
            f"{definition}: does not describe the packets of {path}: {error}"
        ) from None


def _quiet(record: logging.LogRecord) -> bool:
    return record.levelno >= logging.ERROR


def _packets_by_apid(data: bytes, path: PathArg) -> dict[int, list[bytes]]:
    # ccsdspy's own splitter takes any bytes for packets; this one checks the version field.
    streams: dict[int, list[bytes]] = {}
    start = 0
    while start < len(data):
        if data[start] >> 5:
            raise InputError(
                f"{path}: byte {start} does not start a CCSDS space packet; strip any framing first"
            )
        end = start + _HEADER_BYTES + 1 + int.from_bytes(data[start + 4 : start + 6])
        if end > len(data):
            warn(f"{path}: the last packet is cut off and was left out")
            break
        streams.setdefault(int.from_bytes(data[start : start + 2]) & 0x7FF, []).append(
            data[start:end]
        )
        start = end
    if not streams:
        raise InputError(f"{path}: holds no whole CCSDS packet")
    return streams


def _segmented_time(
    fields: dict[str, NDArray[Any]], names: list[str], epoch: datetime | None, definition: PathArg
) -> Floats:
    if len(names) > 3 or any(name not in fields for name in names):
        raise InputError(
            f"{definition}: the time {':'.join(names)} must name two or three of"
            f" {', '.join(fields)}"
        )
    days, *parts = (fields[name].astype(np.float64) for name in names)
    seconds = (days - days[0]) * 86400 + sum(part / 1e3**i for i, part in enumerate(parts, start=1))
    if epoch is None:
        return np.asarray(seconds - seconds[0])
    start = (epoch.replace(tzinfo=epoch.tzinfo or UTC) - _CCSDS_EPOCH).total_seconds()
    return np.asarray(seconds + (days[0] * 86400 - start))
