"""Reads several patients' results of one kind in time order, or one result by its id."""

from collections.abc import AsyncGenerator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

from respinos_core.store.base import Database, Doc
from respinos_core.store.observations import STANDING
from respinos_core.store.readings import FIELDS
from respinos_core.store.search import within

_BATCH = 128


@dataclass(frozen=True)
class Kind:
    collection: str
    patient_field: str = "patient_id"
    time_field: str = "ts"
    query: Doc = field(default_factory=dict)


BEDSIDE = Kind("observations", query=STANDING)
COUGHS = Kind("events", query={"kind": "cough"})
APNOEAS = Kind("events", query={"kind": "apnoea"})
ECG = Kind("waveforms", query={"channel": "ecg"})
SPIROMETRY = Kind("records", time_field="started_at", query={"kind": "spirometry"})
READINGS = Kind("readings", "p", "t")


def readings_with(values: Sequence[str]) -> Kind:
    """The readings that have any of these values."""
    return replace(READINGS, query={"$or": [{FIELDS[name]: {"$exists": True}} for name in values]})


async def get(db: Database, kind: Kind, result_id: str | bytes) -> Doc | None:
    return await db[kind.collection].find_one({"_id": result_id, **kind.query})


async def walk(
    db: Database,
    kind: Kind,
    patient_ids: Sequence[str],
    since: datetime | None,
    until: datetime | None,
    newest_first: bool = False,
) -> AsyncGenerator[Doc]:
    """Results of one instant come in no set order."""
    query = {kind.patient_field: {"$in": list(patient_ids)}, **kind.query}
    query |= within(kind.time_field, since, until)
    found = db[kind.collection].find(query).sort(kind.time_field, -1 if newest_first else 1)
    try:
        async for doc in found.batch_size(_BATCH):
            yield doc
    finally:
        await found.close()
