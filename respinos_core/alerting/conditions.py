"""Alerts that something raises and clears outright, rather than by a limit on readings."""

from datetime import datetime, timedelta

from respinos_core import clock
from respinos_core.alerting import lifecycle, telling
from respinos_core.backend import Backend
from respinos_core.store import alerts
from respinos_core.store.base import Doc, derived_id

# Every occurrence of these is news. Any other kind is a state, with one alert while it lasts.
_OCCURRENCES = ("apnoea", "spirometry_decline")
# These come and go as a sleeper turns. A recurrence pages only if it lasts.
_FLICKERING = ("probe_off", "low_battery")
_FLICKER_WINDOW = timedelta(hours=10)


async def raise_alert(
    backend: Backend,
    patient_id: str,
    kind: str,
    key: str,
    at: datetime,
    severity: str,
    detail: str,
    device_id: str | None = None,
    ended_at: datetime | None = None,
) -> None:
    """Open an alert, once for each `key`. With `ended_at`, record it as a past episode."""
    now = clock.now()
    window = await alerts.between(backend.db, patient_id, at - _FLICKER_WINDOW, max(at, now))
    alike = [alert for alert in window if (alert["kind"], alert["device_id"]) == (kind, device_id)]
    if kind not in _OCCURRENCES and not ended_at and any(not a["resolved_at"] for a in alike):
        return
    alert = alerts.new(
        derived_id(patient_id, kind, key),
        patient_id,
        kind,
        device_id=device_id,
        severity=severity,
        detail=detail,
        started_at=at,
        opened_at=at,
    )
    quiet = kind in _FLICKERING and any(earlier["voice"] for earlier in alike)
    if ended_at:
        alert |= {"past": True, **lifecycle.resolved(ended_at)}
        alert |= {} if quiet else lifecycle.told(alert, "past")
    elif quiet:
        alert["due_at"] = now + lifecycle.patience(backend.settings, "critical")
    else:
        alert |= lifecycle.paged(backend.settings, alert, "opened", now)
    if not await alerts.insert(backend.db, [alert]):
        await telling.publish(backend, [alert])


async def clear_alerts(
    backend: Backend, patient_id: str, kind: str, at: datetime, device_id: str | None = None
) -> None:
    """Resolve the alerts of this kind (and device, if one is named) that had begun by `at`."""
    cleared: list[Doc] = []
    for alert in await alerts.unresolved(backend.db, [patient_id]):
        matches = alert["kind"] == kind and device_id in (None, alert["device_id"])
        if matches and alert["started_at"] <= at:
            ending = lifecycle.resolved(at), lifecycle.entry(at, "resolved")
            done = await alerts.change_if(backend.db, alert["_id"], {"resolved_at": None}, *ending)
            cleared += [done] if done else []
    await telling.publish(backend, cleared)
