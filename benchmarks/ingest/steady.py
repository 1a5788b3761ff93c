"""A fleet at its real pace: backlog, memory, processor time, disk, and the delay to a live client.

Run: python -m benchmarks.ingest.steady --devices 10000 --seconds 600 --watched 1000
"""

import argparse
import multiprocessing
import random
import sys
import time
from datetime import datetime
from multiprocessing.connection import Connection as Pipe

import httpx
import numpy as np
import orjson
import psutil
from websockets.sync.client import connect

from benchmarks.ingest.crowd import Device, connect_all
from benchmarks.ingest.rig import ADMIN, Rig, rig
from respinos_cli.local.ports import accepts, free_port
from tests.support import wait_until

_INTERVAL_S = 2.0
_TICK_S = 0.005
# About this share of the patients is in breach at any moment, in spells of 30 s.
_ILL_SHARE, _SPELL_S = 0.02, 30.0
_WARM_UP_S = 6.0
_ROLES = ("ingest", "database", "broker", "api")


def watch(port: int, token: str, pipe: Pipe) -> None:
    """A nurse's live connection; sends back each reading's and each new alert's delay."""
    readings: list[tuple[float, float]] = []
    alerts: dict[str, float] = {}
    with connect(f"ws://127.0.0.1:{port}/api/v1/live", proxy=None, max_queue=None) as live:
        live.send(orjson.dumps({"token": token}).decode())
        live.recv()
        pipe.send("ready")
        while (event := orjson.loads(live.recv()))["type"] != "heartbeat" or not pipe.poll():
            now, data = time.time(), event.get("data")
            if event["type"] == "readings":
                readings += [(now, now - _unix_s(each["ts"])) for each in data]
            elif event["type"] == "alert" and data["kind"] == "spo2_low":
                alerts.setdefault(data["id"], now - _unix_s(data["opened_at"]))
    pipe.send((readings, list(alerts.values())))


def _unix_s(iso: str) -> float:
    return datetime.fromisoformat(iso).timestamp()


def sign_in_nurse(bench: Rig, port: int, watched: int) -> str:
    bench.start("api", sys.executable, "-m", "respinos_cli", "api", "--port", str(port))
    wait_until(lambda: accepts("127.0.0.1", port) and bench.db.users.find_one())
    with httpx.Client(base_url=f"http://127.0.0.1:{port}/api/v1", trust_env=False) as api:

        def token(email: str) -> str:
            answer = api.post("/auth/token", data={"username": email, "password": ADMIN[1]})
            return str(answer.raise_for_status().json()["access_token"])

        body = {"email": "nurse@example.org", "password": ADMIN[1], "name": "Simulated nurse"}
        signed = {"Authorization": f"Bearer {token(ADMIN[0])}"}
        nurse = api.post("/users", json={**body, "role": "clinician"}, headers=signed).json()
        ward = {"_id": {"$in": [each["_id"] for each in bench.db.patients.find().limit(watched)]}}
        bench.db.patients.update_many(ward, {"$set": {"clinician_ids": [nurse["id"]]}})
        return token(body["email"])


def publish(
    bench: Rig, crowd: list[Device], seconds: float, flooder: Device, flood_per_s: float
) -> tuple[int, list[tuple[int, float]]]:
    """Return how many were sent, and every 10 s the backlog and the worker's memory in MB."""
    dice, worker = random.Random(1), psutil.Process(bench.supervisor.pid("ingest"))
    ill_until, samples = [0.0] * len(crowd), []
    sent, began = 0, time.time()
    while (elapsed := time.time() - began) < seconds:
        while sent < elapsed * len(crowd) / _INTERVAL_S:
            place, now = sent % len(crowd), time.time()
            if elapsed > _WARM_UP_S and dice.random() < _ILL_SHARE * _INTERVAL_S / _SPELL_S:
                ill_until[place] = now + _SPELL_S
            device = crowd[place]
            device.socket.sendall(device.reading(now, now < ill_until[place]))
            if device.seq % 10 == place % 10:
                device.discard()
            sent += 1
        if due := int(elapsed * flood_per_s) - flooder.seq:
            flooder.socket.sendall(b"".join(flooder.reading(time.time()) for _ in range(due)))
            flooder.discard()
        if elapsed >= 10 * (len(samples) + 1):
            backlog = sent + flooder.seq - bench.db.readings.estimated_document_count()
            samples.append((backlog, worker.memory_info().rss / 1e6))
        time.sleep(_TICK_S)
    return sent + flooder.seq, samples


def processor_s(bench: Rig) -> dict[str, float]:
    processes = {role: psutil.Process(bench.supervisor.pid(role)) for role in _ROLES}
    return {
        role: sum(each.cpu_times()[:2])
        for role, each in {**processes, "load": psutil.Process()}.items()
    }


def disk_bytes(bench: Rig) -> tuple[int, int]:
    """What the readings' files take, and of that what is free for reuse."""
    bench.db.client.admin.command("fsync")
    stats = bench.db.command("collStats", "readings", freeStorage=1)
    files = [stats["wiredTiger"], *stats["indexDetails"].values()]
    free = sum(each["block-manager"]["file bytes available for reuse"] for each in files)
    return stats["storageSize"] + stats["totalIndexSize"], free


def percentiles(delays_s: list[float]) -> str:
    median, p99 = np.percentile(delays_s or [np.nan], [50, 99]) * 1000
    return f"median {median:.0f} ms, p99 {p99:.0f} ms, of {len(delays_s):,}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=1_000)
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--watched", type=int, default=1_000, help="patients on the live client")
    parser.add_argument("--flood", type=int, default=0, help="a further device's readings a second")
    options = parser.parse_args()
    with rig(options.devices + 1) as bench:
        port, (ours, theirs) = free_port(), multiprocessing.Pipe()
        token = sign_in_nurse(bench, port, min(options.watched, options.devices))
        bench.start_worker()
        viewer = multiprocessing.get_context("spawn").Process(
            target=watch, args=(port, token, theirs)
        )
        viewer.start()
        ours.recv()
        *crowd, flooder = connect_all(bench.broker.port, bench.logins)
        before, began = processor_s(bench), time.time()
        sent, samples = publish(bench, crowd, options.seconds, flooder, options.flood)
        used = {role: total - before[role] for role, total in processor_s(bench).items()}
        wait_until(lambda: bench.db.readings.estimated_document_count() >= sent, 600, "the backlog")
        ours.send("stop")
        readings, alerts = ours.recv()
        viewer.join()
        backlog, memory_mb = zip(*samples, strict=True)
        thirds = [int(np.median(third)) for third in np.array_split(backlog, 3)]
        stored, (size, free) = bench.db.readings.count_documents({}), disk_bytes(bench)
        print(f"{len(crowd):,} devices, each on its own connection, for {options.seconds:.0f} s")
        print(f"sent {sent:,}, stored {stored:,}, alerts {bench.db.alerts.count_documents({}):,}")
        print(f"backlog: median of each third {thirds}, most {max(backlog):,}")
        print(f"worker's memory: most {max(memory_mb):.0f} MB, at the end {memory_mb[-1]:.0f} MB")
        print("processor µs a reading:", {role: round(1e6 * s / sent) for role, s in used.items()})
        print(
            f"disk with indexes: {size / stored:.0f} bytes a reading, {free / stored:.0f} reusable"
        )
        warm = [delay_s for at, delay_s in readings if at - delay_s > began + _WARM_UP_S]
        print("publish to live client:", percentiles(warm))
        print("alert due to live client:", percentiles(alerts))


if __name__ == "__main__":
    main()
