"""From a token to its user, by way of the store, so that an ended session fails at once."""

import asyncio
from dataclasses import dataclass

from respinos_api.auth import tokens
from respinos_api.problems import Unauthorized, Unavailable
from respinos_core.backend import Backend
from respinos_core.store import sessions, users
from respinos_core.store.base import Doc

# This look-up comes first in every request, so a frozen database shows here, and soon.
_LOOKUP_TIMEOUT_S = 8


@dataclass(frozen=True)
class Identity:
    user: Doc
    session_id: str
    expires_at: float
    """Unix seconds."""


async def identify(backend: Backend, token: str, use: tokens.Use = "access") -> Identity:
    claims = tokens.read(backend.settings, use, token)
    try:
        async with asyncio.timeout(_LOOKUP_TIMEOUT_S):
            user, session = await asyncio.gather(
                users.get(backend.db, claims["sub"]), sessions.get(backend.db, claims["sid"])
            )
    except TimeoutError:
        raise Unavailable("The database does not answer. Try again shortly.") from None
    if user is None or session is None or user["disabled"] or session["epoch"] != user["epoch"]:
        raise Unauthorized("This session has ended. Sign in again.")
    return Identity(user, session["_id"], claims["exp"])
