"""Accounts, patients, devices and destinations, as an admin manages them."""

import json

import pytest
from playwright.sync_api import expect

from tests.support import wait_until
from tests.support.mqtt import Peer, Refused
from tests.web.browser import go, press, sign_in, submit


def choose_password(page, password, again=None):
    page.get_by_label("New password", exact=True).fill(password)
    page.get_by_label("New password again").fill(again or password)
    page.keyboard.press("Enter")


def handed_over(page):
    path = page.get_by_role("dialog").get_by_label("Link").input_value().split("#/")[1]
    press(page, "Done")
    return path


def configuration(page):
    with page.expect_download() as download:
        press(page, "Download configuration")
    press(page, "Done")
    return json.loads(download.value.path().read_text())


def test_invited_colleague_chooses_changes_and_resets_a_password(visit, demo, tolerated):
    tolerated.append("status of 401")
    email = "new.colleague@example.org"
    admin = visit(demo.logins["admin"], "admin/users")
    press(admin, "Invite")
    submit(admin, "Invite", {"Name": "Invited colleague", "Email": email})
    page = visit(path=handed_over(admin))
    choose_password(page, "first password", again="first pasword")
    expect(page.get_by_role("alert")).to_contain_text("The two passwords differ")
    choose_password(page, "first password")
    expect(page.get_by_text("No patients yet")).to_be_visible()
    assert "invite" not in page.url

    go(page, "account")
    page.get_by_label("Current password").fill("first password")
    choose_password(page, "second password")
    expect(page.get_by_text("Password changed")).to_be_visible()
    press(page, "Sign out")
    page.get_by_label("Email").fill(email)
    page.get_by_label("Password", exact=True).fill("first password")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("password is wrong")
    sign_in(page, {"email": email, "password": "second password"})

    admin.get_by_label("Search users").fill("new.colleague")
    press(admin, "Password link: Invited colleague")
    other = visit(path=handed_over(admin))
    choose_password(other, "third password")
    expect(other.get_by_text("No patients yet")).to_be_visible()
    assert demo.login(email, "third password").get("/users/me").json()["role"] == "clinician"


def test_patient_is_added_with_a_care_team_audited_and_erased(visit, demo, tolerated):
    tolerated.append("status of 404")
    clinician = demo.add_user(name="Chosen clinician")
    page = visit(demo.logins["admin"], "admin/patients")
    press(page, "Add a patient")
    page.get_by_label("Chosen clinician").check()
    born = {"Date of birth": "1950-02-03", "Sex": "Male", "Height (cm)": "181"}
    submit(page, "Add", {"Name": "Added Test", **born})
    expect(page.get_by_role("row", name="Added Test")).to_contain_text("Chosen clinician")
    (patient,) = demo.admin.get("/patients", params={"q": "Added Test"}).json()["items"]
    assert (patient["clinician_ids"], patient["height_cm"]) == ([clinician["id"]], 181)

    go(page, "admin/audit")
    page.get_by_label("Patient", exact=True).select_option(patient["id"])
    expect(page.get_by_role("row", name="POST /api/v1/patients")).to_contain_text("Added Test")

    go(page, f"patients/{patient['id']}/details")
    press(page, "Erase…")
    confirm = "Type the patient's name to confirm"
    submit(page, "Erase for ever", {confirm: "Someone else"})
    expect(page.get_by_text("That is not this patient's name")).to_be_visible()
    submit(page, "Erase for ever", {confirm: "Added Test"})
    expect(page.get_by_text("has been erased")).to_be_visible()
    assert demo.admin.get(f"/patients/{patient['id']}").status_code == 404


def test_device_is_registered_moved_and_given_a_new_secret(visit, demo, admit):
    first, second = admit("First owner"), admit("Second owner")
    page = visit(demo.logins["admin"], "admin/devices")
    press(page, "Register a device")
    fields = {"Name": "Spare", "Kind": "Apnoea monitor", "Patient": "First owner (1960-05-17)"}
    submit(page, "Register", fields)
    old = configuration(page)
    assert (old["kind"], old["patient_id"]) == ("apnoea_monitor", first.id)
    with Peer.of(old["mqtt"]) as device:
        device.publish(f"{old['mqtt']['topic']}/vitals", "<b>not JSON</b>")

    press(page, "Edit or move: Spare")
    submit(page, "Save", {"Patient": "Second owner (1960-05-17)"})
    expect(page.get_by_role("row", name="Spare")).to_contain_text("Second owner")
    moved = demo.admin.get(f"/devices/{old['id']}").json()
    assert (moved["kind"], moved["patient_id"]) == ("apnoea_monitor", second.id)

    press(page, "Replace secret: Spare")
    submit(page, "Replace")
    Peer.of(configuration(page)["mqtt"]).close()
    with pytest.raises(Refused):
        Peer.of(old["mqtt"])

    wait_until(lambda: demo.admin.get(f"/rejected-messages?device_id={old['id']}").json()["items"])
    go(page, "admin/rejected")
    expect(page.get_by_role("row", name="Spare").locator("pre")).to_have_text("<b>not JSON</b>")


def test_destination_carries_no_health_data_unless_asked(visit, demo):
    page = visit(demo.logins["admin"], "admin/destinations")
    press(page, "Add a destination")
    page.get_by_label("In use").uncheck()
    submit(page, "Save", {"Name": "Pager", "Address": f"json://127.0.0.1:{demo.port}/hook"})
    expect(page.get_by_role("row", name="Pager")).to_contain_text("None")
    (saved,) = demo.admin.get("/destinations").json()["items"]
    assert (saved["include_health_data"], saved["enabled"]) == (False, False)
    press(page, "Delete: Pager")
    submit(page, "Delete")
    expect(page.get_by_text("reaches only those who have Respinos open")).to_be_visible()
