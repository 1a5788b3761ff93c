"""The app in Chromium with 500 live patients: frame times, memory, and the ECG trace's delay.

The baseline is a ward of 10 on the same server in the same run.
Run: python -m benchmarks.ward_page [--quick]
"""

import argparse
import json
import random
import re
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from playwright.sync_api import Browser, CDPSession, Page

from device_sim.fleet import Fleet, simulated_device
from device_sim.scenarios import SCENARIOS
from firmware_ref.config import read_config
from respinos_cli.local import secret_files
from respinos_cli.local.installation import Installation
from respinos_core.broker.mosquitto import BACKEND_USERNAME
from tests.support import Stack
from tests.support.mqtt import Peer
from tests.web.browser import DESKTOP, chromium, sign_in

SMALL_WARD = 10
INTERVAL_S = 2
UNWELL_EVERY = 50
UNWELL_FOR_S = 90

# Scrolls down and up at 600 px a second, and gives the time between frames.
_SCROLL = """(ms) => new Promise((done) => {
    const frames = [];
    let start, last;
    requestAnimationFrame(function frame(now) {
        if (last) frames.push(now - last);
        start ??= now;
        last = now;
        const room = Math.max(1, document.documentElement.scrollHeight - innerHeight);
        scrollTo(0, room - Math.abs(((0.6 * (now - start)) % (2 * room)) - room));
        now - start < ms ? requestAnimationFrame(frame) : done(frames);
    });
})"""


@dataclass(frozen=True)
class Size:
    patients: int
    scroll_s: float
    memory_step_s: float
    """Memory is sampled eleven times, this far apart."""
    trace_s: int


FULL, QUICK = Size(500, 30, 60, 30), Size(40, 3, 1, 3)


