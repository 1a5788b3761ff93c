"""`respinos device` against a real backend, read back over REST."""

import json
import signal
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from datetime import datetime
from statistics import median

import pytest

from device_sim.boards import make_board
from device_sim.fleet import Fleet, simulated_device
from device_sim.scenarios import SCENARIOS, Scenario
from device_sim.wiring import Terminal
from firmware_ref.config import read_config
from firmware_ref.device import OUTBOX_FILE
from firmware_ref.uplink.outbox import Outbox
from tests.support import wait_until


class Bedside:
    """A patient, their device's saved configuration, and their clinician's view."""

    def __init__(self, stack, clinician, folder, **device):
        self.api, self.folder = clinician, folder
        self.patient = stack.add_patient(clinician_ids=[clinician.user_id])["id"]
        self.device = stack.add_device(self.patient, **device)
        self.config = folder / f"{self.device['id']}.json"
        self.config.write_text(json.dumps(self.device))
        self.command = [sys.executable, "-m", "respinos_cli", "device", "--config", self.config]

    def run(self, *arguments):
        done = subprocess.run([*self.command, *arguments], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert "Every message has its receipt" in done.stderr

    @contextmanager
    def process(self, *arguments):
        with subprocess.Popen([*self.command, *arguments]) as process:
            try:
                yield process
            finally:
                process.kill()

    def start_in(self, fleet, scenario, mode, speed=10):
        config = read_config(self.device)
        device = simulated_device(config, self.folder / config.id, SCENARIOS[scenario], speed=speed)
        fleet.start(config.id, device, mode)

    def get(self, path, **query):
        return self.api.get(path, params=query).raise_for_status().json()

    def list(self, what, **query):
        return self.get(f"/patients/{self.patient}/{what}", limit=1000, **query)["items"]

    def alerts(self):
        return {alert["kind"] for alert in self.get("/alerts", patient_id=self.patient)["items"]}

    def state(self):
        return self.get(f"/devices/{self.device['id']}")["state"] or {}

    def tell(self, **command):
        return self.api.post(f"/devices/{self.device['id']}/commands", json=command).json()


@pytest.fixture(scope="module")
def clinician(stack):
    user = stack.add_user("clinician")
    client = stack.login(user["email"], user["password"])
    client.user_id = user["id"]
    return client


@pytest.fixture
def admit(stack, clinician, tmp_path):
    return lambda **device: Bedside(stack, clinician, tmp_path, **device)


def test_replayed_ppg_gives_the_right_heart_rate_stamped_as_it_was_played(admit, data_dir):
    bed, began = admit(), time.time()
    bed.run("--replay", data_dir / "ppg" / "bidmc_01.csv.gz", "--speed", "200")
    ended, readings = time.time(), bed.list("readings")
    windows = json.loads((data_dir / "ppg" / "expected.json").read_text())["bidmc_01"]["windows"]
    rates = [reading["hr"] for reading in readings if reading["hr"]]
    assert len(rates) > 0.9 * 240
    assert median(rates) == pytest.approx(median(w["hr_bpm"] for w in windows), abs=1)
    assert all(began < datetime.fromisoformat(r["ts"]).timestamp() < ended for r in readings)
    (record,) = bed.list("records")
    assert bed.get(f"/records/{record['id']}")["summary"]["readings"] == len(readings)


def test_replayed_curve_gives_the_right_fvc_and_fev1(admit, data_dir):
    bed = admit()
    bed.run("--replay", data_dir / "spirometry" / "ats24_01.csv.gz", "--speed", "50")
    stated = json.loads((data_dir / "spirometry" / "expected.json").read_text())["ats24_01"]
    (record,) = bed.list("records")
    assert record["value"]["FVC"] == pytest.approx(stated["fvc_l"], rel=0.01)
    assert record["value"]["FEV1"] == pytest.approx(stated["fev1_l"], rel=0.01)


def test_killed_device_resumes_its_session_and_every_reading_is_stored_once(admit):
    bed = admit()
    arguments = ("--simulate", "steady", "--speed", "30", "--ledger")
    with bed.process(*arguments):
        wait_until(lambda: len(bed.list("readings")) > 10, 120)
    with bed.process(*arguments, "--wait") as process:
        before = len(bed.list("readings"))
        wait_until(lambda: len(bed.list("readings")) > before + 20, 120)
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 0
    bed.run("--simulate", "steady", "--wait", "--duration", "0")
    outbox_file = bed.folder / f"respinos-device-{bed.device['id']}" / OUTBOX_FILE
    with closing(Outbox(outbox_file)) as outbox:
        bodies = [json.loads(m.body) for m in outbox.ledger() if m.channel == "vitals"]
    measured = [(b["ts"], b["payload"]["HR"]) for b in bodies if b["payload"]["HR"]]
    stored = [r for r in bed.list("readings") if r["hr"]]
    assert [(datetime.fromisoformat(r["ts"]).timestamp(), r["hr"]) for r in stored] == measured
    assert len(bed.list("records")) == 1
    wait_until(lambda: (bed.state()["online"], bed.state()["mode"]) == (False, "idle"))


def test_apnoea_monitor_on_a_serial_port_vibrates_and_raises_an_alert(admit):
    course = {15: {}, 18: {"spo2_pct": 88}, 25: {}, 30: {"spo2_pct": 97.5}}
    bed, board = (
        admit(kind="apnoea_monitor"),
        make_board(Scenario("", course, kind="apnoea_monitor")),
    )
    with Terminal(board, 10) as terminal, bed.process("--serial", terminal.name, "--speed", "10"):
        wait_until(lambda: board.vibrating, 120)
        wait_until(lambda: "apnoea" in bed.alerts())


def test_clinician_runs_a_spirometry_test_by_commands(admit):
    bed = admit()
    with Fleet() as fleet:
        bed.start_in(fleet, "spirometry", None, speed=20)
        wait_until(lambda: bed.state().get("mode") == "idle")
        assert bed.tell(action="start", mode="spirometry")["ok"]
        wait_until(lambda: [len(r["manoeuvres"]) for r in bed.list("records")] == [3])
        assert bed.tell(action="stop", mode="spirometry")["state"]["mode"] == "idle"
    (record,) = bed.list("records")
    assert record["value"]["FVC"] == pytest.approx(4.6, rel=0.03)


def test_each_kind_and_scenario_reaches_its_clinician(admit):
    beds = {
        name: admit(kind=SCENARIOS[name].kind)
        for name in (
            "worsening",
            "probe-off",
            "low-battery",
            "six-parameter",
            "patch",
            "telespirometer",
        )
    }
    with Fleet() as fleet:
        for name, bed in beds.items():
            bed.start_in(
                fleet, name, SCENARIOS[name].mode, speed=2 if name == "six-parameter" else 10
            )
        wait_until(lambda: "probe_off" in beds["probe-off"].alerts(), 120)
        wait_until(lambda: "low_battery" in beds["low-battery"].alerts(), 120)
        wait_until(lambda: any(e["kind"] == "cough" for e in beds["patch"].list("events")), 120)
        wait_until(lambda: beds["telespirometer"].list("records"), 120)
        ecg = beds["six-parameter"]
        wait_until(lambda: any(r["ptt_ms"] for r in ecg.list("readings")), 120)
        assert ecg.get(f"/patients/{ecg.patient}/waveforms", channel="ecg")["segments"]
        table_1 = {"spo2_low", "hr_high", "rr_high", "temperature_high"}
        wait_until(lambda: table_1 <= beds["worsening"].alerts(), 180)
