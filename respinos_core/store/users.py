"""The `users` collection: everyone who can sign in."""

from collections.abc import Iterable

from pymongo import IndexModel, ReturnDocument

from respinos_core import clock
from respinos_core.store import paging
from respinos_core.store.base import Collection, Database, Doc, new_id
from respinos_core.store.search import containing, equal

COLLECTIONS = (Collection("users", [IndexModel("email", unique=True), IndexModel("role")]),)


async def create(db: Database, email: str, name: str, role: str, password_hash: str | None) -> Doc:
    """Raises `Duplicate` when the email, given in lower case, is taken."""
    user = {
        "_id": new_id(),
        "email": email,
        "name": name,
        "role": role,
        "disabled": False,
        "password_hash": password_hash,
        "epoch": 0,
        "mqtt_nonce": None,
        "created_at": clock.now(),
    }
    await db.users.insert_one(user)
    return user


async def get(db: Database, user_id: str) -> Doc | None:
    return await db.users.find_one({"_id": user_id})


async def by_email(db: Database, email: str) -> Doc | None:
    return await db.users.find_one({"email": email})


async def get_many(db: Database, ids: Iterable[str]) -> list[Doc]:
    return await db.users.find({"_id": {"$in": list(ids)}}).to_list(None)


async def admins(db: Database) -> list[Doc]:
    """The admins who can sign in: enabled, and not merely invited."""
    query = {"role": "admin", "disabled": False, "password_hash": {"$ne": None}}
    return await db.users.find(query).to_list(None)


async def page(
    db: Database,
    limit: int,
    cursor: str | None,
    *,
    role: str | None = None,
    disabled: bool | None = None,
    email: str | None = None,
    search: str | None = None,
) -> tuple[list[Doc], str | None]:
    query = equal(role=role, disabled=disabled, email=email) | containing(search, "name", "email")
    return await paging.page(db, "users", query, sort="email", limit=limit, cursor=cursor)


async def update(
    db: Database, user_id: str, fields: Doc, *, sign_out: bool = False, if_epoch: int | None = None
) -> Doc | None:
    """The user after the change; None when there is none, or its epoch is not `if_epoch`.

    Sessions and reset links name the `epoch` they were made in, so `sign_out` ends them all,
    and the broker login, in the same write as the change that calls for it.
    """
    change: Doc = {"$set": fields}
    if sign_out:
        change = {"$set": {**fields, "mqtt_nonce": None}, "$inc": {"epoch": 1}}
    user: Doc | None = await db.users.find_one_and_update(
        equal(_id=user_id, epoch=if_epoch), change, return_document=ReturnDocument.AFTER
    )
    return user


async def delete(db: Database, user_id: str) -> None:
    await db.users.delete_one({"_id": user_id})
