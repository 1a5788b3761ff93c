"""Keyset paging, whose cost does not grow with the collection."""

import base64
from datetime import datetime

import bson

from respinos_core.store.base import Database, Doc


class BadCursor(ValueError):
    """The cursor is not one that a list gave out."""


def write_cursor(doc: Doc, sort: str) -> str:
    return base64.urlsafe_b64encode(bson.encode({"v": doc[sort], "i": doc["_id"]})).decode()


def read_cursor(cursor: str) -> tuple[object, object]:
    """The sort value and the id of the last item before the page."""
    try:
        place = bson.decode(base64.urlsafe_b64decode(cursor.encode("ascii")))
        value, last_id = place["v"], place["i"]
    except Exception as error:
        raise BadCursor("'cursor' is not one that this list gave out") from error
    # Only plain values: a document here would be read as a query operator.
    if not all(type(part) in (str, bytes, int, float, datetime) for part in (value, last_id)):
        raise BadCursor("'cursor' is not one that this list gave out")
    return value, last_id


async def page(
    db: Database,
    name: str,
    query: Doc,
    *,
    sort: str,
    limit: int,
    cursor: str | None,
    newest_first: bool = False,
    projection: Doc | None = None,
) -> tuple[list[Doc], str | None]:
    """One page in (`sort`, `_id`) order, and the cursor of the next or None."""
    direction, beyond = (-1, "$lt") if newest_first else (1, "$gt")
    if cursor:
        value, last_id = read_cursor(cursor)
        rest = [{sort: {beyond: value}}, {"_id": {beyond: last_id}}]
        query = {"$and": [query, {sort: {f"{beyond}e": value}}, {"$or": rest}]}
    found = db[name].find(query, projection).sort([(sort, direction), ("_id", direction)])
    docs = await found.limit(limit + 1).to_list(None)
    return docs[:limit], write_cursor(docs[limit - 1], sort) if len(docs) > limit else None
