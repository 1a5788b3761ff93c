"""What each kind of Observation is called: in LOINC where its code is confirmed, else by us."""

from dataclasses import dataclass

from respinos_api.spirometry.wording import MEASURES, PHASE_NAMES
from respinos_core.store.base import Doc

LOINC = "http://loinc.org"
UCUM = "http://unitsofmeasure.org"
OWN = "urn:respinos:codes"
CATEGORIES = "http://terminology.hl7.org/CodeSystem/observation-category"
PROFILES = "http://hl7.org/fhir/StructureDefinition"

Coding = tuple[str, str]
"""A system and a code."""


@dataclass(frozen=True)
class Code:
    name: str
    """Our own code, and the end of an Observation's id."""
    text: str
    category: str
    unit: str = ""
    """In UCUM."""
    loinc: tuple[str, ...] = ()
    profile: str | None = None

    @property
    def codings(self) -> list[Coding]:
        shared = [(LOINC, code) for code in self.loinc]
        return shared if self.profile else [*shared, (OWN, self.name)]


def concept(text: str, *codings: Coding) -> Doc:
    return {"coding": [{"system": system, "code": code} for system, code in codings], "text": text}


def quantity(value: float, unit: str) -> Doc:
    shown = {"Cel": "°C", "mm[Hg]": "mmHg"}.get(unit, unit)
    return {"value": value, "unit": shown, "system": UCUM, "code": unit}


def absent(text: str, reason: str) -> Doc:
    system = "http://terminology.hl7.org/CodeSystem/data-absent-reason"
    return {"dataAbsentReason": concept(text, (system, reason))}


# By the name of the value in a reading.
READINGS = {
    "spo2": Code("spo2", "SpO2", "vital-signs", "%", ("2708-6", "59408-5"), "oxygensat"),
    "hr": Code("hr", "Heart rate", "vital-signs", "/min", ("8867-4",), "heartrate"),
    "rr": Code("rr", "Respiratory rate", "vital-signs", "/min", ("9279-1",), "resprate"),
    "temperature": Code("temp", "Body temperature", "vital-signs", "Cel", ("8310-5",), "bodytemp"),
    "ptt_ms": Code("ptt", "Pulse transit time", "procedure", "ms"),
}
CUFF = Code("bp", "Blood pressure by cuff", "vital-signs", "mm[Hg]", ("85354-9",), "bp")
CUFF_PARTS = {"systolic": "8480-6", "diastolic": "8462-4"}
# With LOINC's codes, a receiving record would chart the estimate as a measured pressure.
ESTIMATE = Code("bp-estimate", "Blood pressure, estimated (not measured)", "procedure", "mm[Hg]")
CONSCIOUSNESS = Code("acvpu", "Consciousness (ACVPU)", "exam")
COUGHS = Code("coughs", "Coughs counted", "procedure")
APNOEA = Code("apnoea", "Apnoea alarm", "procedure")
ECG = Code("ecg", "Electrocardiogram, one lead", "procedure", "mV")

_SPIROMETRY_LOINC = {
    "FEV1": "20150-9",
    "FVC": "19868-9",
    "ratio": "19926-5",
    "FEF2575": "19927-3",
    "PEF": "33452-4",
}
# By phase, and the name of the value in a test.
SPIROMETRY = {
    (phase, name): Code(
        f"{name.lower()}-{phase}",
        label if phase == "pre" else f"{label} {PHASE_NAMES[phase]}",
        "procedure",
        unit,
        (_SPIROMETRY_LOINC[name],),
    )
    for phase in PHASE_NAMES
    for name, (label, unit) in MEASURES.items()
}
# The first is LOINC's "Pulmonary function test panel".
SPIROMETRY_REPORT = ((LOINC, "81458-2"), (OWN, "spirometry"))
PULMONARY_FUNCTION: Coding = ("http://terminology.hl7.org/CodeSystem/v2-0074", "PF")
