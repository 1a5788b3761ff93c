"""A session's life: begun by a password, kept by refresh tokens, ended by logout or reuse."""

import logging
from datetime import datetime, timedelta

from respinos_api.auth import tokens
from respinos_api.auth.grants import access_changed
from respinos_api.auth.identity import Identity, identify
from respinos_api.auth.schemas import Tokens
from respinos_api.problems import Unauthorized
from respinos_core import clock
from respinos_core.backend import Backend
from respinos_core.settings import Settings
from respinos_core.store import sessions, users
from respinos_core.store.base import Doc

log = logging.getLogger(__name__)


async def begin(backend: Backend, user: Doc) -> Tokens:
    session = await sessions.create(backend.db, user, _expiry(backend.settings))
    return _tokens(backend.settings, session)


async def refresh(backend: Backend, refresh_token: str, retry_key: str | None) -> Tokens:
    settings = backend.settings
    identity = await identify(backend, refresh_token, "refresh")
    generation = tokens.read(settings, "refresh", refresh_token)["gen"]
    session = await sessions.rotate(
        backend.db, identity.session_id, generation, retry_key, _expiry(settings)
    )
    if session is None:
        # Two parties hold this token and either may be the thief, so both lose the session.
        log.warning("a refresh token was used twice", extra={"user_id": identity.user["_id"]})
        await end(backend, identity)
        raise Unauthorized("This refresh token was used before. Sign in again.")
    return _tokens(settings, session)


async def end(backend: Backend, identity: Identity) -> None:
    user_id = identity.user["_id"]
    if identity.user.get("mqtt_session_id") == identity.session_id:
        await users.update(backend.db, user_id, {"mqtt_nonce": None})
    await sessions.delete(backend.db, identity.session_id)
    await access_changed(backend, [user_id])


def _expiry(settings: Settings) -> datetime:
    return clock.now() + timedelta(seconds=max(settings.refresh_token_s, settings.access_token_s))


def _tokens(settings: Settings, session: Doc) -> Tokens:
    user_id, claims = session["user_id"], {"sid": session["_id"], "gen": session["generation"]}
    return Tokens(
        access_token=tokens.sign(settings, "access", user_id, settings.access_token_s, **claims),
        expires_in=settings.access_token_s,
        refresh_token=tokens.sign(settings, "refresh", user_id, settings.refresh_token_s, **claims),
    )
