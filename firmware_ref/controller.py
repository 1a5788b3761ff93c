"""The device's behaviour: blocks and commands in, messages and state out. No I/O, no clock."""

import math
from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from firmware_ref.indicators import BatteryGauge, leds_for
from firmware_ref.measuring.outputs import (
    Condition,
    Count,
    Discarded,
    Manoeuvre,
    Measurement,
    Output,
    Ratio,
)
from firmware_ref.messages import draft_of, event_draft, session_end
from firmware_ref.modes import IDLE, SPIROMETRY, Refused, Session, next_mode
from firmware_ref.source import Block, Controls
from firmware_ref.uplink.outbox import Draft
from respinos_core.protocol.control import Answer, Command, DeviceState
from respinos_core.protocol.events import DeviceEvent

VIBRATE_S = 3.0
# A test that nobody stops ends by itself, so that tomorrow's blows do not join today's.
SPIROMETRY_IDLE_S = 15 * 60.0
LOSS_REPORT_EVERY_S = 10.0
# How far stamps may trail the clock before they are moved up to it.
_MAX_STAMP_LAG_S = 1.0
_COMMANDS_REMEMBERED = 64

Measurements = Mapping[str, Callable[[], Measurement]]
"""For each mode that the device has, what begins it. That may raise `Refused`."""


