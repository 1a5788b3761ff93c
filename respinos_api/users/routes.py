"""`/users`."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request

from respinos_api.audit.trail import audit_account
from respinos_api.auth import links
from respinos_api.auth.passwords import PasswordsDep
from respinos_api.auth.schemas import Link
from respinos_api.dependencies import Admin, BackendDep, CurrentUser, Paging, Search
from respinos_api.problems import Conflict, Forbidden, NotFound
from respinos_api.schemas import Page
from respinos_api.users import service
from respinos_api.users.schemas import Email, NewUser, User, UserChange
from respinos_core.access import Role
from respinos_core.store import users
from respinos_core.store.base import Doc

router = APIRouter(prefix="/users", tags=["users"])


async def _visible_user(backend: BackendDep, caller: CurrentUser, user_id: str) -> Doc:
    if user_id in ("me", caller["_id"]):
        return caller
    user = await users.get(backend.db, user_id) if caller["role"] == "admin" else None
    if user is None:
        raise NotFound("there is no such user", "user_id")
    return user


VisibleUser = Annotated[Doc, Depends(_visible_user)]


@router.get("")
async def list_users(
    backend: BackendDep,
    _: Admin,
    paging: Paging,
    role: Role | None = None,
    disabled: bool | None = None,
    email: Email | None = None,
    q: Search = None,
) -> Page[User]:
    """By email. `q` looks in names and emails."""
    found, following = await users.page(
        backend.db, paging.limit, paging.cursor, role=role, disabled=disabled, email=email, search=q
    )
    return Page(items=await service.present(backend.db, found), next=following)


@router.post("", status_code=201)
async def create_user(
    request: Request, backend: BackendDep, passwords: PasswordsDep, admin: Admin, body: NewUser
) -> User:
    password_hash = await passwords.hash(body.password)
    user = await service.create(
        request, backend, admin, body.email, body.name, body.role, password_hash
    )
    return (await service.present(backend.db, [user]))[0]


@router.get("/me")
async def get_own_user(backend: BackendDep, user: CurrentUser) -> User:
    return (await service.present(backend.db, [user]))[0]


@router.get("/{user_id}")
async def get_user(backend: BackendDep, user: VisibleUser) -> User:
    return (await service.present(backend.db, [user]))[0]


@router.patch("/{user_id}")
async def change_user(
    request: Request,
    backend: BackendDep,
    passwords: PasswordsDep,
    user: VisibleUser,
    caller: CurrentUser,
    body: UserChange,
) -> User:
    """Disabling, a new password and a new email each end all of the user's sessions."""
    fields = body.model_dump(exclude_unset=True)
    if caller["role"] != "admin":
        for field in sorted(fields.keys() - {"name"}):
            if fields[field] != user.get(field):
                raise Forbidden("only an admin may change this", field=field)
    if "password" in fields:
        fields["password_hash"] = await passwords.hash(fields.pop("password"))
    changed = await service.change(request, backend, caller, user, fields)
    return (await service.present(backend.db, [changed]))[0]


@router.delete("/{user_id}", status_code=204)
async def delete_user(
    request: Request, backend: BackendDep, user: VisibleUser, admin: Admin
) -> None:
    """The account goes, and leaves its care teams. No patient's history changes."""
    await service.delete(request, backend, admin, user)


@router.post("/{user_id}/reset-link")
async def make_reset_link(
    request: Request, backend: BackendDep, user: VisibleUser, admin: Admin
) -> Link:
    """A link to choose a new password; for someone who has none yet, a new invitation."""
    if user["disabled"]:
        raise Conflict("this account is disabled; enable it first", field="user_id")
    await audit_account(request, admin, user["_id"])
    use: links.LinkUse = "reset" if user["password_hash"] else "invite"
    return await links.send_link(backend, user, use, str(request.base_url))
