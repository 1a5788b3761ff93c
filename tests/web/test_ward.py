"""The ward: live values, order, staleness, alerts and the alarm."""

import re
import time

from playwright.sync_api import expect

from tests.support import wait_until
from tests.web.browser import go, press, submit

# Counts the alarm's loops that have been started and not stopped.
_LISTEN = """
window.loops = 0;
const source = AudioBufferSourceNode.prototype;
const { start, stop } = source;
source.start = function () { window.loops += this.loop; start.call(this); };
source.stop = function () { window.loops -= this.loop; stop.call(this); };
"""


def listening(context):
    context.add_init_script(_LISTEN)


def expect_alarm(page, sounding):
    wait_until(lambda: page.evaluate("window.loops") == int(sounding), what=f"alarm {sounding}")


def expect_live(page):
    expect(page.locator(".strip")).to_contain_text("Live.")


def test_demo_patient_who_gets_worse_raises_an_alert_on_the_ward(visit, demo):
    page = visit(demo.logins["clinician"])
    row = page.locator(f'.ward-row[data-key="{demo.patients["worsening"]}"]')
    expect(page.locator(".ward-row")).to_have_count(len(demo.patients))
    expect(row.locator(".alerts .badge").first).to_be_visible(timeout=240_000)
    expect(row.locator(".vital.outside").first).to_be_visible()


def test_worsening_patient_rises_sounds_and_is_acknowledged_in_one_click(visit, nurse, admit):
    steady, sinking = admit("A steady"), admit("B sinking")
    steady.measure(HR=95)
    sinking.measure()
    page = visit(nurse, prepare=listening)
    page.mouse.move(0, 0)
    expect(page.locator(".who")).to_have_text(["A steady", "B sinking"])
    expect_alarm(page, False)

    sinking.worsen(spo2=88)
    expect(page.locator(".who")).to_have_text(["B sinking", "A steady"])
    expect(sinking.row(page).locator(".spo2")).to_contain_text(re.compile("88.*low"))
    expect(sinking.row(page).locator(".score")).to_contain_text(re.compile(r"3\+.*partial"))
    expect(page.locator(".strip")).to_contain_text("SpO₂ low: B sinking")
    expect_alarm(page, True)

    press(page, "Acknowledge for B sinking")
    expect_alarm(page, False)
    assert [alert["acknowledged_by"] for alert in sinking.alerts()] == [nurse["id"]]
    expect(sinking.row(page).get_by_role("link")).to_be_focused()

    sinking.measure(SP02=78)
    expect_alarm(page, True)


def test_snooze_silences_and_assign_and_resolve_reach_the_server(visit, nurse, admit):
    bed = admit()
    bed.worsen()
    page = visit(nurse, "alerts", prepare=listening)
    expect_alarm(page, True)
    press(page, "Snooze")
    submit(page, "Snooze", {"For": "10 minutes"})
    expect_alarm(page, False)
    press(page, "Assign")
    submit(page, "Assign", {"To": "Me"})
    expect(page.get_by_text("assigned to you")).to_be_visible()
    press(page, "Resolve")
    submit(page, "Resolve", {"Note (optional)": "Probe was loose"})
    expect(page.get_by_role("region", name="Resolved")).to_contain_text("Probe was loose")
    assert bed.alerts()[-1]["resolved_by"] == nurse["id"]


def test_paused_alarm_sounds_again_for_another_patient(visit, nurse, admit):
    first, second = admit("First"), admit("Second")
    first.worsen()
    page = visit(nurse, prepare=listening)
    expect_alarm(page, True)
    press(page, "Pause sound for 2 min")
    expect_alarm(page, False)
    second.worsen()
    expect_alarm(page, True)


def test_page_says_when_the_browser_blocks_sound(visit, demo, nurse):
    tab = visit(nurse).context.new_page()
    # Playwright's own look at a page counts as a gesture, so it must not look before the app runs.
    with tab.expect_websocket():
        tab.goto(demo.url, wait_until="commit")
    tab.get_by_role("button", name="Sound blocked").click()
    expect(tab.locator(".strip")).to_contain_text("Sound on")


def test_each_vital_ages_by_the_servers_clock(visit, nurse, admit):
    bed = admit()
    bed.measure(ago_s=7300)
    page = visit(nurse, prepare=lambda c: c.clock.set_system_time(time.time() + 3 * 86_400))
    expect_live(page)
    bed.measure(SP02=97, T=None)
    expect(bed.row(page).locator(".spo2:not(.stale)")).to_contain_text("97")
    expect(bed.row(page).locator(".temperature.stale")).to_contain_text("2 h ago")


def test_backfilled_reading_fills_only_what_has_no_newer_value(visit, nurse, admit):
    bed = admit()
    bed.measure(SP02=99, T=None)
    page = visit(nurse)
    expect_live(page)
    # Only the live event may bring the old reading, not a fresh copy of the ward.
    page.route("**/api/v1/ward*", lambda _: None)
    bed.measure(ago_s=620, SP02=96, T=37.1)
    expect(bed.row(page).locator(".temperature")).to_contain_text(re.compile("37.1.*1\\d min ago"))
    expect(bed.row(page).locator(".spo2 b")).to_have_text("99")


def test_row_under_the_pointer_stays_while_the_sickest_goes_to_the_top(visit, nurse, admit):
    beds = [admit(name) for name in "ABC"]
    page = visit(nurse)
    expect(page.locator(".who")).to_have_text(["A", "B", "C"])
    beds[1].row(page).hover()
    beds[2].worsen()
    expect(page.locator(".who")).to_have_text(["C", "B", "A"])
    page.mouse.move(0, 0)
    expect(page.locator(".who")).to_have_text(["C", "A", "B"])


def test_keyboard_focus_survives_a_new_order(visit, nurse, admit):
    beds = [admit(name) for name in "ABC"]
    page = visit(nurse)
    page.mouse.move(0, 0)
    link = page.get_by_role("link", name="B", exact=True)
    link.focus()
    beds[2].worsen()
    expect(page.locator(".who").first).to_have_text("C")
    expect(link).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text("B")


def test_search_ignores_accents_and_filter_keeps_those_with_alerts(visit, nurse, admit):
    admit("José Test")
    admit("Other Test").worsen()
    page = visit(nurse)
    page.get_by_label("Search patients").fill("test JOSE")
    expect(page.locator(".who")).to_have_text(["José Test"])
    page.get_by_role("button", name="With alerts").click()
    expect(page.get_by_text("No patient matches")).to_be_visible()
    page.get_by_label("Search patients").fill("")
    expect(page.locator(".who")).to_have_text(["Other Test"])


def test_patient_taken_off_the_care_team_leaves_the_open_page(visit, demo, nurse, admit, tolerated):
    tolerated.append("status of 404")
    bed = admit()
    page = visit(nurse, bed.path)
    expect(page.get_by_role("heading", name=bed.name)).to_be_visible()
    demo.admin.patch(f"/{bed.path}", json={"clinician_ids": []}).raise_for_status()
    expect(page.get_by_text("This patient is not on your ward")).to_be_visible()
    go(page, "ward")
    expect(page.get_by_text("No patients yet")).to_be_visible()
