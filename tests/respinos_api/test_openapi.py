"""Schemathesis against the whole OpenAPI document. `FUZZ_EXAMPLES=100` makes a long run of it."""

import asyncio
import os
import sys

import pytest

from respinos_api.devices import commands

EXAMPLES = os.environ.get("FUZZ_EXAMPLES")
CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_schema_conformance"
)
# With real ids a request gets past the 404. DELETE gets made-up ones, and none is taken from an
# answer, so that the patient and the run's own account last.
CONFIGURATION = """
phases.examples.extra-data-sources.responses = false
phases.coverage.extra-data-sources.responses = false
phases.fuzzing.extra-data-sources.responses = false

[[operations]]
exclude-method = "DELETE"
parameters = {{ {ids} }}
"""


@pytest.mark.timeout(3_000 if EXAMPLES else 600)
async def test_no_generated_request_gets_a_500_or_an_undocumented_answer(
    app, listen, admin, patient, patient_user, add_history, tmp_path, monkeypatch
):
    """No worker runs here, so nothing is ever sent to a destination that is made up."""
    monkeypatch.setattr(commands, "ANSWER_WAIT_S", 0.01)
    ids = await add_history(patient["id"]) | {"user_id": patient_user.id}
    del ids["date"]
    listed = ", ".join(f'"path.{name}" = "{value}"' for name, value in ids.items())
    (tmp_path / "schemathesis.toml").write_text(CONFIGURATION.format(ids=listed))
    fuzzer = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "schemathesis.cli", "run"),
        f"http://{await listen(app)}/openapi.json",
        *("--header", f"Authorization: Bearer {admin.tokens.access_token}"),
        # Logout would end the run's session, and with no worker /health is rightly 503.
        *("--exclude-path-regex", "/auth/logout$|^/health$"),
        *("--phases", "examples,coverage,fuzzing" if EXAMPLES else "examples,fuzzing"),
        *("--checks", CHECKS, "--max-examples", EXAMPLES or "5", "--generation-deterministic"),
        *("--suppress-health-check", "all", "--request-timeout", "60", "--no-color"),
        cwd=tmp_path,
        env={**os.environ, "NO_PROXY": "127.0.0.1"},
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.STDOUT,
    )
    try:
        report = (await fuzzer.communicate())[0].decode()
    finally:
        if fuzzer.returncode is None:
            fuzzer.kill()
    assert fuzzer.returncode == 0, report
    # The run proves little if it lost its session or its patient on the way, or never met them.
    trail = await admin.get("/audit", params={"patient_id": patient["id"], "limit": 1_000})
    assert trail.status_code == 200, report
    assert len({entry["path"] for entry in trail.json()["items"]}) > 25, report
    assert (await admin.get(f"/patients/{patient['id']}")).status_code == 200
