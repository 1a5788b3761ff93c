"""The changes of state that an alert goes through, as the fields that each one sets."""

from datetime import datetime, timedelta

from respinos_core.settings import Settings
from respinos_core.store.base import Doc

_LONGEST_WAIT_S = 4 * 3600.0


def entry(at: datetime, action: str, user_id: str | None = None, note: str | None = None) -> Doc:
    """A line of an alert's history."""
    return {"at": at, "action": action, "user_id": user_id, "note": note}


def patience(settings: Settings, severity: str, escalation: int = 0) -> timedelta:
    """How long an alert waits for an acknowledgement. It doubles, but never stops asking."""
    critical = severity == "critical"
    first_s = settings.escalate_critical_s if critical else settings.escalate_warning_s
    return timedelta(seconds=min(first_s * 2 ** min(escalation, 32), max(first_s, _LONGEST_WAIT_S)))


def told(alert: Doc, reason: str) -> Doc:
    """The alert has something to tell, once."""
    return {"voice": alert["voice"] + 1, "untold": True, "reason": reason}


def paged(settings: Settings, alert: Doc, reason: str, now: datetime) -> Doc:
    """The alert calls for a person, whatever was done about it before."""
    due_at = now + patience(settings, alert["severity"])
    # Growing worse must not put off the escalation of an alert that nobody has answered.
    if alert["state"] == "open" and alert["paged"] and not alert["snoozed_until"]:
        due_at = min(due_at, alert.get("due_at") or due_at)
    awake = {"state": "open", "snoozed_until": None, "paged": True, "past": False}
    return {**told(alert, reason), **awake, "due_at": due_at}


def overdue(settings: Settings, alert: Doc, now: datetime) -> Doc:
    """The alert's timer has run out: a snooze ends, a quiet one pages, an unanswered one climbs."""
    if alert["snoozed_until"]:
        return paged(settings, alert, "woke", now)
    if not alert["paged"]:
        return paged(settings, alert, "sustained", now)
    level = alert["escalation"] + 1
    due_at = now + patience(settings, alert["severity"], level)
    return {**told(alert, "escalated"), "escalation": level, "due_at": due_at}


def resolved(at: datetime) -> Doc:
    return {"state": "resolved", "resolved_at": at, "snoozed_until": None, "due_at": None}
