"""Losing the server, sessions across tabs, and what the browser keeps."""

import os
import re
import signal
import time

from playwright.sync_api import expect

from tests.support import wait_until
from tests.web.browser import go, press

_UNREACHABLE = ["net::ERR_", "WebSocket", "status of 503"]


def test_page_shows_a_restart_of_the_backend_and_catches_up(visit, demo, nurse, admit, tolerated):
    tolerated += _UNREACHABLE
    bed = admit()
    bed.publish("vitals", {"payload": {"SP02": 98}})
    page = visit(nurse)
    expect(bed.row(page).locator(".spo2 b")).to_have_text("98")

    os.kill(demo.pid("api"), signal.SIGKILL)
    bed.publish("vitals", {"payload": {"SP02": 86}})
    expect(page.locator(".strip.lost")).to_contain_text("Connection lost")

    expect(page.locator(".strip")).to_contain_text("1 alert waiting")
    expect(bed.row(page).locator(".spo2 b")).to_have_text("86")
    wait_until(demo.healthy)
    bed.publish("vitals", {"payload": {"SP02": 85}})
    expect(bed.row(page).locator(".spo2 b")).to_have_text("85")


def test_server_that_goes_quiet_without_closing_counts_as_lost(visit, demo, nurse, tolerated):
    tolerated += _UNREACHABLE
    page = visit(nurse)
    expect(page.locator(".strip")).to_contain_text("Live.")
    api = demo.pid("api")
    os.kill(api, signal.SIGSTOP)
    try:
        expect(page.locator(".strip.lost")).to_contain_text("Nothing here is live")
    finally:
        os.kill(api, signal.SIGCONT)
    expect(page.locator(".strip")).to_contain_text("Live.")


def test_two_tabs_renew_their_token_once_and_sign_out_together(visit, demo, nurse):
    first = visit(nurse)
    second = first.context.new_page()
    second.goto(demo.url)
    expect(second.locator(".strip")).to_contain_text("Live.")
    renewals = []
    first.context.on("response", lambda r: "/auth/refresh" in r.url and renewals.append(r.status))

    first.context.clock.set_system_time(time.time() + 3600)
    for tab in (first, second):
        tab.evaluate("location.hash = '/inbox'")
    for tab in (first, second):
        expect(tab.get_by_text("Nothing in your inbox")).to_be_visible()
    assert renewals == [200]

    go(first, "account")
    press(first, "Sign out")
    for tab in (first, second):
        expect(tab.get_by_role("heading", name="Sign in")).to_be_visible()


def test_disabled_user_is_told_that_alerts_no_longer_show(visit, demo, nurse, admit, tolerated):
    tolerated.append("status of 401")
    bed = admit()
    page = visit(nurse)
    expect(page.locator(".strip")).to_contain_text("Live.")
    demo.admin.patch(f"/users/{nurse['id']}", json={"disabled": True}).raise_for_status()
    expect(page.get_by_role("alert")).to_contain_text("no longer showing alerts")
    expect(page.get_by_text(bed.name)).to_have_count(0)


def test_installed_app_opens_offline_and_keeps_no_health_data(visit, demo, tolerated):
    tolerated += _UNREACHABLE
    patient_id = demo.patients["worsening"]
    addresses = []
    page = visit(demo.logins["clinician"], f"patients/{patient_id}", service_workers="allow")
    page.context.on("request", lambda request: addresses.append(request.url))
    page.on("websocket", lambda socket: addresses.append(socket.url))
    page.evaluate("navigator.serviceWorker.ready.then(() => true)")
    page.reload()
    expect(page.locator(".plot").first).to_be_visible()

    kept = page.evaluate(
        """async () => (await Promise.all((await caches.keys()).map(
            async (name) => (await caches.open(name)).keys()))).flat().map((each) => each.url)"""
    )
    assert f"{demo.url}/app/main.js" in kept
    assert [url for url in kept if "/api/v1" in url or patient_id in url] == []
    assert [url for url in addresses if not re.match(rf"\w+://127.0.0.1:{demo.port}/", url)] == []
    # Every JSON Web Token begins with these letters.
    assert [url for url in addresses if "eyJ" in url and "cursor=" not in url] == []

    devtools = page.context.new_cdp_session(page)
    problems = devtools.send("Page.getInstallabilityErrors")["installabilityErrors"]
    assert {problem["errorId"] for problem in problems} <= {"in-incognito"}

    page.context.set_offline(True)
    page.reload()
    expect(page.get_by_role("heading", name="No connection")).to_be_visible()
    page.context.set_offline(False)
    expect(page.locator(".plot").first).to_be_visible()
