"""Frames on the serial link. Mirrors firmware_sim/link.hpp."""

import struct
import zlib
from enum import IntEnum
from typing import NamedTuple

PROTOCOL_VERSION = 1
MAX_PAYLOAD = 32768
_SYNC = b"\xa5\x5a"
_FIELDS = struct.Struct("<BHHI")
_HEADER_BYTES, _CRC_BYTES = 12, 4
_OFFSET = struct.Struct("<I")
_PART_BYTES = MAX_PAYLOAD - _OFFSET.size


class FrameType(IntEnum):
    CONFIG = 0x01
    START = 0x02
    STOP = 0x03
    STALL = 0x04
    PART = 0x05
    SENSOR = 0x10
    READY = 0x81
    REFUSED = 0x82
    STEP_RECORD = 0x83
    EVENT = 0x84
    TOTALS = 0x85
    OUTPUT = 0x90


class Frame(NamedTuple):
    type: int
    sequence: int
    time_us: int
    payload: bytes


def encode(frame: Frame) -> bytes:
    """A payload over MAX_PAYLOAD goes ahead in parts, under the frame's own sequence number."""
    starts = range(0, len(frame.payload) - MAX_PAYLOAD, _PART_BYTES)
    parts = [
        frame._replace(
            type=FrameType.PART, payload=_OFFSET.pack(at) + frame.payload[at : at + _PART_BYTES]
        )
        for at in starts
    ]
    rest = frame._replace(payload=frame.payload[len(starts) * _PART_BYTES :]) if parts else frame
    return b"".join(map(_encode_one, (*parts, rest)))


def _encode_one(frame: Frame) -> bytes:
    fields = _FIELDS.pack(
        frame.type, frame.sequence % 2**16, len(frame.payload), frame.time_us % 2**32
    )
    body = _SYNC + bytes([zlib.crc32(fields) & 0xFF]) + fields + frame.payload
    return body + zlib.crc32(body).to_bytes(_CRC_BYTES, "little")


class FrameParser:
    """Finds frames in a byte stream. After damage it searches on from the next byte."""

    def __init__(self) -> None:
        self._buffer = b""
        self.skipped_bytes = 0

    def feed(self, data: bytes) -> list[Frame]:
        buffer, start, frames = self._buffer + data, 0, []
        while len(buffer) - start >= _HEADER_BYTES:
            fields = buffer[start + 3 : start + _HEADER_BYTES]
            kind, sequence, size, time_us = _FIELDS.unpack(fields)
            if (
                buffer.startswith(_SYNC, start)
                and size <= MAX_PAYLOAD
                and buffer[start + 2] == zlib.crc32(fields) & 0xFF
            ):
                end = start + _HEADER_BYTES + size
                if len(buffer) < end + _CRC_BYTES:
                    break
                if zlib.crc32(buffer[start:end]) == int.from_bytes(
                    buffer[end : end + _CRC_BYTES], "little"
                ):
                    frames.append(
                        Frame(kind, sequence, time_us, buffer[start + _HEADER_BYTES : end])
                    )
                    start = end + _CRC_BYTES
                    continue
            start += 1
            self.skipped_bytes += 1
        self._buffer = buffer[start:]
        return frames
