"""Recognises a bare reading that the broker sends again because its acknowledgement was lost."""

from collections.abc import Sequence

from ingest.inbox import Message
from respinos_core.store import readings
from respinos_core.store.base import Database

_LOOK_BACK_NS = 3600 * 10**9


def arrival_content(message: Message) -> bytes:
    """What a message with no identity of its own shares with its redelivery."""
    return b"%d %b" % (message.mid, message.payload)


async def first_arrivals(db: Database, messages: Sequence[Message]) -> dict[int, int]:
    """By a redelivery's time of arrival, that of its original: in the store, or in this batch."""
    again = {m.device_id: m.arrived_ns for m in messages if m.redelivered and _is_bare(m)}
    found = {}
    for device_id, last_ns in again.items():
        seen = await readings.times_by_content(db, device_id, last_ns - _LOOK_BACK_NS, last_ns)
        for message in messages:
            if message.device_id == device_id and _is_bare(message):
                content = readings.digest(arrival_content(message))
                if message.redelivered and content in seen:
                    found[message.arrived_ns] = seen[content]
                else:
                    seen[content] = message.arrived_ns
    return found


def _is_bare(message: Message) -> bool:
    return b'"stream"' not in message.payload
