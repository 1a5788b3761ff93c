"""Importing oximeter exports over REST."""

import asyncio
import gzip
import json
from datetime import UTC, datetime, timedelta

import pytest

START = datetime(2025, 3, 6, 22, 20, 57, tzinfo=UTC)


def night(rows=range(200), clock="%H:%M:%S %b %d %Y", spo2=lambda row: 92 + row // 7 % 6):
    lines = [
        f"{(START + timedelta(seconds=4 * row)).strftime(clock)},{spo2(row)},{60 + row // 20},0"
        for row in rows
    ]
    return "\n".join(["Time,Oxygen Level,Pulse Rate,Motion", *lines]).encode()


async def upload(client, patient, content, **form):
    path = f"/patients/{patient['id']}/imports"
    return await client.post(path, files={"file": ("night.csv", content)}, data=form)


async def imported(client, patient, content, **form):
    answer = await upload(client, patient, content, **form)
    assert answer.status_code == 201, answer.text
    return answer.json()


async def listed(client, patient, what="readings"):
    answer = await client.get(f"/patients/{patient['id']}/{what}", params={"limit": 1000})
    return answer.json()["items"]


async def test_times_are_the_patients_local_ones(admin, add_patient):
    patient = await add_patient(timezone="America/New_York")
    outcome = await imported(admin, patient, night(), timezone="", date_order="")
    readings = await listed(admin, patient)
    assert (outcome["imported"], outcome["skipped"], len(readings)) == (200, 0, 200)
    assert (readings[0]["ts"], readings[0]["spo2"]) == ("2025-03-07T03:20:57Z", 92)
    (record,) = await listed(admin, patient, "records")
    assert (record["id"], record["kind"], record["imported"]) == (
        outcome["record_id"],
        "import",
        200,
    )


async def test_timezone_field_overrides_the_patients(clinician, patient):
    outcome = await imported(clinician, patient, night(), timezone="Asia/Tokyo")
    assert outcome["started_at"] == "2025-03-06T13:20:57Z"


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("%H:%M:%S %b %d %Y", "%H:%M:%S %b %d %Y"),
        ("%H:%M:%S %b %d %Y", "%d.%m.%Y %H:%M:%S"),
        ("%H:%M:%S %b %d %Y", "%d.%m.%Y %H:%M"),
        ("%d.%m.%Y %H:%M", "%H:%M:%S %b %d %Y"),
    ],
)
async def test_same_night_again_adds_nothing_however_it_was_saved(admin, patient, first, second):
    earlier = await imported(admin, patient, night(clock=first))
    again = await imported(admin, patient, night(clock=second))
    assert (again["imported"], again["record_id"]) == (0, earlier["record_id"])
    assert again["reasons"] == [{"reason": "already stored", "rows": 200, "first_line": None}]
    assert len(await listed(admin, patient)) == 200
    assert len(await listed(admin, patient, "records")) == 1


async def test_overlapping_file_adds_only_its_new_rows(admin, patient):
    await imported(admin, patient, night(range(100)))
    outcome = await imported(admin, patient, night(range(60, 200)))
    assert (outcome["imported"], outcome["skipped"]) == (100, 40)


async def test_night_split_within_a_steady_minute_loses_nothing(admin, patient):
    for rows in (range(8), range(8, 15)):
        await imported(admin, patient, night(rows, spo2=lambda _: 96))
    assert len(await listed(admin, patient)) == 15


async def test_two_uploads_at_once_store_one_night(admin, patient):
    both = await asyncio.gather(*(imported(admin, patient, night()) for _ in range(2)))
    assert sum(outcome["imported"] for outcome in both) == 200
    assert len(await listed(admin, patient)) == 200


async def test_withdrawn_import_can_be_made_again(admin, patient):
    outcome = await imported(admin, patient, night())
    await admin.delete(f"/records/{outcome['record_id']}")
    assert await listed(admin, patient) == []
    assert (await imported(admin, patient, night()))["imported"] == 200


async def test_skipped_rows_are_counted_with_reasons(admin, patient):
    extra = [
        "23:00:00 Mar 06 2025,--,--,0",
        "23:00:04 Mar 06 2025,255,65535,0",
        "25:61:00 Mar 06 2025,96,60,0",
        "23:00:08 Mar 06 2099,96,60,0",
        "00:00:12 Jan 01 2000,96,60,0",
    ]
    outcome = await imported(admin, patient, night(range(9)) + "\n".join(["", *extra]).encode())
    assert (outcome["imported"], outcome["skipped"]) == (9, 5)
    assert outcome["reasons"][:2] == [
        {"reason": "the date or time cannot be read", "rows": 1, "first_line": 13},
        {"reason": "no signal", "rows": 2, "first_line": 11},
    ]


async def test_ambiguous_date_asks_for_the_order_and_stores_nothing(admin, patient):
    content = night(clock="%m/%d/%Y %H:%M:%S")
    refused = await upload(admin, patient, content)
    assert refused.status_code == 422
    assert refused.json()["errors"][0]["field"] == "date_order"
    assert await listed(admin, patient) == []
    outcome = await imported(admin, patient, content, date_order="mdy")
    assert outcome["started_at"] == "2025-03-06T22:20:57Z"


@pytest.mark.parametrize(
    ("content", "form", "status", "field"),
    [
        (b"", {}, 422, "file"),
        (b"PK\x03\x04rest", {}, 422, "file"),
        (b"name,age\nA,3\n", {}, 422, "file"),
        (b"Time,SpO2,Pulse\nsoon,96,60\n", {}, 422, "file"),
        (gzip.compress(night() + b"\n" * 9_000_000), {}, 413, "file"),
        (night(), {"timezone": "../etc/passwd"}, 422, "timezone"),
        (night(), {"date_order": "ymd"}, 422, "date_order"),
    ],
    ids=["empty", "workbook", "other table", "no times", "bomb", "zone", "order"],
)
async def test_bad_upload_names_the_field(admin, patient, content, form, status, field):
    answer = await upload(admin, patient, content, **form)
    assert (answer.status_code, answer.json()["errors"][0]["field"]) == (status, field)


async def test_old_night_pages_nobody(clinician, patient):
    await imported(clinician, patient, night(spo2=lambda _: 80))
    alerts = (await clinician.get("/alerts")).json()["items"]
    assert [(alert["state"], alert["past"]) for alert in alerts] == [("resolved", True)]
    assert (await clinician.get("/notifications")).json()["items"] == []


async def test_outsider_cannot_import(outsider, patient):
    assert (await upload(outsider, patient, night())).status_code == 404


async def test_real_export_keeps_both_readings_of_a_repeated_second(admin, patient, data_dir):
    folder = data_dir / "oximeter_exports"
    expected = json.loads((folder / "expected.json").read_text())["masimo_mightysat.csv"]
    content = (folder / "masimo_mightysat.csv").read_bytes()
    outcome = await imported(admin, patient, content, timezone="Europe/Athens")
    assert (outcome["imported"], outcome["notes"]) == (expected["rows_with_values"], [])
    assert outcome["started_at"] == "2026-06-09T08:58:15Z"
