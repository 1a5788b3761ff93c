"""The terminal of a device: its display, its errors, and the signals that stop it."""

import logging
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from firmware_ref.errors import DeviceError
from firmware_ref.measuring.outputs import (
    Condition,
    Count,
    Discarded,
    Manoeuvre,
    Output,
    Ratio,
    Vitals,
)

_LABELS = {
    "spo2": "SpO2 {} %",
    "hr": "HR {}",
    "rr": "RR {}",
    "temperature": "T {} °C",
    "ptt_ms": "PTT {} ms",
}

log = logging.getLogger("firmware_ref")


@contextmanager
def console() -> Iterator[None]:
    """Show the device's log, and end with a sentence for a fault that its user can mend."""
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%H:%M:%S"))
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    except DeviceError as error:
        sys.exit(str(error))
    finally:
        log.removeHandler(handler)


def stop_on_signal() -> threading.Event:
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop


class Display:
    """Values are health data, so they are shown only when asked for. An alarm always is."""

    def __init__(self, show_values: bool) -> None:
        self.results = 0
        self.last_discarded: str | None = None
        self._show_values = show_values

    def __call__(self, output: Output) -> None:
        if isinstance(output, Vitals | Manoeuvre | Ratio):
            self.results += 1
        if isinstance(output, Discarded):
            self.last_discarded = output.reason
            log.warning("No result: %s.", output.reason)
        elif isinstance(output, Count) and output.kind == "frames_lost":
            log.warning("Serial frames lost: %d.", output.count)
        elif (self._show_values or isinstance(output, Condition)) and (line := describe(output)):
            # A terminal that has gone away must not end the monitoring.
            with suppress(OSError, UnicodeError):
                print(f"{output.t:7.1f} s  {line}", flush=True)


def describe(output: Output) -> str | None:
    if isinstance(output, Vitals):
        known = [_LABELS[name].format(v) for name, v in output.values.items() if v is not None]
        reasons = "; ".join(dict.fromkeys(output.reasons.values()))
        return "  ".join([*(known or ["no values"]), *([f"({reasons})"] if reasons else [])])
    if isinstance(output, Manoeuvre):
        blow = output.values
        litres = f"FVC {blow.fvc_l:.2f} L  FEV1 {blow.fev1_l:.2f} L  PEF {blow.pef_lps:.1f} L/s"
        return f"{litres}  FEV1/FVC {blow.ratio_pct:.0f} %"
    if isinstance(output, Ratio):
        return f"FEV1/FVC {output.ratio_pct:.0f} %  (no litres without a calibration)"
    if isinstance(output, Condition):
        name = output.kind.replace("_", " ")
        if not output.active:
            return f"{name}: over"
        bell = "\a" if sys.stdout.isatty() else ""
        return f"ALARM {name}{f' ({output.cause})' if output.cause else ''}{bell}"
    return output.kind if isinstance(output, Count) else None
