"""The apnoea monitor's format (Wakidi et al. 2021): numbers between pairs of letters."""

import re
from collections import deque

from firmware_ref.signals.apnoea import held_at_rail
from firmware_ref.source import Block, Controls

# Opening letter: closing letter and name. `a`/`b` and `c`/`d` carry the red and infrared traces.
# They come band-passed, without the steady light that SpO2 needs, and at no stated rate.
_FIELDS = {b"a": (b"b", "red"), b"c": (b"d", "ir"), b"i": (b"j", "spo2"), b"k": (b"l", "hr")}
# Arduino prints a failed float as nan, inf or ovf, whose letters must not open a field.
_FAILED_FLOAT = rb"nan|inf|ovf"
_FIELD = re.compile(
    rb"(?:([acik])(-?\d{1,4}(?:\.\d{1,4})?|" + _FAILED_FLOAT + rb")([bdjl]))|([bdjl])"
)
# There is no checksum, so the printed form is all that shows a digit or the point to be missing:
# 0 for no pulse, or two or three digits and perhaps decimals.
_SPO2 = re.compile(rb"0(?:\.0+)?|(?:1[01]\d|[1-9]\d)(?:\.\d+)?|" + _FAILED_FLOAT)
_LONGEST_FIELD = 12
# About a second of the infrared trace: longer than any pulse keeps the amplifier at its rail.
_RAIL_SAMPLES = 100


class LetterDialect:
    """One block for each reported value, so that every beat's SpO2 is seen, and in its order."""

    def __init__(self) -> None:
        self._pending = b""
        self._in_step = False
        self._infrared: deque[float] = deque([0.0], maxlen=_RAIL_SAMPLES)

    def decode(self, data: bytes, elapsed_s: float) -> list[Block]:
        text = self._pending + data
        reported: list[dict[str, float | None]] = []
        light: dict[str, float | None] = {}
        lost = end = 0
        for field in _FIELD.finditer(text):
            end = field.end()
            closing, name = _FIELDS.get(field[1], (b"", ""))
            if field[3] != closing or (name == "spo2" and not _SPO2.fullmatch(field[2])):
                # The port is opened in mid-stream, so a first broken field is no loss.
                lost += self._in_step
                continue
            self._in_step = True
            value = None if re.fullmatch(_FAILED_FLOAT, field[2]) else float(field[2])
            if name == "ir":
                self._infrared.append(value or 0.0)
                light = {"flooded": 0}
            elif name != "red":
                reported.append({name: value})
        self._pending = text[end:][-_LONGEST_FIELD:]
        if light:
            light["flooded"] = held_at_rail(self._infrared)
        reported = reported or [{}]
        return [
            Block(elapsed_s / len(reported), values=values | light, frames_lost=lost * (not index))
            for index, values in enumerate(reported)
        ]

    def encode(self, controls: Controls) -> bytes:
        """An addition: the paper's sketch reads nothing, and vibrates for a lost pulse only."""
        return b"v1w" if controls.vibrating else b"v0w"
