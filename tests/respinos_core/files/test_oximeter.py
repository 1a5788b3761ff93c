"""Oximeter exports in every layout, locale and re-save."""

import io
import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from respinos_core.files.oximeter import AmbiguousDates, read_export
from respinos_core.files.text import FileTooLarge, UnreadableFile

BERLIN = ZoneInfo("Europe/Berlin")


def read(text, zone=UTC, date_order=None, encoding="utf-8"):
    return read_export(io.BytesIO(text.encode(encoding)), zone, date_order)


def export(times, **options):
    return read("Time;SpO2;Pulse\n" + "".join(f"{time};96;60\n" for time in times), **options)


def utc(found):
    return [
        f"{datetime.fromtimestamp(row.unix_s, UTC):%Y-%m-%d %H:%M:%S}" for row in found.readings
    ]


def test_real_exports_give_their_known_rows(data_dir):
    folder = data_dir / "oximeter_exports"
    for name, known in json.loads((folder / "expected.json").read_text(encoding="utf-8")).items():
        with (folder / name).open("rb") as stream:
            found = read_export(stream, UTC, "mdy" if name.startswith("emay") else None)
        both = [row for row in found.readings if {"spo2", "hr"} <= row.values.keys()]
        assert len(both) == known["rows_with_values"], name
        assert len(found.readings) - len(both) == known["rows_with_hr_only"], name
        assert len(found.readings) + found.skipped.total() == known["rows"], name
        assert found.date_order == known["date_order"], name
        for row, end in ((both[0], known["first"]), (both[-1], known["last"])):
            assert datetime.fromtimestamp(row.unix_s, UTC).isoformat()[:19] == end["local_time"]
            assert (row.values["spo2"], row.values["hr"]) == (end["spo2"], end["hr"])
        mean = np.mean([row.values["spo2"] for row in both])
        assert mean == pytest.approx(known["spo2_mean"], abs=0.001), name


@pytest.mark.parametrize(
    "written",
    [
        "22:20:56 Mar 16 2025",
        "22:20:56 Mar 16，2025",
        "10:20:56PM Mar 16, 2025",
        "22:20:56 März 16 2025",
        "22:20:56 16 мар. 2025",
        "22:20:56 3月 16 2025",
        "2025年3月16日 下午10:20:56",
        "2025. 3. 16. 오후 10:20:56",
        "16-Mar-25 22:20:56",
        "16/03/2025 10:20:56 p. m.",
        "3/16/25 10:20:56\u202fPM",
        "16.3.2025 22.20.56",
        "2025-03-16T23:20:56+01:00",
        "2025-03-16T22:20:56.000Z",
        "45732,93120370",
        "1742163656",
        "1742163656000",
    ],
)
def test_time_reads_in_any_locale(written):
    assert utc(export([written])) == ["2025-03-16 22:20:56"]


@pytest.mark.parametrize(
    "cells", ["16.03.2025;22:20:56", "45732;0,931203704", "3/16/2025 0:00;10:20:56 PM"]
)
def test_date_and_clock_read_from_two_columns(cells):
    assert utc(read(f"Datum;Uhrzeit;SpO2;Puls\n{cells};96;60\n")) == ["2025-03-16 22:20:56"]


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Zeit,Sauerstoffgehalt,Pulsfrequenz,Bewegung,O2-Erinnerung", "cp1252"),
        ("Heure,Taux d'oxygène,Fréquence du pouls,Mouvement", "mac-roman"),
        ("Время,Уровень кислорода,Частота пульса,Движение", "cp1251"),
        ("时间,血氧饱和度,脉率,体动", "gbk"),
        ("Aika,Happitaso,Syke,Liike", "utf-16"),
    ],
)
def test_translated_header_reads(header, encoding):
    found = read(f"{header}\n22:20:56 Mar 16 2025,96,60,0,0\n", encoding=encoding)
    assert found.readings[0].values == {"spo2": 96, "hr": 60}


