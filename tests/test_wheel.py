"""A wheel holds all that a checkout runs from."""

import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = ("device_sim", "firmware_ref", "ingest", "respinos_api", "respinos_cli", "respinos_core")


def test_wheel_holds_every_source_file_and_the_broker_configuration(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        shipped = {name for name in archive.namelist() if ".dist-info/" not in name}
    sources = {
        path.relative_to(ROOT).as_posix()
        for package in PACKAGES
        for path in (ROOT / package).rglob("[!.]*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    broker = {f"respinos_core/broker/mosquitto/{name}" for name in ("acl", "mosquitto.conf")}
    assert shipped == sources | broker
