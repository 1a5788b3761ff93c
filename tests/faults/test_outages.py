"""One outage at a time, on real processes: two workers, two APIs, a broker and a database."""

import json
import time
from contextlib import ExitStack, contextmanager

import httpx
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families
from websockets.sync.client import connect

from benchmarks.faults.cluster import APIS, WORKERS, running_cluster
from respinos_core.protocol.receipts import read_receipt
from respinos_core.protocol.topics import partition_of
from tests.support import wait_until
from tests.support.mqtt import Peer
from tests.support.requirements import require_mongod, require_mosquitto

DATABASE = "database-1"
MIB = 2**20


@pytest.fixture(scope="module")
def whole():
    require_mongod()
    require_mosquitto()
    with running_cluster(members=1) as running:
        yield running


@pytest.fixture
def cluster(whole):
    whole.wait_until_well()
    return whole


class Bed:
    """A patient with a device that anyone could write."""

    def __init__(self, cluster, held, **patient):
        self._db, self._held, self._receipted = cluster.db, held, set()
        self.id = cluster.api.add_patient(**patient)["id"]
        self.device = cluster.api.add_device(self.id)
        self.seq = 0
        self.connect()

    def connect(self):
        self.peer = self._held.enter_context(Peer.of(self.device["mqtt"]))
        self.peer.subscribe(f"{self.device['mqtt']['topic']}/receipts")

    def send_bare(self, body):
        self.peer.publish(f"{self.device['mqtt']['topic']}/vitals", body)

    def send(self, values, age_s=0, **more):
        self.seq += 1
        envelope = {"stream": "s", "seq": self.seq, "ts": time.time() - age_s}
        self.send_bare({**envelope, "payload": values, **more})

    def receipts(self):
        while not self.peer.messages.empty():
            for first, last in read_receipt(self.peer.receive().payload)[1]:
                self._receipted.update(range(first, last + 1))
        return len(self._receipted)

    def wait_for_receipts(self):
        wait_until(lambda: self.receipts() == self.seq, 120, "the receipts")

    def pulses(self):
        return sorted(doc["h"] for doc in self._db.readings.find({"p": self.id}))

    def alerts(self):
        return list(self._db.alerts.find({"patient_id": self.id, "untold": False}).sort("kind"))


@pytest.fixture
def admit(cluster):
    with ExitStack() as held:
        yield lambda **patient: Bed(cluster, held, **patient)


@pytest.fixture
def beds(cluster, admit):
    """One with each worker."""
    holders = {lease["_id"]: lease["worker"] for lease in cluster.db.partitions.find()}
    found = {}
    while len(found) < len(WORKERS):
        bed = admit()
        found[holders[partition_of(bed.device["id"])]] = bed
    return list(found.values())


def metric(cluster, name, workers=WORKERS):
    pages = (f"http://127.0.0.1:{cluster.metrics_ports[worker]}/metrics" for worker in workers)
    values = [
        sample.value
        for page in pages
        for family in text_string_to_metric_families(httpx.get(page, trust_env=False).text)
        for sample in family.samples
        if sample.name == f"respinos_{name}"
    ]
    assert len(values) == len(workers), name
    return sum(values)


def health(cluster):
    answer = httpx.get(f"{cluster.api.url}/health", trust_env=False, timeout=30)
    return answer.status_code, answer.json()


@contextmanager
def database_outage(cluster, how):
    begin, end = {
        "down": (cluster.kill, cluster.start),
        "frozen": (cluster.freeze, cluster.thaw),
        "locked": (
            lambda name: cluster.database.command(name, "fsync", lock=True),
            lambda name: cluster.database.command(name, "fsyncUnlock"),
        ),
    }[how]
    begin(DATABASE)
    try:
        yield
    finally:
        end(DATABASE)


