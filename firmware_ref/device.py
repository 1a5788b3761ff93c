"""The run loop: reads a source, stores what is measured, obeys commands, and stops cleanly."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from firmware_ref.config import DeviceConfig
from firmware_ref.controller import Controller
from firmware_ref.errors import DeviceError
from firmware_ref.measuring.outputs import Output
from firmware_ref.modes import Refused
from firmware_ref.source import Source
from firmware_ref.uplink.outbox import Outbox
from firmware_ref.uplink.publisher import Publisher
from respinos_core.protocol.control import Answer, Command, DeviceState

OUTBOX_FILE = "outbox.sqlite"
# How long a stopping device waits for the next receipt, when it was interrupted and when not.
INTERRUPTED_DRAIN_S, DRAIN_S = 3.0, 60.0
_REFUSED_DRAIN_S = 5.0
# The state has no receipt. Repeating it mends one that the broker lost or a late will overwrote.
STATE_REPEAT_S = 30.0
# A gauge flickers between two percents; that is no news.
_BATTERY_STEP_PCT = 2

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Outcome:
    waiting: int
    """Messages with no receipt yet. They stay in the outbox for the next run."""
    login_refused: bool


class Device:
    """One device. Any number may run in one process, each in a thread and with its own folder."""

    def __init__(
        self,
        config: DeviceConfig,
        folder: Path,
        source: Source,
        controller: Controller,
        *,
        on_output: Callable[[Output], None] = lambda _: None,
        keep_ledger: bool = False,
    ) -> None:
        self._config, self._folder, self._keep_ledger = config, folder, keep_ledger
        self._source, self._controller, self._on_output = source, controller, on_output
        self._commands: deque[Command] = deque(maxlen=32)
        self._reported: DeviceState | None = None

    def run(
        self,
        stop: threading.Event,
        mode: str | None = None,
        *,
        duration_s: float | None = None,
        drain_s: float = DRAIN_S,
        resume: bool = True,
    ) -> Outcome:
        """Measure in `mode` (None waits for a command) until `stop`, or the signal's end."""
        with (
            closing(self._source),
            closing(Outbox(self._folder / OUTBOX_FILE, keep_ledger=self._keep_ledger)) as outbox,
            closing(Publisher(self._config, outbox, self._commands.append)) as publisher,
        ):
            self._outbox, self._publisher = outbox, publisher
            try:
                self._controller.boot(outbox.note("memory"), mode, time.time(), resume)
            except Refused as refusal:
                raise DeviceError(f"Cannot start measuring: {refusal}.") from None
            self._commit(always=True)
            publisher.start()
            try:
                self._measure(stop, duration_s)
            except BaseException:
                # A fault is no deliberate stop: the will goes out, and the session can resume.
                publisher.abandon()
                raise
            self._controller.stop(time.time())
            self._source.control(self._controller.controls(time.time(), connected=False))
            self._commit(always=True)
            self._drain(stop, drain_s)
            publisher.report(self._controller.state(time.time(), online=False))
            return Outcome(len(outbox), publisher.login_refused)

    def _measure(self, stop: threading.Event, duration_s: float | None) -> None:
        controller, played_s = self._controller, 0.0
        while not stop.is_set() and (duration_s is None or played_s < duration_s):
            while self._commands:
                self._commit(controller.obey(self._commands.popleft(), time.time()), always=True)
            self._source.control(controller.controls(time.time(), self._publisher.connected))
            blocks = self._source.read()
            if blocks is None:
                return
            played_s += sum(block.duration_s for block in blocks)
            controller.feed(blocks, time.time())
            self._commit()

    def _commit(self, answer: Answer | None = None, always: bool = False) -> None:
        """Disk first: nothing is published, and no command answered, that a crash could undo."""
        controller, now = self._controller, time.time()
        drafts, controller.drafts = controller.drafts, []
        messages = []
        if drafts or always:
            messages = self._outbox.add(drafts, {"memory": controller.memory(now)})
        state = controller.state(now, answer)
        if answer or self._is_news(state):
            if self._reported is None or self._reported.mode != state.mode:
                log.info("Mode: %s.", state.mode)
            self._reported = state
            self._publisher.report(state)
        if messages:
            self._publisher.send(messages)
        outputs, controller.outputs = controller.outputs, []
        for output in outputs:
            self._on_output(output)

    def _is_news(self, state: DeviceState) -> bool:
        old = self._reported
        if old is None or old.session != state.session:
            return True
        if abs((state.ts or 0) - (old.ts or 0)) >= STATE_REPEAT_S:
            return True
        if old.battery is None or state.battery is None:
            return old.battery != state.battery
        return abs(old.battery - state.battery) >= _BATTERY_STEP_PCT

    def _drain(self, stop: threading.Event, patience_s: float) -> None:
        waiting, progress_at = len(self._outbox), time.monotonic()
        interrupted_at: float | None = None
        while waiting:
            now = time.monotonic()
            if stop.is_set() and interrupted_at is None:
                interrupted_at = now
            if interrupted_at is not None and now - interrupted_at >= INTERRUPTED_DRAIN_S:
                return
            refused = self._publisher.login_refused
            if now - progress_at >= (min(patience_s, _REFUSED_DRAIN_S) if refused else patience_s):
                return
            time.sleep(0.02)
            if len(self._outbox) < waiting:
                waiting, progress_at = len(self._outbox), time.monotonic()
