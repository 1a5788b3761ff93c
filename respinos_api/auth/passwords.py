"""Argon2id, in threads and few at a time, so that signing in never stalls other requests."""

import asyncio
import contextlib
import unicodedata
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import Depends, Request
from passlib.hash import argon2

from respinos_api.problems import Throttled

# OWASP's Password Storage Cheat Sheet: 19 MiB, two passes, one lane.
_HASHER = argon2.using(type="ID", memory_cost=19 * 1024, rounds=2, parallelism=1)


class Lane:
    """Lets `width` callers through at a time, and turns away those past `queue`."""

    def __init__(self, width: int, queue: int) -> None:
        self._places = asyncio.Semaphore(width)
        self._room = queue

    @contextlib.asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        if self._room == 0:
            raise Throttled("Too many sign-ins at once. Try again shortly.", 5)
        self._room -= 1
        try:
            async with self._places:
                yield
        finally:
            self._room += 1


class Passwords:
    """The lanes of one API process."""

    def __init__(self) -> None:
        self.lane = Lane(width=2, queue=500)
        self.slow_lane = Lane(width=1, queue=10)

    async def hash(self, password: str) -> str:
        async with self.lane.turn():
            return await hash_password(password)


async def _passwords(request: Request) -> Passwords:
    passwords: Passwords = request.app.state.passwords
    return passwords


PasswordsDep = Annotated[Passwords, Depends(_passwords)]


def _secret(password: str) -> bytes:
    """Keyboards differ in how they compose an accent; the password is the same."""
    return unicodedata.normalize("NFKC", password).encode(errors="replace")[:4_096]


async def hash_password(password: str) -> str:
    return str(await asyncio.to_thread(_HASHER.hash, _secret(password)))


async def matches(password: str, password_hash: str | None) -> bool:
    """Takes as long without a hash as with one, so the time does not tell who has an account."""
    if password_hash is None:
        await hash_password(password)
        return False
    return bool(await asyncio.to_thread(_HASHER.verify, _secret(password), password_hash))
