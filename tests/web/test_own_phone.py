"""The patient's own phone, with a simulated device at the other end."""

import re

import pytest
from playwright.sync_api import expect

from tests.web.browser import PHONE, go, press


def test_patient_starts_and_stops_monitoring(visit, demo):
    page = visit(demo.logins["spirometry"], viewport=PHONE)
    press(page, "Start monitoring")
    expect(page.locator(".hr:not(.stale) b")).to_have_text(re.compile(r"\d\d"))
    press(page, "Stop monitoring")
    expect(page.locator(".device-state")).to_contain_text("Idle")


def test_guided_test_shows_the_blow_advises_and_ends_in_plain_words(visit, demo):
    page = visit(demo.logins["spirometry"], "test", viewport=PHONE)
    press(page, "Start the test")
    expect(page.locator(".figures")).to_contain_text(re.compile(r"Air blown out[2-5]\.\d"))
    expect(page.get_by_text("Blow 1.")).to_be_visible()
    go(page, "today")
    go(page, "test")
    press(page, "Finish and see my result")

    path = f"/patients/{demo.patients['spirometry']}/spirometry"
    result = page.get_by_role("region", name="Your breathing test")
    expect(result).to_be_visible()
    record = demo.admin.get(path).json()["items"][0]
    assert page.url.endswith(record["id"])
    expect(result).to_contain_text(record["interpretation"]["plain"])
    shown_l = re.search(r"\(FEV1\)\s*([\d.]+)", result.inner_text())[1]
    assert float(shown_l) == pytest.approx(record["value"]["FEV1"], abs=0.0051)


def test_device_that_does_not_answer_says_what_to_check(visit, demo, admit):
    login = demo.add_user("patient")
    demo.add_device(admit(user_id=login["id"]).id)
    page = visit(login, viewport=PHONE)
    press(page, "Start monitoring")
    expect(page.get_by_text("Check that it is on and connected")).to_be_visible()


def test_patient_reads_an_alert_in_plain_words(visit, demo, admit):
    login = demo.add_user("patient")
    bed = admit(user_id=login["id"])
    page = visit(login, viewport=PHONE)
    expect(page.get_by_text("Nothing is being measured now")).to_be_visible()
    bed.worsen()
    expect(page.get_by_text("Your oxygen level is low.")).to_be_visible()
    expect(page.get_by_text("has not yet seen this")).to_be_visible()
