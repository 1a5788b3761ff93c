"""Accounts and roles."""

import asyncio

import pytest

from respinos_core.store import users


def new_user(email, role="clinician"):
    return {"email": email, "password": "long enough", "name": "N", "role": role}


async def test_a_hospitals_own_addresses_are_emails_and_header_tricks_are_not(admin):
    for email in ("admin@example.org", "a@respinos.test", "x@localhost", "o'n+1@ward.local"):
        assert (await admin.post("/users", json=new_user(email))).status_code == 201
    for email in ("", "a", "a@", "@b", "a b@c", "a@b\nBcc: c@d", "a@b,c@d", "a@b..c"):
        refused = await admin.post("/users", json=new_user(email))
        assert (refused.status_code, refused.json()["errors"][0]["field"]) == (422, "email")
    assert (await admin.post("/users", json=new_user("X@LOCALHOST"))).status_code == 409


async def test_a_disabled_users_token_dies_at_once_and_stays_dead(
    admin, clinician, anonymous, password
):
    form = {"username": clinician.email, "password": password}
    await admin.patch(f"/users/{clinician.id}", json={"disabled": True})
    assert (await clinician.get("/patients")).status_code == 401
    assert (await anonymous.post("/auth/token", data=form)).status_code == 401
    await admin.patch(f"/users/{clinician.id}", json={"disabled": False})
    assert (await clinician.get("/patients")).status_code == 401
    assert (await anonymous.post("/auth/token", data=form)).status_code == 200


async def test_a_user_may_change_their_name_and_nothing_else(clinician, admin):
    assert (await clinician.patch("/users/me", json={"name": "New"})).json()["name"] == "New"
    for change in ({"role": "admin"}, {"email": "e@example.org"}, {"password": "no old one asked"}):
        assert (await clinician.patch(f"/users/{clinician.id}", json=change)).status_code == 403
    assert (await clinician.get(f"/users/{admin.id}")).status_code == 404
    assert (await clinician.get("/users")).status_code == 403


async def test_the_last_admin_cannot_be_lost(admin):
    await admin.post("/invitations", json={"email": "i@localhost", "name": "I", "role": "admin"})
    for change in ({"role": "clinician"}, {"disabled": True}):
        assert (await admin.patch(f"/users/{admin.id}", json=change)).status_code == 409
    assert (await admin.delete(f"/users/{admin.id}")).status_code == 409


async def test_two_admins_who_remove_each_other_at_once_leave_one(admin, sign_up, db):
    other = await sign_up("admin")
    await asyncio.gather(admin.delete(f"/users/{other.id}"), other.delete(f"/users/{admin.id}"))
    assert len(await users.admins(db)) == 1


async def test_deleting_users_leaves_the_patients_history(admin, clinician, patient_user, patient):
    path = f"/patients/{patient['id']}"
    await patient_user.post(f"{path}/readings", json={"payload": {"HR": 72}})
    await clinician.post(f"{path}/messages", json={"text": "Good morning"})
    for user in (clinician, patient_user):
        assert (await admin.delete(f"/users/{user.id}")).status_code == 204
        assert (await user.get(path)).status_code == 401
    left = (await admin.get(path)).json()
    assert (left["clinician_ids"], left["user_id"], left["latest"]["hr"]) == ([], None, 72)
    assert (await admin.get(f"{path}/messages")).json()["items"][0]["author_name"] == "Clinician"


@pytest.mark.parametrize("role", ["patient", "admin"])
async def test_a_clinician_stays_on_care_teams_only_while_staff(admin, clinician, patient, role):
    await admin.patch(f"/users/{clinician.id}", json={"role": role})
    team = (await admin.get(f"/patients/{patient['id']}")).json()["clinician_ids"]
    assert team == ([clinician.id] if role == "admin" else [])


async def test_users_page_and_filter(admin):
    emails = [f"u{n}@ward.test" for n in range(5)]
    for email in emails:
        await admin.post("/invitations", json={"email": email, "name": "(.*", "role": "clinician"})
    seen, query = [], {"limit": 2, "role": "clinician"}
    while True:
        page = (await admin.get("/users", params=query)).json()
        seen += [user["email"] for user in page["items"]]
        if page["next"] is None:
            break
        query["cursor"] = page["next"]
    assert seen == emails
    for query, count in (({"q": "(.*"}, 5), ({"q": "U3@"}, 1), ({"disabled": True}, 0)):
        assert len((await admin.get("/users", params=query)).json()["items"]) == count
