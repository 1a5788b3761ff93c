"""How long a live ECG sample takes from the monitor's wire to a WebSocket client.

The baseline is the delay of a vitals reading from the same device in the same run.
Run: python -m benchmarks.waveform_delay [--quick]
"""

import argparse
import json
import tempfile
import time
from datetime import datetime
from pathlib import Path

import numpy as np
from websockets.sync.client import connect

from device_sim.fleet import Fleet, simulated_device
from device_sim.scenarios import SCENARIOS
from firmware_ref.config import read_config
from tests.support import Stack

_WARM_UP_S = 6.0


def measure(folder: Path, duration_s: float) -> dict[str, list[float]]:
    newest, oldest, readings = ([], [], [])
    with Stack(folder / "data") as stack, Fleet() as fleet:
        patient_id = stack.add_patient()["id"]
        config = read_config(stack.add_device(patient_id, kind="six_parameter"))
        device = simulated_device(config, folder / "device", SCENARIOS["six-parameter"])
        url = stack.url.replace("http", "ws") + "/api/v1/live"
        login = {"Authorization": stack.admin.headers["Authorization"]}
        with connect(url, additional_headers=login, proxy=None) as live:
            live.send(json.dumps({"waveforms": [patient_id]}))
            fleet.start(config.id, device, "monitoring")
            counted_from = time.time() + _WARM_UP_S
            while time.time() < counted_from + duration_s:
                event, now = json.loads(live.recv(30)), time.time()
                if now < counted_from:
                    continue
                if event["type"] == "readings":
                    readings.append(now - _unix_s(event["data"][-1]["ts"]))
                elif event["type"] == "waveform" and (block := event["data"])["channel"] == "ecg":
                    oldest.append(now - _unix_s(block["ts"]))
                    newest.append(oldest[-1] - len(block["samples"]) / block["fs_hz"])
    return {
        "Vitals reading (baseline)": readings,
        "Newest ECG sample of a block": newest,
        "Oldest ECG sample of a block": oldest,
    }


def _unix_s(iso: str) -> float:
    return datetime.fromisoformat(iso).timestamp()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    with tempfile.TemporaryDirectory() as folder:
        delays = measure(Path(folder), 8 if parser.parse_args().quick else 120)
    baseline_s = float(np.median(next(iter(delays.values()))))
    print("| Delay | Count | Median (ms) | p99 (ms) | Median to baseline |")
    print("| --- | --- | --- | --- | --- |")
    for name, seconds in delays.items():
        median_s, p99_s = np.percentile(seconds, (50, 99))
        figures = f"{1000 * median_s:.0f} | {1000 * p99_s:.0f} | {median_s / baseline_s:.1f}"
        print(f"| {name} | {len(seconds)} | {figures} |")


if __name__ == "__main__":
    main()
