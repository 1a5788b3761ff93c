"""Every route in the OpenAPI document, with every role, against one clinician's patient.

A new route is tried as soon as it exists. One that names a patient in a way that this file does
not know fails here until `AIMED_BY_BODY`, or `add_history` in conftest.py, learns of it.
"""

import json
import re
from dataclasses import dataclass

import pytest

from respinos_api.devices import commands

ROOT = "http://respinos.test"
NAME = "Unmistakable Name"
OPEN_TO_ALL = {
    "GET /health",
    "GET /fhir/metadata",
    "POST /api/v1/auth/token",
    "POST /api/v1/auth/refresh",
    "POST /api/v1/auth/reset",
    "POST /api/v1/auth/reset/confirm",
    "POST /api/v1/invitations/accept",
}
AIMED_BY_BODY = {
    "POST /api/v1/devices": {"name": "D"},
    "PATCH /api/v1/devices/{device_id}": {},
    "POST /api/v1/invitations": {"email": "new@example.org", "name": "N", "role": "patient"},
}
# Path parameters of an admin's own things, which belong to no patient.
ADMINS_ONLY = {"destination_id"}
PATIENT_FILTERS = ("patient_id", "patient", "subject")


@dataclass
class Route:
    method: str
    path: str
    spec: dict
    body_fields: set

    def __str__(self):
        return f"{self.method} {self.path}"

    @property
    def path_names(self):
        return set(re.findall(r"\{(\w+)\}", self.path))

    def requests(self, ids):
        """Each way to call the route, and whether it singles the patient out."""
        unknown = self.path_names - ids.keys() - ADMINS_ONLY
        assert not unknown, f"{self}: no id of the patient's is known for {unknown}"
        url = ROOT + self.path.format(**dict.fromkeys(ADMINS_ONLY, "none"), **ids)
        request = {"method": self.method, "url": url}
        aimed = bool(self.path_names - ADMINS_ONLY - {"user_id"})
        if self.body_fields & {"patient_id", "patient_ids"}:
            assert str(self) in AIMED_BY_BODY, f"{self}: its body names a patient"
            body = {**AIMED_BY_BODY[str(self)], "patient_id": ids["patient_id"]}
            request["json"], aimed = body, True
        elif "requestBody" in self.spec:
            request["json"] = {}
        yield request, aimed
        for parameter in self.spec.get("parameters", ()):
            if parameter["in"] == "query" and parameter["name"] in PATIENT_FILTERS:
                yield {**request, "params": {parameter["name"]: ids["patient_id"]}}, aimed


@pytest.fixture
def routes(app, monkeypatch):
    """Those that end a session or remove something come last."""
    monkeypatch.setattr(commands, "ANSWER_WAIT_S", 0.01)
    document = app.openapi()

    def body_fields(spec):
        named = re.findall(r"#/components/schemas/([^\"]+)", json.dumps(spec.get("requestBody")))
        schemas = document["components"]["schemas"]
        return {field for name in named for field in schemas[name].get("properties", ())}

    found = [
        Route(method.upper(), path, spec, body_fields(spec))
        for path, specs in document["paths"].items()
        for method, spec in specs.items()
    ]
    return sorted(found, key=lambda route: (route.path.endswith("logout"), route.method != "GET"))


@pytest.fixture
def add_target(add_patient, add_history, clinician, sign_up):
    async def add():
        login = await sign_up("patient", NAME)
        patient = await add_patient(name=NAME, clinician_ids=[clinician.id], user_id=login.id)
        return await add_history(patient["id"]) | {"user_id": login.id}, login

    return add


async def held_on(admin, ids):
    export = (await admin.get(f"/patients/{ids['patient_id']}/export")).json()
    return {name: held for name, held in export.items() if name not in ("exported_at", "audit")}


async def test_without_a_token_only_the_named_routes_answer(routes, anonymous, add_target):
    ids, _ = await add_target()
    for route in routes:
        for request, _ in route.requests(ids) if str(route) not in OPEN_TO_ALL else ():
            assert (await anonymous.request(**request)).status_code == 401, str(route)


@pytest.mark.parametrize("role", ["clinician", "patient"])
async def test_a_stranger_neither_sees_nor_changes_the_patient(
    routes, role, admin, sign_up, add_patient, add_history, add_target
):
    (ids, _), stranger = await add_target(), await sign_up(role)
    link = {"user_id": stranger.id} if role == "patient" else {"clinician_ids": [stranger.id]}
    own = await add_history((await add_patient(**link))["id"])
    before = await held_on(admin, ids)
    telling = [NAME, *(value for name, value in ids.items() if name != "date")]
    absent = {name: "0" * len(value) for name, value in ids.items()} | {"date": ids["date"]}
    for route in routes:
        tries = list(zip(route.requests(ids), route.requests(absent), strict=True))
        if len(route.path_names - {"date"}) > 1:
            # The other patient's record or observation, under the stranger's own patient.
            mixed = ({**each, "patient_id": own["patient_id"]} for each in (ids, absent))
            tries += zip(*map(route.requests, mixed), strict=True)
        for (request, aimed), (for_nobody, _) in tries:
            answer = await stranger.request(**request)
            # A search may repeat its own query in its links.
            shown = answer.text.replace(f"={ids['patient_id']}", "")
            assert not [text for text in telling if text in shown], str(route)
            assert answer.status_code < 500 or str(route) == "GET /health", str(route)
            if aimed or route.path_names:
                assert answer.status_code in (403, 404), str(route)
                same = (await stranger.request(**for_nobody)).status_code == answer.status_code
                assert same, f"{route} tells whether the patient exists"
    assert await held_on(admin, ids) == before


@pytest.mark.parametrize("role", ["admin", "clinician", "patient"])
async def test_those_who_may_see_the_patient_get_through_and_leave_a_trail(
    routes, role, admin, clinician, add_target, db
):
    ids, login = await add_target()
    reached = 0
    for route in routes:
        if route.path_names & ADMINS_ONLY:
            continue
        caller, used_up = {"admin": admin, "clinician": clinician, "patient": login}[role], False
        trail = {"user_id": caller.id, "patient_ids": {"$in": [ids["patient_id"], "*"]}}
        for request, aimed in route.requests(ids):
            entries = await db.audit.count_documents(trail)
            answer = await caller.request(**request)
            assert answer.status_code < 500 or str(route) == "GET /health", str(route)
            if aimed:
                refused = (401, 403, 404) if role == "admin" else (401, 404)
                assert answer.status_code not in refused, f"{route}: {answer.text}"
            # Accounts and the trail itself give a patient's id, but none of their data.
            bare_id = route.path.startswith(("/api/v1/users", "/api/v1/audit"))
            if answer.is_success and (aimed or (ids["patient_id"] in answer.text and not bare_id)):
                reached += 1
                assert await db.audit.count_documents(trail) > entries, f"{route} is not audited"
            used_up = answer.is_success and route.method == "DELETE" and route.path_names
        if used_up:
            ids, login = await add_target()
    assert reached > 25
