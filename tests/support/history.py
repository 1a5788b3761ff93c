"""Puts readings into the store by the path that all readings take."""

import secrets

from respinos_core.intake.readings import store
from respinos_core.store.readings import Reading, timed_key


def readings_of(patient_id, rows):
    """`rows` are (Unix seconds, values by name)."""
    return [
        Reading(timed_key(patient_id, 0, secrets.token_bytes(8)), patient_id, ts, values, {})
        for ts, values in rows
    ]


async def add_readings(backend, patient_id, rows):
    await store(backend, readings_of(patient_id, rows))
