"""The short run of the fault harness, and that its audit notices what is wrong."""

import pytest

from benchmarks.faults.schedule import KINDS, plan
from benchmarks.faults.trial import trial
from tests.support import wait_until
from tests.support.requirements import require_mongod, require_mosquitto

pytestmark = pytest.mark.timeout(900)


@pytest.fixture(scope="module")
def finished():
    require_mongod()
    require_mosquitto()
    with trial(plan(len(KINDS), seed=1, gap_s=1.2), devices=6, seed=1) as outcome:
        yield outcome


def faults_found(audit):
    return {f.what: (len(f.missing), len(f.extra)) for f in audit.findings() if not f.holds}


def test_seed_fixes_the_faults_and_every_kind_comes_once_in_a_round():
    faults = plan(len(KINDS), seed=1, gap_s=1)
    assert faults == plan(len(KINDS), seed=1, gap_s=1) != plan(len(KINDS), seed=2, gap_s=1)
    parts = [fault.target.split("-")[0].replace("primary", "database") for fault in faults]
    assert set(zip((fault.action for fault in faults), parts, strict=True)) == set(KINDS)


def test_store_equals_what_was_measured_after_every_kind_of_fault(finished):
    *_, findings = finished
    assert [finding for finding in findings if not finding.holds] == []
    expected = {finding.what: finding.expected for finding in findings}
    assert expected["readings"] > 6 * 300
    for what in ("limit alerts", "blows", "monitoring sessions", "webhook messages"):
        assert expected[what] > 0, what


@pytest.mark.parametrize(
    ("collection", "what"),
    [("readings", "readings"), ("alerts", "limit alerts"), ("notifications", "inbox entries")],
)
def test_audit_notices_one_that_is_lost_and_one_that_is_doubled(finished, collection, what):
    cluster, audit, _ = finished
    db, documents = cluster.db, cluster.db[collection]
    patient_id = db.patients.find_one({"name": "Simulated 0"})["_id"]
    told = {"anchor": {"$exists": True}, "withdrawn": False, "voice": {"$gt": 0}}
    alert_id = db.alerts.find_one({"patient_id": patient_id, **told})["_id"]
    one = documents.find_one_and_delete(
        {"$or": [{"p": patient_id}, {"_id": alert_id}, {"alert_id": alert_id}]}
    )
    try:
        wait_until(lambda: faults_found(audit).get(what) == (1, 0), what="one to be missed")
        documents.insert_many([one, {**one, "_id": "double"}])
        wait_until(lambda: faults_found(audit).get(what) == (0, 1), what="one to be extra")
    finally:
        documents.delete_one({"_id": "double"})
        documents.replace_one({"_id": one["_id"]}, one, upsert=True)
