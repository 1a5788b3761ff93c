"""Making, changing and removing accounts, such that an admin always remains."""

import contextlib

from starlette.requests import Request

from respinos_api.audit.trail import audit, audit_account, audit_broker_grant
from respinos_api.auth import throttle
from respinos_api.auth.grants import access_changed
from respinos_api.auth.passwords import hash_password
from respinos_api.problems import Conflict, NotFound
from respinos_api.users.schemas import NewUser, User
from respinos_core.backend import Backend
from respinos_core.store import locks, patients, users
from respinos_core.store.base import Database, Doc, Duplicate

_EMAIL_TAKEN = "another account has this email"


async def present(db: Database, accounts: list[Doc]) -> list[User]:
    linked = await patients.of_logins(db, [user["_id"] for user in accounts])
    return [
        User(**user, invited=user["password_hash"] is None, patient_id=linked.get(user["_id"]))
        for user in accounts
    ]


async def create(
    request: Request,
    backend: Backend,
    admin: Doc,
    email: str,
    name: str,
    role: str,
    password_hash: str | None,
) -> Doc:
    try:
        user = await users.create(backend.db, email, name, role, password_hash)
    except Duplicate:
        raise Conflict(_EMAIL_TAKEN, field="email") from None
    await audit_account(request, admin, user["_id"])
    return user


async def create_first_admin(db: Database, email: str, password: str) -> None:
    """Raises pydantic's `ValidationError`. Several processes may try at once."""
    first = NewUser(email=email, password=password, name="Administrator", role="admin")
    with contextlib.suppress(Duplicate):
        await users.create(db, first.email, first.name, first.role, await hash_password(password))


async def change(request: Request, backend: Backend, caller: Doc, user: Doc, fields: Doc) -> Doc:
    db, user_id = backend.db, user["_id"]
    fields = {name: value for name, value in fields.items() if user[name] != value}
    if not fields:
        return user
    await audit_account(request, caller, user_id)
    # A new email ends the links that were mailed to the old one.
    sign_out = bool(fields.keys() & {"disabled", "password_hash", "email"})
    async with locks.holding(db, "admins"):
        if fields.keys() & {"disabled", "role"}:
            await _keep_an_admin(db, user_id, "role" if "role" in fields else "disabled")
        try:
            changed = await users.update(db, user_id, fields, sign_out=sign_out)
        except Duplicate:
            raise Conflict(_EMAIL_TAKEN, field="email") from None
    if changed is None:
        raise NotFound("there is no such user", "user_id")
    if "role" in fields and "patient" in (user["role"], changed["role"]):
        await audit(request, caller, await patients.release_user(db, user_id))
    if fields.get("role") == "admin" and changed["mqtt_nonce"]:
        await audit_broker_grant(db, changed, None)
    if "password_hash" in fields:
        await throttle.forgive(db, changed["email"])
    await access_changed(backend, [user_id])
    return changed


async def delete(request: Request, backend: Backend, admin: Doc, user: Doc) -> None:
    await audit_account(request, admin, user["_id"])
    async with locks.holding(backend.db, "admins"):
        await _keep_an_admin(backend.db, user["_id"], "user_id")
        released = await patients.release_user(backend.db, user["_id"])
        await users.delete(backend.db, user["_id"])
    await audit(request, admin, released)
    await access_changed(backend, [user["_id"]])


async def _keep_an_admin(db: Database, leaving_id: str, field: str) -> None:
    """Called under the lock, or two admins could each remove the other."""
    if [admin["_id"] for admin in await users.admins(db)] == [leaving_id]:
        raise Conflict("this is the last admin; make another one first", field=field)
