"""One subscription to the patients' events, shared out to this process's WebSocket clients."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable

import orjson
from prometheus_client import Gauge

from respinos_api.auth.grants import ACCESS_TOPIC
from respinos_api.live.feed import Feed
from respinos_core import clock
from respinos_core.backend import Backend
from respinos_core.protocol import topics

HEARTBEAT_S = 5.0

_CLIENTS = Gauge("respinos_api_live_clients", "Open WebSockets.")
_BEFORE_ID, _AFTER_ID = topics.patient_events("+").split("+")
# `announce` writes the type first, which spares parsing each event.
_WAVEFORM = b'{"type":"waveform"'


class Hub:
    def __init__(self, backend: Backend) -> None:
        self._mqtt = backend.mqtt
        self.feeds: set[Feed] = set()
        self._by_patient: dict[str, set[Feed]] = {}
        self._taking_all: set[Feed] = set()
        self._unsubscribe: Callable[[], None] | None = None
        self._subscribing = asyncio.Lock()

    async def run(self) -> None:
        self._mqtt.on_disconnect(self._beat)
        self._mqtt.on_connect(self._on_reconnect)
        unsubscribe = await self._mqtt.subscribe(ACCESS_TOPIC, self._on_access_changed)
        try:
            while True:
                await asyncio.sleep(HEARTBEAT_S)
                self._beat()
        finally:
            unsubscribe()

    @contextlib.asynccontextmanager
    async def feed(self, user_id: str) -> AsyncIterator[Feed]:
        """A feed that starts in doubt. A process without clients takes no events at all."""
        feed = Feed(user_id)
        self.feeds.add(feed)
        _CLIENTS.inc()
        try:
            async with self._subscribing:
                if self._unsubscribe is None:
                    every_patient = topics.patient_events("+")
                    self._unsubscribe = await self._mqtt.subscribe(every_patient, self._on_event)
            self.greet(feed)
            self.doubt(feed)
            yield feed
        finally:
            self._unlist(feed)
            self.feeds.discard(feed)
            _CLIENTS.dec()
            if not self.feeds and self._unsubscribe is not None:
                self._unsubscribe()
                self._unsubscribe = None

    def greet(self, feed: Feed) -> None:
        feed.say("ready", ok=self._mqtt.connected, now=clock.now())

    def doubt(self, feed: Feed) -> None:
        """Hold everyone's events for the feed, as it may have gained patients as well as lost."""
        feed.cleared.clear()
        feed.doubted.set()
        self._unlist(feed)
        self._taking_all.add(feed)

    def grant(self, feed: Feed, patient_ids: frozenset[str] | None) -> None:
        self._unlist(feed)
        feed.patient_ids = patient_ids
        if patient_ids is None:
            self._taking_all.add(feed)
        for patient_id in patient_ids or ():
            self._by_patient.setdefault(patient_id, set()).add(feed)
        feed.cleared.set()

    def _unlist(self, feed: Feed) -> None:
        self._taking_all.discard(feed)
        for patient_id in feed.patient_ids or ():
            watching = self._by_patient.get(patient_id, set())
            watching.discard(feed)
            if not watching:
                self._by_patient.pop(patient_id, None)

    def _on_event(self, topic: str, payload: bytes) -> None:
        patient_id = topic[len(_BEFORE_ID) : -len(_AFTER_ID)]
        feeds = [*self._taking_all, *self._by_patient.get(patient_id, ())]
        if payload.startswith(_WAVEFORM):
            feeds = [feed for feed in feeds if patient_id in feed.waveform_ids]
        if feeds:
            frame = payload.decode()
            for feed in feeds:
                feed.put(patient_id, frame)

    def _on_access_changed(self, _topic: str, payload: bytes) -> None:
        user_ids = set(orjson.loads(payload))
        for feed in self.feeds:
            if feed.user_id in user_ids:
                self.doubt(feed)

    def _on_reconnect(self) -> None:
        """Events were missed, and perhaps word of a change of access."""
        self._beat()
        for feed in self.feeds:
            self.doubt(feed)
            feed.say("resync", reason="broker")

    def _beat(self) -> None:
        for feed in self.feeds:
            feed.say("heartbeat", ok=self._mqtt.connected, now=clock.now())
