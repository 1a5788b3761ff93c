"""Writes audit entries. One is written before the data is touched: no entry, no access."""

import time
from collections.abc import Iterable
from typing import Literal

from starlette.requests import HTTPConnection

from respinos_core.protocol import topics
from respinos_core.store import audit as audit_store
from respinos_core.store.base import Database, Doc, derived_id

Action = Literal["read", "change", "refused"]

# A wall screen asks for the same ward again and again, and each entry indexes every patient on
# it. So for a while, one entry stands for the same user's repeats of the same long list.
LONG_LIST_PATIENTS = 20
LONG_LIST_STANDS_S = 300
_MOST_REMEMBERED = 10_000


async def audit(
    request: HTTPConnection,
    user: Doc,
    patient_ids: Iterable[str | None] | None,
    action: Action | None = None,
) -> None:
    """Note that `user` reads (GET) or changes these patients' data; None stands for everyone's."""
    if concerned := _listed(patient_ids):
        await _append(request, user, action, {"patient_ids": concerned})


async def audit_account(request: HTTPConnection, user: Doc, account_id: str) -> None:
    """Note a change to an account, since it can change who sees a patient."""
    await _append(request, user, "change", {"patient_ids": [], "account_id": account_id})


async def audit_broker_grant(db: Database, user: Doc, patient_ids: list[str] | None) -> None:
    """The broker keeps no account of what it delivers, so the grant stands for the reading."""
    if concerned := _listed(patient_ids):
        entry = {"action": "read", "method": "MQTT", "path": topics.patient_events("+")}
        await audit_store.append(db, {**_who(user), **entry, "patient_ids": concerned})


async def audit_refusal(request: HTTPConnection) -> None:
    """Follow the entries of a request that was then turned down, since none can be taken back."""
    for entry in request.scope.pop("audited", ()):
        await audit_store.append(request.app.state.backend.db, {**entry, "action": "refused"})


def _listed(patient_ids: Iterable[str | None] | None) -> list[str]:
    if patient_ids is None:
        return [audit_store.EVERY_PATIENT]
    return sorted({patient_id for patient_id in patient_ids if patient_id})


def _who(user: Doc) -> Doc:
    """Enough to outlive the account. A patient's name and email would outlive their erasure."""
    named = {"user_name": user["name"], "user_email": user["email"]}
    return {"user_id": user["_id"], "role": user["role"], **(named if _is_staff(user) else {})}


def _is_staff(user: Doc) -> bool:
    return bool(user["role"] != "patient")


async def _append(request: HTTPConnection, user: Doc, action: Action | None, subject: Doc) -> None:
    method = request.scope.get("method", "WebSocket")
    entry = {
        **_who(user),
        "action": action or ("change" if method in ("POST", "PUT", "PATCH", "DELETE") else "read"),
        "method": method,
        "path": request.scope["path"][:200],
        "address": request.client.host if request.client and _is_staff(user) else None,
        **subject,
    }
    written = request.scope.setdefault("audited", [])
    is_long_list = entry["action"] == "read" and len(entry["patient_ids"]) > LONG_LIST_PATIENTS
    long_lists: dict[str, float] = request.app.state.audited_long_lists
    key, now_s = derived_id(entry) if is_long_list else "", time.monotonic()
    if entry in written or long_lists.get(key, now_s) > now_s:
        return
    await audit_store.append(request.app.state.backend.db, entry)
    if is_long_list:
        if len(long_lists) >= _MOST_REMEMBERED:
            long_lists.clear()
        long_lists[key] = now_s + LONG_LIST_STANDS_S
    if action != "refused" and method != "WebSocket":
        written.append(entry)