@pytest.mark.parametrize("how", ["down", "frozen", "locked"])
def test_database_that_cannot_write_means_back_pressure_a_503_and_no_receipt(cluster, admit, how):
    bed, workers = admit(), [psutil.Process(cluster.supervisor.pid(name)) for name in WORKERS]
    other_id = cluster.api.add_patient()["id"]
    before = sum(worker.memory_info().rss for worker in workers)
    with database_outage(cluster, how):
        for _ in range(250):
            bed.send({"HR": 70}, padding="x" * 450_000)
        answer = cluster.api.admin.post(
            f"/patients/{other_id}/readings", json={"payload": {"HR": 70}}, timeout=120
        )
        assert (answer.status_code, "Retry-After" in answer.headers) == (503, True)
        wait_until(lambda: health(cluster)[0] == 503)
        assert 0 < metric(cluster, "ingest_backlog") < 70
        assert sum(worker.memory_info().rss for worker in workers) - before < 60 * MIB
        assert bed.receipts() == 0
    bed.wait_for_receipts()
    assert bed.pulses() == [70] * 250


def test_frozen_workers_show_in_health(cluster):
    for name in WORKERS:
        cluster.freeze(name)
    try:
        wait_until(lambda: health(cluster)[0] == 503)
        parts = health(cluster)[1]
        assert (parts["database"], parts["broker"], parts["worker"]) == (True, True, False)
    finally:
        for name in WORKERS:
            cluster.thaw(name)


def send_bare_to(beds, pulses):
    for bed in beds:
        for pulse in pulses:
            bed.send_bare({"payload": {"HR": pulse}})


@pytest.mark.parametrize("fate", ["dies", "wakes"])
def test_frozen_worker_strands_no_bare_reading_and_doubles_none(cluster, beds, fate):
    lost, pulses = WORKERS[0], list(range(60, 80))
    cluster.freeze(lost)
    try:
        send_bare_to(beds, pulses)
        wait_until(lambda: all(bed.pulses() == pulses for bed in beds), what="the heir")
        cluster.wait_until_well(workers=1)
    finally:
        if fate == "dies":
            cluster.kill(lost)
            cluster.start(lost)
        else:
            cluster.thaw(lost)
    cluster.wait_until_well()
    wait_until(lambda: metric(cluster, "ingest_backlog") == 0)
    assert [bed.pulses() for bed in beds] == [pulses] * 2


def test_worker_cut_off_from_the_broker_hands_its_devices_on(cluster, beds):
    cluster.links[WORKERS[0]].cut()
    try:
        send_bare_to(beds, [70])
        wait_until(lambda: all(bed.pulses() == [70] for bed in beds), what="the heir")
        cluster.wait_until_well(workers=1)
    finally:
        cluster.links[WORKERS[0]].mend()


def test_restart_of_everything_keeps_alerts_tells_nobody_again_and_blames_no_device(cluster, admit):
    admin, silent_s = cluster.api.admin, 8
    ill, healthy, dead = admit(), admit(), admit()
    ill.send({"SP02": 88, "HR": 120, "RR": 26}, age_s=20)
    first, second, _ = wait_until(lambda: len(found := ill.alerts()) == 3 and found)
    admin.post(f"/alerts/{first['_id']}/acknowledge").raise_for_status()
    admin.post(f"/alerts/{second['_id']}/snooze").raise_for_status()

    def shown():
        paths = (f"/alerts?patient_id={ill.id}", "/notifications")
        items = (item for path in paths for item in admin.get(path).json()["items"])
        return [item for item in items if item["patient_id"] == ill.id]

    before = shown()
    for bed in (healthy, dead):
        for age_s in (4, 2, 0):
            bed.send({"HR": 70}, age_s)
        bed.wait_for_receipts()
    for name in reversed(cluster.roles):
        # A broker that is killed as it writes its logins has none until a worker is back.
        (cluster.stop if name == "broker" else cluster.kill)(name)
    stopped_at = time.time()
    cluster.start(DATABASE, "broker", *APIS)
    paths = [f"/patients/{bed.id}/limits" for bed in (healthy, dead)]
    limits = {"device_silent": {"delay_s": silent_s}}
    wait_until(lambda: all(admin.patch(path, json=limits).is_success for path in paths))
    wait_until(lambda: time.time() > stopped_at + silent_s)
    healthy.connect()
    cluster.start(*WORKERS)
    wait_until(lambda: metric(cluster, "partitions_held"))
    [alert] = wait_until(lambda: healthy.send({"HR": 70}) or dead.alerts())
    assert (alert["kind"], healthy.alerts()) == ("device_silent", [])
    assert shown() == before
    assert len(before) == 3 + 3


