"""Stores a device's event, and raises or clears the alert that it stands for."""

from ingest.directory import KnownPatient
from respinos_core.alerting.conditions import clear_alerts, raise_alert
from respinos_core.backend import Backend
from respinos_core.clock import to_datetime
from respinos_core.live import announce
from respinos_core.protocol.events import CONDITIONS, DeviceEvent
from respinos_core.store import events
from respinos_core.store.base import Doc

_ALERTS = {
    "apnoea": ("critical", "The apnoea monitor has alarmed."),
    "probe_off": ("warning", "The probe is off, so the patient is not being measured."),
    "low_battery": ("warning", "The device's battery is low."),
}
_APNOEA_CAUSES = {
    "desaturation": "The apnoea monitor has alarmed: SpO2 fell quickly.",
    "no_pulse": "The apnoea monitor has alarmed: it finds no pulse.",
}


async def accept_event(
    backend: Backend, patient: KnownPatient, device_id: str, key: str, ts: float, event: DeviceEvent
) -> None:
    doc: Doc = {
        "_id": key,
        "patient_id": patient.id,
        "device_id": device_id,
        "ts": to_datetime(ts),
        "kind": event.kind,
        "active": event.active,
        "count": event.count,
        "cause": event.cause,
    }
    if earlier := await events.insert_once(backend.db, doc):
        doc = earlier
    else:
        announce(backend, patient.id, "event", events.public(doc))
    if event.kind not in CONDITIONS or patient.archived:
        return
    if not event.active:
        await clear_alerts(backend, patient.id, event.kind, doc["ts"], device_id)
        return
    severity, detail = _ALERTS[event.kind]
    if event.kind == "apnoea":
        detail = _APNOEA_CAUSES.get(event.cause or "", detail)
    ending = await events.ending_of(backend.db, doc)
    ended_at = ending["ts"] if ending else None
    await raise_alert(
        backend, patient.id, event.kind, key, doc["ts"], severity, detail, device_id, ended_at
    )
