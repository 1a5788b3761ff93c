"""Shows and changes a patient's limits."""

from dataclasses import asdict

from respinos_api.limits.schemas import Limits, LimitsChange
from respinos_api.problems import Invalid, NotFound
from respinos_core.backend import Backend
from respinos_core.clinical import limits
from respinos_core.live import announce
from respinos_core.protocol.vitals import POSSIBLE
from respinos_core.store import patients
from respinos_core.store.base import Doc


def show(patient: Doc) -> Limits:
    own = patient.get("limits")
    shown: Doc = {
        kind: {**asdict(rule), "custom": rule != limits.DEFAULT_RULES[kind]}
        for kind, rule in limits.rules_for(own).items()
    }
    silent_s = limits.silent_after_s(own)
    shown[limits.SILENT] = {"delay_s": silent_s, "custom": silent_s != limits.SILENT_AFTER_S}
    return Limits(**shown)


async def change(backend: Backend, patient: Doc, body: LimitsChange) -> Limits:
    own = patient.get("limits") or {}
    changes = {
        kind: {} if given is None else _without_nulls({**own.get(kind, {}), **given})
        for kind, given in body.model_dump(exclude_unset=True).items()
    }
    _check({**own, **changes})
    if not changes:
        return show(patient)
    # Kind by kind, so that two people who change different limits do not undo each other.
    fields = {f"limits.{kind}": settings for kind, settings in changes.items()}
    changed = await patients.update(backend.db, patient["_id"], fields)
    if changed is None:
        raise NotFound("there is no such patient", "patient_id")
    announce(backend, patient["_id"], "changed", {"what": "limits"})
    return show(changed)


def _without_nulls(settings: Doc) -> Doc:
    return {name: value for name, value in settings.items() if value is not None}


def _check(own: Doc) -> None:
    """A limit that no reading can reach would turn the alert off without saying so."""
    rules = limits.rules_for(own)
    for kind, rule in rules.items():
        least, most = POSSIBLE[rule.vital]
        if not least <= rule.limit <= most:
            raise Invalid(f"{kind}.limit", f"must be from {least} to {most}")
    for kind, rule in rules.items():
        low = rules.get(f"{rule.vital}_low")
        if rule.high and rule.enabled and low and low.enabled and rule.limit <= low.limit:
            raise Invalid(f"{kind}.limit", f"must be above the limit of {low.kind}")
