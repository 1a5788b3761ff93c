"""Live events for the clients that may see a patient. A missed one is caught up over REST."""

from typing import Any

import orjson

from respinos_core.backend import Backend
from respinos_core.protocol.topics import patient_events


def announce(backend: Backend, patient_id: str, type: str, data: Any) -> None:
    event = {"type": type, "patient_id": patient_id, "data": data}
    backend.mqtt.publish(patient_events(patient_id), orjson.dumps(event, option=orjson.OPT_UTC_Z))
