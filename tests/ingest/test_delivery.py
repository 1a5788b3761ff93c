"""Outside notifications, on an SMTP and an HTTP server that the test starts on loopback."""

import email
import json
import time
from email.policy import default

import pytest
from aiosmtpd.controller import Controller

from respinos_api.destinations import service
from respinos_api.destinations.schemas import NewDestination
from respinos_cli.local.ports import free_port
from respinos_core.alerting.notices import send_account_message
from respinos_core.intake.readings import accept_bodies
from tests.support import eventually
from tests.support.webhook import running_webhook


@pytest.fixture
def webhook():
    with running_webhook() as server:
        yield server


@pytest.fixture
def mail():
    class Mailbox:
        async def handle_DATA(self, _server, _session, envelope):
            letter = email.message_from_bytes(envelope.content, policy=default)
            server.received.append((envelope.rcpt_tos, letter))
            return "250 OK"

    server = Controller(Mailbox(), hostname="127.0.0.1", port=free_port(), ready_timeout=30)
    server.received = []
    server.url = f"mailto://127.0.0.1:{server.port}?from=respinos@example.org&to=desk@example.org"
    server.start()
    yield server
    server.stop()


async def add_destination(ward, url, **fields):
    body = NewDestination(name="Test", url=url, **fields).model_dump()
    await service.save(ward.db, {"_id": url, **body})


async def fall_ill(ward, patient=None):
    body = {"ts": time.time() - 20, "payload": {"SP02": 83}}
    await accept_bodies(ward.backend, patient or ward.patient, [body])


async def test_webhook_is_retried_across_a_restart_and_carries_no_health_data(
    ward, run_worker, webhook
):
    await add_destination(ward, webhook.url)
    webhook.down = True
    async with run_worker():
        await fall_ill(ward)
        await eventually(lambda: webhook.refused)
    webhook.down = False
    async with run_worker():
        sent = await eventually(lambda: ward.db.deliveries.find_one({"state": "sent"}))
    [message] = webhook.received
    assert message["title"] == "Respinos: an alert needs attention"
    assert not any(
        word in json.dumps(message) for word in ("Simulated", "83", "SpO2", ward.patient["_id"])
    )
    assert sent["attempts"] >= 2
    assert sent["text"] is None


async def test_each_user_gets_their_own_mail_and_a_name_stays_text(ward, worker, mail):
    await add_destination(ward, mail.url, audience="each_user", include_health_data=True)
    await fall_ill(ward, await ward.admit(name="Zoë <b>\r\nBcc: x@example.org", user_id=None))
    [(recipients, letter)] = await eventually(lambda: mail.received)
    assert recipients == ["clinician@example.org"]
    assert letter["Subject"] == "Alert: low SpO2, Zoë <b> Bcc: x@example.org"
    assert letter["Bcc"] is None
    assert "SpO2 fell to 83" in letter.get_body(("plain",)).get_content()


async def test_account_mail_goes_to_that_address_alone(ward, worker, mail):
    letter = "new+ward@example.org", "Invitation", "A link"
    assert not await send_account_message(ward.backend, *letter)
    await add_destination(ward, mail.url, audience="each_user")
    assert await send_account_message(ward.backend, *letter)
    [(recipients, _)] = await eventually(lambda: mail.received)
    assert recipients == ["new+ward@example.org"]


async def test_dead_destination_holds_up_no_other(ward, worker, webhook):
    await add_destination(ward, f"json://127.0.0.1:{free_port()}")
    await add_destination(ward, webhook.url, audience="user", user_id=ward.login["_id"])
    await fall_ill(ward)
    await eventually(lambda: ward.db.deliveries.find_one({"state": "sent"}))
    assert len(webhook.received) == 1
    assert await ward.db.deliveries.count_documents({"state": "pending"}) == 1
