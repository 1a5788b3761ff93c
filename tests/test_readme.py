"""The README's commands, run as they are written."""

import json
import re
import shutil
import subprocess
from pathlib import Path

from tests.support import wait_until
from tests.support.requirements import require

ROOT = Path(__file__).parents[1]


def test_own_device_is_registered_published_and_read_back(stack, tmp_path):
    for program in ("curl", "jq", "mosquitto_pub"):
        require(shutil.which(program), program, "apt install curl jq mosquitto-clients")
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    [script] = [block for block in blocks if "mosquitto_pub" in block]
    given = f"URL={stack.url} PASSWORD='{stack.admin_password}'; export no_proxy=127.0.0.1\n"
    done = subprocess.run(
        ["sh", "-ec", given + script], cwd=tmp_path, capture_output=True, check=True
    )
    assert "items" in json.loads(done.stdout)
    path = f"/patients/{json.loads((tmp_path / 'device.json').read_text())['patient_id']}/readings"
    [reading] = wait_until(lambda: stack.admin.get(path).json()["items"])
    assert (reading["spo2"], reading["rr"], reading["temperature"], reading["hr"]) == (
        97,
        16,
        36.6,
        72,
    )


def test_every_link_between_pages_leads_somewhere():
    broken = [
        f"{page.name}: {target}"
        for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md"))
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
        if not (page.parent / target).exists()
    ]
    assert broken == []