def test_columns_are_found_by_name_in_any_order():
    found = read("SpO2 report\n\nPR Reminder,Pulse,Time,SpO2\n0,60,22:20:56 Mar 16 2025,96%\n")
    assert found.readings[0].values == {"spo2": 96, "hr": 60}


@pytest.mark.parametrize(
    "cells", ["--,--", "255,65535", "127,255", ",", "0,0", "--,255", "255,65.535", '255,"65,535"']
)
def test_no_signal_marker_is_no_reading(cells):
    found = read(f"Time,SpO2,Pulse\n22:20:56 Mar 16 2025,{cells}\n")
    assert (found.readings, found.skipped) == ([], {"no signal": 1})


@pytest.mark.parametrize(
    ("times", "first"),
    [
        (["07/09/2023 23:59:58", "08/09/2023 00:00:02"], "2023-09-07"),
        (["07/09/2023 23:59:58", "07/10/2023 00:00:02"], "2023-07-09"),
        (["07/09/2023 08:00:01", "13/09/2023 08:00:01"], "2023-09-07"),
        (["07.09.2023 08:00:01"], "2023-09-07"),
        (["09/09/2023 08:00:01"], "2023-09-09"),
    ],
)
def test_rest_of_the_file_settles_the_date_order(times, first):
    assert utc(export(times))[0][:10] == first


def test_daily_spot_checks_do_not_settle_the_date_order():
    times = ["07/09/2023 08:00:01", "08/09/2023 08:00:01"]
    with pytest.raises(AmbiguousDates, match=r"line 2: .*7 September 2023 or 9 July 2023"):
        export(times)
    assert utc(export(times, date_order="mdy"))[1][:10] == "2023-08-09"


@pytest.mark.parametrize(
    "day", [datetime(2025, 3, 29, tzinfo=UTC), datetime(2025, 10, 25, tzinfo=UTC)]
)
@pytest.mark.parametrize("clock_follows", [True, False])
@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%Y-%m-%d %H:%M"])
def test_night_of_a_clock_change_is_unbroken(day, clock_follows, form):
    moments = [day + timedelta(hours=23, seconds=20 * row) for row in range(720)]
    offset = moments[0].astimezone(BERLIN).utcoffset()
    shown = [moment.astimezone(BERLIN) if clock_follows else moment + offset for moment in moments]
    found = export([moment.strftime(form) for moment in shown], zone=BERLIN)
    assert [row.unix_s for row in found.readings] == [moment.timestamp() for moment in moments]


def test_dropped_seconds_come_back_at_the_devices_interval():
    found = export(["2025-03-16 22:20"] * 2 + ["2025-03-16 22:21"] * 4 + ["2025-03-16 22:22"])
    assert [time[14:] for time in utc(found)] == [
        *("20:30", "20:45", "21:00", "21:15", "21:30", "21:45", "22:00")
    ]


def test_newest_first_and_repeated_rows_read_once_in_order():
    found = export(["2025-03-16 22:20:08", "2025-03-16 22:20:04", "2025-03-16 22:20:04"])
    assert [time[17:] for time in utc(found)] == ["04", "08"]
    assert found.skipped == {"repeats another row": 1}


def test_too_many_lines_are_refused():
    with pytest.raises(FileTooLarge, match="400,000 lines"):
        export(["2025-03-16 22:20:08"] * 400_000)


PIECES = [*"0129:/.-;, TZ+\n", "2025", "Mar", "PM", "12:00", "1e9", "45732", "\n13/1/25 1:02;96;6"]


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(PIECES), max_size=30))
def test_any_rows_give_possible_readings_or_a_cause(parts):
    try:
        found = read("Time;SpO2;Pulse\n" + "".join(parts), BERLIN)
    except UnreadableFile:
        return
    assert all(1 <= row.values.get("spo2", 96) <= 100 for row in found.readings)
    assert found.readings or found.skipped
