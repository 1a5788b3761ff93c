"""Bodies and answers of `/patients`."""

from datetime import date, datetime, timedelta
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, StrictBool

from respinos_api.readings.schemas import Reading
from respinos_api.schemas import Id, Name, Resource, StrictModel, TimeZone, unchanged
from respinos_core import clock
from respinos_core.access import Role

Sex = Literal["female", "male", "other"]
Ethnicity = Literal[
    "caucasian", "african_american", "north_east_asian", "south_east_asian", "other_mixed"
]
_EARLIEST_BIRTH = date(1900, 1, 1)


def _written_out(said: Any) -> Any:
    """Pydantic would read a bare number, such as a year, as Unix time."""
    if not isinstance(said, str) or said.count("-") != 2:
        raise ValueError("must be a date, such as 1958-04-23")
    return said


def _born(day: date) -> date:
    # East of Greenwich it is tomorrow already.
    if not _EARLIEST_BIRTH <= day <= clock.now().date() + timedelta(days=1):
        raise ValueError(f"must lie between {_EARLIEST_BIRTH.year} and today")
    return day


BirthDate = Annotated[
    date, BeforeValidator(_written_out), AfterValidator(_born), PlainSerializer(date.isoformat)
]
HeightCm = Annotated[float, Field(ge=30, le=275, examples=[172])]
CareTeam = Annotated[
    list[Id], Field(max_length=100), AfterValidator(lambda ids: list(dict.fromkeys(ids)))
]


class NewPatient(StrictModel):
    name: Name
    birth_date: BirthDate
    sex: Sex
    height_cm: HeightCm
    clinician_ids: CareTeam = Field([], description="A clinician who leaves it out is put on it.")
    user_id: Id | None = Field(None, description="The patient's own login. Admins only.")
    timezone: TimeZone = "UTC"
    ethnicity: Ethnicity | None = Field(None, description="For the GLI-2012 equations only.")
    spo2_scale: Literal[1, 2] = Field(1, description="NEWS2's scale 2 is for hypercapnic failure.")
    on_oxygen: StrictBool = False
    daily_spirometry: StrictBool = Field(False, description="A day without a test raises an alert.")
    simulated: StrictBool = False


class PatientChange(StrictModel):
    """`clinician_ids` and `user_id` are an admin's to change."""

    name: Name = unchanged()
    birth_date: BirthDate = unchanged()
    sex: Sex = unchanged()
    height_cm: HeightCm = unchanged()
    clinician_ids: CareTeam = unchanged()
    user_id: Id | None = None
    timezone: TimeZone = unchanged()
    ethnicity: Ethnicity | None = None
    spo2_scale: Literal[1, 2] = unchanged()
    on_oxygen: StrictBool = unchanged()
    daily_spirometry: StrictBool = unchanged()
    simulated: StrictBool = unchanged()


class Patient(Resource):
    name: str
    birth_date: date
    sex: Sex
    height_cm: float
    clinician_ids: list[str]
    user_id: str | None
    timezone: str
    ethnicity: Ethnicity | None
    spo2_scale: int
    on_oxygen: bool
    daily_spirometry: bool
    simulated: bool
    created_at: datetime
    deleted_at: datetime | None = Field(None, description="When the patient was archived.")
    latest: Reading | None = Field(None, description="The newest reading by its own time.")


class TeamMember(Resource):
    name: str
    role: Role
    disabled: bool
