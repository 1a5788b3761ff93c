"""The stored results that become Observations. An id is the result's own, `-`, and a code."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass

from respinos_api.fhir import codes, lung_function
from respinos_api.fhir.codes import LOINC, OWN, Code, absent, concept, quantity
from respinos_api.fhir.resources import observation
from respinos_core.store import readings, timeline, waveforms
from respinos_core.store.base import Database, Doc


@dataclass(frozen=True)
class Source:
    kind: timeline.Kind
    codes: Sequence[Code]
    resources: Callable[[Database, Doc, Doc], Awaitable[list[Doc]]]
    """What one stored result of a patient's becomes."""


def pressures(values: dict[str, tuple[Doc, float | None]]) -> Doc:
    """From the code and the value of the systolic and the diastolic pressure."""
    return {
        "component": [
            {"code": code, "valueQuantity": quantity(mmhg, codes.CUFF.unit)}
            if mmhg is not None
            else {"code": code, **absent(f"No {part} pressure", "unknown")}
            for part, (code, mmhg) in values.items()
        ]
    }


async def _reading(_: Database, patient: Doc, stored: Doc) -> list[Doc]:
    reading = readings.public(stored)
    note = reading["clock_fault"] and "The device's clock was wrong; this is the time of arrival."
    return [
        observation(
            patient,
            code,
            f"{stored['_id'].hex()}-{code.name}",
            reading["ts"],
            reading["device_id"],
            {"valueQuantity": quantity(reading[name], code.unit)},
            note,
        )
        for name, code in codes.READINGS.items()
        if reading[name] is not None
    ]


async def _bedside(_: Database, patient: Doc, seen: Doc) -> list[Doc]:
    found = []
    if seen["systolic"] is not None:
        value = pressures(
            {
                part: (concept(f"{part.capitalize()} pressure", (LOINC, code)), seen[part])
                for part, code in codes.CUFF_PARTS.items()
            }
        )
        # A cuff reading has the same id here as over REST.
        found.append(observation(patient, codes.CUFF, seen["_id"], seen["ts"], None, value))
    if level := seen["consciousness"]:
        code, value = codes.CONSCIOUSNESS, {"valueCodeableConcept": concept(level, (OWN, level))}
        found.append(
            observation(patient, code, f"{seen['_id']}-{code.name}", seen["ts"], None, value)
        )
    return found


def _from_device(
    patient: Doc, code: Code, stored: Doc, value: Doc, note: str | None = None
) -> list[Doc]:
    name = f"{stored['_id']}-{code.name}"
    return [observation(patient, code, name, stored["ts"], stored["device_id"], value, note)]


async def _coughs(_: Database, patient: Doc, event: Doc) -> list[Doc]:
    count = 1 if event["count"] is None else event["count"]
    return _from_device(patient, codes.COUGHS, event, {"valueInteger": count})


async def _apnoea(_: Database, patient: Doc, event: Doc) -> list[Doc]:
    note = event["cause"] and f"Cause: {event['cause']}"
    return _from_device(patient, codes.APNOEA, event, {"valueBoolean": event["active"]}, note)


async def _ecg(_: Database, patient: Doc, stored: Doc) -> list[Doc]:
    block = waveforms.public(stored)
    sampled = {
        "origin": quantity(0, codes.ECG.unit),
        "period": 1_000 / block["fs_hz"],
        "dimensions": 1,
        # E is SampledData's word for a sample that is missing.
        "data": " ".join("E" if each is None else repr(each) for each in block["samples"]),
    }
    return _from_device(patient, codes.ECG, stored, {"valueSampledData": sampled})


SOURCES = (
    Source(timeline.READINGS, list(codes.READINGS.values()), _reading),
    Source(timeline.BEDSIDE, [codes.CUFF, codes.CONSCIOUSNESS], _bedside),
    Source(timeline.COUGHS, [codes.COUGHS], _coughs),
    Source(timeline.APNOEAS, [codes.APNOEA], _apnoea),
    Source(timeline.ECG, [codes.ECG], _ecg),
    Source(timeline.SPIROMETRY, list(codes.SPIROMETRY.values()), lung_function.observations),
)
REPORTS = Source(timeline.SPIROMETRY, [], lung_function.diagnostic_reports)
