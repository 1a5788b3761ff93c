"""Decodes a batch of messages, stores what they hold, and only then gives the receipts."""

import asyncio
import logging
from collections import Counter, defaultdict
from collections.abc import Awaitable, Callable, Mapping, Sequence
from functools import partial
from typing import Any

from ingest import metrics
from ingest.directory import Directory, KnownPatient
from ingest.events import accept_event
from ingest.inbox import Message
from ingest.redelivery import arrival_content
from ingest.roll_call import RollCall
from ingest.sessions import Session, record_session
from respinos_core import clock
from respinos_core.backend import Backend
from respinos_core.intake import readings as intake
from respinos_core.intake.spirometry import accept_blow
from respinos_core.live import announce
from respinos_core.protocol import topics
from respinos_core.protocol.body import UnusableMessage, parse_object
from respinos_core.protocol.control import read_command, read_state
from respinos_core.protocol.envelope import (
    CLOCK_SET_AFTER_S,
    Envelope,
    read_envelope,
    salvage_envelope,
)
from respinos_core.protocol.events import DeviceEvent, read_event
from respinos_core.protocol.receipts import write_receipt
from respinos_core.protocol.vitals import read_vitals
from respinos_core.protocol.waveform import read_waveform
from respinos_core.store import patients, rejects, waveforms
from respinos_core.store.base import Doc, StoreUnavailable, derived_id
from respinos_core.store.readings import Reading

log = logging.getLogger(__name__)

_NO_PATIENT = "the device had no patient at that time"

Step = Callable[[], Awaitable[object]]


