"""The API in this process, on a real database and broker, with a signed-in user of each role."""

import asyncio
import contextlib
import functools
import socket

import httpx
import pytest

from tests.support import eventually

PASSWORD = "correct horse battery"
PATIENT = {"name": "Simulated A", "birth_date": "1958-04-23", "sex": "female", "height_cm": 164}


@functools.cache
def _password_hash():
    from passlib.hash import argon2

    return argon2.using(memory_cost=8, rounds=1, parallelism=1).hash(PASSWORD)


@pytest.fixture(scope="session")
def password():
    """Of every user that `sign_up` makes."""
    return PASSWORD


@pytest.fixture
async def app(backend):
    from respinos_api.app import create_app

    application = create_app(backend)
    async with application.router.lifespan_context(application):
        yield application


@pytest.fixture
async def connect(app):
    """`connect(token, address)` gives a client whose paths are under /api/v1."""
    async with contextlib.AsyncExitStack() as stack:

        def client(token=None, address="127.0.0.1"):
            made = httpx.AsyncClient(
                transport=httpx.ASGITransport(app, client=(address, 50_000)),
                base_url="http://respinos.test/api/v1",
                headers={"Authorization": f"Bearer {token}"} if token else {},
            )
            stack.push_async_callback(made.aclose)
            return made

        yield client


@pytest.fixture
def anonymous(connect):
    return connect()


@pytest.fixture
def sign_up(backend, connect):
    """`await sign_up(role)` gives a signed-in client with `.id`, `.email`, `.user`, `.tokens`."""
    from respinos_api.auth import sessions
    from respinos_core.store import users
    from respinos_core.store.base import new_short_id

    async def client(role, name=None):
        email = f"{role}-{new_short_id()}@example.org"
        user = await users.create(backend.db, email, name or role.title(), role, _password_hash())
        tokens = await sessions.begin(backend, user)
        made = connect(tokens.access_token)
        made.id, made.email, made.user, made.tokens = user["_id"], email, user, tokens
        return made

    return client


@pytest.fixture
async def admin(sign_up):
    return await sign_up("admin")


@pytest.fixture
async def clinician(sign_up):
    """On the care team of `patient`."""
    return await sign_up("clinician")


@pytest.fixture
async def outsider(sign_up):
    """A clinician who is on no care team."""
    return await sign_up("clinician", "Outsider")


@pytest.fixture
async def patient_user(sign_up):
    """The login of `patient`."""
    return await sign_up("patient")


@pytest.fixture
def add_patient(admin):
    """`await add_patient(**fields)` gives the patient as the API does."""

    async def add(**fields):
        answer = await admin.post("/patients", json={**PATIENT, **fields})
        assert answer.status_code == 201, answer.text
        return answer.json()

    return add


@pytest.fixture
async def patient(add_patient, clinician, patient_user):
    return await add_patient(clinician_ids=[clinician.id], user_id=patient_user.id)


@pytest.fixture
async def device(admin, patient):
    """The answer of POST /devices for `patient`."""
    answer = await admin.post("/devices", json={"name": "Bedside", "patient_id": patient["id"]})
    assert answer.status_code == 201, answer.text
    return answer.json()


@pytest.fixture
async def listen():
    """`await listen(app)` serves an app on loopback, for WebSockets; gives `host:port`."""
    import uvicorn

    from respinos_api.server import configure

    running = []

    async def start(application):
        config = configure(application)
        config.lifespan = "off"
        server = uvicorn.Server(config)
        server.capture_signals = contextlib.nullcontext
        listener = socket.create_server(("127.0.0.1", 0))
        running.append((server, asyncio.create_task(server.serve([listener]))))
        await eventually(lambda: server.started)
        return f"127.0.0.1:{listener.getsockname()[1]}"

    yield start
    for server, task in running:
        server.should_exit = True
        await task


@pytest.fixture
def add_history(admin, backend):
    """`await add_history(patient_id)` gives a patient one of everything; ids by path parameter."""
    from respinos_core import clock
    from respinos_core.alerting.conditions import raise_alert

    async def post(path, **body):
        answer = await admin.post(path, json=body)
        assert answer.is_success, answer.text
        return answer.json()["id"]

    async def add(patient_id):
        base = f"/patients/{patient_id}"
        await post(f"{base}/messages", text="Hello")
        test_id = await post(f"{base}/records", value={"FVC": 3.1, "FEV1": 2.2, "PEF": 6})
        await raise_alert(backend, patient_id, "probe_off", "k", clock.now(), "warning", "Off.")
        alerts = await admin.get("/alerts", params={"patient_id": patient_id})
        return {
            "patient_id": patient_id,
            "alert_id": alerts.json()["items"][0]["id"],
            "device_id": await post("/devices", name="Bedside", patient_id=patient_id),
            "record_id": await post(f"{base}/records", readings=[{"spo2": 97, "hr": 72}]),
            "test_id": test_id,
            "observation_id": await post(f"{base}/observations", systolic=120),
            "date": clock.now().date().isoformat(),
        }

    return add
