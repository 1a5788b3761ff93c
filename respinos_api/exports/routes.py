"""`/patients/{id}/readings.csv`."""

from collections.abc import AsyncIterator
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Query
from fastapi.responses import StreamingResponse

from respinos_api.dependencies import BackendDep, TimeRange, VisiblePatient
from respinos_api.exports.download import attachment
from respinos_api.exports.spreadsheet import write_csv
from respinos_core.store import readings

router = APIRouter(prefix="/patients/{patient_id}", tags=["readings"])


@router.get(
    "/readings.csv",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
async def export_readings(
    backend: BackendDep,
    patient: VisiblePatient,
    period: TimeRange,
    separator: Annotated[
        Literal["comma", "semicolon"],
        Query(description="`semicolon`, with decimal commas, suits Excel in most of Europe."),
    ] = "comma",
) -> StreamingResponse:
    """Oldest first, streamed, however long the period."""
    chunks = write_csv(
        readings.stream(backend.db, patient["_id"], period.since, period.until),
        ZoneInfo(patient.get("timezone") or "UTC"),
        "," if separator == "comma" else ";",
    )
    # Fetched before the status is sent, so that a failing database is a 503 and not an empty file.
    first = await anext(chunks)

    async def body() -> AsyncIterator[bytes]:
        yield first
        async for chunk in chunks:
            yield chunk

    return StreamingResponse(
        body(), media_type="text/csv", headers=attachment(patient["name"], "readings.csv")
    )