class Batch:
    """Building it does no I/O. `store` may be retried until it succeeds."""

    def __init__(self, backend: Backend, directory: Directory, roll_call: RollCall) -> None:
        self._backend, self._directory, self._roll_call = backend, directory, roll_call
        self._readings: list[Reading] = []
        self._waveforms: list[Doc] = []
        self._steps: dict[str, list[tuple[Message, Step]]] = defaultdict(list)
        self._rejected: dict[str, list[tuple[Message, str]]] = defaultdict(list)
        self._dropped: list[tuple[int | None, rejects.Dropped]] = []
        self._receipts: dict[tuple[str, str | None], list[int]] = defaultdict(list)

    def add(self, messages: Sequence[Message], first_arrivals: Mapping[int, int]) -> None:
        """`first_arrivals` maps a redelivered message's arrival to that of its stored self."""
        for message in messages:
            device = self._directory.devices.get(message.device_id)
            if device is None:
                self._reject(message, "no such device is registered")
                continue
            try:
                if device.partition != message.partition:
                    raise UnusableMessage("the topic is not the one that this device was given")
                self._decode(message, first_arrivals.get(message.arrived_ns, message.arrived_ns))
            except Exception as error:
                self._reject(message, _reason(error))
                self._owe_receipt(message, salvage_envelope(message.payload, 0))

    async def store(self) -> None:
        repeats = await intake.store(self._backend, self._readings)
        await self._store_waveforms()
        if self._steps:
            for outcome in await asyncio.gather(
                *map(self._run_steps, self._steps.values()), return_exceptions=True
            ):
                if outcome is not None:
                    raise outcome
        for device_id, rejected in self._rejected.items():
            newest = rejected[-rejects.KEPT_PER_DEVICE :]
            await rejects.keep(self._backend.db, device_id, [self._kept(*one) for one in newest])
        await self._roll_call.flush()
        dropped = Counter(what for place, what in self._dropped if place not in repeats)
        await rejects.count_dropped(self._backend.db, dropped, clock.now())

        metrics.STORED.inc(len(self._readings) - len(repeats))
        metrics.REPEATS.inc(len(repeats))
        metrics.DROPPED.inc(dropped.total())
        metrics.REJECTED.inc(sum(map(len, self._rejected.values())))
        publish = self._backend.mqtt.publish
        for (device_id, stream), seqs in self._receipts.items():
            topic = f"{topics.device_prefix(device_id)}/{topics.RECEIPTS}"
            publish(topic, write_receipt(stream, seqs))

    def _decode(self, message: Message, arrived_ns: int) -> None:
        device_id, channel, arrived = message.device_id, message.channel, arrived_ns / 1e9
        if channel in (topics.STATE, topics.COMMANDS):
            self._control(message, arrived)
            return
        body = parse_object(message.payload)
        envelope = read_envelope(body, arrived)
        identified = envelope.device_timed or None not in (envelope.stream, envelope.seq)
        if message.retained and not identified:
            return  # The broker repeats it at each subscription, and it would look new each time.
        patient = self._directory.patient_at(device_id, envelope.ts)
        if patient is None:
            raise UnusableMessage(_NO_PATIENT)
        content = message.payload if identified else arrival_content(message)
        key = intake.message_key(device_id, envelope, content, arrived_ns)
        if channel == topics.VITALS:
            self._vitals(message, patient, key, envelope, body)
        elif channel == topics.WAVEFORM:
            when, block = clock.to_datetime(envelope.ts), read_waveform(body)
            self._waveforms.append(
                waveforms.document(key.hex(), patient.id, device_id, when, block)
            )
        elif channel == topics.EVENTS:
            self._event(message, patient, key.hex(), envelope, read_event(body))
        else:
            blow = partial(self._blow, patient.id, device_id, key.hex(), envelope, body)
            self._steps[device_id].append((message, blow))
        self._owe_receipt(message, envelope)

    def _control(self, message: Message, arrived: float) -> None:
        if not message.payload:
            return  # An empty message only clears the retained one.
        if message.channel == topics.STATE:
            state = read_state(message.payload)
            self._roll_call.report(message.device_id, state, arrived, message.retained)
            return
        command = read_command(message.payload)
        if command.action == "stop" and command.mode != "spirometry" and not message.retained:
            self._roll_call.stop(message.device_id, arrived)

    def _vitals(
        self, message: Message, patient: KnownPatient, key: bytes, envelope: Envelope, body: Doc
    ) -> None:
        values, dropped = read_vitals(body)
        for name, reason in dropped.items():
            place = len(self._readings) if values else None
            self._dropped.append((place, (message.device_id, name, reason)))
        if values:
            self._readings.append(
                intake.new_reading(key, patient.id, patient.rules, envelope, values)
            )
        if not message.retained:
            arrived = message.arrived_ns / 1e9
            self._roll_call.hear(message.device_id, envelope.ts, arrived, bool(values))

    def _event(
        self,
        message: Message,
        patient: KnownPatient,
        key: str,
        envelope: Envelope,
        event: DeviceEvent,
    ) -> None:
        device_id, ts = message.device_id, envelope.ts
        step: Step = partial(accept_event, self._backend, patient, device_id, key, ts, event)
        if event.kind == "session_end":
            if event.mode not in (None, "monitoring"):
                return  # Each blow has already found its own record.
            if event.started_at is None or envelope.device_ts is not None:
                raise UnusableMessage("'session_end' needs 'started_at', and a clock that is set")
            if not CLOCK_SET_AFTER_S <= event.started_at <= ts:
                raise UnusableMessage("'event.started_at' must be a time before 'ts'")
            self._roll_call.stop(device_id, ts, event.session)
            session = Session(patient.id, device_id, event.session or key, event.started_at, ts)
            step = partial(record_session, self._backend, session)
        self._steps[device_id].append((message, step))

    async def _blow(
        self, patient_id: str, device_id: str, key: str, envelope: Envelope, body: dict[str, Any]
    ) -> None:
        if patient := await patients.get(self._backend.db, patient_id):
            await accept_blow(self._backend, patient, device_id, key, envelope, body)

    async def _store_waveforms(self) -> None:
        repeats = await waveforms.insert(self._backend.db, self._waveforms)
        for place, doc in enumerate(self._waveforms):
            if place not in repeats:
                announce(self._backend, doc["patient_id"], "waveform", waveforms.public(doc))
        self._waveforms = []

    async def _run_steps(self, steps: list[tuple[Message, Step]]) -> None:
        """One device's slower messages, in order. What is done is not done again on a retry."""
        while steps:
            message, step = steps[0]
            try:
                await step()
            except StoreUnavailable:
                raise
            except Exception as error:
                self._reject(message, _reason(error))
            del steps[0]

    def _owe_receipt(self, message: Message, envelope: Envelope) -> None:
        if envelope.seq is not None:
            self._receipts[message.device_id, envelope.stream].append(envelope.seq)

    def _reject(self, message: Message, reason: str) -> None:
        if not message.retained:
            self._rejected[message.device_id].append((message, reason))

    def _kept(self, message: Message, reason: str) -> Doc:
        """With no patient to belong to, nothing could erase the body, so it is not kept."""
        arrived = message.arrived_ns / 1e9
        holder = self._directory.patient_at(message.device_id, arrived)
        patient = None if reason == _NO_PATIENT else holder
        body = message.payload[: rejects.KEPT_BYTES].decode("utf-8", "backslashreplace")
        return {
            "_id": f"{message.arrived_ns:020d}{derived_id(message.device_id)[:8]}",
            "device_id": message.device_id,
            "patient_id": patient and patient.id,
            "channel": message.channel,
            "at": clock.to_datetime(arrived),
            "reason": reason,
            "body": body if patient else None,
            "bytes": len(message.payload),
        }


def _reason(error: Exception) -> str:
    if isinstance(error, UnusableMessage):
        return str(error)
    # A fault of ours must not hold up the messages behind this one.
    log.error("a message could not be handled", exc_info=error)
    return f"the worker failed on it ({type(error).__name__})"
