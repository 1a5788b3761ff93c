"""Bedside observations, NEWS2 and blood pressure."""

from datetime import timedelta

from fastapi import APIRouter

from respinos_api.dependencies import (
    BackendDep,
    CurrentUser,
    Paging,
    TimeRange,
    VisiblePatient,
    require_role,
)
from respinos_api.observations import pressure, scores
from respinos_api.observations.schemas import BloodPressure, NewObservation, News2, Observation
from respinos_api.problems import Invalid, NotFound
from respinos_api.schemas import Page
from respinos_api.trends.period import Analysed
from respinos_core import clock, live
from respinos_core.protocol.envelope import CLOCK_TOLERANCE_S
from respinos_core.store import observations
from respinos_core.store.base import new_id

router = APIRouter(prefix="/patients/{patient_id}", tags=["observations"])


@router.post("/observations", status_code=201)
async def add_observation(
    backend: BackendDep, user: CurrentUser, patient: VisiblePatient, body: NewObservation
) -> Observation:
    """Consciousness, a cuff pressure, or both. A patient may enter their own pressure."""
    if body.consciousness is not None:
        # A confused patient's own "alert" must not replace what a clinician saw.
        require_role(user, "admin", "clinician")
    now = clock.now()
    if body.ts and body.ts > now + timedelta(seconds=CLOCK_TOLERANCE_S):
        raise Invalid("ts", "must not be in the future")
    observed = {
        "_id": new_id(),
        "patient_id": patient["_id"],
        "user_id": user["_id"],
        **body.model_dump(),
        "ts": clock.to_datetime(min(body.ts or now, now).timestamp()),
    }
    await observations.insert(backend.db, observed)
    live.announce(backend, patient["_id"], "changed", {"what": "observations"})
    return Observation.model_validate(observed)


@router.get("/observations")
async def list_observations(
    backend: BackendDep, patient: VisiblePatient, period: TimeRange, paging: Paging
) -> Page[Observation]:
    """Newest first."""
    found, following = await observations.page(
        backend.db, patient["_id"], period.since, period.until, paging.limit, paging.cursor
    )
    return Page(items=[Observation.model_validate(doc) for doc in found], next=following)


@router.delete("/observations/{observation_id}", status_code=204)
async def withdraw_observation(
    backend: BackendDep, user: CurrentUser, patient: VisiblePatient, observation_id: str
) -> None:
    """Take an entry made in error out of NEWS2 and the pressure calibration."""
    require_role(user, "admin", "clinician")
    if not await observations.withdraw(backend.db, patient["_id"], observation_id, user["_id"]):
        raise NotFound("there is no such observation", "observation_id")
    live.announce(backend, patient["_id"], "changed", {"what": "observations"})


@router.get("/news2")
async def get_news2(backend: BackendDep, patient: VisiblePatient) -> News2:
    """The score now, from each parameter's newest value."""
    found = await scores.conditions(backend.db, [patient], clock.now())
    return News2.model_validate(found[patient["_id"]].score, from_attributes=True)


@router.get("/blood-pressure")
async def get_blood_pressure(
    backend: BackendDep, patient: VisiblePatient, stretch: Analysed
) -> BloodPressure:
    """Estimates from pulse transit time, absent until calibrated; the last 24 hours by default."""
    return await pressure.blood_pressure(backend.db, patient["_id"], stretch)
