"""`/auth` and `/invitations`."""

import secrets
from typing import Annotated

from fastapi import APIRouter, BackgroundTasks, Form, Request, Response

from respinos_api.audit.trail import audit_account, audit_broker_grant
from respinos_api.auth import links, sessions, throttle
from respinos_api.auth.grants import access_changed, broker_address
from respinos_api.auth.passwords import PasswordsDep
from respinos_api.auth.schemas import (
    Invitation,
    Link,
    NewPassword,
    PasswordChange,
    Refresh,
    ResetRequest,
    TokenForm,
    Tokens,
    UserBrokerLogin,
)
from respinos_api.dependencies import Admin, BackendDep, CurrentIdentity, CurrentUser, load_patient
from respinos_api.patients import service as patients
from respinos_api.problems import Conflict, Invalid, Unauthorized
from respinos_api.users import service as accounts
from respinos_api.users.schemas import fold_email
from respinos_core.access import visible_patient_ids
from respinos_core.broker.logins import sync_user, user_login
from respinos_core.protocol import topics
from respinos_core.store import sessions as session_store
from respinos_core.store import users

router = APIRouter(tags=["auth"])


@router.post("/auth/token")
async def sign_in(
    request: Request,
    backend: BackendDep,
    passwords: PasswordsDep,
    form: Annotated[TokenForm, Form()],
) -> Tokens:
    """The OAuth2 form, for a password or a refresh token. Wrong passwords are throttled."""
    by_password = form.grant_type == "password"
    for field in ("username", "password") if by_password else ("refresh_token",):
        if not getattr(form, field):
            raise Invalid(field, "is required, in a form (application/x-www-form-urlencoded)")
    if not by_password:
        return await sessions.refresh(backend, form.refresh_token, None)
    email, address = fold_email(form.username), throttle.address_of(request)
    user = await throttle.check_password(backend.db, passwords, email, address, form.password)
    if user is None:
        raise Unauthorized("The email or the password is wrong, or the account is disabled.")
    request.scope["user_id"] = user["_id"]
    return await sessions.begin(backend, user)


@router.post("/auth/refresh")
async def refresh(backend: BackendDep, body: Refresh) -> Tokens:
    """Trade a refresh token for new tokens. One that is used twice ends its session."""
    return await sessions.refresh(backend, body.refresh_token, body.retry_key)


@router.post("/auth/logout", status_code=204)
async def sign_out(backend: BackendDep, identity: CurrentIdentity) -> None:
    """End this session: its access and refresh tokens, WebSockets and broker login."""
    await sessions.end(backend, identity)


@router.post("/auth/password", status_code=204)
async def change_password(
    request: Request,
    backend: BackendDep,
    passwords: PasswordsDep,
    identity: CurrentIdentity,
    body: PasswordChange,
) -> None:
    """Every other session ends; this one goes on."""
    db, email, address = backend.db, identity.user["email"], throttle.address_of(request)
    user = await throttle.check_password(db, passwords, email, address, body.current_password)
    if user is None:
        raise Invalid("current_password", "is wrong")
    await audit_account(request, user, user["_id"])
    fields = {"password_hash": await passwords.hash(body.new_password)}
    changed = await users.update(db, user["_id"], fields, sign_out=True, if_epoch=user["epoch"])
    if changed is None:
        raise Conflict("The account changed meanwhile. Sign in again.")
    await session_store.carry_over(db, identity.session_id, changed["epoch"])
    await access_changed(backend, [user["_id"]])


@router.post("/auth/reset", status_code=202, response_class=Response)
async def ask_for_reset(backend: BackendDep, body: ResetRequest, later: BackgroundTasks) -> None:
    """Mail a reset link, if there is such an account and a mail server. Always 202."""
    later.add_task(links.mail_reset, backend, body.email)


@router.post("/auth/reset/confirm")
async def confirm_reset(
    request: Request, backend: BackendDep, passwords: PasswordsDep, body: NewPassword
) -> Tokens:
    """Choose a new password with a reset link's token, and sign in."""
    user = await links.redeem(backend, passwords, "reset", body)
    await audit_account(request, user, user["_id"])
    return await sessions.begin(backend, user)


@router.post("/auth/mqtt")
async def make_broker_login(
    request: Request, backend: BackendDep, identity: CurrentIdentity
) -> UserBrokerLogin:
    """A broker login that reads the events of your patients. It replaces your last one."""
    visible = await visible_patient_ids(backend.db, identity.user)
    await audit_broker_grant(backend.db, identity.user, visible)
    fields = {"mqtt_nonce": secrets.token_hex(16), "mqtt_session_id": identity.session_id}
    user = await users.update(
        backend.db, identity.user["_id"], fields, if_epoch=identity.user["epoch"]
    )
    if user is None:
        raise Unauthorized("This session has ended. Sign in again.")
    await sync_user(backend, user["_id"])
    username, password = user_login(backend.settings.secret_key, user)
    return UserBrokerLogin(
        **broker_address(backend.settings, request),
        username=username,
        password=password,
        topics=[topics.patient_events(each) for each in (["+"] if visible is None else visible)],
    )


@router.delete("/auth/mqtt", status_code=204)
async def end_broker_login(backend: BackendDep, user: CurrentUser) -> None:
    await users.update(backend.db, user["_id"], {"mqtt_nonce": None})
    await access_changed(backend, [user["_id"]])


@router.post("/invitations", status_code=201)
async def invite(request: Request, backend: BackendDep, admin: Admin, body: Invitation) -> Link:
    """Make an account whose owner chooses the password, by mail or by a link handed over."""
    patient = None
    if body.patient_id is not None:
        patient = await load_patient(request, admin, body.patient_id)
        if body.role != "patient":
            raise Invalid("patient_id", "goes only with the role 'patient'")
        if patient["user_id"]:
            raise Conflict("this patient has a login already", field="patient_id")
    user = await accounts.create(request, backend, admin, body.email, body.name, body.role, None)
    if patient is not None:
        await patients.change(backend, admin, patient, {"user_id": user["_id"]})
    return await links.send_link(backend, user, "invite", str(request.base_url))


@router.post("/invitations/accept")
async def accept_invitation(
    request: Request, backend: BackendDep, passwords: PasswordsDep, body: NewPassword
) -> Tokens:
    """Choose a first password with an invitation's token, and sign in."""
    user = await links.redeem(backend, passwords, "invite", body)
    await audit_account(request, user, user["_id"])
    return await sessions.begin(backend, user)
