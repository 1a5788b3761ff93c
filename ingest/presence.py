"""What one device is doing, and when its silence becomes an alert. It does no I/O."""

from dataclasses import asdict, dataclass, field

from respinos_core.clock import to_datetime
from respinos_core.protocol.control import DeviceState
from respinos_core.store.base import Doc

# A device that never reports a mode is taken to be monitoring once it has sent this many fresh
# readings, over this long, with no longer gap. A spot check does not count.
_RUN_READINGS = 3
_RUN_SPAN_S = 1.5
_RUN_GAP_S = 30.0
# A broker that crashed sends its queue again as last saved, up to 30 s before. A state that is
# older than the newest by more than this comes from a clock that has been set back.
_REPLAY_S = 60.0


@dataclass(slots=True)
class Presence:
    partition: int
    online: bool = True
    mode: str | None = None
    battery: float | None = None
    last_seen: float = 0.0
    monitoring: bool = False
    """Whether readings are expected to go on."""
    decided_at: float = 0.0
    """The time of the last start or stop, by the device's clock where it gave one."""
    session: str | None = None
    """Set by a device that reports the end of its sessions itself."""
    run_from: float | None = None
    run_to: float = 0.0
    run_readings: int = 0
    alarms: dict[str, tuple[str, float]] = field(default_factory=dict)
    """The patient and time of each alert that stands for this device, by kind."""
    heard_at: float = 0.0
    usable_at: float = 0.0
    reported_at: float = 0.0
    """The device's own time on its newest state."""

    def hear(self, ts: float, arrived: float, usable: bool) -> bool:
        """Take note of a reading. True if anything changed that must be stored."""
        self.last_seen = self.heard_at = arrived
        changed, self.online = not self.online, True
        if usable:
            self.usable_at = arrived
        if ts <= self.decided_at or ts < self.run_to:
            return changed
        if not self.monitoring:
            if arrived - ts > _RUN_GAP_S:
                return changed
            if self.run_from is None or ts - self.run_to > _RUN_GAP_S:
                self.run_from, self.run_readings = ts, 0
            if self.run_readings + 1 >= _RUN_READINGS and ts - self.run_from >= _RUN_SPAN_S:
                self.monitoring = changed = True
                self.usable_at = arrived
        elif self.run_from is None:
            self.run_from, changed = ts, True
        self.run_to = ts
        self.run_readings += 1
        return changed

    def report(self, state: DeviceState, arrived: float) -> tuple[float, float] | None:
        """Take a state message; return the span of a session that it ends."""
        if state.ts:
            if 0 < self.reported_at - state.ts <= _REPLAY_S:
                return None
            self.reported_at = state.ts
        self.online = state.online
        self.battery = self.battery if state.battery is None else state.battery
        if state.mode is None:
            return None
        at = state.ts if state.ts and state.ts <= arrived else arrived
        self.mode = state.mode
        if state.mode != "monitoring":
            # A device that names sessions records them itself, even if word of the start was lost.
            self.session = self.session or state.session
            return self.stop(at)
        if not self.monitoring:
            self.monitoring, self.decided_at = True, at - _RUN_SPAN_S
            self.heard_at = self.usable_at = arrived
            self.run_from, self.run_readings = None, 0
        self.session = state.session
        return None

    def stop(self, at: float) -> tuple[float, float] | None:
        """A deliberate stop; return the span of the session that it ends."""
        span = self.end_run() if self.monitoring else None
        self.monitoring, self.run_from = False, None
        self.decided_at = max(self.decided_at, at)
        return span

    def end_run(self) -> tuple[float, float] | None:
        """The span of the readings so far, unless the device makes its own record of them."""
        start, self.run_from = self.run_from, None
        return None if start is None or self.session else (start, max(self.run_to, start))

    def overdue(self, now: float, listening_since: float, after_s: float) -> str | None:
        """The kind of alert that is due. Time in which nobody listened does not count."""
        if not self.monitoring or now - listening_since < after_s:
            return None
        if now - self.heard_at >= after_s:
            return "device_silent"
        # The reference device says so itself when its probe is off; others only send markers.
        unusable = self.heard_at - max(self.usable_at, listening_since) >= after_s
        return "probe_off" if unusable and not self.session else None

    def document(self) -> Doc:
        return {
            **asdict(self),
            "last_seen": to_datetime(self.last_seen) if self.last_seen else None,
        }

    @classmethod
    def restore(cls, doc: Doc) -> "Presence":
        presence = cls(**{key: value for key, value in doc.items() if key != "_id"})
        presence.last_seen = doc["last_seen"].timestamp() if doc["last_seen"] else 0.0
        if presence.monitoring and "device_silent" not in presence.alarms:
            presence.run_to = max(presence.run_to, presence.last_seen)
        return presence
