"""Reads a search's parameters, and answers it with a Bundle."""

from collections.abc import Iterable, Sequence
from typing import Any
from urllib.parse import urlencode

from fastapi import Request

from respinos_api.dependencies import MAX_PAGE_ITEMS
from respinos_api.fhir.codes import Coding
from respinos_api.fhir.outcome import PREFIX
from respinos_api.fhir.resources import pruned
from respinos_api.problems import Invalid
from respinos_core.store.base import Doc

DEFAULT_COUNT = 100
MOST_VALUES = 100

_SUBJECT = {"patient": "reference", "subject": "reference"}
_RESULT = {**_SUBJECT, "code": "token", "category": "token", "status": "token", "date": "date"}
# The one list behind the checks, the CapabilityStatement and the OpenAPI document.
PARAMETERS = {
    "Patient": {"_id": "token", "name": "string"},
    "Device": {"patient": "reference"},
    "Observation": _RESULT,
    "DiagnosticReport": _RESULT,
}


def _names(kind: str) -> list[str]:
    return [*PARAMETERS[kind], "_count", *(["_sort"] if "date" in PARAMETERS[kind] else [])]


def documented(kind: str) -> dict[str, Any]:
    """A search route's `openapi_extra`."""
    string = {"type": "string"}
    return {"parameters": [{"name": n, "in": "query", "schema": string} for n in _names(kind)]}


def base_url(request: Request) -> str:
    root = request.app.state.backend.settings.public_url or str(request.base_url)
    return root.rstrip("/") + PREFIX


class Search:
    """An unknown parameter is refused unless the client prefers otherwise: to ignore a misspelt
    filter would pass off other results as the ones asked for."""

    def __init__(self, request: Request, kind: str) -> None:
        self.kind, self._base = kind, base_url(request)
        self._used: list[tuple[str, str]] = []
        lenient = "handling=lenient" in request.headers.get("prefer", "")
        for name, value in request.query_params.multi_items():
            name = name.removesuffix(":Patient")
            if name in (*_names(kind), "cursor", "_format", "_pretty"):
                self._used += [(name, value)] if value else []
            elif not lenient or name.partition(":")[0] in PARAMETERS[kind]:
                raise Invalid(name[:64] or "?", f"is not supported; use {', '.join(_names(kind))}")
        for name in PARAMETERS[kind]:
            if sum(value.count(",") + 1 for value in self.all(name)) > MOST_VALUES:
                raise Invalid(name, f"may have at most {MOST_VALUES} values")

    def all(self, name: str) -> list[str]:
        return [value for each, value in self._used if each == name]

    def one(self, name: str) -> str | None:
        values = self.all(name)
        if len(values) > 1:
            raise Invalid(name, "may be given only once")
        return values[0] if values else None

    @property
    def count(self) -> int:
        said = (self.one("_count") or str(DEFAULT_COUNT)).lstrip("0")
        if not (said.isascii() and said.isdecimal()):
            raise Invalid("_count", "must be a whole number, 1 or more")
        return min(int(said[:9]), MAX_PAGE_ITEMS)

    @property
    def newest_first(self) -> bool:
        order = self.one("_sort") or "date"
        if order not in ("date", "-date"):
            raise Invalid("_sort", "must be date or -date")
        return order == "-date"

    def patient_ids(self) -> set[str] | None:
        """Those that `patient`, `subject` or a Patient's `_id` name; None if there is no such."""
        named = [
            {
                each.removeprefix(f"{self._base}/").removeprefix("Patient/")
                for each in value.split(",")
            }
            for name in (*_SUBJECT, "_id")
            for value in self.all(name)
        ]
        return set.intersection(*named) if named else None

    def admits(self, name: str, codings: Iterable[Coding]) -> bool:
        """Whether a token parameter lets a thing with these codings through."""
        spellings = {
            spelling
            for system, code in codings
            for spelling in (code, f"{system}|{code}", f"{system}|")
        }
        return all(spellings.intersection(value.split(",")) for value in self.all(name))

    def bundle(self, resources: Sequence[Doc], following: str | None) -> Doc:
        links = {"self": self._used}
        if following:
            kept = [(name, value) for name, value in self._used if name != "cursor"]
            links["next"] = [*kept, ("cursor", following)]
        url = f"{self._base}/{self.kind}"
        return pruned(
            {
                "resourceType": "Bundle",
                "type": "searchset",
                # To count a longer list would cost as much as to read it all.
                "total": None if following or self.all("cursor") else len(resources),
                "link": [
                    {"relation": relation, "url": f"{url}?{urlencode(query)}" if query else url}
                    for relation, query in links.items()
                ],
                "entry": [
                    {
                        "fullUrl": f"{url}/{each['id']}",
                        "resource": each,
                        "search": {"mode": "match"},
                    }
                    for each in resources
                ],
            }
        )
