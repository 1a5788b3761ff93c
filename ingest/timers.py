"""Escalates unanswered alerts, ends snoozes, and tells of alerts that a crash left untold."""

from respinos_core import clock
from respinos_core.alerting import lifecycle, telling
from respinos_core.backend import Backend
from respinos_core.store import alerts

_A_ROUND = 100


async def run_timers(backend: Backend) -> bool:
    """True if more may be waiting."""
    db, now = backend.db, clock.now()
    due = await alerts.due(db, now, _A_ROUND)
    for alert in due:
        fields = lifecycle.overdue(backend.settings, alert, now)
        unchanged = {"due_at": alert["due_at"], "voice": alert["voice"]}
        line = lifecycle.entry(now, fields["reason"])
        await alerts.change_if(db, alert["_id"], unchanged, fields, line)
    untold = await alerts.untold(db, _A_ROUND)
    await telling.publish(backend, untold)
    return _A_ROUND in (len(due), len(untold))
