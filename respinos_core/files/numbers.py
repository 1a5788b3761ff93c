"""Cells to numbers, with either decimal mark."""

import math
import re
import unicodedata
from collections.abc import Iterable

_NO_VALUE = re.compile(
    r"[-–—?.]*|[-+]?(nan|inf|infinity|ovf)|n/?a|n\.a\.|null|none|nil|missing|#[a-z/0]+[!?]?",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,' ’]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.' ’]\d{3})+(,\d*)?"),
}


def decimal_mark(cells: Iterable[str], separator: str) -> str:
    """The decimal mark of a sample of cells. One such as 1,234 fits both and has no say."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if "," in cell or "." in cell:
            fits = [mark for mark in votes if read_number(cell, mark) is not None]
            if len(fits) == 1:
                votes[fits[0]] += 1
    if votes["."] == votes[","]:
        return "," if separator == ";" else "."
    return max(votes, key=lambda mark: votes[mark])


def read_number(cell: str, mark: str) -> float | None:
    """A cell's number, NaN if it says that there is no value, and None if it is anything else."""
    if mark == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    # Excel keeps a number as text behind an apostrophe or as ="1.5".
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").strip("'=\" ")
    if _NO_VALUE.fullmatch(text):
        return math.nan
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^-+\d{mark}]", "", text)
    if mark == "," and "." in text:
        return None
    text = text.replace(mark, ".")
    return float(text) if _PLAIN.fullmatch(text) else None
