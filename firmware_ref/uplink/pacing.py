"""Which messages to publish now: live ones at once, the backlog at a measured pace. No I/O."""

from collections import deque
from collections.abc import Callable, Iterable

from firmware_ref.uplink.outbox import Message

RECEIPT_TIMEOUT_S = 10.0
BACKLOG_PER_S = 200
# How many messages may await their receipts. The backlog's window starts small, grows with each
# receipt and shrinks on a timeout, so a fleet does not bury a backend that is just coming back.
LIVE_WINDOW = 100
BACKLOG_WINDOW_MIN, BACKLOG_WINDOW_MAX = 4, 100
_BURST = BACKLOG_PER_S // 4

_SentAt = dict[tuple[str, int], float]


class Pacer:
    """The two lanes of one connection. A message that is in neither is part of the backlog."""

    def __init__(self, now: float) -> None:
        self._fresh: deque[Message] = deque(maxlen=LIVE_WINDOW)
        self._live: _SentAt = {}
        self._backlog: _SentAt = {}
        self._window = BACKLOG_WINDOW_MIN
        self._allowance = float(_BURST)
        self._then = now

    def offer(self, messages: Iterable[Message]) -> None:
        """Take note of messages that have just been measured."""
        self._fresh.extend(messages)

    def receipted(self, stream: str, ranges: list[tuple[int, int]]) -> None:
        for lane in (self._live, self._backlog):
            for key in [key for key in lane if key[0] == stream]:
                if any(first <= key[1] <= last for first, last in ranges):
                    del lane[key]
                    self._window = min(self._window + 1, BACKLOG_WINDOW_MAX)

    def in_flight(self) -> int:
        return len(self._live) + len(self._backlog)

    def due(self, now: float, waiting: Callable[[int], list[Message]]) -> list[Message]:
        """What to publish. `waiting(n)` lists the first n messages of the outbox."""
        for lane in (self._live, self._backlog):
            for key in [key for key, sent in lane.items() if now - sent >= RECEIPT_TIMEOUT_S]:
                del lane[key]
                self._window = BACKLOG_WINDOW_MIN
        self._allowance = min(self._allowance + (now - self._then) * BACKLOG_PER_S, _BURST)
        self._then = now

        fresh = list(self._fresh)
        self._fresh.clear()
        live = self._admit(reversed(fresh), self._live, LIVE_WINDOW - len(self._live), now)[::-1]
        room = min(self._window - len(self._backlog), int(self._allowance))
        if room <= 0:
            return live
        old = self._admit(waiting(room + self.in_flight()), self._backlog, room, now)
        self._allowance -= len(old)
        return live + old

    def _admit(
        self, messages: Iterable[Message], lane: _SentAt, room: int, now: float
    ) -> list[Message]:
        admitted: list[Message] = []
        for message in messages:
            key = message.stream, message.seq
            if len(admitted) < room and key not in self._live and key not in self._backlog:
                lane[key] = now
                admitted.append(message)
        return admitted
