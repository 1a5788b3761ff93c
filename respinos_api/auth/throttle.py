"""Slows the guessing of passwords without giving a guesser the means to lock others out."""

import asyncio
import contextlib
import ipaddress
import math
from datetime import timedelta

from starlette.requests import Request

from respinos_api.auth.passwords import Passwords, matches
from respinos_api.problems import Throttled
from respinos_core import clock
from respinos_core.store import login_failures, users
from respinos_core.store.base import Database, Doc, derived_id

WINDOW = timedelta(minutes=15)
FAILURES_FROM_ONE_ADDRESS = 10
"""For one account. Past it, that address waits; the owner, elsewhere, does not."""
FAILURES_FROM_ANYWHERE = 100
"""For one account. Past it, only addresses that have signed in to it before may try."""
FAILURES_BEFORE_SLOW_LANE = 50
"""From one address, over all accounts. A whole hospital may share it, so it is never shut out."""
_SLOW_LANE_PAUSE_S = 0.5
_KNOWN_ADDRESSES = 10


def address_of(request: Request) -> str:
    host = request.client.host if request.client else ""
    with contextlib.suppress(ValueError):
        address = ipaddress.IPv6Address(host)
        # One subscriber has a whole /64 to choose from.
        return str(address.ipv4_mapped or ipaddress.IPv6Network((int(address), 64), strict=False))
    return host


async def check_password(
    db: Database, passwords: Passwords, email: str, address: str, password: str
) -> Doc | None:
    """The enabled user with this email and password, or None. Raises `Throttled`."""
    user = await users.by_email(db, email)
    pair, account, source = derived_id(email, address), derived_id(email), derived_id("", address)
    known_addresses = user.get("known_addresses", []) if user else []
    is_known = pair in known_addresses
    limits = {pair: FAILURES_FROM_ONE_ADDRESS}
    if not is_known:
        limits[account] = FAILURES_FROM_ANYWHERE
    counters = await _refuse_past(db, limits, source)
    if not is_known and counters.get(source, 0) >= FAILURES_BEFORE_SLOW_LANE:
        async with passwords.slow_lane.turn():
            await asyncio.sleep(_SLOW_LANE_PAUSE_S)
    async with passwords.lane.turn():
        # Again within the lane: guesses sent all at once have passed the first check together.
        counters = await _refuse_past(db, limits, source)
        right = await matches(password, user["password_hash"] if user else None)
        if user is None or not right or user["disabled"]:
            now = clock.now()
            for key, owner in ((pair, account), (account, account), (source, None)):
                await login_failures.add(db, key, owner, now, now + WINDOW)
            return None
    if pair in counters:
        await login_failures.clear(db, pair)
    if not is_known:
        recent = [*known_addresses, pair][-_KNOWN_ADDRESSES:]
        await users.update(db, user["_id"], {"known_addresses": recent})
    return user


async def forgive(db: Database, email: str) -> None:
    """A new password makes the guesses at the old one moot."""
    await login_failures.clear_account(db, derived_id(email))


async def allow(db: Database, key: str, limit: int) -> bool:
    """Count one more of something that is bounded in each window; whether it is within bounds."""
    now = clock.now()
    await login_failures.add(db, key, None, now, now + WINDOW)
    return all(c["count"] <= limit for c in (await login_failures.running(db, [key], now)).values())


async def _refuse_past(db: Database, limits: dict[str, int], source: str) -> dict[str, int]:
    now = clock.now()
    counters = await login_failures.running(db, [*limits, source], now)
    for key, limit in limits.items():
        if key in counters and counters[key]["count"] >= limit:
            wait_s = math.ceil((counters[key]["until"] - now).total_seconds())
            detail = f"Too many wrong passwords. Try again in {math.ceil(wait_s / 60)} min."
            raise Throttled(detail, wait_s)
    return {key: counter["count"] for key, counter in counters.items()}
