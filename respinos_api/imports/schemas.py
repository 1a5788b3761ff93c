"""The form and the answer of `/patients/{id}/imports`."""

from datetime import datetime

from fastapi import UploadFile
from pydantic import BaseModel, Field, field_validator

from respinos_api.schemas import StrictModel, TimeZone
from respinos_core.files.dates import DateOrder


class ImportForm(StrictModel):
    file: UploadFile = Field(description="An oximeter's export or our own CSV, plain or gzip.")
    timezone: TimeZone | None = Field(None, description="Of the file's clock; else the patient's.")
    date_order: DateOrder | None = Field(None, description="Needed only when an answer asks.")

    @field_validator("timezone", "date_order", mode="before")
    @classmethod
    def _blank_is_absent(cls, said: object) -> object:
        """A browser sends the fields of a form that were left empty, too."""
        return (said.strip().lower() or None) if isinstance(said, str) else said


class Skipped(BaseModel):
    reason: str
    rows: int
    first_line: int | None


class ImportOutcome(BaseModel):
    record_id: str | None = Field(
        description="If nothing was new: the earlier import of that time, or null if there is none."
    )
    imported: int = Field(description="Readings that were not stored before.")
    skipped: int = Field(description="All other rows of the file.")
    reasons: list[Skipped]
    started_at: datetime | None
    ended_at: datetime | None
    timezone: str
    date_order: DateOrder | None = Field(description="Null where the dates read one way only.")
    notes: list[str] = Field(description="What whoever sent the file should check.")
