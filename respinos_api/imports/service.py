"""Turns an uploaded export into readings and one record."""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor
from zoneinfo import ZoneInfo

from respinos_api.imports import overlap
from respinos_api.imports.schemas import ImportForm, ImportOutcome, Skipped
from respinos_api.problems import Invalid, TooLarge
from respinos_core import clock
from respinos_core.backend import Backend
from respinos_core.files.oximeter import AmbiguousDates, Export, read_export
from respinos_core.files.text import FileTooLarge, UnreadableFile
from respinos_core.intake.readings import accept_history
from respinos_core.live import announce
from respinos_core.protocol.envelope import CLOCK_TOLERANCE_S
from respinos_core.store import records
from respinos_core.store.base import Doc, derived_id

ALREADY_STORED = "already stored"
IN_THE_FUTURE = "the time is in the future"
CLOCK_UNSET = "the time is before 2001: the oximeter's clock was not set"
_YEAR_2001_S = 978_307_200
# One file at a time, so that many uploads at once neither fill memory nor starve other requests.
_PARSER = ThreadPoolExecutor(1, thread_name_prefix="imports")


async def import_file(backend: Backend, patient: Doc, form: ImportForm) -> ImportOutcome:
    zone = form.timezone or patient.get("timezone") or "UTC"
    export, record_id = await asyncio.get_running_loop().run_in_executor(
        _PARSER, _read, patient["_id"], form, zone
    )
    outcome = _outcome(export, zone, None, 0)
    if not export.readings:
        return outcome
    db = backend.db
    found = await overlap.compare(db, patient["_id"], export.readings, export.seconds_estimated)
    known = await records.get(db, record_id)
    # A record without its count is an import that was cut short, and is finished now.
    if not found.anything_new and (known is None or "imported" in known):
        return _outcome(export, zone, record_id if known else found.earlier_record_id, 0)

    # The record comes first, so that no reading is ever without one by which to withdraw it.
    record = {
        "_id": record_id,
        "patient_id": patient["_id"],
        "device_id": None,
        "kind": "import",
        "note": None,
        "created_at": clock.now(),
        "seconds_estimated": export.seconds_estimated,
        **outcome.model_dump(include={"started_at", "ended_at", "timezone", "date_order"}),
    }
    await records.insert_once(db, record)
    imported = await accept_history(backend, patient, found.rows, record_id)
    outcome = _outcome(export, zone, record_id, imported)
    await records.update(
        db, record_id, outcome.model_dump(include={"imported", "skipped", "reasons", "notes"})
    )
    announce(backend, patient["_id"], "record", {"id": record_id, "kind": "import"})
    return outcome


def _read(patient_id: str, form: ImportForm, zone: str) -> tuple[Export, str]:
    """The export without its impossible times, and the id that its readings give their record."""
    try:
        export = read_export(form.file.file, ZoneInfo(zone), form.date_order)
    except AmbiguousDates as error:
        raise Invalid("date_order", str(error)) from error
    except FileTooLarge as error:
        raise TooLarge(str(error), field="file") from error
    except UnreadableFile as error:
        raise Invalid("file", str(error)) from error
    latest_s = time.time() + CLOCK_TOLERANCE_S
    export.skipped.update(
        IN_THE_FUTURE if unix_s > latest_s else CLOCK_UNSET
        for unix_s, _ in export.readings
        if not _YEAR_2001_S <= unix_s <= latest_s
    )
    if export.skipped[IN_THE_FUTURE]:
        export.notes.append("Some times are in the future: check the time zone and the date order.")
    export.readings = [row for row in export.readings if _YEAR_2001_S <= row.unix_s <= latest_s]
    return export, derived_id(patient_id, "import", export.readings)


def _outcome(export: Export, zone: str, record_id: str | None, imported: int) -> ImportOutcome:
    rows = export.readings
    skipped = {**export.skipped, ALREADY_STORED: len(rows) - imported}
    return ImportOutcome(
        record_id=record_id,
        imported=imported,
        skipped=sum(skipped.values()),
        reasons=[
            Skipped(reason=reason, rows=count, first_line=export.first_skipped_line.get(reason))
            for reason, count in skipped.items()
            if count
        ],
        started_at=clock.to_datetime(rows[0].unix_s) if rows else None,
        ended_at=clock.to_datetime(rows[-1].unix_s) if rows else None,
        timezone=zone,
        date_order=export.date_order,
        notes=export.notes,
    )