class Controller:
    """Every `now` is Unix seconds. What is to be sent gathers in `drafts` and `outputs`."""

    def __init__(self, measurements: Measurements, speed: float = 1.0, vibrator: bool = False):
        self.session = Session(IDLE, 0.0)
        self.drafts: list[Draft] = []
        self.outputs: list[Output] = []
        self._measurements, self._speed, self._vibrator = measurements, speed, vibrator
        self._measurement: Measurement | None = None
        self._battery = BatteryGauge()
        self._conditions: dict[str, str | None] = {}
        self._answers: OrderedDict[str, Answer] = OrderedDict()
        self._signal_s = 0.0
        self._zero_at: float | None = None
        self._vibrate_until = self._active_at = 0.0
        self._frames_lost, self._loss_reported_at = 0, -math.inf

    def boot(
        self, memory: Mapping[str, Any] | None, mode: str | None, now: float, resume: bool = True
    ) -> None:
        """Go on from `memory` after a crash; otherwise begin `mode`, or wait for a command."""
        memory = memory or {}
        self._conditions = dict(memory.get("conditions", {}))
        wanted = Session(mode or IDLE, round(now, 3))
        if memory.get("session"):
            crashed = Session(**memory["session"])
            last_alive = max(memory["alive_at"], crashed.started_at)
            lapsed = crashed.mode == SPIROMETRY and now - last_alive > SPIROMETRY_IDLE_S
            wished = resume and (crashed.commanded or mode in (None, crashed.mode))
            if wished and not lapsed and crashed.mode in (IDLE, *self._measurements):
                wanted = crashed
            elif crashed.mode != IDLE:
                self.drafts.append(session_end(crashed, last_alive))
        self._begin(wanted, self._measurement_for(wanted.mode), now)

    def memory(self, now: float) -> dict[str, Any]:
        """What `boot` needs. It must be stored together with the drafts that led to it."""
        worth_resuming = self.session.mode != IDLE or self.session.commanded
        session = asdict(self.session) if worth_resuming else None
        return {"session": session, "conditions": self._conditions, "alive_at": round(now, 3)}

    def obey(self, command: Command, now: float) -> Answer:
        if command.id not in self._answers:
            try:
                self._carry_out(command, now)
                self._answers[command.id] = Answer(command.id, True)
            except Refused as refusal:
                self._answers[command.id] = Answer(command.id, False, str(refusal))
            if len(self._answers) > _COMMANDS_REMEMBERED:
                self._answers.popitem(last=False)
        return self._answers[command.id]

    def feed(self, blocks: Sequence[Block], now: float) -> None:
        """Take the blocks of one read, the last of which ended at `now`."""
        self._signal_s += sum(block.duration_s for block in blocks)
        # Stamps follow the samples, so that blocks join up, but never run ahead of the clock.
        zero_at = now - self._signal_s / self._speed
        if self._zero_at is None or not 0 <= zero_at - self._zero_at <= _MAX_STAMP_LAG_S:
            self._zero_at = zero_at
        for block in blocks:
            if cell_mv := block.values.get("cell_mv"):
                self._battery.feed(int(cell_mv))
            if self._measurement:
                self._frames_lost += block.frames_lost
                self._take(self._measurement.feed(block), now)
        if self._battery.percent is not None:
            self._note_condition("low_battery", self._battery.low, None, now)
        if now - self._loss_reported_at >= LOSS_REPORT_EVERY_S:
            self._report_loss(now)
        if self.session.mode == SPIROMETRY and now - self._active_at > SPIROMETRY_IDLE_S:
            self.stop(now)

    def stop(self, now: float) -> None:
        """End the session on purpose."""
        self._end(now)
        self._begin(Session(IDLE, round(now, 3)), None, now)

    def state(self, now: float, answer: Answer | None = None, online: bool = True) -> DeviceState:
        mode = self.session.mode
        session = None if mode == IDLE else self.session.id
        return DeviceState(online, mode, self._battery.percent, session, round(now, 3), answer)

    def controls(self, now: float, connected: bool) -> Controls:
        mode = self.session.mode
        alarming = mode != IDLE and "apnoea" in self._conditions
        vibrating = self._vibrator and (alarming or now < self._vibrate_until)
        return Controls(mode, leds_for(mode, connected, self._battery.low), vibrating)

    def _carry_out(self, command: Command, now: float) -> None:
        if command.expires_at is not None and now > command.expires_at:
            raise Refused("the command had expired by the device's clock")
        if command.action == "vibrate":
            if not self._vibrator:
                raise Refused("this device has no vibrator")
            self._vibrate_until = now + VIBRATE_S
            return
        mode = next_mode(self.session.mode, command)
        starts_test = command.action == "start" and mode == SPIROMETRY
        phase = (command.phase or "pre") if starts_test else None
        if mode != self.session.mode or (starts_test and phase != (self.session.phase or "pre")):
            measurement = self._measurement_for(mode)
            self._end(now)
            self._begin(Session(mode, round(now, 3), True, phase), measurement, now)

    def _measurement_for(self, mode: str) -> Measurement | None:
        if mode == IDLE:
            return None
        if mode not in self._measurements:
            raise Refused(f"this device has no {mode} mode")
        return self._measurements[mode]()

    def _begin(self, session: Session, measurement: Measurement | None, now: float) -> None:
        self.session, self._measurement = session, measurement
        self._signal_s, self._zero_at, self._active_at = 0.0, None, now

    def _end(self, now: float) -> None:
        if self._measurement:
            self._take(self._measurement.flush(), now)
            self._report_loss(now)
            self.drafts.append(session_end(self.session, now))

    def _take(self, outputs: list[Output], now: float) -> None:
        for output in outputs:
            stamp = now if self._zero_at is None else self._zero_at + output.t / self._speed
            # A session's record must span its messages, unless the clock has been set back.
            ts = min(max(stamp, self.session.started_at), now)
            if isinstance(output, Condition):
                self._note_condition(output.kind, output.active, output.cause, ts, output.t)
                continue
            self.outputs.append(output)
            if isinstance(output, Count):
                self.drafts.append(event_draft(DeviceEvent(output.kind, count=output.count), ts))
            elif not isinstance(output, Discarded):
                self.drafts.append(draft_of(output, ts, self.session))
            if isinstance(output, Manoeuvre | Ratio | Discarded):
                self._active_at = now

    def _note_condition(
        self, kind: str, active: bool, cause: str | None, ts: float, t: float | None = None
    ) -> None:
        if active == (kind in self._conditions) and (not active or self._conditions[kind] == cause):
            return
        if active:
            self._conditions[kind] = cause
        else:
            del self._conditions[kind]
        self.outputs.append(Condition(self._signal_s if t is None else t, kind, active, cause))
        self.drafts.append(event_draft(DeviceEvent(kind, active, cause=cause), ts))

    def _report_loss(self, now: float) -> None:
        if self._frames_lost:
            self._take([Count(self._signal_s, "frames_lost", self._frames_lost)], now)
            self._frames_lost, self._loss_reported_at = 0, now
