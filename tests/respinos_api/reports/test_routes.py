import io
import time
from datetime import timedelta

import pytest
from pypdf import PdfReader

from respinos_api.reports.sheet import figure
from tests.support.blows import blow_body, fev1_l, hesitant
from tests.support.case import MAN, NOON, add_results, post
from tests.support.history import add_readings

WEEK = {"since": "2025-02-24T00:00:00Z", "until": "2025-03-03T00:00:00Z"}


async def report(client, patient, **params):
    answer = await client.get(f"/patients/{patient['id']}/report.pdf", params=params)
    assert (answer.status_code, answer.headers["content-type"]) == (200, "application/pdf")
    return PdfReader(io.BytesIO(answer.content))


def words(*pages):
    return " ".join(word for page in pages for word in page.extract_text().split())


async def test_a_full_report_has_the_figures_and_every_page_stands_alone(
    admin, backend, add_patient
):
    patient = await add_patient(**MAN, timezone="Asia/Jakarta", simulated=True)
    await add_results(backend, admin, patient["id"])
    # An hour from 23:00 in Jakarta, with six falls to 88 % that last a minute each.
    night_s = (NOON + timedelta(hours=4)).timestamp()
    rows = [(night_s + t, {"spo2": 88 if 300 <= t % 600 < 360 else 97}) for t in range(0, 3600, 2)]
    await add_readings(backend, patient["id"], rows)
    pages = (await report(admin, patient, **WEEK)).pages
    for number, page in enumerate(pages, 1):
        for text in (f"Page {number} of {len(pages)}", "not a certified medical device"):
            assert text in words(page)
        assert all(text in words(page) for text in ("SIMULATED", "Simulated A", patient["id"]))
    for expected in (
        "Period: 2025-02-24 07:00 to 2025-03-03 07:00",
        "SpO2 (%) 88 96.1 97",
        "2025-03-01 1.0 6.0 6.0 10.0 6.0 96.1 88",
        "2025-03-01 19:00 3.20",
        "−1.18 4.20 76.2",
        "Estimate, not measured",
        f"FEV1 (L) * {fev1_l(4.5, 1.5):.2f}",
        "Before bronchodilator. Obstruction",
        f"Bronchodilator response: FEV1 +{fev1_l(4.5, 1.0) - fev1_l(4.5, 1.5):.2f} L",
        "2025-03-01 19:00 5 min warning Off.",
        "Measured by cuff 4 119 (102–142)",
        "Counted in the period: 7.",
        "2025-03-01 19:00 Desaturation",
    ):
        assert expected in words(*pages)
    assert sum(len(page.images) for page in pages) >= 3


@pytest.mark.parametrize(
    "params",
    [{}, {"since": "0001-01-01T00:00Z", "until": "9999-01-01T00:00Z"}, {"since": "2190-01-01"}],
)
async def test_a_patient_with_no_data_gets_one_page_that_says_so(admin, patient, params):
    [page] = (await report(admin, patient, **params)).pages
    assert all(f"No {what} in this" in words(page) for what in ("readings", "spirometry", "alerts"))
    assert "SIMULATED" not in words(page)


async def test_the_default_period_is_the_last_thirty_days(admin, backend, patient):
    now = time.time()
    rows = [(now - 31 * 86_400, {"hr": 50}), (now - 29 * 86_400, {"hr": 60}), (now, {"hr": 70})]
    await add_readings(backend, patient["id"], rows)
    assert "Heart rate (/min) 60 65.0 70" in words(*(await report(admin, patient)).pages)


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("Zoe\u0308 Nguyễn-Łącka Иванова", "Zoë Nguyễn-Łącka Иванова"),
        ('<b>**O\'Neil**</b>\r\n"$x^$" {nb} (\\', '<b>**O\'Neil**</b> "$x^$" {nb} (\\'),
        ("李 שרה \ufffc\ufffc\u202e Li", "� ��� �� Li"),
        ("W" * 200, "W" * 20),
    ],
    ids=["accents", "markup", "scripts", "long"],
)
async def test_a_name_is_printed_as_text(admin, add_patient, name, printed):
    found = await report(admin, await add_patient(name=name))
    assert printed in words(*found.pages)
    assert found.metadata.title.endswith(" ".join(name.split()))


async def test_poor_blows_and_a_patient_without_equations_are_not_interpreted(admin, add_patient):
    patient = await add_patient(sex="other")
    path = f"/patients/{patient['id']}/records"
    await post(admin, path, NOON, value={"PEF": 5})
    await post(admin, path, NOON + timedelta(hours=1), **blow_body(curve=hesitant(2.0)))
    text = words(*(await report(admin, patient, **WEEK)).pages)
    assert "Grade F for FEV1 and F for FVC" in text
    assert "Not interpreted" in text


def test_a_half_rounds_away_from_zero_as_in_the_app():
    shown = [figure(1.625, 2), figure(94.5), figure(-0.25, 1, "+"), figure(-0.001, 2), figure(None)]
    assert shown == ["1.63", "95", "−0.3", "0.00", "–"]
