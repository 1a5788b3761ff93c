"""`/patients/{id}/report.pdf`."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from fastapi import APIRouter, Response

from respinos_api.dependencies import BackendDep, TimeRange, VisiblePatient
from respinos_api.exports.download import attachment
from respinos_api.reports.contents import Contents, gather
from respinos_api.trends.period import Stretch
from respinos_core import clock
from respinos_core.clinical.calendar import zone_of
from respinos_core.protocol.envelope import CLOCK_TOLERANCE_S

router = APIRouter(prefix="/patients/{patient_id}", tags=["reports"])

DEFAULT_LENGTH = timedelta(days=30)
# Matplotlib is not thread-safe, and a run of reports must not take every thread of the API.
_printer = ThreadPoolExecutor(1, "report")


@router.get(
    "/report.pdf",
    response_class=Response,
    responses={200: {"content": {"application/pdf": {}}}},
)
async def get_report(backend: BackendDep, patient: VisiblePatient, period: TimeRange) -> Response:
    """Vital signs, alerts, nights and spirometry, to file or print; the last 30 days by default."""
    now = clock.now()
    # A device's clock may run a little ahead, and its newest readings still belong in the report.
    latest = max(now + timedelta(seconds=CLOCK_TOLERANCE_S), period.since or now)
    until = min(period.until or latest, latest)
    since = period.since or min(until, now) - DEFAULT_LENGTH
    contents = await gather(backend.db, patient, Stretch(since, until, zone_of(patient)), now)
    pdf = await asyncio.get_running_loop().run_in_executor(_printer, _write, contents)
    ending = f"report-{min(until, now).astimezone(contents.period.zone):%Y-%m-%d}.pdf"
    return Response(pdf, media_type="application/pdf", headers=attachment(patient["name"], ending))


def _write(contents: Contents) -> bytes:
    # Its libraries take a second to load, which the API's start and event loop are spared.
    from respinos_api.reports.document import write_report

    return write_report(contents)
