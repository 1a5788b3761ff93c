"""Devices and patients, held in memory and brought up to date before every batch."""

import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from respinos_core.clinical.limits import Rule, silent_after_s
from respinos_core.intake.readings import rules_of
from respinos_core.protocol.topics import partition_of
from respinos_core.store import devices, patients, registry
from respinos_core.store.base import Database, Doc

# A crash between a change and its notice leaves an entry stale, so each is also read again in turn.
_RECHECK_S = 60.0


@dataclass(slots=True)
class KnownPatient:
    id: str
    rules: Mapping[str, Rule]
    silent_after_s: float
    archived: bool


@dataclass(slots=True)
class KnownDevice:
    partition: int
    deleted: bool
    assignments: list[tuple[float, str | None]]

    def patient_id_at(self, ts: float) -> str | None:
        """Who had the device then. The first holder also has what it measured before that."""
        for since, patient_id in reversed(self.assignments):
            if since <= ts:
                return patient_id
        return self.assignments[0][1]


class Directory:
    def __init__(self, db: Database) -> None:
        self._db = db
        self._version = 0
        self._recheck: list[str] = []
        self._recheck_at = 0.0
        self.devices: dict[str, KnownDevice] = {}
        self._patients: dict[str, KnownPatient | None] = {}

    def patient_at(self, device_id: str, ts: float) -> KnownPatient | None:
        device = self.devices.get(device_id)
        patient_id = device.patient_id_at(ts) if device else None
        return self._patients.get(patient_id) if patient_id else None

    async def refresh(self, device_ids: Collection[str]) -> None:
        """Learn of every change so far, and of these devices. One caller at a time."""
        version, changed = await registry.changes_since(self._db, self._version)
        stale = (
            {*self.devices, *self._patients} if changed is None else {*changed, *self._in_turn()}
        )
        wanted = {key for key in device_ids if key not in self.devices}
        wanted.update(key for key in stale if key in self.devices)
        loaded = await devices.get_many(self._db, wanted) if wanted else []
        found = {doc["_id"]: _known_device(doc) for doc in loaded}
        holders = {
            holder for device in found.values() for _, holder in device.assignments if holder
        }
        needed = {key for key in holders if key not in self._patients}
        needed.update(key for key in stale if key in self._patients)
        if needed:
            people = {doc["_id"]: doc for doc in await patients.get_many(self._db, needed)}
            for key in needed:
                self._patients[key] = _known_patient(people[key]) if key in people else None
        self.devices.update(found)
        self._version = version

    def _in_turn(self) -> list[str]:
        if time.monotonic() < self._recheck_at:
            return []
        self._recheck_at = time.monotonic() + 1
        self._recheck = self._recheck or [*self.devices, *self._patients]
        share = int((len(self.devices) + len(self._patients)) / _RECHECK_S) + 1
        turn, self._recheck = self._recheck[:share], self._recheck[share:]
        return turn


def _known_device(doc: Doc) -> KnownDevice:
    assignments = [
        (entry["since"].timestamp(), entry["patient_id"]) for entry in doc["assignments"]
    ]
    return KnownDevice(partition_of(doc["_id"]), bool(doc.get("deleted_at")), assignments)


def _known_patient(doc: Doc) -> KnownPatient:
    silent_s = silent_after_s(doc.get("limits"))
    return KnownPatient(doc["_id"], rules_of(doc), silent_s, bool(doc.get("deleted_at")))
