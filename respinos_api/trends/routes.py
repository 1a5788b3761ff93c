"""A patient's vitals over time."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Query

from respinos_api.dependencies import BackendDep, VisiblePatient
from respinos_api.plain_json import PlainJson
from respinos_api.trends import service
from respinos_api.trends.period import Analysed, BucketChoice
from respinos_api.trends.schemas import Night, TimeInRange, Trend

router = APIRouter(prefix="/patients/{patient_id}", tags=["analytics"])

_Hour = Annotated[int, Query(ge=0, le=23, description="On the patient's clock.")]


@router.get("/trends", response_model=Trend)
async def get_trend(
    backend: BackendDep, patient: VisiblePatient, stretch: Analysed, bucket: BucketChoice = None
) -> PlainJson:
    """Lowest, mean and highest of each vital by bucket; the last 24 hours by default."""
    return PlainJson(await service.trend(backend.db, patient, stretch, bucket))


@router.get("/time-in-range")
async def get_time_in_range(
    backend: BackendDep, patient: VisiblePatient, stretch: Analysed
) -> TimeInRange:
    """Time below, within and above the patient's present limits; the last 24 hours by default."""
    return await service.time_in_range(backend.db, patient, stretch)


@router.get("/nights/{date}")
async def get_night(
    backend: BackendDep,
    patient: VisiblePatient,
    date: date,
    from_hour: _Hour = service.NIGHT_FROM_HOUR,
    until_hour: _Hour = service.NIGHT_UNTIL_HOUR,
) -> Night:
    """ODI and T90 for the night that begins on `date`, in the patient's time zone."""
    return await service.night(backend.db, patient, date, from_hour, until_hour)
