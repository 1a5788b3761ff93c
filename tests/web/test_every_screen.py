"""What holds on all screens: accessibility, fit on a phone, and users' text staying text."""

import pytest
from playwright.sync_api import expect

from tests.web.browser import DESKTOP, PHONE, go, press

HOSTILE = '<img src=x onerror="alert(1)">${7*7}"\'&amp;' + "W" * 90
SECTIONS = {
    "overview": "worsening",
    "spirometry": "copd",
    "nights": "apnoea",
    "signals": "six_parameter",
    "alerts": "worsening",
    "records": "copd",
    "chat": "worsening",
    "limits": "copd",
    "details": "copd",
}
ADMIN = [
    f"admin/{n}" for n in ("users", "patients", "devices", "destinations", "rejected", "audit")
]
STAFF = ["ward", "alerts", "inbox", "account"]
_AUDIT = """async () => (await axe.run({ resultTypes: ["violations"] })).violations.flatMap(
    (rule) => rule.nodes.map((node) => `${rule.id}: ${node.target} ${node.failureSummary}`))"""
_TOO_WIDE = "document.documentElement.scrollWidth > innerWidth"


def screens_of(role, demo):
    """The login, each screen, and a button on the last that opens a dialog."""
    sections = [f"patients/{demo.patients[bed]}/{name}" for name, bed in SECTIONS.items()]
    return {
        "visitor": (None, ["", "forgot", "invite/token", "reset/token"], None),
        "clinician": (demo.logins["clinician"], STAFF + sections, "PDF report"),
        "admin": (demo.logins["admin"], [*ADMIN[2:], *ADMIN[:2]], "Add a patient"),
        "patient": (demo.logins["spirometry"], ["today", "test", "chat", "results"], "CSV"),
    }[role]


@pytest.mark.parametrize("role", ["visitor", "clinician", "admin", "patient"])
def test_axe_finds_no_violation_in_light_or_dark(visit, demo, axe_source, role):
    login, paths, opener = screens_of(role, demo)
    page = visit(login, reduced_motion="reduce")
    page.evaluate(axe_source)
    found = []

    def audit(where):
        for scheme, viewport in (("light", DESKTOP), ("dark", PHONE)):
            page.emulate_media(color_scheme=scheme)
            page.set_viewport_size(viewport)
            found.extend(f"{where}, {scheme}: {fault}" for fault in page.evaluate(_AUDIT))
            if page.evaluate(_TOO_WIDE):
                found.append(f"{where} is wider than {viewport['width']} px")

    for path in paths:
        go(page, path)
        expect(page.get_by_text("not a certified medical device")).to_be_visible()
        audit(path)
    if opener:
        press(page, opener)
        expect(page.get_by_role("dialog")).to_be_visible()
        audit(opener)
    assert found == []


def test_hostile_names_stay_text_and_fit_a_phone(visit, demo, admit):
    admin = demo.add_user("admin", name=HOSTILE)
    login = demo.add_user("patient", name=HOSTILE)
    bed = admit(HOSTILE, user_id=login["id"])
    bed.publish("vitals", HOSTILE)
    as_admin = demo.login(admin["email"], admin["password"])
    alert = bed.worsen()
    as_admin.post(f"/alerts/{alert['id']}/snooze", json={"note": HOSTILE}).raise_for_status()
    as_admin.post(f"/{bed.path}/messages", json={"text": HOSTILE}).raise_for_status()

    sections = [f"{bed.path}/{name}" for name in ("overview", "alerts", "chat", "details")]
    staff = ["ward", "alerts", "account", *sections, *(p for p in ADMIN if "destin" not in p)]
    for user, paths in ((admin, staff), (login, ["today", "chat"])):
        page = visit(user, viewport=PHONE)
        for path in paths:
            go(page, path)
            expect(page.get_by_role("main")).to_contain_text(HOSTILE)
            expect(page.locator("main img")).to_have_count(0)
            assert not page.evaluate(_TOO_WIDE), path
            assert HOSTILE not in page.title()
