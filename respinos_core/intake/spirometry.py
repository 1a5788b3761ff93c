"""The one path of a blow into the store, whether it came by MQTT, REST or a telephone call."""

from dataclasses import asdict, fields
from datetime import datetime, timedelta

from respinos_core import clock, live
from respinos_core.alerting.conditions import clear_alerts, raise_alert
from respinos_core.backend import Backend
from respinos_core.clinical import decline
from respinos_core.clinical.manoeuvre import Blow, assess
from respinos_core.protocol.envelope import Envelope
from respinos_core.protocol.spirometry import read_spirometry
from respinos_core.store import alerts, manoeuvres
from respinos_core.store.base import Database, Doc, derived_id

DECLINE = "spirometry_decline"
# A device that counts its sessions from 1 again after a restart must not reopen an old test.
SESSION_LASTS = timedelta(hours=4)
MOST_BLOWS_A_RECORD = 32
# A fall that is first heard of later than this is history, and pages nobody.
NEWS_FOR = timedelta(hours=24)
_ONE_PAST_EPISODE = timedelta(days=14)


async def accept_blow(
    backend: Backend,
    patient: Doc,
    device_id: str | None,
    message_id: str,
    envelope: Envelope,
    body: Doc,
) -> str:
    """Store and judge one blow; return its record's id. Raises `UnusableMessage`.

    Every step can be repeated, so a second call with the same `message_id` finishes what a
    crash left undone and changes nothing else.
    """
    message, db, patient_id = read_spirometry(body), backend.db, patient["_id"]
    blow_id = derived_id("blow", device_id or patient_id, message_id)
    ts = clock.to_datetime(envelope.ts)
    record_id = derived_id("spirometry", blow_id)
    if message.session is not None:
        record_id = await _record_of_session(db, patient_id, device_id, message.session, ts)
    assessed = {"id": blow_id, "ts": ts, "seq": envelope.seq, "phase": message.phase}
    manoeuvre = {
        "_id": blow_id,
        "patient_id": patient_id,
        "device_id": device_id,
        "record_id": record_id,
        "session": message.session,
        "ts": ts,
        "clock_fault": envelope.clock_fault,
        "device_ts": envelope.device_ts,
        "blow": assessed | asdict(assess(message)),
        "graph": {"timeseries": message.volume_l, "XY": message.xy, "fs_hz": message.fs_hz},
    }
    # A repeat goes on from what the first attempt stored, its time and record included.
    kept = await manoeuvres.keep(db, manoeuvre)
    await manoeuvres.file_in_record(db, kept)
    await review_decline(backend, kept["patient_id"])
    live.announce(
        backend, kept["patient_id"], "record", {"id": kept["record_id"], "kind": "spirometry"}
    )
    return str(kept["record_id"])


def blow_of(stored: Doc) -> Blow:
    """One entry of a record's `blows`."""
    return Blow(**{field.name: stored[field.name] for field in fields(Blow)})


async def review_decline(backend: Backend, patient_id: str) -> None:
    """Make the patient's alert agree with their newest sound test."""
    db, now = backend.db, clock.now()
    # Alerts are read first, so that none is cleared that rests on a blow not seen here.
    unresolved = [a for a in await alerts.unresolved(db, [patient_id]) if a["kind"] == DECLINE]
    tests = await manoeuvres.tests_between(db, patient_id, now - decline.BASELINE_OVER, None)
    history = [
        decline.Made(stored["ts"], stored["phase"], blow_of(stored))
        for test in tests
        for stored in test["blows"]
    ]
    fallen = [found for found in decline.compare(history) if found.fallen]
    if not fallen:
        if unresolved:
            times = [*(made.ts for made in history), *(a["started_at"] for a in unresolved)]
            await clear_alerts(backend, patient_id, DECLINE, max(times))
        return
    worst = max(fallen, key=lambda found: (now - found.ts <= NEWS_FOR, found.fall_pct))
    past = now - worst.ts > NEWS_FOR
    severity = "critical" if worst.fall_pct >= decline.CRITICAL_FALL_PCT else "warning"
    window = await alerts.between(db, patient_id, worst.ts - _ONE_PAST_EPISODE, max(now, worst.ts))
    known = [alert for alert in window if alert["kind"] == DECLINE]
    standing = {alert["severity"] for alert in known if alert["resolved_at"] is None}
    if (past and known) or standing & {severity, "critical"}:
        return
    key, ended_at = f"{worst.began.isoformat()} {severity}", worst.ts if past else None
    if standing:
        # The graver alert takes the place of the milder one, and so speaks up again.
        await clear_alerts(backend, patient_id, DECLINE, worst.ts)
    detail = _detail(worst)
    await raise_alert(backend, patient_id, DECLINE, key, worst.ts, severity, detail, None, ended_at)


def _detail(found: decline.Comparison) -> str:
    caveat = "" if found.verified else " The device sent no curve to check it against."
    return (
        f"{found.name} is {found.litres:.2f} L, {found.fall_pct:.0f}% below "
        f"the patient's baseline of {found.baseline_l:.2f} L.{caveat}"
    )


async def _record_of_session(
    db: Database, patient_id: str, device_id: str | None, session: str, ts: datetime
) -> str:
    near = await manoeuvres.tests_between(db, patient_id, ts - SESSION_LASTS, ts + SESSION_LASTS)
    same = [test for test in near if (test["device_id"], test["session"]) == (device_id, session)]
    for test in same:
        if len(test["blows"]) < MOST_BLOWS_A_RECORD:
            return str(test["_id"])
    # Two processes that begin the same record at once arrive at the same id.
    period = int(ts.timestamp() // SESSION_LASTS.total_seconds())
    return derived_id("spirometry", patient_id, device_id, session, period, len(same))
