"""A clinician's work on one patient."""

import csv
import json
import re
import time
from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect
from pypdf import PdfReader

from device_sim.lungs import NORMAL, forced_blow
from device_sim.telephone import call_wav, make_call
from tests.support import wait_until
from tests.web.browser import PHONE, go, press, submit


def downloaded(page, opener, action=None):
    with page.expect_download() as download:
        press(page, opener)
        if action:
            submit(page, action)
    return download.value.path()


def test_report_csv_and_export_download(visit, nurse, admit):
    bed = admit("Report Test")
    bed.measure(ago_s=30, SP02=97, HR=63)
    page = visit(nurse, f"{bed.path}/details")
    report = PdfReader(downloaded(page, "PDF report", "Download"))
    assert "Report Test" in report.pages[0].extract_text()
    lines = downloaded(page, "CSV", "Download").read_text(encoding="utf-8-sig").splitlines()
    assert [(row["spo2"], row["hr"]) for row in csv.DictReader(lines)] == [("97", "63")]
    assert "Report Test" in json.dumps(json.loads(downloaded(page, "Export all").read_text()))


def test_chat_is_delivered_live_both_ways_and_counted_until_read(visit, demo, nurse, admit):
    login = demo.add_user("patient")
    bed = admit(user_id=login["id"])
    desk, phone = visit(nurse, f"{bed.path}/chat"), visit(login, viewport=PHONE)
    desk.get_by_label("Message", exact=True).fill("How did you sleep?")
    desk.keyboard.press("Enter")
    chat = phone.get_by_role("navigation").get_by_role("link", name="Chat")
    expect(chat.locator(".count")).to_have_text("1")
    go(phone, "inbox")
    phone.locator(".unread a").click()
    expect(phone.get_by_role("log")).to_contain_text("How did you sleep?")
    expect(phone.locator(".count")).to_have_count(0)
    phone.get_by_label("Message", exact=True).fill("Badly")
    press(phone, "Send")
    expect(desk.get_by_role("log")).to_contain_text("Badly")


def test_own_limit_changes_what_is_marked_and_a_bad_one_is_refused(visit, nurse, admit, tolerated):
    tolerated.append("status of 422")
    bed = admit()
    page = visit(nurse, f"{bed.path}/limits")
    limit = page.get_by_role("group", name="SpO₂ low").get_by_label("At or below")
    limit.fill("880")
    press(page, "Save limits")
    expect(page.locator("form [role=alert]")).to_contain_text("spo2_low")
    expect(limit).to_have_value("880")
    limit.fill("88")
    press(page, "Save limits")
    expect(page.get_by_text("Limits saved")).to_be_visible()
    assert bed.get("/limits")["spo2_low"]["limit"] == 88
    bed.measure(SP02=90)
    expect(page.locator(".tiles .spo2:not(.outside) b")).to_have_text("90")


def test_observation_completes_a_partial_news2(visit, nurse, admit):
    bed = admit()
    bed.measure(HR=95)
    page = visit(nurse, bed.path)
    expect(page.locator(".tiles .score")).to_contain_text(re.compile(r"1\+\s*partial"))
    press(page, "Observation")
    taken = {"Consciousness": "New confusion", "Systolic (mmHg)": "105", "Diastolic (mmHg)": "70"}
    submit(page, "Record", taken)
    # The Royal College's chart: pulse 95 is 1, systolic 105 is 1, confusion is 3.
    expect(page.locator(".tiles .score")).to_contain_text(re.compile(r"5\s*medium\s*$"))


def test_imported_night_gives_its_t90_and_a_trend(visit, nurse, admit, tmp_path):
    bed = admit()
    night = datetime.now(UTC).replace(hour=23, minute=0, second=0) - timedelta(days=3)
    # Two hours, of which the first half hour lies below 90%.
    rows = [
        f"{night + timedelta(seconds=s):%Y-%m-%d %H:%M:%S},{88 if s < 1800 else 96},60"
        for s in range(0, 7200, 4)
    ]
    file = tmp_path / "night.csv"
    file.write_text("\n".join(["Time,SpO2,Pulse", *rows]))
    page = visit(nurse, f"{bed.path}/records")
    press(page, "Import a file")
    submit(page, "Import", {"File": file})
    expect(page.get_by_role("dialog")).to_contain_text(re.compile(r"Imported1\D?800"))
    press(page, "Done")
    page.get_by_role("table").get_by_role("link").click()
    expect(page.get_by_role("img", name="Oxygen saturation: 88 to 96")).to_be_visible()
    go(page, f"{bed.path}/nights")
    expect(page.locator(".figures")).to_contain_text(re.compile(r"T9025\.0\s%"))


def test_telephone_call_without_calibration_gives_a_ratio_and_no_litres(
    visit, nurse, admit, tmp_path
):
    file = tmp_path / "call.wav"
    file.write_bytes(call_wav(make_call([forced_blow(NORMAL, 100, breath_in=False)], 100)))
    page = visit(nurse, f"{admit().path}/spirometry")
    press(page, "Telephone test")
    submit(page, "Upload", {"Recording of the call": file})
    measured = page.get_by_role("group", name="Results").locator("[data-label=Measured]")
    expect(measured).to_have_text(["–", "–", re.compile(r"[78]\d\.\d"), "–", "–"])


def test_ecg_is_drawn_live_and_replayed(visit, nurse, admit):
    bed = admit()
    page = visit(nurse, f"{bed.path}/signals")
    caption = page.locator("[data-channel=ecg] figcaption")
    expect(caption).to_contain_text("No signal is arriving")

    def drawn_after_another_block():
        block = {"channel": "ecg", "fs_hz": 250, "samples": [0.0] * 120 + [1.5] * 5}
        bed.publish("waveform", {"waveform": block, "ts": time.time() - 0.5})
        page.wait_for_timeout(500)
        return re.search(r"behind · 1\.5\smV", caption.inner_text())

    wait_until(drawn_after_another_block)
    press(page, "Replay")
    expect(caption).to_contain_text(re.compile(r"Up to.*1\.5\smV"))
    press(page, "The minute before")
    expect(caption).to_contain_text("Nothing stored")


def test_companion_devices_show_their_results(visit, demo, admit):
    page = visit(demo.logins["clinician"], f"patients/{demo.patients['six_parameter']}/signals")
    pressure = page.get_by_role("region", name="Blood pressure")
    expect(pressure).to_contain_text("Estimate, not a measurement")
    expect(pressure).to_contain_text(re.compile(r"Estimate1\d\d/\d\d"))

    bed = admit()
    bed.publish("events", {"event": {"kind": "cough", "count": 3}})
    bed.publish("events", {"event": {"kind": "apnoea", "cause": "no_pulse"}})
    wait_until(lambda: len(bed.get("/events")["items"]) == 2)
    page = visit(demo.logins["admin"], f"{bed.path}/signals")
    expect(page.get_by_role("region", name="Coughs")).to_contain_text("3 coughs")
    expect(page.get_by_role("region", name="Apnoea events")).to_contain_text("No pulse found")
