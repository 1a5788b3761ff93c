"""A patient's values beside those predicted for them. Blocks, so it runs off the event loop."""

from collections.abc import Mapping
from datetime import datetime

from respinos_api.spirometry.schemas import Normal, Normals, Reference
from respinos_core.clinical import gli
from respinos_core.clinical.calendar import age_y
from respinos_core.store.base import Doc


def reference(patient: Doc, at: datetime, measured: Mapping[str, float]) -> Reference:
    """For the patient's age at `at`, and the height that is now on file."""
    age, sex, height_cm = age_y(patient, at), patient["sex"], patient.get("height_cm")
    ethnicity = patient.get("ethnicity")
    reason = gli.why_not(sex, age, height_cm)
    race_neutral = by_group = None
    if reason is None:
        race_neutral = _normals(gli.spreads("gli_global_2022", sex, age, height_cm), measured)
        if ethnicity in gli.ETHNICITIES:
            by_group = _normals(gli.spreads("gli_2012", sex, age, height_cm, ethnicity), measured)
        else:
            reason = "GLI-2012 needs the patient's `ethnicity`; GLI Global 2022 does not."
    return Reference(
        age_y=round(age, 2),
        height_cm=height_cm,
        gli_global_2022=race_neutral,
        gli_2012=by_group,
        reason=reason,
    )


def _normals(spreads: Mapping[str, gli.Spread], measured: Mapping[str, float]) -> Normals:
    return Normals(**{name: _normal(each, measured.get(name)) for name, each in spreads.items()})


def _normal(spread: gli.Spread, measured: float | None) -> Normal:
    return Normal(
        predicted=round(spread.predicted, 3),
        lln=round(spread.at(gli.LLN_Z), 3),
        uln=round(spread.at(-gli.LLN_Z), 3),
        pct_predicted=round(100 * measured / spread.predicted, 1) if measured else None,
        z=round(spread.z(measured), 3) if measured else None,
    )
