"""Limits, error forms, headers, files, logs and metrics."""

import base64
import dataclasses
import logging

import bson
import httpx

from respinos_api.app import create_app
from respinos_core.logs import JsonFormatter
from respinos_core.store import patients

ROOT = "http://respinos.test"
JSON = {"Content-Type": "application/json"}
MIB = 2**20


def patient_with(field, raw):
    fields = {"name": '"N"', "birth_date": '"1960-01-01"', "sex": '"male"', "height_cm": "170"}
    members = (f'"{name}": {value}' for name, value in (fields | {field: raw}).items())
    return "{" + ", ".join(members) + "}"


def problem(answer):
    assert answer.headers["content-type"] == "application/problem+json"
    body = answer.json()
    assert body["status"] == answer.status_code
    return answer.status_code, body.get("errors", [{}])[0].get("field")


async def test_what_json_can_spell_but_nothing_can_store_is_refused_by_name(admin):
    for field, raw in (
        ("name", r'"a\u0000b"'),
        ("name", r'"\ud800"'),
        ("name", '{"$ne": null}'),
        ("height_cm", "NaN"),
        ("height_cm", "1e999"),
        ("height_cm", "9" * 400),
        ("birth_date", '"9999-12-31"'),
        ("user_id", '{"$gt": ""}'),
        ("timezone", r'"\udfff"'),
    ):
        answer = await admin.post("/patients", content=patient_with(field, raw), headers=JSON)
        assert problem(answer) == (422, field)
    for raw in (
        patient_with(r"\ud800", "1"),
        patient_with("height_cm", "9" * 5_000),
        b"\xff\xfe{",
        "{",
        "[]",
        "null",
        "",
    ):
        assert problem(await admin.post("/patients", content=raw, headers=JSON))[0] in (400, 422)


async def test_json_sent_as_a_form_is_told_which_header_it_lacks(admin):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    answer = await admin.post("/patients", content=patient_with("sex", '"male"'), headers=form)
    assert "Content-Type: application/json" in answer.json()["detail"]


async def test_a_bad_query_names_its_parameter(admin, patient):
    operator = base64.urlsafe_b64encode(bson.encode({"v": {"$ne": 1}, "i": "a"})).decode()
    for path in ("/audit", "/records", f"/patients/{patient['id']}/readings"):
        for name, value in (
            ("limit", "1001"),
            ("limit", "0"),
            ("limit", "9" * 30),
            ("cursor", "é"),
            ("cursor", operator),
            ("since", "yesterday"),
            ("until", "1e400"),
        ):
            assert problem(await admin.get(path, params={name: value})) == (422, name)
    assert problem(await admin.get("/patients?q=a%00")) == (422, "q")
    assert problem(await admin.get("/patients/a%00"))[0] == 404
    assert problem(await admin.get("/patients?q=" + "a" * 9_000))[0] == 414


async def test_size_and_nesting_are_limited_with_or_without_a_declared_length(admin, anonymous):
    sent = 0

    async def endless():
        nonlocal sent
        while True:
            sent += 1
            yield b" " * MIB

    assert problem(await admin.post("/patients", content=b" " * (2 * MIB + 1))) == (413, "body")
    assert problem(await admin.post("/patients", content=endless())) == (413, "body")
    assert sent == 3
    deep = await admin.post("/patients", content="[" * 100_000, headers=JSON)
    assert (problem(deep), "16 levels" in deep.text) == ((422, "body"), True)
    upload = {"file": ("big.csv", b" " * MIB)}
    assert problem(await anonymous.post("/auth/token", files=upload)) == (413, "body")
    assert problem(await anonymous.post("/patients/1/imports", files=upload)) == (401, None)


async def test_an_unknown_path_or_method_is_a_problem_too(anonymous):
    assert problem(await anonymous.get("/nothing"))[0] == 404
    wrong = await anonymous.put("/patients/1")
    assert (problem(wrong)[0], wrong.headers["allow"]) == (405, "GET, PATCH, DELETE")


async def test_a_fault_of_ours_tells_neither_caller_nor_log_its_text(admin, monkeypatch, caplog):
    quoted = "Simulated A has SpO2 80"

    async def failing(*_, **__):
        raise KeyError(quoted)

    monkeypatch.setattr(patients, "page", failing)
    answer = await admin.get("/patients")
    logged = "".join(map(JsonFormatter().format, caplog.records))
    assert (problem(answer)[0], "KeyError" in logged) == (500, True)
    assert quoted not in answer.text + logged


async def test_logs_and_metrics_name_the_route_but_no_query_id_or_secret(
    admin, anonymous, patient, password, caplog
):
    caplog.set_level(logging.INFO, "respinos_api")
    await anonymous.post("/auth/token", data={"username": admin.email, "password": password})
    answer = await admin.get(f"/patients/{patient['id']}/readings?since=2025-03-01")
    metrics = (await admin.get(f"{ROOT}/metrics")).text
    logged = "".join(map(JsonFormatter().format, caplog.records))
    assert answer.headers["x-request-id"] in logged
    for text in (logged, metrics):
        assert "/patients/{patient_id}/readings" in text
        for secret in (patient["id"], "2025-03-01", password, admin.email, "eyJ"):
            assert secret not in text
    assert (await anonymous.get(f"{ROOT}/metrics")).status_code == 401


async def test_the_app_is_served_compressed_and_revalidated_under_a_strict_policy(anonymous):
    page = await anonymous.get(f"{ROOT}/")
    assert page.headers["content-type"] == "text/html; charset=utf-8"
    assert "default-src 'self'" in page.headers["content-security-policy"]
    assert "unsafe" not in page.headers["content-security-policy"]
    script = await anonymous.get(f"{ROOT}/docs/swagger-ui-bundle.js")
    assert script.headers["content-type"].startswith("text/javascript")
    assert (script.headers["content-encoding"], script.headers["cache-control"]) == (
        "gzip",
        "no-cache",
    )
    again = await anonymous.get(script.url, headers={"If-None-Match": script.headers["etag"]})
    assert again.status_code == 304
    assert (await anonymous.get(f"{ROOT}/%2e%2e/app.py")).status_code == 404
    assert (await anonymous.get("/patients")).headers["cache-control"] == "no-store"


async def test_only_the_configured_origins_pass_cors(backend):
    origins = "https://a.example.org, https://b.example.org/"
    settings = backend.settings.model_copy(update={"cors_origins": origins})
    app = create_app(dataclasses.replace(backend, settings=settings))
    async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url=ROOT) as client:
        for origin, allowed in (("https://b.example.org", True), ("https://c.example.org", False)):
            asking = {"Origin": origin, "Access-Control-Request-Method": "PATCH"}
            answer = await client.options("/api/v1/patients", headers=asking)
            assert (answer.headers.get("access-control-allow-origin") == origin) is allowed
