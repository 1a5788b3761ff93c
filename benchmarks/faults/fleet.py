"""The patients, their devices in processes that can be killed, and a phone that uses REST."""

import contextlib
import itertools
import json
import random
import sys
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import httpx

from benchmarks.faults import devices, script
from benchmarks.faults.cluster import Cluster
from benchmarks.faults.proxy import Proxy
from firmware_ref.device import OUTBOX_FILE
from firmware_ref.uplink.outbox import Outbox
from respinos_cli.local.supervisor import Role
from respinos_core.protocol.topics import VITALS
from respinos_core.protocol.vitals import write_vitals
from tests.support import wait_until

PROCESSES = ("devices-1", "devices-2", "devices-3")
_ROOT = Path(__file__).resolve().parents[2]
_OFFLINE_S, _OFFLINE_STEP_S = 600, 2
_PATIENCE_S = 240


@dataclass
class Bed:
    """A patient, and once the fleet has finished, all that was measured of them."""

    patient_id: str
    limits: dict[str, Any]
    messages: list[tuple[str, dict[str, Any]]] = field(default_factory=list)
    """Channel and body."""
    journal: list[dict[str, float]] = field(default_factory=list)

    def bodies(self, channel: str) -> list[dict[str, Any]]:
        return [body for its_channel, body in self.messages if its_channel == channel]


class Fleet:
    def __init__(self, cluster: Cluster, size: int, seed: int) -> None:
        self._cluster, self._seed = cluster, seed
        self.nurse_id: str = cluster.api.add_user()["id"]
        self.beds = [self.admit(f"Simulated {n}", _limits(n)) for n in range(size + 1)]
        self._folders = [cluster.folder / "devices" / str(n) for n in range(size)]
        self._finishing = threading.Event()
        self._phone = threading.Thread(target=self._post, args=[self.beds[-1]], daemon=True)
        for place, name in enumerate(PROCESSES):
            link = cluster.links[name] = Proxy(cluster.broker.port)
            own = range(place, size, len(PROCESSES))
            for n in own:
                self._fit_device(self.beds[n], self._folders[n], link)
            command = [sys.executable, "-m", devices.__name__, str(seed)]
            command += [str(self._folders[n]) for n in own]
            cluster.roles[name] = Role(name, command.copy, cwd=_ROOT)

    def admit(self, name: str, limits: dict[str, Any]) -> Bed:
        api = self._cluster.api
        patient = api.add_patient(name=name, simulated=True, clinician_ids=[self.nurse_id])
        api.admin.patch(f"/patients/{patient['id']}/limits", json=limits).raise_for_status()
        return Bed(patient["id"], limits)

    def start(self) -> None:
        self._clients = [api.admin for api in self._cluster.apis.values()]
        self._cluster.start(*PROCESSES)
        self._phone.start()
        journals = [folder / devices.JOURNAL for folder in self._folders]
        wait_until(lambda: all(map(Path.exists, journals)), _PATIENCE_S, "the devices to start")

    def finish(self) -> None:
        """Stop measuring, wait for every receipt, and fill in the beds."""
        self._finishing.set()
        for folder in self._folders:
            (folder / devices.FINISH).touch()
        marks = [folder / devices.FINISHED for folder in self._folders]
        wait_until(lambda: all(map(Path.exists, marks)), _PATIENCE_S, "the last receipts")
        wait_until(lambda: not self._phone.is_alive(), _PATIENCE_S, "the phone's last answer")
        for bed, folder in zip(self.beds, self._folders, strict=False):
            with contextlib.closing(Outbox(folder / OUTBOX_FILE)) as outbox:
                bed.messages = [(m.channel, json.loads(m.body)) for m in outbox.ledger()]
            bed.journal = [*map(json.loads, (folder / devices.JOURNAL).read_text().splitlines())]

    def _fit_device(self, bed: Bed, folder: Path, link: Proxy) -> None:
        """It begins with a backlog, so that late readings cross live ones from the first fault."""
        answer = self._cluster.api.add_device(bed.patient_id)
        answer["mqtt"]["port"] = link.port
        values = script.vitals(random.Random(f"{self._seed} {folder.name}"), _OFFLINE_STEP_S)
        times = range(int(time.time()) - _OFFLINE_S, int(time.time()), _OFFLINE_STEP_S)
        with contextlib.closing(Outbox(folder / OUTBOX_FILE, keep_ledger=True)) as outbox:
            outbox.add((VITALS, ts, write_vitals({**next(values)})) for ts in times)
        (folder / devices.CONFIG).write_text(json.dumps(answer))

    def _post(self, bed: Bed) -> None:
        """A reading a second to each API in turn, sent again until one of them says 201."""
        values, waiting = script.vitals(random.Random(self._seed), 1), []
        for seq, client in enumerate(itertools.cycle(self._clients)):
            if not self._finishing.is_set():
                bed.journal.append(next(values))
                envelope = {"ts": round(time.time(), 3), "stream": "phone", "seq": seq}
                waiting.append(write_vitals({**bed.journal[-1]}) | envelope)
                bed.messages.append((VITALS, waiting[-1]))
            if not waiting:
                return
            with contextlib.suppress(httpx.TransportError):
                path, body = f"/patients/{bed.patient_id}/readings", {"readings": waiting}
                if client.post(path, json=body, timeout=5).status_code == httpx.codes.CREATED:
                    waiting = []
            time.sleep(1)


def _limits(place: int) -> dict[str, Any]:
    return {"spo2_low": {"delay_s": 2}, "hr_high": {"delay_s": 0}} if place % 2 else {}
