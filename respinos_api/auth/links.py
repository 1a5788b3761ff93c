"""Links that set a password once: invitations and resets."""

import logging
from datetime import timedelta
from typing import Literal

from respinos_api.auth import throttle, tokens
from respinos_api.auth.grants import access_changed
from respinos_api.auth.passwords import Passwords
from respinos_api.auth.schemas import Link, NewPassword
from respinos_api.problems import Invalid, Unauthorized
from respinos_core import clock
from respinos_core.alerting.notices import send_account_message
from respinos_core.backend import Backend
from respinos_core.store import users
from respinos_core.store.base import Doc, StoreUnavailable, derived_id

log = logging.getLogger(__name__)

LinkUse = Literal["reset", "invite"]
_LIFETIMES = {"reset": timedelta(hours=1), "invite": timedelta(days=7)}
_MAILS = {
    "reset": ("Reset your Respinos password", "To choose a new password, open within an hour:"),
    "invite": ("You are invited to Respinos", "To choose your password, open within a week:"),
}
_RESET_MAILS_A_WINDOW = 3


async def send_link(backend: Backend, user: Doc, use: LinkUse, base_url: str) -> Link:
    """Mails it too, if there is a mail server. `public_url` goes before `base_url`."""
    lifetime = _LIFETIMES[use]
    token = tokens.sign(
        backend.settings, use, user["_id"], int(lifetime.total_seconds()), epoch=user["epoch"]
    )
    link = f"{(backend.settings.public_url or base_url).rstrip('/')}/#/{use}/{token}"
    title, lead = _MAILS[use]
    text = f"{lead}\n\n{link}\n\nIf you did not expect this message, ignore it."
    mailed = await send_account_message(backend, user["email"], title, text)
    return Link(user_id=user["_id"], link=link, mailed=mailed, expires_at=clock.now() + lifetime)


async def mail_reset(backend: Backend, email: str) -> None:
    """Runs after the answer, so that neither its words nor its time tell who has an account."""
    # A stranger chooses this request's Host header, so a link is never built from it.
    if not backend.settings.public_url:
        log.warning("no reset link is mailed while RESPINOS_PUBLIC_URL is not set")
        return
    try:
        user = await users.by_email(backend.db, email)
        if user is None or user["disabled"]:
            return
        if await throttle.allow(backend.db, derived_id("reset", email, ""), _RESET_MAILS_A_WINDOW):
            await send_link(backend, user, "reset", backend.settings.public_url)
    except StoreUnavailable:
        log.warning("a reset link was not mailed: the database is away")


async def redeem(backend: Backend, passwords: Passwords, use: LinkUse, body: NewPassword) -> Doc:
    """Set the password, which ends every session and every other link."""
    spent = Invalid("token", "this link has expired or was used before; ask for a new one")
    try:
        claims = tokens.read(backend.settings, use, body.token)
    except Unauthorized:
        raise spent from None
    fields = {"password_hash": await passwords.hash(body.password)}
    # Disabling begins a new epoch too, and no link is made for a disabled user.
    user = await users.update(
        backend.db, claims["sub"], fields, sign_out=True, if_epoch=claims["epoch"]
    )
    if user is None:
        raise spent
    await throttle.forgive(backend.db, user["email"])
    await access_changed(backend, [user["_id"]])
    return user
