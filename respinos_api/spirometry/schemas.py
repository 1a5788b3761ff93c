"""A spirometry test as REST gives it."""

from datetime import datetime
from typing import Literal

from fastapi import UploadFile
from pydantic import BaseModel, Field

from respinos_api.schemas import Id, Instant, StrictModel

Grade = Literal["A", "B", "C", "D", "E", "U", "F"]
Phase = Literal["pre", "post"]


class Values(BaseModel):
    """The paper's values, each null when absent."""

    FVC: float | None = Field(default=None, description="L")
    FEV1: float | None = Field(default=None, description="L")
    PEF: float | None = Field(default=None, description="L/s")
    ratio: float | None = Field(default=None, description="FEV1/FVC, %")
    FEF2575: float | None = Field(default=None, description="L/s")


class Graph(BaseModel):
    timeseries: list[float] = Field(description="Volume (L), `fs_hz` samples a second")
    XY: list[list[float]] = Field(description="[volume (L), flow (L/s)]")
    fs_hz: float


class PerValue(BaseModel):
    FEV1: bool
    FVC: bool


class Grades(BaseModel):
    """ATS/ERS 2019. Null when no blow came with a curve to judge."""

    FEV1: Grade | None
    FVC: Grade | None


class Manoeuvre(BaseModel):
    """One blow."""

    id: str
    ts: datetime
    phase: Phase
    value: Values = Field(description="From the curve when `verified`, else the device's own")
    device_value: Values
    verified: bool
    disagreements: list[str] = Field(description="Values on which device and curve differ")
    dropped: dict[str, str] = Field(description="Parts of the upload not used, with the reason")
    acceptable: PerValue
    usable: PerValue
    faults: list[str]
    advice: list[str] = Field(description="Plain sentences for the patient")
    bev_l: float | None = Field(description="Back-extrapolated volume")
    time_zero_s: float | None
    expiration_s: float | None
    graph: Graph | None = Field(default=None, description="Null in lists")


class Normal(BaseModel):
    """In the value's own unit; the ratio in percent."""

    predicted: float
    lln: float
    uln: float
    pct_predicted: float | None = None
    z: float | None = None


class Normals(BaseModel):
    FVC: Normal
    FEV1: Normal
    ratio: Normal
    FEF2575: Normal | None = None


class Reference(BaseModel):
    """Predicted values. A set is null where its equations do not apply, and `reason` says why."""

    age_y: float
    height_cm: float | None
    gli_global_2022: Normals | None
    gli_2012: Normals | None
    reason: str | None


class Interpretation(BaseModel):
    """ERS/ATS 2022, against GLI Global 2022. A pattern is not a diagnosis."""

    pattern: Literal["normal", "obstruction", "possible_mixed", "possible_restriction", "prism"]
    severity: Literal["normal", "mild", "moderate", "severe"] = Field(description="By FEV1's z")
    text: str = Field(description="For a clinician")
    plain: str = Field(description="For the patient")
    caution: str | None = Field(description="Why the pattern may be wrong")


class PhaseResult(BaseModel):
    """The result of the blows before, or after, a bronchodilator."""

    phase: Phase
    value: Values
    verified: bool = Field(description="Whether `value` was worked out from curves")
    grade: Grades
    acceptable_blows: int = Field(description="Acceptable for both FEV1 and FVC")
    repeatable: bool
    complete: bool = Field(description="Grade A for both, or eight blows made: time to stop")
    advice: list[str] = Field(description="On the last blow, then what to do next")
    best_manoeuvre_id: str
    reference: Reference
    interpretation: Interpretation | None


class Change(BaseModel):
    litres: float
    pct_of_predicted: float


class Bronchodilator(BaseModel):
    FEV1: Change | None
    FVC: Change | None
    significant: bool = Field(description="Either rose by more than 10% of predicted")
    gold_grade: int | None = Field(description="1 to 4 when the ratio stays below 70%")


class SpirometryResult(PhaseResult):
    """The top level is the result before a bronchodilator, or after it if that is all there is."""

    device_value: Values = Field(description="What the device said of the best blow")
    disagreement: bool = Field(description="Whether device and curve differ on any blow")
    manoeuvres: list[Manoeuvre]
    post: PhaseResult | None
    bronchodilator: Bronchodilator | None
    graph: Graph | None = Field(default=None, description="The best blow's; null in lists")


class SpirometryRecord(SpirometryResult):
    id: str
    kind: Literal["spirometry"]
    patient_id: str
    device_id: str | None
    started_at: datetime
    ended_at: datetime
    note: str | None
    created_at: datetime


class CallForm(StrictModel):
    file: UploadFile = Field(description="The call as a WAV file, ten minutes at most")
    device_id: Id | None = Field(None, description="By default, the patient's one telespirometer")
    hz_per_lps: float | None = Field(None, description="In place of the device's calibration")
    tilt_span_lps: float | None = Field(None, description="In place of the device's calibration")
    ts: Instant | None = Field(None, description="When the call was made; now by default")
    session: Id | None = Field(None, description="Calls that share it form one test")
    phase: Phase = "pre"


class CallRecord(SpirometryRecord):
    calibrated: bool = Field(description="If not, `value` has only the ratio")
    reason: str | None = Field(description="Why there are no litres")