@contextmanager
def readings_flowing(stack: Stack, topics: Sequence[str]) -> Iterator[None]:
    """A reading from each device every 2 s. A changing one in fifty is unwell."""
    stop, dice = threading.Event(), random.Random(0)
    password = Installation(stack.data_dir).secret(secret_files.MQTT_PASSWORD)

    def send(peer: Peer) -> None:
        began, sent = time.monotonic(), 0
        while not stop.wait(max(0, began + sent * INTERVAL_S / len(topics) - time.monotonic())):
            seq, bed = divmod(sent, len(topics))
            unwell = (bed + seq * INTERVAL_S // UNWELL_FOR_S) % UNWELL_EVERY == 0
            values = {
                "SP02": dice.randint(96, 99) - 8 * unwell,
                "HR": dice.randint(65, 80),
                "RR": dice.randint(13, 17),
                "T": 36.7,
            }
            body = {"payload": values, "ts": time.time(), "stream": "bench", "seq": seq}
            peer.client.publish(f"{topics[bed]}/vitals", json.dumps(body), qos=1)
            sent += 1

    with Peer("127.0.0.1", stack.mqtt_port, BACKEND_USERNAME, password) as peer:
        for topic in topics:
            peer.publish(f"{topic}/state", {"online": True, "mode": "monitoring", "battery": 80})
        thread = threading.Thread(target=send, args=(peer,))
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()


@contextmanager
def tab(browser: Browser, url: str, login: dict[str, Any]) -> Iterator[tuple[Page, CDPSession]]:
    with browser.new_context(viewport=DESKTOP) as context:
        context.set_default_timeout(120_000)
        page = context.new_page()
        page.goto(url)
        sign_in(page, login)
        devtools = context.new_cdp_session(page)
        devtools.send("Performance.enable")
        yield page, devtools


def metrics(devtools: CDPSession) -> dict[str, float]:
    return {m["name"]: m["value"] for m in devtools.send("Performance.getMetrics")["metrics"]}


def scroll(page: Page, devtools: CDPSession, seconds: float) -> list[float]:
    """The median, p95, p99 and longest frame in ms, and the main thread's load in %."""
    page.locator(".vital:not(.absent)").first.wait_for()
    before = metrics(devtools)
    frames_ms = page.evaluate(_SCROLL, 1000 * seconds)
    busy_s = metrics(devtools)["TaskDuration"] - before["TaskDuration"]
    return [*np.percentile(frames_ms, (50, 95, 99, 100)), 100 * busy_s / seconds]


def watch_memory(page: Page, devtools: CDPSession, step_s: float) -> None:
    print("\n| After (s) | Heap after collection (MB) | To the first | DOM nodes | Listeners |")
    print("| --- | --- | --- | --- | --- |")
    first_mb = 0.0
    for step in range(11):
        page.wait_for_timeout(1000 * step_s if step else 0)
        devtools.send("HeapProfiler.collectGarbage")
        now = metrics(devtools)
        heap_mb = now["JSHeapUsedSize"] / 1e6
        first_mb = first_mb or heap_mb
        counts = f"{now['Nodes']:.0f} | {now['JSEventListeners']:.0f}"
        print(f"| {step * step_s:.0f} | {heap_mb:.1f} | {heap_mb / first_mb:.2f} | {counts} |")
    stale, lost = (page.locator(selector).count() for selector in (".vital.stale", ".strip.lost"))
    print(f"\nAt the end: {stale} stale values on screen, connection {'lost' if lost else 'live'}.")


def trace_delay(browser: Browser, stack: Stack, folder: Path, seconds: int) -> None:
    """How far the right-hand edge of the drawn ECG is behind the clock that stamped its samples."""
    login = stack.add_user()
    patient_id = stack.add_patient(clinician_ids=[login["id"]])["id"]
    config = read_config(stack.add_device(patient_id, kind="six_parameter"))
    device = simulated_device(config, folder, SCENARIOS["six-parameter"])
    url = f"{stack.url}/#/patients/{patient_id}/signals"
    with Fleet() as fleet, tab(browser, url, login) as (page, _):
        fleet.start(config.id, device, "monitoring")
        caption = page.locator("[data-channel=ecg] figcaption", has_text="behind")
        delays_s = []
        for _second in range(seconds):
            delays_s.append(float(re.findall(r"([\d.]+)\ss behind", caption.inner_text())[0]))
            page.wait_for_timeout(1000)
    median_s, most_s = np.percentile(delays_s, (50, 100))
    print(f"\nLive ECG on screen, ward running: {median_s:.1f} s behind, at most {most_s:.1f} s.")


def run(stack: Stack, browser: Browser, folder: Path, size: Size) -> None:
    few, many = stack.add_user(), stack.add_user()
    topics = []
    for bed in range(size.patients):
        team = [many["id"], few["id"]] if bed < SMALL_WARD else [many["id"]]
        patient = stack.add_patient(name=f"Patient {bed:03}", clinician_ids=team, simulated=True)
        topics.append(stack.add_device(patient["id"])["mqtt"]["topic"])

    with readings_flowing(stack, topics):
        with tab(browser, stack.url, few) as (page, devtools):
            small = scroll(page, devtools, size.scroll_s)
        with tab(browser, stack.url, many) as (page, devtools):
            large = scroll(page, devtools, size.scroll_s)
            print(f"| While scrolling | {SMALL_WARD} patients | {size.patients} patients | Ratio |")
            print("| --- | --- | --- | --- |")
            names = [f"{which} frame (ms)" for which in ("Median", "p95", "p99", "Longest")]
            for name, a, b in zip([*names, "Main thread busy (%)"], small, large, strict=True):
                print(f"| {name} | {a:.1f} | {b:.1f} | {b / a:.2f} |", flush=True)
            watch_memory(page, devtools, size.memory_step_s)
        trace_delay(browser, stack, folder / "device", size.trace_s)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="too small for its figures to count")
    size = QUICK if parser.parse_args().quick else FULL
    # The set-up's own client does not renew its token, and must outlast the run.
    lasting = {"RESPINOS_ACCESS_TOKEN_S": "3600"}
    with (
        tempfile.TemporaryDirectory() as folder,
        Stack(Path(folder) / "data", environment=lasting) as stack,
        chromium() as browser,
    ):
        run(stack, browser, Path(folder), size)


if __name__ == "__main__":
    main()
