"""Carries a change of access to what is already open: WebSockets and broker logins."""

import logging
from collections.abc import Iterable
from urllib.parse import urlsplit

import orjson
from starlette.requests import Request

from respinos_api.audit.trail import audit_broker_grant
from respinos_core.backend import Backend
from respinos_core.broker.logins import BrokerUnavailable, sync_user
from respinos_core.protocol import topics
from respinos_core.settings import Settings
from respinos_core.store import users
from respinos_core.store.base import Doc

log = logging.getLogger(__name__)

ACCESS_TOPIC = f"{topics.ROOT}/api/access"
"""API processes tell each other here whose access to check again."""


async def access_changed(
    backend: Backend, user_ids: Iterable[str | None], gained_patient_id: str | None = None
) -> None:
    """Call after the write. Taking access away never waits for a broker that is down."""
    concerned = sorted({user_id for user_id in user_ids if user_id})
    if not concerned:
        return
    backend.mqtt.publish(ACCESS_TOPIC, orjson.dumps(concerned), qos=1)
    found = {user["_id"]: user for user in await users.get_many(backend.db, concerned)}
    for user in found.values():
        if gained_patient_id and user["mqtt_nonce"]:
            await audit_broker_grant(backend.db, user, [gained_patient_id])
    try:
        for user_id in concerned:
            # `mqtt_session_id` stays once a user has had a broker login; the others have none.
            if user_id not in found or "mqtt_session_id" in found[user_id]:
                await sync_user(backend, user_id)
    except BrokerUnavailable:
        log.warning("the broker is away; a worker mends its logins when it returns")


def broker_address(settings: Settings, request: Request) -> Doc:
    """Where a client outside reaches the broker."""
    url = urlsplit(settings.public_mqtt_url or settings.mqtt_url.get_secret_value())
    tls = url.scheme == "mqtts"
    # A broker that listens on every interface is reached by the name that reached the API.
    host = request.url.hostname if url.hostname in ("0.0.0.0", "::") else url.hostname
    return {"host": host, "port": url.port or (8883 if tls else 1883), "tls": tls}
