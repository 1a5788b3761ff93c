"""What a backend process holds: its settings, the database and the broker."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass

from respinos_core.mqtt.client import MqttClient
from respinos_core.settings import Settings
from respinos_core.store import base


@dataclass(frozen=True)
class Backend:
    settings: Settings
    db: base.Database
    mqtt: MqttClient


@asynccontextmanager
async def open_backend(settings: Settings) -> AsyncIterator[Backend]:
    """Begin to connect. Neither server has to be up yet; the caller runs `migrations.prepare`."""
    mqtt = MqttClient(settings.mqtt_url.get_secret_value(), ca_file=settings.mqtt_ca_file)
    db = base.connect(settings.mongo_url.get_secret_value())
    mqtt.start()
    try:
        yield Backend(settings, db, mqtt)
    finally:
        await mqtt.stop()
        base.close(db)