def test_two_apis_give_the_same_answers_and_live_events(cluster, admit):
    bed, apis = admit(), cluster.apis.values()

    def heard(socket, kind):
        events = map(json.loads, iter(lambda: socket.recv(60), None))
        return next(
            e for e in events if e["type"] == kind and e.get("patient_id", bed.id) == bed.id
        )

    with ExitStack() as held:
        login = {"Authorization": cluster.api.admin.headers["Authorization"]}
        urls = [f"ws://127.0.0.1:{api.port}/api/v1/live" for api in apis]
        one, other = (
            held.enter_context(connect(url, additional_headers=login, proxy=None)) for url in urls
        )
        for socket in (one, other):
            heard(socket, "ready")
        bed.send({"SP02": 88}, age_s=20)
        assert heard(one, "readings") == heard(other, "readings")
        alert = heard(one, "alert")
        assert alert == heard(other, "alert")
        cluster.api.admin.post(f"/alerts/{alert['data']['id']}/acknowledge").raise_for_status()
        wait_until(lambda: heard(other, "alert")["data"]["state"] == "acknowledged")
    for path in (f"/patients/{bed.id}/readings", f"/alerts?patient_id={bed.id}"):
        first, second = (api.admin.get(path).json() for api in apis)
        assert (first, len(first["items"])) == (second, 1)


def test_metrics_count_what_the_workers_did(cluster, admit):
    names = ("readings_stored_total", "messages_rejected_total", "alert_delay_seconds_count")
    bed, before = admit(), [metric(cluster, name) for name in names]
    bed.send_bare("not JSON")
    bed.send({"SP02": 88}, age_s=20)
    wait_until(lambda: [metric(cluster, name) - 1 for name in names] == before)
    assert metric(cluster, "ingest_lag_seconds_count") > 0
    assert metric(cluster, "partitions_held") == 16


def test_sigterm_frees_the_leases_and_loses_and_doubles_nothing(cluster, beds):
    leaving, pulses = WORKERS[0], list(range(41, 100))
    send_bare_to(beds, pulses[:30])
    cluster.stop(leaving)
    try:
        last_line = cluster.supervisor.log_file(leaving).read_text().splitlines()[-1]
        assert json.loads(last_line)["message"] == "the worker has stopped"
        assert len(cluster.db.partitions.distinct("worker")) == 1
        send_bare_to(beds, pulses[30:])
        wait_until(lambda: all(bed.pulses() == pulses for bed in beds))
    finally:
        cluster.start(leaving)


def test_logs_hold_no_health_data_or_secret(cluster, admit):
    """It stands last, so that it reads the logs of every outage above too."""
    bed = admit(name="Simulated Unloggable")
    bed.send({"T": 41.987654}, age_s=20)
    bed.send_bare('{"payload": {"T": 41.987654')
    with database_outage(cluster, "down"):
        bed.send({"T": 41.987654})
        assert cluster.api.admin.get(f"/patients/{bed.id}/readings").status_code == 503
    bed.wait_for_receipts()
    wait_until(bed.alerts)
    token = cluster.api.admin.headers["Authorization"].split()[1]
    secrets = (cluster.secret_key, cluster.broker.password, bed.device["mqtt"]["password"], token)
    for name in cluster.roles:
        log = cluster.supervisor.log_file(name).read_text()
        for private in ("Unloggable", "41.987654", cluster.api.admin_password, *secrets):
            assert private not in log, name
        if name in (*WORKERS, *APIS):
            assert all("message" in json.loads(line) for line in log.splitlines())
