"""Who may see which patient: the one decision behind REST, FHIR, exports, WebSocket and MQTT."""

from typing import Literal

from respinos_core.store import patients
from respinos_core.store.base import Database, Doc
from respinos_core.store.patients import Scope

Role = Literal["admin", "clinician", "patient"]


def patient_scope(user: Doc) -> Scope:
    """An admin sees everyone, a clinician those whose care team names them, a patient themself."""
    if user.get("disabled"):
        return Scope()
    match user["role"]:
        case "admin":
            return Scope(everyone=True)
        case "clinician":
            return Scope(clinician_id=user["_id"])
        case "patient":
            return Scope(user_id=user["_id"])
    return Scope()


async def visible_patient_ids(db: Database, user: Doc) -> list[str] | None:
    """The ids within the user's scope; None stands for all."""
    scope = patient_scope(user)
    return None if scope.everyone else await patients.ids(db, scope)
