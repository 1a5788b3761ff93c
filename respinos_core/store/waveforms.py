"""Blocks of raw samples, kept for replay."""

from array import array
from collections.abc import Sequence
from datetime import datetime, timedelta
from math import isnan, nan

from pymongo import IndexModel

from respinos_core.protocol.waveform import MAX_BLOCK_S, WaveformBlock
from respinos_core.store import base
from respinos_core.store.base import Database, Doc

COLLECTIONS = (
    base.Collection(
        "waveforms",
        [IndexModel([("patient_id", 1), ("channel", 1), ("ts", 1)])],
        patient_field="patient_id",
        retention_field="ts",
    ),
)


def document(key: str, patient_id: str, device_id: str, ts: datetime, block: WaveformBlock) -> Doc:
    """Samples are kept as little-endian 32-bit floats, NaN where one was lost."""
    samples = array("f", (nan if sample is None else sample for sample in block.samples))
    return {
        "_id": key,
        "patient_id": patient_id,
        "device_id": device_id,
        "channel": block.channel,
        "ts": ts,
        "ended_at": ts + timedelta(seconds=len(samples) / block.fs_hz),
        "fs_hz": block.fs_hz,
        "samples": samples.tobytes(),
    }


def public(doc: Doc) -> Doc:
    samples = [None if isnan(x) else float(f"{x:.7g}") for x in array("f", doc["samples"])]
    shown = ("device_id", "channel", "ts", "fs_hz")
    return {**{name: doc[name] for name in shown}, "samples": samples}


async def insert(db: Database, docs: Sequence[Doc]) -> set[int]:
    """Store the new ones; return the positions of the repeats."""
    return await base.insert_new(db, "waveforms", docs)


async def between(
    db: Database, patient_id: str, channel: str, since: datetime, until: datetime
) -> list[Doc]:
    """The public blocks that overlap the span, oldest first."""
    query = {
        "patient_id": patient_id,
        "channel": channel,
        "ts": {"$gte": since - timedelta(seconds=MAX_BLOCK_S), "$lte": until},
        "ended_at": {"$gt": since},
    }
    return [public(doc) for doc in await db.waveforms.find(query).sort("ts", 1).to_list(None)]
