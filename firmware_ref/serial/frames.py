"""Respinos frames: finding them in a stream of bytes, and writing them. No I/O."""

import struct
import zlib
from dataclasses import dataclass

SYNC = b"\xa5\x5a"
SAMPLES, CONTROLS = 0x01, 0x02
MAX_PAYLOAD = 8192

_FIELDS = struct.Struct("<BIH")
_HEADER_BYTES = len(SYNC) + _FIELDS.size + 1
_CRC_BYTES = 4


@dataclass(frozen=True, slots=True)
class Frame:
    type: int
    number: int
    payload: bytes


def write_frame(frame: Frame) -> bytes:
    fields = _FIELDS.pack(frame.type, frame.number, len(frame.payload))
    checked = fields + bytes([_header_check(fields)]) + frame.payload
    return SYNC + checked + zlib.crc32(checked).to_bytes(_CRC_BYTES, "little")


class FrameParser:
    """Bytes in, intact frames out. It holds at most one frame's worth of bytes."""

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> list[Frame]:
        pending, frames, at = self._pending + data, [], 0
        while (start := pending.find(SYNC, at)) >= 0 and len(pending) - start >= _HEADER_BYTES:
            # Whatever proves false, the search goes on from the next byte: a true frame may
            # begin inside the stretch that a damaged one claims.
            at = start + 1
            body = start + _HEADER_BYTES
            fields = pending[start + len(SYNC) : body - 1]
            frame_type, number, length = _FIELDS.unpack(fields)
            # The header has a check of its own, so that a false length is not waited for.
            if length > MAX_PAYLOAD or pending[body - 1] != _header_check(fields):
                continue
            end = body + length
            if len(pending) < end + _CRC_BYTES:
                break
            said = int.from_bytes(pending[end : end + _CRC_BYTES], "little")
            if said == zlib.crc32(pending[start + len(SYNC) : end]):
                frames.append(Frame(frame_type, number, pending[body:end]))
                at = end + _CRC_BYTES
        self._pending = pending[start:] if start >= 0 else pending[max(at, len(pending) - 1) :]
        return frames


def _header_check(fields: bytes) -> int:
    return zlib.crc32(fields) & 0xFF
