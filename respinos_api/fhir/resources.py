"""Patient and Device, and the parts that every result has."""

from datetime import UTC, datetime

from respinos_api.fhir.codes import CATEGORIES, OWN, PROFILES, Code, concept
from respinos_core.store.base import Doc

_TEST_DATA = {"system": "http://terminology.hl7.org/CodeSystem/v3-ActReason", "code": "HTEST"}


def pruned(element: Doc) -> Doc:
    """FHIR allows no null, and no empty string, list or object."""
    return {name: value for name, value in element.items() if value not in (None, "", [], {})}


def plain(text: str) -> str:
    """A FHIR string should hold no control characters, and may not be blank."""
    return " ".join("".join(each if each >= " " else " " for each in text).split())


def instant(at: datetime) -> str:
    return at.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def reference(kind: str, resource_id: str | None) -> Doc | None:
    return {"reference": f"{kind}/{resource_id}"} if resource_id else None


def meta(patient: Doc, profiles: tuple[str, ...] = ()) -> Doc:
    return pruned(
        {
            "profile": [f"{PROFILES}/{profile}" for profile in profiles],
            "security": [_TEST_DATA] if patient["simulated"] else None,
        }
    )


def patient_resource(patient: Doc) -> Doc:
    # A name is kept whole, as no rule splits every culture's names into given and family.
    name = plain(patient["name"])
    return pruned(
        {
            "resourceType": "Patient",
            "id": patient["_id"],
            "meta": meta(patient),
            "active": True,
            "name": [{"text": name}] if name else None,
            "gender": patient["sex"],
            "birthDate": patient["birth_date"],
        }
    )


def device_resource(device: Doc, in_full: bool = True) -> Doc:
    """Not `in_full` once it has gone to a patient whom the reader may not see."""
    name = plain(device["name"]) if in_full else ""
    in_use = in_full and not device["deleted_at"]
    return pruned(
        {
            "resourceType": "Device",
            "id": device["_id"],
            "status": "inactive" if device["deleted_at"] else "active",
            "deviceName": [{"name": name, "type": "user-friendly-name"}] if name else None,
            "type": concept(device["kind"].replace("_", " "), (OWN, device["kind"])),
            "patient": reference("Patient", device["patient_id"] if in_use else None),
        }
    )


def observation(
    patient: Doc,
    code: Code,
    observation_id: str,
    at: datetime,
    device_id: str | None,
    value: Doc,
    note: str | None = None,
) -> Doc:
    return pruned(
        {
            "resourceType": "Observation",
            "id": observation_id,
            "meta": meta(patient, ("vitalsigns", code.profile) if code.profile else ()),
            "status": "final",
            "category": [{"coding": [{"system": CATEGORIES, "code": code.category}]}],
            "code": concept(code.text, *code.codings),
            "subject": reference("Patient", patient["_id"]),
            "effectiveDateTime": instant(at),
            "device": reference("Device", device_id),
            "note": [{"text": plain(note)}] if note else None,
            **value,
        }
    )
