"""Dates and clock times as apps and spreadsheets write them, in any common locale."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import Literal

from respinos_core.files.table import fold

DateOrder = Literal["dmy", "mdy"]
DAY_S = 86_400

# How a month's name starts in the European languages, Turkish and Russian, without accents.
_MONTHS = (
    "jan ene gen ian sty oca янв led tammi",
    "feb fev lut sub фев uno helmi",
    "mar mrz maa mrt мар bre maer",
    "apr abr avr kwi nis апр dub huhti",
    "may mai mag mei maj мая маи kve touko",
    "jun juin giu iun cze haz июн cvn kesa",
    "jul juil lug iul lip tem июл cvc heina",
    "aug ago aou sie agu авг srp elo",
    "sep set wrz eyl сен zar syys",
    "oct okt ott out paz eki окт rij loka",
    "nov noi lis kas ноя marras",
    "dec dic dez des gru ara дек pro joulu",
)
_STEMS = {stem: number for number, stems in enumerate(_MONTHS, 1) for stem in stems.split()}
_MONTH = re.compile(rf"(?<![^\W\d])({'|'.join(sorted(_STEMS, key=len, reverse=True))})")
_HALVES = tuple(
    re.compile(fold(rf"(?<![a-z]){letter}\.? ?m(?![a-z])\.?|{words}"))
    for letter, words in (("a", "vorm|上午|午前|오전"), ("p", "nachm|下午|午後|오후"))
)
_CLOCKS = (
    re.compile(r"(?<![\d:])(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?![\d:]|[.,]\d+$)"),
    # Finland and Denmark write 16.46.58, after the date.
    re.compile(r"(?<=\d{4}) +(\d\d?)\.(\d\d)(?:\.(\d\d))?$"),
)
_OFFSET = re.compile(r" ?(?:z|utc|gmt|(?:utc|gmt)?([-+])([01]?\d)(?::?([0-5]\d))?) *$")
_EXCEL_DAY_ZERO = date(1899, 12, 30)


@dataclass(frozen=True, slots=True)
class Stamp:
    """A written time. `days` is the date read day first and month first; None where impossible."""

    days: tuple[date | None, date | None]
    second_of_day: float
    has_seconds: bool = True
    offset_s: int | None = None

    def wall_s(self, order: DateOrder) -> float | None:
        """Seconds since 1970 on the clock that wrote it."""
        day = self.days[order == "mdy"]
        return None if day is None else (day - date(1970, 1, 1)).days * DAY_S + self.second_of_day


def read_stamp(text: str) -> Stamp | None:
    """A date with a clock time before or after it."""
    text = text.lower() if text.isascii() else fold(text)
    clock = _CLOCKS[0].search(text) or _CLOCKS[1].search(text)
    if clock is None:
        return None
    days, half, offset_s = _beside_clock(text[: clock.start()], text[clock.end() :])
    hour, minute = int(clock[1]), int(clock[2])
    second = float((clock[3] or "0").replace(",", "."))
    if half is not None and hour <= 12:
        hour = hour % 12 + 12 * half
    second_of_day = hour * 3600 + minute * 60 + second
    if days == (None, None) or minute > 59 or second >= 61 or second_of_day > DAY_S:
        return None
    return Stamp(days, second_of_day, clock[3] is not None, offset_s)


def excel_day(serial: float) -> date | None:
    """The day of a spreadsheet's serial number, from 2001 to 2099."""
    return _EXCEL_DAY_ZERO + timedelta(days=int(serial)) if 36_892 <= serial < 73_051 else None


@lru_cache(maxsize=1024)
def read_days(text: str) -> tuple[date | None, date | None]:
    """A date alone, read day first and month first; the two are equal if it reads one way only."""
    text = fold(text)
    numbers = re.findall(r"\d{1,9}", text)
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    # Spanish Tuesday is "mar" too, and a weekday comes before its month.
    names = _MONTH.findall(text)
    if len(numbers) == 2 and names:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return (_date(year, _STEMS[names[-1]], day),) * 2
    if len(numbers) != 3:
        return None, None
    first, second, third = numbers
    if len(first) == 4:
        return (_date(first, int(second), third),) * 2
    if re.search(rf"^\D*{first} ?(月|{fold('월')})", text):
        return (_date(third, int(first), second),) * 2
    day_first, month_first = _date(third, int(second), first), _date(third, int(first), second)
    # Every locale that writes dots puts the day first.
    if day_first and re.search(r"\d\. ?\d+\. ?\d", text):
        return day_first, day_first
    return day_first, month_first


@lru_cache(maxsize=1024)
def _beside_clock(
    before: str, after: str
) -> tuple[tuple[date | None, date | None], int | None, int | None]:
    """The date, the half of the day and the offset from UTC that stand around a clock time."""
    half = offset_s = None
    for index, words in enumerate(_HALVES):
        if words.search(f"{before} {after}"):
            half, before, after = index, words.sub("", before), words.sub("", after)
    if offset := _OFFSET.fullmatch(after):
        size_s = int(offset[2] or 0) * 3600 + int(offset[3] or 0) * 60
        offset_s, after = -size_s if offset[1] == "-" else size_s, ""
    return read_days(f"{before} {after}"), half, offset_s


def _date(year: str, month: int, day: str) -> date | None:
    full_year = int(year) + (2000 if len(year) == 2 else 0)
    try:
        return date(full_year, month, int(day)) if 1970 <= full_year < 2200 else None
    except ValueError:
        return None
