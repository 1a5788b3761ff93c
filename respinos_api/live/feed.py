"""One client's queue of events, and the patients whose events may leave it."""

import asyncio
from collections import deque

import orjson

MAX_QUEUED_CHARS = 4_000_000


class Feed:
    def __init__(self, user_id: str) -> None:
        self.user_id = user_id
        self.patient_ids: frozenset[str] | None = frozenset()
        """None stands for every patient."""
        self.waveform_ids: frozenset[str] = frozenset()
        self.overflowed = asyncio.Event()
        self.doubted = asyncio.Event()
        """Set when the user's access may have changed."""
        self.cleared = asyncio.Event()
        """Unset from a doubt until the check that settles it; nothing leaves meanwhile."""
        self._queue: deque[tuple[str | None, str]] = deque()
        self._queued_chars = 0
        self._filled = asyncio.Event()

    def put(self, patient_id: str | None, frame: str) -> None:
        if self.overflowed.is_set():
            return
        self._queued_chars += len(frame)
        self._queue.append((patient_id, frame))
        self._filled.set()
        if self._queued_chars > MAX_QUEUED_CHARS:
            self._queue.clear()
            self.overflowed.set()

    def say(self, type: str, **fields: object) -> None:
        """Queue a frame that concerns no patient."""
        self.put(None, orjson.dumps({"type": type, **fields}, option=orjson.OPT_UTC_Z).decode())

    async def take(self) -> str:
        """The next frame that the user may see now, whatever they could when it was queued."""
        while True:
            if not self._queue:
                self._filled.clear()
                await self._filled.wait()
            elif not self.cleared.is_set():
                await self.cleared.wait()
            else:
                patient_id, frame = self._queue.popleft()
                self._queued_chars -= len(frame)
                if patient_id is None or self.patient_ids is None or patient_id in self.patient_ids:
                    return frame
