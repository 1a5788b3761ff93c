"""Keeps track of every device in this worker's partitions, and raises alerts for silent ones."""

import time
from collections.abc import Mapping

from ingest.directory import Directory
from ingest.presence import Presence
from ingest.sessions import Session, record_session
from respinos_core.alerting.conditions import clear_alerts, raise_alert
from respinos_core.backend import Backend
from respinos_core.clinical.limits import LEAST_SILENT_S, SILENT
from respinos_core.clock import to_datetime
from respinos_core.live import announce
from respinos_core.protocol.control import DeviceState
from respinos_core.store import presence as stored

_TOUCH_EVERY_S = 15.0
_DETAILS = {
    SILENT: "The device stopped sending in the middle of monitoring.",
    "probe_off": "The device is sending, but no value that can be used.",
}

Alarm = tuple[str, str, str, float]
"""Device, kind, patient and time."""


class RollCall:
    """Changes gather in memory; `flush` stores them, and may be retried until it succeeds."""

    def __init__(self, backend: Backend, directory: Directory) -> None:
        self._backend, self._directory = backend, directory
        self.devices: dict[str, Presence] = {}
        self._given_up: set[int] = set()
        self._changed: set[str] = set()
        self._to_raise: list[Alarm] = []
        self._to_clear: list[Alarm] = []
        self._sessions: list[Session] = []
        self._touched_at = time.time()

    async def adopt(self, partition: int) -> None:
        self._given_up.discard(partition)
        for doc in await stored.of_partition(self._backend.db, partition):
            self.devices[doc["_id"]] = presence = Presence.restore(doc)
            # The last holder may have died between storing an alarm and raising it.
            self._to_raise += [(doc["_id"], kind, *of) for kind, of in presence.alarms.items()]

    def give_up(self, partition: int) -> None:
        """Its messages that still wait here are not noted: the next holder gets them again."""
        self._given_up.add(partition)
        self.devices = {key: p for key, p in self.devices.items() if p.partition != partition}

    def hear(self, device_id: str, ts: float, arrived: float, usable: bool) -> None:
        presence = self.devices.get(device_id) or self._add(device_id)
        if presence is None:
            return
        if presence.hear(ts, arrived, usable):
            self._changed.add(device_id)
        if presence.alarms:
            self._clear(device_id, SILENT, *(["probe_off"] if usable else []))

    def report(self, device_id: str, state: DeviceState, arrived: float, retained: bool) -> None:
        known = self.devices.get(device_id)
        # A broker that crashed can hand back a state older than the one already known.
        if retained and known and (state.ts or 0) <= max(known.decided_at, known.last_seen):
            return
        presence = known or self._add(device_id)
        if presence is None:
            return
        before = presence.online, presence.mode, presence.battery, presence.session
        was_monitoring = presence.monitoring
        if state.online and not retained:
            presence.last_seen = arrived
        self._after_stop(device_id, presence.report(state, arrived))
        after = presence.online, presence.mode, presence.battery, presence.session
        if (before, was_monitoring) != (after, presence.monitoring):
            self._changed.add(device_id)

    def stop(self, device_id: str, at: float, session: str | None = None) -> None:
        """A deliberate stop; with `session`, only if that is the one that is running."""
        presence = self.devices.get(device_id)
        if presence is not None and session in (None, presence.session):
            self._changed.add(device_id)
            self._after_stop(device_id, presence.stop(at))

    def check(self, now: float, listening_since: Mapping[int, float]) -> None:
        """Find the devices that are overdue at `now`."""
        for device_id, presence in self.devices.items():
            if not presence.monitoring or now - presence.usable_at < LEAST_SILENT_S:
                continue
            patient = self._directory.patient_at(device_id, now)
            if patient is None or patient.archived or self._directory.devices[device_id].deleted:
                continue
            since = listening_since.get(presence.partition, now)
            kind = presence.overdue(now, since, patient.silent_after_s)
            if kind is None or kind in presence.alarms:
                continue
            if self._directory.patient_at(device_id, presence.last_seen) is not patient:
                self.stop(device_id, now)  # It has been handed on since it last spoke.
                continue
            presence.alarms[kind] = patient.id, now
            self._to_raise.append((device_id, kind, patient.id, now))
            self._changed.add(device_id)
            if kind == SILENT:
                self._keep_session(device_id, presence.end_run())

    async def flush(self) -> None:
        """An alarm is stored before it is raised and after it is cleared, so none is orphaned."""
        backend = self._backend
        while self._to_clear:
            device_id, kind, patient_id, at = self._to_clear[0]
            await clear_alerts(backend, patient_id, kind, to_datetime(at), device_id)
            del self._to_clear[0]
        while self._sessions:
            await record_session(backend, self._sessions[0])
            del self._sessions[0]
        await self._save()
        while self._to_raise:
            device_id, kind, patient_id, at = self._to_raise[0]
            if kind in getattr(self.devices.get(device_id), "alarms", ()):
                occasion = f"{device_id}:{at}", to_datetime(at), "warning", _DETAILS[kind]
                await raise_alert(backend, patient_id, kind, *occasion, device_id)
            del self._to_raise[0]

    async def _save(self) -> None:
        now = time.time()
        docs = {key: self.devices[key].document() for key in self._changed if key in self.devices}
        await stored.save(self._backend.db, docs)
        self._changed.clear()
        for device_id, doc in docs.items():
            if patient := self._directory.patient_at(device_id, now):
                announce(
                    self._backend, patient.id, "device", {"id": device_id, **stored.public(doc)}
                )
        if now - self._touched_at >= _TOUCH_EVERY_S:
            seen: dict[int, list[str]] = {}
            for device_id, presence in self.devices.items():
                if presence.last_seen >= self._touched_at:
                    seen.setdefault(int(presence.last_seen), []).append(device_id)
            await stored.touch(self._backend.db, {to_datetime(at): ids for at, ids in seen.items()})
            self._touched_at = now

    def _add(self, device_id: str) -> Presence | None:
        partition = self._directory.devices[device_id].partition
        if partition in self._given_up:
            return None
        presence = self.devices[device_id] = Presence(partition)
        self._changed.add(device_id)
        return presence

    def _after_stop(self, device_id: str, span: tuple[float, float] | None) -> None:
        self._keep_session(device_id, span)
        if not self.devices[device_id].monitoring:
            self._clear(device_id, SILENT, "probe_off")

    def _keep_session(self, device_id: str, span: tuple[float, float] | None) -> None:
        if span and (patient := self._directory.patient_at(device_id, span[0])):
            self._sessions.append(Session(patient.id, device_id, str(span[0]), *span))

    def _clear(self, device_id: str, *kinds: str) -> None:
        for kind in kinds:
            if alarm := self.devices[device_id].alarms.pop(kind, None):
                self._to_clear.append((device_id, kind, alarm[0], time.time()))
                self._changed.add(device_id)
