"""Waits for a condition, with a deadline that a loaded machine can meet."""

import asyncio
import inspect
import time

_POLL_S = 0.05


def wait_until(condition, timeout_s=60, what="the condition"):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout_s} s for {what}"
        time.sleep(_POLL_S)
    assert not inspect.isawaitable(value), "use `await eventually(...)` for an async condition"
    return value


async def eventually(condition, timeout_s=60, what="the condition"):
    """`wait_until` inside an event loop; `condition` may be plain or async."""
    deadline = time.monotonic() + timeout_s
    while True:
        value = condition()
        if value := (await value if inspect.isawaitable(value) else value):
            return value
        assert time.monotonic() < deadline, f"waited {timeout_s} s for {what}"
        await asyncio.sleep(_POLL_S)
