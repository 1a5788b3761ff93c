"""Signing in, tokens, throttling, passwords, links."""

import asyncio
import dataclasses
import time

import jwt
import pytest

from respinos_api.auth import throttle
from respinos_core import clock
from respinos_core.store import users


def sign_in(client, email, password):
    return client.post("/auth/token", data={"username": email, "password": password})


def refresh(client, token, **more):
    return client.post("/auth/refresh", json={"refresh_token": token, **more})


async def status_of(connect, token):
    return (await connect(token).get("/users/me")).status_code


async def test_a_password_is_kept_as_argon2id_and_signs_in_with_any_case_of_email(
    admin, anonymous, connect, db
):
    body = {"email": "Ward.Three@Example.org", "password": "pässword 1", "name": "W"}
    made = await admin.post("/users", json={**body, "role": "clinician"})
    assert "password" not in made.text
    assert (await users.get(db, made.json()["id"]))["password_hash"].startswith("$argon2id$")
    decomposed = "pa\u0308ssword 1"
    tokens = (await sign_in(anonymous, " WARD.three@example.ORG", decomposed)).json()
    assert (tokens["token_type"], tokens["expires_in"]) == ("bearer", 900)
    me = (await connect(tokens["access_token"]).get("/users/me")).json()
    assert me["email"] == "ward.three@example.org"


async def test_an_unknown_email_and_a_wrong_password_get_the_same_answer(anonymous, clinician):
    wrong = await sign_in(anonymous, clinician.email, "not the password")
    unknown = await sign_in(anonymous, "nobody@example.org", "not the password")
    assert (wrong.status_code, wrong.json()) == (401, unknown.json())
    assert wrong.headers["www-authenticate"] == "Bearer"


async def test_only_a_live_access_token_of_ours_is_accepted(connect, clinician, settings):
    key = settings.secret_key.get_secret_value()
    claims = jwt.decode(clinician.tokens.access_token, options={"verify_signature": False})
    assert await status_of(connect, jwt.encode(claims, key)) == 200
    for token in (
        None,
        "nonsense",
        clinician.tokens.refresh_token,
        jwt.encode({**claims, "exp": time.time() - 1}, key),
        jwt.encode(claims, "another key, of at least thirty-two bytes"),
        jwt.encode(claims, None, "none"),
    ):
        assert await status_of(connect, token) == 401
    assert (await refresh(clinician, clinician.tokens.access_token)).status_code == 401


async def test_a_refresh_token_used_twice_ends_the_session(anonymous, connect, clinician):
    second = (await refresh(anonymous, clinician.tokens.refresh_token)).json()
    assert second["refresh_token"] != clinician.tokens.refresh_token
    assert await status_of(connect, second["access_token"]) == 200
    assert (await refresh(anonymous, clinician.tokens.refresh_token)).status_code == 401
    assert await status_of(connect, second["access_token"]) == 401
    assert (await refresh(anonymous, second["refresh_token"])).status_code == 401


async def test_the_token_route_takes_both_oauth2_grants_and_names_what_is_missing(
    anonymous, clinician
):
    form = {"grant_type": "refresh_token", "refresh_token": clinician.tokens.refresh_token}
    renewed = await anonymous.post("/auth/token", data={**form, "client_id": "any"})
    assert renewed.status_code == 200
    as_json = await anonymous.post("/auth/token", json={"username": "a", "password": "b"})
    assert (as_json.status_code, as_json.json()["errors"][0]["field"]) == (422, "username")


async def test_a_refresh_whose_answer_was_lost_can_be_retried_under_its_key(anonymous, clinician):
    first = clinician.tokens.refresh_token
    await refresh(anonymous, first, retry_key="a" * 16)
    again = await refresh(anonymous, first, retry_key="a" * 16)
    assert (await refresh(anonymous, again.json()["refresh_token"])).status_code == 200
    assert (await refresh(anonymous, first, retry_key="a" * 16)).status_code == 401


async def test_logout_ends_both_tokens_of_that_session_alone(
    anonymous, connect, clinician, password
):
    other = (await sign_in(anonymous, clinician.email, password)).json()
    assert (await clinician.post("/auth/logout")).status_code == 204
    assert await status_of(connect, clinician.tokens.access_token) == 401
    assert (await refresh(anonymous, clinician.tokens.refresh_token)).status_code == 401
    assert await status_of(connect, other["access_token"]) == 200


async def test_a_new_password_ends_every_other_session(anonymous, connect, clinician, password):
    other = (await sign_in(anonymous, clinician.email, password)).json()
    change = {"current_password": "a wrong guess", "new_password": "a new password"}
    refused = await clinician.post("/auth/password", json=change)
    assert refused.json()["errors"][0]["field"] == "current_password"
    change["current_password"] = password
    assert (await clinician.post("/auth/password", json=change)).status_code == 204
    assert await status_of(connect, other["access_token"]) == 401
    assert await status_of(connect, clinician.tokens.access_token) == 200
    assert (await sign_in(anonymous, clinician.email, password)).status_code == 401
    assert (await sign_in(anonymous, clinician.email, "a new password")).status_code == 200


