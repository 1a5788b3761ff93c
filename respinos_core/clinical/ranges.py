"""Each vital's normal range for one patient, which lies between their alert limits."""

from collections.abc import Mapping
from typing import Any

from respinos_core.clinical.limits import rules_for
from respinos_core.protocol.vitals import VITAL_SIGNS


def ranges_for(limits: Mapping[str, Any] | None) -> dict[str, tuple[float | None, float | None]]:
    """The low and high limit by vital; None where there is none, or it is switched off."""
    found = {(r.vital, r.high): r.limit for r in rules_for(limits).values() if r.enabled}
    return {vital: (found.get((vital, False)), found.get((vital, True))) for vital in VITAL_SIGNS}
