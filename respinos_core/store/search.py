"""Query clauses that several lists share."""

import re
from datetime import datetime

from respinos_core.store.base import Doc


def containing(text: str | None, *fields: str) -> Doc:
    """Any of the fields holds the text, in any case. The text is never read as a pattern."""
    if not text:
        return {}
    return {"$or": [{field: {"$regex": re.escape(text), "$options": "i"}} for field in fields]}


def equal(**wanted: object) -> Doc:
    """Equality on each filter that is given."""
    return {field: value for field, value in wanted.items() if value is not None}


def within(field: str, since: datetime | None, until: datetime | None) -> Doc:
    """From `since` up to, but without, `until`."""
    bounds = equal(**{"$gte": since, "$lt": until})
    return {field: bounds} if bounds else {}
