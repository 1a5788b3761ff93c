"""Sets up the demo ward through the public API, and runs its devices until told to stop."""

import json
import secrets
import threading
import time
from pathlib import Path
from typing import Any

from device_sim.fleet import Fleet, simulated_device
from device_sim.scenarios import SCENARIOS
from firmware_ref.config import read_config
from respinos_cli.demo import history
from respinos_cli.demo.beds import BEDS, Bed
from respinos_cli.demo.client import Client, Refusal
from respinos_cli.local import CannotStart
from respinos_cli.local.secret_files import write_private

LOGINS_FILE = "demo-logins.json"
_PROGRESS_FILE = "ward.json"
_CLINICIAN = "clinician"


class Ward:
    """Each step is noted on disk once done, so a restart adds only what is missing."""

    def __init__(self, base_url: str, admin: Client, folder: Path) -> None:
        self._base_url, self._admin, self._folder = base_url, admin, folder
        path = folder / _PROGRESS_FILE
        self._noted: dict[str, Any] = json.loads(path.read_text()) if path.exists() else {}
        self._clients: dict[str, Client] = {}

    def login(self, key: str, role: str, name: str) -> dict[str, str]:
        login: dict[str, str] = self._noted.setdefault(
            f"login {key}", {"email": f"{key}@example.org", "password": secrets.token_urlsafe(9)}
        )
        self._save()
        found = self._admin.get("/users", email=login["email"])["items"]
        user = (
            found[0] if found else self._admin.post("/users", {**login, "name": name, "role": role})
        )
        return {**login, "id": user["id"]}

    def admit(self, bed: Bed, clinician_id: str, user_id: str | None) -> str | None:
        """The patient's id, or None if someone has since archived or erased them."""
        key = f"patient {bed.key}"
        if key not in self._noted:
            body = {"name": f"{bed.label} (simulated)", "simulated": True, **bed.patient}
            body |= {"clinician_ids": [clinician_id], "user_id": user_id}
            self._note(key, self._admin.post("/patients", body)["id"])
        patient = self._admin.find(f"/patients/{self._noted[key]}")
        if patient is None or patient.get("deleted_at"):
            return None
        if bed.limits and f"limits {bed.key}" not in self._noted:
            self._admin.patch(f"/patients/{patient['id']}/limits", dict(bed.limits))
            self._note(f"limits {bed.key}", True)
        return str(patient["id"])

    def switch_on(self, bed: Bed, patient_id: str, fleet: Fleet) -> str | None:
        """The device's id, or None if someone has since deleted it."""
        key, scenario = f"device {bed.key}", SCENARIOS[bed.scenario]
        if key not in self._noted:
            body = {"name": f"Simulated {scenario.kind.replace('_', ' ')}", "kind": scenario.kind}
            more = {"patient_id": patient_id, "calibration": bed.calibration}
            self._note(key, self._admin.post("/devices", body | more)["id"])
        if self._admin.find(f"/devices/{self._noted[key]}") is None:
            return None
        # A new secret comes with the broker's present port, and need not be kept anywhere.
        config = read_config(self._admin.post(f"/devices/{self._noted[key]}/secret"))
        device = simulated_device(config, self._folder / config.id, scenario)
        fleet.start(bed.key, device, None if bed.waits else scenario.mode)
        return config.id

    def fill_past(self, bed: Bed, patient_id: str, stop: threading.Event) -> None:
        # With its moment fixed the history is the same every time, and repeats are stored once.
        now = self._noted.setdefault("began", time.time())
        if f"history {bed.key}" in self._noted:
            return
        self._save()
        path = f"/patients/{patient_id}"
        for readings in history.monitoring_sessions(bed, now):
            if stop.is_set():
                return
            # The care team is told of an episode that is sent late, but not of one in a file.
            if history.has_episode(bed, readings):
                self._admin.upload(f"{path}/imports", "simulated.csv", history.as_csv(readings))
            else:
                self._admin.post(f"{path}/records", {"kind": "monitoring", "readings": readings})
        for blow in history.spirometry_blows(bed, now):
            self._admin.post(f"{path}/records", blow)
        self._note(f"history {bed.key}", True)

    def do_rounds(self, bed: Bed, patient_id: str, logins: dict[str, dict[str, str]]) -> None:
        """What the care team has seen and said."""
        if f"rounds {bed.key}" in self._noted:
            return
        self._note(f"rounds {bed.key}", True)
        systolic, diastolic = bed.cuff_mmhg
        seen = {"systolic": systolic, "diastolic": diastolic}
        clinician, path = self._as(logins[_CLINICIAN]), f"/patients/{patient_id}"
        if "ptt_ms" in bed.monitored:
            for cuff in history.cuff_readings(bed, self._noted["began"]):
                clinician.post(f"{path}/observations", cuff)
        clinician.post(f"{path}/observations", {**seen, "consciousness": "alert"})
        for speaker, text in bed.chat:
            client = clinician if speaker == _CLINICIAN else self._as(logins[bed.key])
            client.post(f"{path}/messages", {"text": text})

    def _as(self, login: dict[str, str]) -> Client:
        if login["email"] not in self._clients:
            self._clients[login["email"]] = Client(
                self._base_url, login["email"], login["password"]
            )
        return self._clients[login["email"]]

    def _note(self, key: str, value: Any) -> None:
        self._noted[key] = value
        self._save()

    def _save(self) -> None:
        write_private(self._folder / _PROGRESS_FILE, json.dumps(self._noted, indent=1))


