"""What one worker does every minute for the whole installation."""

from datetime import UTC, datetime, time, timedelta

from ingest import metrics
from respinos_core.alerting.conditions import clear_alerts, raise_alert
from respinos_core.backend import Backend
from respinos_core.clinical.calendar import zone_of
from respinos_core.store import alerts, deliveries, retention, rollups, spirometry_due

_MISSED = "spirometry_missed"
# Late enough to have given the patient the day, early enough to remind them without waking them.
_TEST_DUE_BY = time(20)


async def keep_house(backend: Backend, now: datetime) -> None:
    await check_daily_spirometry(backend, now)
    metrics.OUTBOX.set(await deliveries.count_pending(backend.db))
    await rollups.refresh(backend.db, now)
    if days := backend.settings.retention_days:
        await retention.expire(backend.db, days, now)


async def check_daily_spirometry(backend: Backend, now: datetime) -> None:
    """Alert when the patient's own day is nearly over with no test; a later test resolves it."""
    asked = await spirometry_due.with_last_test(backend.db)
    standing = await alerts.unresolved(backend.db, [patient["_id"] for patient in asked])
    alerted = {alert["patient_id"] for alert in standing if alert["kind"] == _MISSED}
    for patient in asked:
        zone = zone_of(patient)
        local = now.astimezone(zone)
        day = local.date() - timedelta(days=local.time() < _TEST_DUE_BY)
        began, due = (
            datetime.combine(day, at, zone).astimezone(UTC) for at in (time(), _TEST_DUE_BY)
        )
        done = any(test["started_at"] >= began for test in patient["last_test"])
        if done and patient["_id"] in alerted:
            await clear_alerts(backend, patient["_id"], _MISSED, now)
        elif not done and patient["_id"] not in alerted and patient["created_at"] <= began:
            detail = f"No spirometry test was done on {day.isoformat()}."
            await raise_alert(backend, patient["_id"], _MISSED, str(day), due, "warning", detail)
