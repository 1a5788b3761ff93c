"""Readings as a CSV download."""

import pytest

READINGS = [
    {"ts": "2025-10-26T00:30:00Z", "spo2": 97, "hr": 72, "rr": 16, "temperature": 36.6},
    {"ts": "2025-10-26T01:30:00.250Z", "hr": 255},
    {"ts": "2025-10-26T02:00:00Z", "temperature": 37.125},
]


@pytest.fixture
async def measured(admin, add_patient):
    patient = await add_patient(timezone="Europe/Berlin", name='=Zoë "Z"\r\nSet-Cookie: 李/..')
    answer = await admin.post(f"/patients/{patient['id']}/readings", json={"readings": READINGS})
    assert answer.status_code == 201, answer.text
    return f"/patients/{patient['id']}"


async def test_csv_has_a_mark_crlf_and_the_patients_local_time(admin, measured):
    answer = await admin.get(f"{measured}/readings.csv")
    assert answer.headers["content-type"] == "text/csv; charset=utf-8"
    assert answer.content == (
        b"\xef\xbb\xbfts,spo2,hr,rr,temperature,ptt_ms,local_time\r\n"
        b"2025-10-26T00:30:00Z,97,72,16,36.6,,2025-10-26 02:30:00\r\n"
        b"2025-10-26T01:30:00.250Z,,255,,,,2025-10-26 02:30:00\r\n"
        b"2025-10-26T02:00:00Z,,,,37.125,,2025-10-26 03:00:00\r\n"
    )


async def test_name_cannot_break_the_header(admin, measured):
    answer = await admin.get(f"{measured}/readings.csv")
    assert answer.headers["content-disposition"] == (
        'attachment; filename="Zoe-Z-Set-Cookie-readings.csv"; '
        "filename*=UTF-8''Zo%C3%AB-Z-Set-Cookie-%E6%9D%8E-readings.csv"
    )


async def test_period_narrows_the_rows(admin, measured):
    period = {"since": "2025-10-26T01:00:00Z", "until": "2025-10-26T02:00:00Z"}
    answer = await admin.get(f"{measured}/readings.csv", params=period)
    assert [line[:19] for line in answer.text.splitlines()[1:]] == ["2025-10-26T01:30:00"]


@pytest.mark.parametrize("separator", ["comma", "semicolon"])
async def test_own_export_adds_nothing_here_and_all_elsewhere(
    admin, add_patient, measured, separator
):
    download = await admin.get(f"{measured}/readings.csv", params={"separator": separator})
    files = {"file": ("readings.csv", download.content)}
    back = (await admin.post(f"{measured}/imports", files=files)).json()
    assert (back["imported"], back["skipped"], back["record_id"]) == (0, 3, None)

    other = f"/patients/{(await add_patient(timezone='Asia/Tokyo'))['id']}"
    await admin.post(f"{other}/imports", files=files)
    theirs, ours = [(await admin.get(f"{path}/readings")).json() for path in (other, measured)]
    assert theirs == ours


async def test_long_export_has_one_header_and_every_row(admin, patient):
    rows = "".join(f"{1_700_000_000 + 2 * n},{95 + n % 4},70\n" for n in range(2_500))
    path = f"/patients/{patient['id']}"
    await admin.post(f"{path}/imports", files={"file": ("a.csv", "timestamp,spo2,hr\n" + rows)})
    content = (await admin.get(f"{path}/readings.csv")).content
    assert (content.count(b"\r\n"), content.count(b"\xef\xbb\xbf")) == (2_501, 1)
