"""Gives each device a share of a batch, and keeps a flood's excess on disk for quieter moments."""

from collections import Counter
from collections.abc import Iterator, Sequence

from ingest import metrics
from ingest.directory import Directory
from ingest.inbox import Message
from respinos_core.protocol import topics
from respinos_core.store import overflow
from respinos_core.store.base import Database, Doc, derived_id

_SHARE = 1_000
# Roughly what each costs, counted in readings.
_COSTS = {topics.SPIROMETRY: 200, topics.EVENTS: 50, topics.WAVEFORM: 10, topics.STATE: 1}
_BUNDLE_COST = 2_000
_BUNDLE_BYTES = 2 * 1024 * 1024
# With these waiting (a million readings or more), a device's further excess gets no receipt.
MAX_BUNDLES = 1_000


def share_out(messages: Sequence[Message]) -> tuple[list[Message], dict[str, list[Message]]]:
    """The messages to handle now, and each device's excess."""
    spent: Counter[str] = Counter()
    now: list[Message] = []
    excess: dict[str, list[Message]] = {}
    for message in messages:
        # Only the newest state counts, so none may be put off until after a later one.
        if spent[message.device_id] < _SHARE or message.channel in (topics.STATE, topics.COMMANDS):
            spent[message.device_id] += _COSTS.get(message.channel, 1)
            now.append(message)
        else:
            excess.setdefault(message.device_id, []).append(message)
    return now, excess


async def set_aside(db: Database, directory: Directory, excess: dict[str, list[Message]]) -> None:
    for device_id, messages in excess.items():
        if await overflow.count(db, device_id) >= MAX_BUNDLES:
            metrics.REFUSED.inc(len(messages))
            continue
        patient = directory.patient_at(device_id, messages[0].arrived_ns / 1e9)
        owner = {"device_id": device_id, "patient_id": patient and patient.id}
        await overflow.add(db, [{**owner, **_bundle(part)} for part in _parts(messages)])
        metrics.SET_ASIDE.inc(len(messages))


def unbundle(bundle: Doc) -> list[Message]:
    return [Message(bundle["partition"], bundle["device_id"], *rest) for rest in bundle["messages"]]


def _bundle(part: Sequence[Message]) -> Doc:
    first = part[0]
    return {
        "_id": derived_id(first.device_id, first.arrived_ns),
        "partition": first.partition,
        "arrived_ns": first.arrived_ns,
        "messages": [
            (m.channel, m.payload, m.arrived_ns, m.redelivered, m.retained, m.mid) for m in part
        ],
    }


def _parts(messages: Sequence[Message]) -> Iterator[list[Message]]:
    part: list[Message] = []
    cost = size = 0
    for message in messages:
        part.append(message)
        cost, size = cost + _COSTS.get(message.channel, 1), size + len(message.payload)
        if cost >= _BUNDLE_COST or size >= _BUNDLE_BYTES:
            yield part
            part, cost, size = [], 0, 0
    if part:
        yield part