async def test_wrong_passwords_stop_one_address_at_one_account_for_a_while(
    connect, clinician, admin, password, monkeypatch
):
    guesser, owner = connect(address="192.0.2.1"), connect(address="192.0.2.2")
    answers = [await sign_in(guesser, clinician.email, f"guess {n}") for n in range(11)]
    assert [answer.status_code for answer in answers] == [401] * 10 + [429]
    assert 0 < int(answers[-1].headers["retry-after"]) <= 900
    assert (await sign_in(guesser, clinician.email, password)).status_code == 429
    assert (await sign_in(guesser, admin.email, password)).status_code == 200
    assert (await sign_in(owner, clinician.email, password)).status_code == 200
    later = clock.now() + throttle.WINDOW
    monkeypatch.setattr(clock, "now", lambda: later)
    assert (await sign_in(guesser, clinician.email, password)).status_code == 200


async def test_wrong_passwords_sent_at_once_are_throttled_and_right_ones_are_not(
    anonymous, clinician, admin, password
):
    right = await asyncio.gather(*(sign_in(anonymous, admin.email, password) for _ in range(30)))
    assert {answer.status_code for answer in right} == {200}
    wrong = await asyncio.gather(*(sign_in(anonymous, clinician.email, "x") for _ in range(30)))
    assert 10 <= [answer.status_code for answer in wrong].count(401) <= 11


async def test_wrong_passwords_from_many_addresses_leave_the_owners_usual_one_open(
    connect, clinician, password, monkeypatch
):
    monkeypatch.setattr(throttle, "FAILURES_FROM_ANYWHERE", 5)
    usual = connect(address="198.51.100.7")
    await sign_in(usual, clinician.email, password)
    for n in range(5):
        await sign_in(connect(address=f"192.0.2.{n}"), clinician.email, "x")
    assert (await sign_in(connect(address="192.0.2.9"), clinician.email, "x")).status_code == 429
    assert (await sign_in(usual, clinician.email, password)).status_code == 200


async def test_an_address_with_many_failures_is_slowed_but_not_shut_out(
    anonymous, clinician, password, monkeypatch
):
    monkeypatch.setattr(throttle, "FAILURES_BEFORE_SLOW_LANE", 2)
    monkeypatch.setattr(throttle, "_SLOW_LANE_PAUSE_S", 0.1)
    for n in range(2):
        await sign_in(anonymous, f"{n}@example.org", "x")
    burst = await asyncio.gather(*(sign_in(anonymous, f"b{n}@example.org", "x") for n in range(40)))
    assert {answer.status_code for answer in burst} == {401, 429}
    assert (await sign_in(anonymous, clinician.email, password)).status_code == 200


async def test_an_invitation_makes_a_patients_login_with_no_mail_server(
    admin, anonymous, connect, add_patient
):
    patient = await add_patient()
    body = {"email": "p@localhost", "name": "P", "role": "patient", "patient_id": patient["id"]}
    invitation = (await admin.post("/invitations", json=body)).json()
    base, _, token = invitation["link"].rpartition("/")
    assert (base, invitation["mailed"]) == ("http://respinos.test/#/invite", False)
    assert (await admin.get(f"/users/{invitation['user_id']}")).json()["invited"]
    choice = {"token": token, "password": "my own password"}
    assert (await anonymous.post("/auth/reset/confirm", json=choice)).status_code == 422
    tokens = (await anonymous.post("/invitations/accept", json=choice)).json()
    me = (await connect(tokens["access_token"]).get("/users/me")).json()
    assert (me["patient_id"], me["invited"]) == (patient["id"], False)
    assert (await anonymous.post("/invitations/accept", json=choice)).status_code == 422


async def test_a_reset_link_works_once_ends_sessions_and_lifts_the_throttle(
    admin, anonymous, clinician
):
    for _ in range(10):
        await sign_in(anonymous, clinician.email, "x")
    link = (await admin.post(f"/users/{clinician.id}/reset-link")).json()["link"]
    choice = {"token": link.partition("/#/reset/")[2], "password": "a new password"}
    assert (await anonymous.post("/auth/reset/confirm", json=choice)).status_code == 200
    assert (await clinician.get("/users/me")).status_code == 401
    assert (await sign_in(anonymous, clinician.email, "a new password")).status_code == 200
    assert (await anonymous.post("/auth/reset/confirm", json=choice)).status_code == 422


async def test_disabling_an_account_spends_its_links(admin, anonymous, clinician):
    link = (await admin.post(f"/users/{clinician.id}/reset-link")).json()["link"]
    await admin.patch(f"/users/{clinician.id}", json={"disabled": True})
    choice = {"token": link.rpartition("/")[2], "password": "a new password"}
    assert (await anonymous.post("/auth/reset/confirm", json=choice)).status_code == 422
    assert (await admin.post(f"/users/{clinician.id}/reset-link")).status_code == 409


@pytest.mark.parametrize(("public_url", "mails"), [("https://ward.example.org/", 3), (None, 0)])
async def test_reset_mails_are_few_and_link_only_to_the_public_url(
    app, backend, anonymous, clinician, public_url, mails
):
    settings = backend.settings.model_copy(update={"public_url": public_url})
    app.state.backend = dataclasses.replace(backend, settings=settings)
    server = {"_id": "mail", "audience": "each_user", "enabled": True}
    await backend.db.destinations.insert_one(server)
    for email in [clinician.email] * 5 + ["nobody@example.org"]:
        answer = await anonymous.post("/auth/reset", json={"email": email})
        assert (answer.status_code, answer.content) == (202, b"")
    queued = await backend.db.deliveries.find().to_list(None)
    assert [mail["email"] for mail in queued] == [clinician.email] * mails
    assert all("https://ward.example.org/#/reset/" in mail["text"] for mail in queued)
