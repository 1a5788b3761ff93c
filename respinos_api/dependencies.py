"""What routes ask for by annotation: the backend, the caller, a patient they may see, paging."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Any

from fastapi import Depends, Query, Request
from fastapi.security import OAuth2PasswordBearer
from pydantic import BeforeValidator
from starlette.requests import HTTPConnection

from respinos_api.audit.trail import audit
from respinos_api.auth.identity import Identity, identify
from respinos_api.auth.tokens import bearer
from respinos_api.problems import Forbidden, Invalid, NotFound, Unavailable
from respinos_api.schemas import EARLIEST, LATEST, assume_utc
from respinos_core.access import patient_scope, visible_patient_ids
from respinos_core.backend import Backend
from respinos_core.store import patients
from respinos_core.store.base import Doc

__all__ = [
    "API_PREFIX",
    "Admin",
    "BackendDep",
    "CurrentIdentity",
    "CurrentUser",
    "Paging",
    "Search",
    "Staff",
    "TimeRange",
    "VisiblePatient",
    "audit",
    "find_patient",
    "load_patient",
    "narrow_patients",
    "require_role",
]

API_PREFIX = "/api/v1"
MAX_PAGE_ITEMS = 1_000

_oauth2 = OAuth2PasswordBearer(f"{API_PREFIX}/auth/token", auto_error=False)


async def _backend(request: HTTPConnection) -> Backend:
    if not request.app.state.prepared:
        raise Unavailable("The database is not ready yet. Try again shortly.")
    backend: Backend = request.app.state.backend
    return backend


BackendDep = Annotated[Backend, Depends(_backend)]


async def _identity(
    request: Request, backend: BackendDep, _documented: Annotated[object, Depends(_oauth2)]
) -> Identity:
    identity = await identify(backend, bearer(request.headers.get("authorization")))
    request.scope["user_id"] = identity.user["_id"]
    return identity


CurrentIdentity = Annotated[Identity, Depends(_identity)]


async def _user(identity: CurrentIdentity) -> Doc:
    return identity.user


CurrentUser = Annotated[Doc, Depends(_user)]


def require_role(user: Doc, *roles: str) -> Doc:
    if user["role"] not in roles:
        raise Forbidden(f"This needs the role {' or '.join(roles)}.")
    return user


async def _admin(user: CurrentUser) -> Doc:
    return require_role(user, "admin")


async def _staff(user: CurrentUser) -> Doc:
    return require_role(user, "admin", "clinician")


Admin = Annotated[Doc, Depends(_admin)]
Staff = Annotated[Doc, Depends(_staff)]


async def find_patient(request: HTTPConnection, user: Doc, patient_id: str) -> Doc | None:
    """The patient if the user may see them. Either way the audit trail learns of it."""
    db = (await _backend(request)).db
    patient = await patients.get_within(db, patient_scope(user), patient_id)
    if patient is not None:
        await audit(request, user, [patient_id])
    elif await patients.get(db, patient_id):
        await audit(request, user, [patient_id], "refused")
    return patient


async def load_patient(request: HTTPConnection, user: Doc, patient_id: str) -> Doc:
    patient = await find_patient(request, user, patient_id)
    if patient is None:
        raise NotFound("there is no such patient", "patient_id")
    return patient


async def narrow_patients(
    request: HTTPConnection, user: Doc, patient_id: str | None
) -> list[str] | None:
    """Whose items a list with an optional `patient_id` filter may hold; None stands for all."""
    if patient_id is None:
        return await visible_patient_ids((await _backend(request)).db, user)
    return [(await load_patient(request, user, patient_id))["_id"]]


async def _visible_patient(request: Request, user: CurrentUser, patient_id: str) -> Doc:
    return await load_patient(request, user, patient_id)


VisiblePatient = Annotated[Doc, Depends(_visible_patient)]


@dataclass(frozen=True)
class PageRequest:
    limit: int
    cursor: str | None


async def _paging(
    limit: Annotated[int, Query(ge=1, le=MAX_PAGE_ITEMS)] = 100,
    cursor: Annotated[str | None, Query(max_length=2_000, description="A page's `next`.")] = None,
) -> PageRequest:
    return PageRequest(limit, cursor)


Paging = Annotated[PageRequest, Depends(_paging)]
Search = Annotated[str | None, Query(max_length=200, description="Part of a name, in any case.")]


@dataclass(frozen=True)
class Period:
    since: datetime | None
    until: datetime | None


def _restore_plus(said: Any) -> Any:
    """An offset's `+` that was not escaped in the URL arrives as a space."""
    return re.sub(r"(:\d\d(?:\.\d{1,9})?) (\d\d:?\d\d)$", r"\1+\2", said) if said else None


def _clamp(moment: datetime | None) -> datetime | None:
    """Year 1 and year 9999 mean 'no bound'; nearer ones say the same and cannot overflow."""
    return moment and min(max(assume_utc(moment), EARLIEST), LATEST).astimezone(UTC)


_Bound = Annotated[datetime | None, BeforeValidator(_restore_plus)]


async def _period(
    since: Annotated[_Bound, Query(description="ISO 8601, included; UTC if no offset.")] = None,
    until: Annotated[_Bound, Query(description="ISO 8601, not included.")] = None,
) -> Period:
    since, until = _clamp(since), _clamp(until)
    if since and until and until < since:
        raise Invalid("until", "must not be before 'since'")
    return Period(since, until)


TimeRange = Annotated[Period, Depends(_period)]
