"""MQTT topic names."""

import zlib
from functools import lru_cache

ROOT = "respinos/v1"
DEVICES = f"{ROOT}/devices"

# Workers divide devices by partition. The number is part of every device's saved
# configuration, so it can grow for new devices but never shrink.
PARTITIONS = 16

VITALS = "vitals"
SPIROMETRY = "spirometry"
WAVEFORM = "waveform"
EVENTS = "events"
STATE = "state"
COMMANDS = "commands"
RECEIPTS = "receipts"

FROM_DEVICE = (VITALS, SPIROMETRY, WAVEFORM, EVENTS, STATE)
TO_DEVICE = (COMMANDS, RECEIPTS)


def partition_of(device_id: str) -> int:
    return zlib.crc32(device_id.encode()) % PARTITIONS


@lru_cache(maxsize=65_536)
def device_prefix(device_id: str) -> str:
    """The prefix `T` of one device's topics."""
    return f"{DEVICES}/{partition_of(device_id)}/{device_id}"


def partition_filters(partition: int) -> list[str]:
    """What one partition's devices publish, and their commands: a stop is not a silence."""
    return [f"{DEVICES}/{partition}/+/{channel}" for channel in (*FROM_DEVICE, COMMANDS)]


def patient_events(patient_id: str) -> str:
    return f"{ROOT}/patients/{patient_id}/events"
