import json
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import pytest

from respinos_cli.demo import history, ward
from respinos_cli.demo.beds import BEDS
from respinos_core.protocol.body import MAX_BYTES
from tests.support import wait_until

# The whole ward runs in the browser tests; these beds have every kind of history between them.
SOME_BEDS = [bed for bed in BEDS if bed.key in ("worsening", "six_parameter", "telespirometer")]


@contextmanager
def running_ward(stack, folder):
    stop, logins_file = threading.Event(), folder / ward.LOGINS_FILE
    logins_file.unlink(missing_ok=True)
    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(
            ward.run_ward, stack.url, stack.admin_email, stack.admin_password, folder, stop
        )
        try:
            wait_until(lambda: logins_file.exists() or (run.done() and run.result()), 240)
            yield json.loads(logins_file.read_text())
        finally:
            stop.set()


def test_ward_has_a_quiet_past_and_a_live_present_and_restarts_as_it_was(
    stack, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(ward, "BEDS", SOME_BEDS)

    def items(path, **query):
        return api.get(path, params={"limit": 1000, **query}).raise_for_status().json()["items"]

    def past():
        before = (datetime.now(UTC) - timedelta(minutes=30)).isoformat()
        return items("/records", until=before), items(f"/patients/{worsening}/messages")

    with running_ward(stack, tmp_path) as first:
        login, worsening = first["logins"]["clinician"], first["patients"]["worsening"]["id"]
        api = stack.login(login["email"], login["password"])
        wait_until(lambda: api.get(f"/patients/{worsening}").json()["latest"]["device_id"])
        assert [patient["simulated"] for patient in items("/patients")] == [True] * 3
        assert any(alert["past"] for alert in items("/alerts", patient_id=worsening))
        assert "alert_past" not in {notice["kind"] for notice in items("/notifications")}
        pressure = api.get(f"/patients/{first['patients']['six_parameter']['id']}/blood-pressure")
        assert pressure.json()["calibrated"]
        records, chat = past()
        assert {record["kind"] for record in records} == {"monitoring", "import", "spirometry"}
    assert login["password"] in capsys.readouterr().out
    with running_ward(stack, tmp_path) as second:
        assert second == first
        assert past() == (records, chat)
        assert len(chat) == 2


@pytest.mark.parametrize("hour", [0.1, 6, 12, 23.9])
def test_history_is_old_and_fits_a_request_whenever_the_demo_starts(hour):
    now = 86_400 * 20_000 + 3600 * hour
    for bed in BEDS:
        for readings in history.monitoring_sessions(bed, now):
            assert readings[-1]["ts"] < now - 30 * 60
            assert len(json.dumps(readings, separators=",:")) < MAX_BYTES
            assert not history.has_episode(bed, readings[-3:])
