"""`respinos backup` and `respinos restore`, as a user runs them."""

from tests.support import Stack
from tests.support.flows import heart_rates, send_reading
from tests.support.stack import respinos


def test_backup_of_a_running_installation_lets_users_and_devices_carry_on(stack, tmp_path):
    clinician = stack.add_user()
    patient = stack.add_patient(clinician_ids=[clinician["id"]])["id"]
    mqtt = stack.add_device(patient)["mqtt"]
    send_reading(mqtt, 61)
    archive, restored = tmp_path / "backup.tar.gz", tmp_path / "restored"
    run = respinos("backup", archive, "--data-dir", stack.data_dir)
    assert run.returncode == 0, run.stderr
    assert archive.stat().st_mode & 0o777 == 0o600
    assert "already running" in respinos("restore", archive, "--data-dir", stack.data_dir).stderr

    run = respinos("restore", archive, "--data-dir", restored)
    assert run.returncode == 0, run.stderr
    again = respinos("restore", archive, "--data-dir", restored)
    assert (again.returncode, "only into an empty one" in again.stderr) == (1, True)
    with Stack(restored) as second:
        send_reading(mqtt | {"port": second.mqtt_port}, 62)
        client = second.login(clinician["email"], clinician["password"])
        assert heart_rates(client, patient) == [61, 62]


def test_backup_of_a_folder_with_no_installation_writes_nothing(tmp_path):
    run = respinos("backup", tmp_path / "backup.tar.gz", "--data-dir", tmp_path / "mistyped")
    assert (run.returncode, "holds no installation" in run.stderr) == (1, True)
    assert not list(tmp_path.iterdir())
