"""The CapabilityStatement: what this server does."""

from respinos_api.fhir import codes
from respinos_api.fhir.outcome import MEDIA_TYPE
from respinos_api.fhir.resources import instant, pruned
from respinos_api.fhir.search import PARAMETERS
from respinos_core import clock
from respinos_core.store.base import Doc

_VITAL_SIGNS = [code.profile for code in (*codes.READINGS.values(), codes.CUFF) if code.profile]


def capability_statement(base_url: str, version: str) -> Doc:
    return {
        "resourceType": "CapabilityStatement",
        "status": "active",
        "date": instant(clock.now()),
        "kind": "instance",
        "software": {"name": "Respinos", "version": version},
        "implementation": {
            "description": "Respinos, read only. Not a certified medical device.",
            "url": base_url,
        },
        "fhirVersion": "4.0.1",
        "format": ["json", MEDIA_TYPE],
        "rest": [
            {
                "mode": "server",
                "security": {"description": "A bearer token from `POST /api/v1/auth/token`."},
                "resource": [_resource(kind) for kind in PARAMETERS],
            }
        ],
    }


def _resource(kind: str) -> Doc:
    profiles = ["vitalsigns", *_VITAL_SIGNS] if kind == "Observation" else []
    return pruned(
        {
            "type": kind,
            "supportedProfile": [f"{codes.PROFILES}/{profile}" for profile in profiles],
            "interaction": [{"code": "read"}, {"code": "search-type"}],
            "searchParam": [{"name": name, "type": of} for name, of in PARAMETERS[kind].items()],
        }
    )
