"""Sends the outbox to outside destinations through Apprise, and retries until they take it."""

import asyncio
import logging
from datetime import timedelta

from ingest import metrics
from ingest.retry import until_stored
from respinos_core import clock
from respinos_core.alerting.outside import send_outside
from respinos_core.store import deliveries
from respinos_core.store.base import Database, Doc

log = logging.getLogger(__name__)

_AT_ONCE = 4
# Longer than an attempt can take. After a crash, a message is sent again when this runs out.
_CLAIM = timedelta(seconds=30)
_FIRST_RETRY_S, _LAST_RETRY_S = 2, 300
_GIVE_UP = timedelta(days=3)


class Courier:
    """A destination has one message under way at a time, so a dead one holds up only its own."""

    def __init__(self, db: Database) -> None:
        self._db = db
        self._busy: dict[str, asyncio.Task[None]] = {}

    async def dispatch(self) -> bool:
        """Start on one due message; true if it is worth looking again at once."""
        now, message = clock.now(), None
        if len(self._busy) < _AT_ONCE:
            message = await deliveries.claim(self._db, now, now + _CLAIM, list(self._busy))
        if message is not None:
            self._busy[message["destination_id"]] = asyncio.create_task(self._attempt(message))
            return True
        if not self._busy:
            return False
        done, _ = await asyncio.wait(
            self._busy.values(), timeout=0.25, return_when="FIRST_COMPLETED"
        )
        return bool(done)

    async def stop(self, patience_s: float) -> None:
        """Let attempts finish, since one that is cut short is sent again."""
        if self._busy:
            await asyncio.wait(self._busy.values(), timeout=patience_s)

    async def _attempt(self, message: Doc) -> None:
        try:
            outcome = await self._send(message)
            metrics.DELIVERIES.labels(outcome).inc()
            now = clock.now()
            if outcome == "failed" and now - message["created_at"] < _GIVE_UP:
                wait_s = min(_FIRST_RETRY_S * 2 ** min(message["attempts"] - 1, 16), _LAST_RETRY_S)
                log.warning("a destination did not take a message", extra=_about(message))
                await deliveries.retry_at(self._db, message["_id"], now + timedelta(seconds=wait_s))
            else:
                await until_stored(deliveries.finish, self._db, message["_id"], outcome, now)
        except Exception:
            log.exception("a delivery failed, and will be tried again", extra=_about(message))
        finally:
            del self._busy[message["destination_id"]]

    async def _send(self, message: Doc) -> str:
        destination = await deliveries.get_destination(self._db, message["destination_id"])
        if destination is None or not destination["enabled"]:
            return "cancelled"
        letter = message["email"], message["title"], message["text"], message["urgent"]
        return (
            "sent"
            if await asyncio.to_thread(send_outside, destination["url"], *letter)
            else "failed"
        )


def _about(message: Doc) -> Doc:
    return {"destination_id": message["destination_id"], "attempts": message["attempts"]}
