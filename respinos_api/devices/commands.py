"""Sends a device one command, and waits for the state that answers it."""

import asyncio
import contextlib
import time

from respinos_api.devices.schemas import CommandResult, DeviceStatus, NewCommand
from respinos_api.devices.service import require_broker
from respinos_core import clock
from respinos_core.backend import Backend
from respinos_core.broker.logins import BrokerUnavailable
from respinos_core.protocol import topics
from respinos_core.protocol.body import UnusableMessage
from respinos_core.protocol.control import Command, read_state, write_control
from respinos_core.protocol.envelope import CLOCK_TOLERANCE_S
from respinos_core.store.base import new_id

ANSWER_WAIT_S = 4.0


async def send(backend: Backend, device_id: str, asked: NewCommand) -> CommandResult:
    await require_broker(backend)
    prefix = topics.device_prefix(device_id)
    # The device judges the expiry by its own clock, which may run ahead.
    expires_at = round(time.time() + ANSWER_WAIT_S + CLOCK_TOLERANCE_S, 3)
    command = Command(new_id(), asked.action, asked.mode, expires_at, asked.phase)
    result: asyncio.Future[CommandResult] = asyncio.get_running_loop().create_future()

    def on_state(_topic: str, payload: bytes) -> None:
        with contextlib.suppress(UnusableMessage):
            state = read_state(payload)
            if state.answer and state.answer.id == command.id and not result.done():
                status = DeviceStatus(
                    online=state.online,
                    mode=state.mode,
                    battery=state.battery,
                    last_seen=clock.now(),
                )
                ok, reason = state.answer.ok, state.answer.reason
                result.set_result(
                    CommandResult(id=command.id, answered=True, ok=ok, reason=reason, state=status)
                )

    unsubscribe = await backend.mqtt.subscribe(f"{prefix}/{topics.STATE}", on_state)
    try:
        if not backend.mqtt.connected:
            raise BrokerUnavailable("the broker went away")
        backend.mqtt.publish(f"{prefix}/{topics.COMMANDS}", write_control(command), qos=1)
        return await asyncio.wait_for(result, ANSWER_WAIT_S)
    except TimeoutError:
        reason = "The device did not answer. Check that it is switched on and has a network."
        return CommandResult(id=command.id, answered=False, ok=False, reason=reason)
    finally:
        unsubscribe()
