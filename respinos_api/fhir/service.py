"""Finds the results that a search or an id asks for, among the patients the caller may see."""

import re
from collections.abc import AsyncGenerator, Mapping, Sequence
from contextlib import aclosing
from datetime import datetime
from functools import partial

from fastapi import Request

from respinos_api.dependencies import audit, find_patient
from respinos_api.fhir import codes, dates, estimates, paging
from respinos_api.fhir.codes import Code
from respinos_api.fhir.paging import TICK, Entry, Feed
from respinos_api.fhir.search import Search
from respinos_api.fhir.sources import REPORTS, SOURCES, Source
from respinos_api.problems import Invalid, NotFound
from respinos_core import clock
from respinos_core.access import patient_scope
from respinos_core.store import patients, timeline
from respinos_core.store.base import Database, Doc

# MongoDB merges up to 200 patients' index ranges in time order; past that it sorts them all.
MOST_PATIENTS = 200
_STATUSES = {
    "Observation": "http://hl7.org/fhir/observation-status",
    "DiagnosticReport": "http://hl7.org/fhir/diagnostic-report-status",
}
_ESTIMATE_ID = re.compile(rf"(\w+)\.(\d{{1,10}})-{codes.ESTIMATE.name}", re.ASCII)
_READING_KEY = re.compile("[0-9a-f]{48}")


async def named_patients(request: Request, user: Doc, search: Search) -> list[Doc] | None:
    """The patients that the search names; None if it names none."""
    if (ids := search.patient_ids()) is None:
        return None
    found = [await find_patient(request, user, patient_id) for patient_id in sorted(ids)]
    if None in found:
        raise NotFound(
            "there is no such patient", "subject" if search.all("subject") else "patient"
        )
    return list(filter(None, found))


async def search_results(request: Request, db: Database, user: Doc, search: Search) -> Doc:
    """The Bundle of a search for Observations or DiagnosticReports."""
    spans, count, newest_first = dates.spans(search.all("date")), search.count, search.newest_first
    subjects = await named_patients(request, user, search)
    if subjects is None:
        subjects, more = await patients.page(db, patient_scope(user), MOST_PATIENTS, None)
        if more:
            raise Invalid("patient", f"is needed, as you see more than {MOST_PATIENTS} patients")
    feeds = _feeds(db, search, {patient["_id"]: patient for patient in subjects})
    found, following = await paging.page(feeds, spans, newest_first, count, search.one("cursor"))
    await audit(request, user, (entry.patient_id for entry in found))
    return search.bundle([entry.resource for entry in found], following)


def _feeds(db: Database, search: Search, subjects: Mapping[str, Doc]) -> list[Feed]:
    if not search.admits("status", [(_STATUSES[search.kind], "final")]):
        return []
    if search.kind == "DiagnosticReport":
        named = search.admits("code", codes.SPIROMETRY_REPORT)
        if named and search.admits("category", [codes.PULMONARY_FUNCTION]):
            return [partial(_stored, db, REPORTS, (), subjects)]
        return []
    feeds: list[Feed] = [
        partial(_stored, db, source, wanted, subjects)
        for source in SOURCES
        if (wanted := [code for code in source.codes if _wanted(search, code)])
    ]
    if _wanted(search, codes.ESTIMATE):
        feeds += [partial(estimates.feed, db, patient) for patient in subjects.values()]
    return feeds


def _wanted(search: Search, code: Code) -> bool:
    # Several blocks a second would bury every other result.
    if code is codes.ECG and not search.all("code"):
        return False
    in_category = search.admits("category", [(codes.CATEGORIES, code.category)])
    return in_category and search.admits("code", code.codings)


async def _stored(
    db: Database,
    source: Source,
    wanted: Sequence[Code],
    subjects: Mapping[str, Doc],
    since: datetime,
    until: datetime,
    newest_first: bool,
) -> AsyncGenerator[Entry]:
    unwanted = {code.text for code in source.codes if code not in wanted}
    values = [name for name, code in codes.READINGS.items() if code in wanted]
    kind = timeline.readings_with(values) if values else source.kind
    results = timeline.walk(db, kind, list(subjects), since, until, newest_first)
    async with aclosing(results):
        async for stored in results:
            patient = subjects[stored[kind.patient_field]]
            for resource in await source.resources(db, patient, stored):
                if resource["code"]["text"] not in unwanted:
                    yield Entry(stored[kind.time_field], patient["_id"], resource)


async def read_observation(request: Request, db: Database, user: Doc, wanted_id: str) -> Doc | None:
    if estimate := _ESTIMATE_ID.fullmatch(wanted_id):
        if (patient := await find_patient(request, user, estimate[1])) is None:
            return None
        at = clock.to_datetime(int(estimate[2]))
        found = [each async for each in estimates.feed(db, patient, at, at + TICK, False)]
        return found[0].resource if found else None
    name = wanted_id.partition("-")[2] or codes.CUFF.name
    for source in SOURCES:
        if any(code.name == name for code in source.codes):
            return await read_result(request, db, user, source, wanted_id)
    return None


async def read_result(
    request: Request, db: Database, user: Doc, source: Source, wanted_id: str
) -> Doc | None:
    key = wanted_id.partition("-")[0]
    is_reading = source.kind is timeline.READINGS and _READING_KEY.fullmatch(key)
    stored = await timeline.get(db, source.kind, bytes.fromhex(key) if is_reading else key)
    patient = stored and await find_patient(request, user, stored[source.kind.patient_field])
    if not stored or not patient:
        return None
    resources = await source.resources(db, patient, stored)
    return next((each for each in resources if each["id"] == wanted_id), None)
