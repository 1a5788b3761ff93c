"""Signed tokens. Each names its use, so that none can stand in for another."""

import time
from typing import Any, Literal

import jwt

from respinos_api.problems import Unauthorized
from respinos_core.settings import Settings

Use = Literal["access", "refresh", "reset", "invite"]
_ALGORITHM = "HS256"


def sign(settings: Settings, use: Use, user_id: str, lifetime_s: int, **claims: object) -> str:
    body = {"aud": use, "sub": user_id, "exp": round(time.time()) + lifetime_s, **claims}
    return jwt.encode(body, settings.secret_key.get_secret_value(), _ALGORITHM)


def read(settings: Settings, use: Use, token: str) -> dict[str, Any]:
    key = settings.secret_key.get_secret_value()
    try:
        return jwt.decode(token, key, [_ALGORITHM], {"require": ["exp", "sub"]}, audience=use)
    except jwt.ExpiredSignatureError:
        raise Unauthorized(f"The {use} token has expired.") from None
    except (jwt.InvalidTokenError, UnicodeError):
        raise Unauthorized(f"This is not a valid {use} token.") from None


def bearer(authorization: str | None) -> str:
    """The token in an `Authorization` header."""
    scheme, _, token = (authorization or "").partition(" ")
    if scheme.lower() != "bearer" or not token.strip():
        raise Unauthorized("Send an access token in the header 'Authorization: Bearer <token>'.")
    return token.strip()
