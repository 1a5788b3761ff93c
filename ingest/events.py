"""Stores a device's event, and raises or clears the alert that it stands for."""

from ingest.directory import KnownPatient
from respinos_core.alerting.conditions import clear_alerts, raise_alert
from respinos_core.backend import Backend
from respinos_core.clock import to_datetime
from respinos_core.live import announce
from respinos_core.protocol.events import CONDITIONS, DeviceEvent
from respinos_core.store import event_history, events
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
_LOOK_AHEAD = 100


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
    if event.active:
        await _begin(backend, doc)
        return
    await clear_alerts(backend, patient.id, event.kind, doc["ts"], device_id)
    # The next beginning may have overtaken this end, and found the old alert still standing.
    later, _ = await event_history.page(
        backend.db, patient.id, event.kind, doc["ts"], None, _LOOK_AHEAD, None
    )
    newest = next((other for other in later if other["device_id"] == device_id), doc)
    if newest["active"] and newest["ts"] > doc["ts"]:
        await _begin(backend, newest)


async def _begin(backend: Backend, event: Doc) -> None:
    patient_id, device_id, kind = event["patient_id"], event["device_id"], event["kind"]
    severity, detail = _ALERTS[kind]
    if kind == "apnoea":
        detail = _APNOEA_CAUSES.get(event["cause"], detail)
    ending = await events.ending_of(backend.db, event)
    occasion = event["_id"], event["ts"], severity, detail
    ended_at = ending["ts"] if ending else None
    await raise_alert(backend, patient_id, kind, *occasion, device_id, ended_at)
    # Another worker may have stored the end just now, and found no alert to clear.
    if not ending and (ending := await events.ending_of(backend.db, event)):
        await clear_alerts(backend, patient_id, kind, ending["ts"], device_id)