def run_ward(
    base_url: str, admin_email: str, admin_password: str, data_dir: Path, stop: threading.Event
) -> None:
    """Blocks until `stop` is set. `demo-logins.json` is there once the ward is ready."""
    (data_dir / LOGINS_FILE).unlink(missing_ok=True)
    print("Setting up a ward of simulated patients...", flush=True)
    try:
        admin = Client(base_url, admin_email, admin_password)
    except Refusal as refusal:
        raise CannotStart(
            f"The demo cannot sign in as {admin_email} ({refusal.status}). If the password was "
            "changed, give it in RESPINOS_ADMIN_PASSWORD, or choose a new --data-dir."
        ) from None
    ward = Ward(base_url, admin, data_dir / "demo")
    logins = {_CLINICIAN: ward.login(_CLINICIAN, "clinician", "Demo clinician")}
    patients: dict[str, dict[str, Any]] = {}
    with Fleet() as fleet:
        for bed in BEDS:
            if bed.has_login:
                logins[bed.key] = ward.login(bed.key, "patient", f"{bed.label} (simulated)")
            user_id = logins[bed.key]["id"] if bed.has_login else None
            if patient_id := ward.admit(bed, logins[_CLINICIAN]["id"], user_id):
                device_id = ward.switch_on(bed, patient_id, fleet)
                patients[bed.key] = {"id": patient_id, "device_id": device_id}
        for bed in (bed for bed in BEDS if bed.key in patients):
            ward.fill_past(bed, patients[bed.key]["id"], stop)
            if stop.is_set():
                return
            ward.do_rounds(bed, patients[bed.key]["id"], logins)
        logins["admin"] = {"email": admin_email, "password": admin_password}
        listed = {"url": base_url, "logins": logins, "patients": patients}
        write_private(data_dir / LOGINS_FILE, json.dumps(listed, indent=2))
        print(_welcome(base_url, logins), flush=True)
        stop.wait()


def _welcome(base_url: str, logins: dict[str, dict[str, str]]) -> str:
    roles = {_CLINICIAN: "Clinician", "admin": "Admin"}
    rows = [
        f"  {roles.get(key, 'Patient'):<11}{login['email']:<26}{login['password']}"
        for key, login in logins.items()
    ]
    return "\n".join(
        ["", f"The demo ward is ready: {base_url}", *rows, "Every patient is simulated.", ""]
    )
