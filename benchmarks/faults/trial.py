"""One run: start a fleet, inflict the faults, let it all come to rest, and audit it."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from benchmarks.faults.audit import Audit, Finding
from benchmarks.faults.cluster import Cluster, running_cluster
from benchmarks.faults.fleet import Fleet
from benchmarks.faults.schedule import Fault, inflict
from tests.support import wait_until
from tests.support.webhook import running_webhook

# A message that a killed worker had claimed waits 30 s for its next attempt.
_SETTLING_S = 90


@contextmanager
def trial(
    faults: Sequence[Fault],
    devices: int,
    seed: int,
    folder: Path | None = None,
    tell: Callable[[str], None] = print,
) -> Iterator[tuple[Cluster, Audit, list[Finding]]]:
    with running_webhook() as webhook, running_cluster(3, folder) as cluster:
        destination = {"name": "Pager", "url": webhook.url, "include_health_data": True}
        cluster.api.admin.post("/destinations", json=destination).raise_for_status()
        fleet = Fleet(cluster, devices, seed)
        fleet.start()
        inflict(cluster, faults, tell)
        tell("The faults are over. Waiting for the last receipts.")
        fleet.finish()
        cluster.wait_until_well()
        tell("Sending the same readings again, calmly, for other patients.")
        audit = Audit(cluster, fleet, webhook.received)
        wait_until(audit.is_settled, 2 * _SETTLING_S, "the judging to end")
        deadline = time.monotonic() + _SETTLING_S
        # Open alerts go on escalating, so any one look can catch a notice on its way.
        findings = audit.findings()
        while time.monotonic() < deadline and not all(each.holds for each in findings):
            time.sleep(1)
            findings = audit.findings()
        yield cluster, audit, findings
