"""Which columns of an oximeter's export hold the time and the values, in any language."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from respinos_core.files.dates import DAY_S, Stamp, excel_day, read_days, read_stamp
from respinos_core.files.numbers import read_number
from respinos_core.files.table import Heading, fold

# Tried in this order, so that "Breaths / min" and "Respiratory rate (bpm)" are not a pulse.
_WORDS = {
    name: re.compile(fold(words))
    for name, words in {
        "rr": r"^rr$|^rrp$|breath|respira|atemfreq|atemz|ademh|呼吸",
        "spo2": r"s[pa] ?[o0]2|^o2$|o2 (level|sat)|ox[yi]g|oximet|ossig|sauerst|satura[tcz]"
        r"|sattig|zuurstof|tlen|oksij|кислород|сатурац|血氧|酸素|산소",
        "hr": r"^(hr|pr|fc|hf|bpm)\b|puls|pouls|polso|heart|herz|hartsl|cardi|beats|battit|latid"
        r"|schlage|tetno|nabız|пульс|脉|脈|心率|心拍|맥박",
        "temperature": r"^temp$|temperat|体温",
        "ptt_ms": r"^ptt\b",
    }.items()
}
_NOT_A_VALUE = re.compile(
    r"remind|alarm|alert|limit|erinner|recordat|rappel|promemoria|lembrete|提醒|variab|index"
    r"|status|quality|wave|pressure|flow"
)
_TIME_WORDS = re.compile(
    fold(
        r"^ts$|time|dat[eau]|zeit|fecha|hora|heure|temps|tiempo|tempo|timp|ora|tijd|czas|врем|时|時"
    )
)
_VIHEALTH_TIME = re.compile(r"\d\d?:\d\d:\d\d\D.*\d{4}")
_UNIX_S = (1e9, 4.1e9)


@dataclass(frozen=True)
class TimeColumns:
    """Where a row's time is: one cell, or a date and a clock time; and a Unix time, if any."""

    written: tuple[int, ...]
    unix: int | None
    mark: str

    def stamp(self, cells: Sequence[str]) -> Stamp | None:
        if not self.written:
            unix_s = self.unix_s(cells)
            return None if unix_s is None else Stamp(read_days("1970-01-01"), unix_s, offset_s=0)
        parts = [cells[index] for index in self.written]
        if ":" in parts[-1] and not parts[0].isdigit():
            return read_stamp(self._joined(parts))
        return read_stamp(self._joined([self._from_serial(part) for part in parts]))

    def unix_s(self, cells: Sequence[str]) -> float | None:
        # A spreadsheet's 1.781E+09 has lost the time of day.
        if self.unix is None or re.search(r"^.{1,10}e", cells[self.unix], re.IGNORECASE):
            return None
        number = read_number(cells[self.unix], self.mark) or 0
        return next((s for s in (number, number / 1000) if _UNIX_S[0] <= s < _UNIX_S[1]), None)

    def _joined(self, parts: list[str]) -> str:
        if len(parts) == 1:
            return parts[0]
        # A spreadsheet may give the date a midnight, and the clock time a date of 1899.
        day = re.sub(r"[ T](0?0:00(:00)?|12:00(:00)? AM)$", "", parts[0])
        clock = re.sub(r"^\S*(1899|1900)\S* ", "", parts[1])
        return day + " " + re.sub(r"^(\d\d?)\.(\d\d)\.(\d\d)$", r"\1:\2:\3", clock)

    def _from_serial(self, cell: str) -> str:
        serial = read_number(cell, self.mark)
        if serial is None or not 0 <= serial < 100_000:
            return cell
        days, second = divmod(round(serial * DAY_S), DAY_S)
        clock = f"{second // 3600}:{second // 60 % 60:02}:{second % 60:02}"
        return f"{excel_day(days)} {clock}" if days else clock


def value_columns(headings: Sequence[Heading], first_row: Sequence[str]) -> dict[str, int]:
    """The column of each vital sign; none if this is not an export's header."""
    found: dict[str, int] = {}
    for index, heading in enumerate(headings):
        name = next((name for name, words in _WORDS.items() if words.search(heading.name)), None)
        if name and not _NOT_A_VALUE.search(heading.name):
            found.setdefault(name, index)
    if min(len(headings), len(first_row)) >= 3 and not headings[0].name[:1].isdigit():
        # ViHealth keeps its order in every language, and only it writes the clock before the date.
        usual = {"spo2": 1, "hr": 2}
        taken = [name for name in found if found[name] in (1, 2) or name in usual]
        in_place = all(found[name] == usual.get(name) for name in taken)
        if in_place and _VIHEALTH_TIME.match(first_row[0]) and read_stamp(first_row[0]):
            return found | usual
    # A title may name the oxygen too, but in one cell, or beside a figure.
    if len(headings) < 2 or any(heading.name[:1].isdigit() for heading in headings):
        return {}
    has_time = any(_TIME_WORDS.search(heading.name) for heading in headings)
    return found if has_time or len(found) >= 2 else {}


def time_columns(
    headings: Sequence[Heading], rows: Sequence[Sequence[str]], taken: set[int], mark: str
) -> TimeColumns | None:
    """Judged by what the cells hold, since the headings' languages are endless."""
    free = [index for index in range(len(headings)) if index not in taken][:12]
    named = [index for index in free if _TIME_WORDS.search(headings[index].name)]

    def mostly(test: Callable[[Sequence[str]], object]) -> bool:
        return sum(bool(test(row)) for row in rows) >= math.ceil(len(rows) / 3)

    def usable(index: int) -> bool:
        """A bare number is a time only under such a heading, or in the first column."""
        return index in named or mostly(lambda row: read_number(row[index], mark) is None)

    unix = next((i for i in named if mostly(TimeColumns((), i, mark).unix_s)), None)
    free = [index for index in free if index != unix and (index == 0 or usable(index))]
    pairs = [(day, clock) for day in free for clock in free if abs(day - clock) == 1]
    options = [TimeColumns(written, unix, mark) for written in (*pairs, *zip(free), ())]
    readable = [option for option in options if mostly(option.stamp)]
    # A time with its offset from UTC needs no zone and has no second reading.
    for option in readable:
        stamps = (option.stamp(row) for row in rows)
        if option.written and any(stamp and stamp.offset_s is not None for stamp in stamps):
            return option
    return readable[0] if readable else None
