"""Messages on disk until their receipts come, and the notes that must outlive a crash."""

import logging
import os
import secrets
import sqlite3
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import orjson

from firmware_ref.errors import DeviceError
from respinos_core.protocol import topics
from respinos_core.protocol.envelope import MAX_SEQ, seal

MAX_BYTES = 256 * 1024 * 1024
_FORMAT = 1
_SCHEMA = f"""
CREATE TABLE IF NOT EXISTS messages (
    id INTEGER PRIMARY KEY, stream TEXT, seq INTEGER, channel TEXT, body BLOB
);
CREATE UNIQUE INDEX IF NOT EXISTS by_identity ON messages (stream, seq);
CREATE INDEX IF NOT EXISTS by_worth ON messages (channel = '{topics.WAVEFORM}', id);
CREATE TABLE IF NOT EXISTS ledger (stream TEXT, seq INTEGER, channel TEXT, body BLOB);
CREATE TABLE IF NOT EXISTS notes (name TEXT PRIMARY KEY, value BLOB);
PRAGMA user_version = {_FORMAT};
"""
# Readings, blows and events come before waveforms; within each, the oldest comes first.
_BY_WORTH = f"channel = '{topics.WAVEFORM}', id"

log = logging.getLogger(__name__)

Draft = tuple[str, float, dict[str, Any]]
"""A message without its identity: channel, Unix seconds and content."""


@dataclass(frozen=True, slots=True)
class Message:
    stream: str
    seq: int
    channel: str
    body: bytes


class Outbox:
    """One SQLite file, held by one process. Its methods may be called from any thread.

    Every opening starts a new stream, so not even an outbox restored from a copy can give two
    messages the same identity. With `keep_ledger`, a copy of every message stays for good, written
    in the same transaction: the exact account of what was measured, for tests of the backend.
    """

    def __init__(self, path: Path, max_bytes: int = MAX_BYTES, keep_ledger: bool = False) -> None:
        self.path = path
        self.stream = secrets.token_hex(6)
        self.dropped = 0
        """Messages given up because the outbox was full."""
        self._max_bytes = max_bytes
        self._keep_ledger = keep_ledger
        self._seq = 0
        self._lock = threading.Lock()
        self._db = _open(path)
        self._count, self._bytes = self._measure()

    def __len__(self) -> int:
        return self._count

    def add(self, drafts: Iterable[Draft], notes: Mapping[str, Any] | None = None) -> list[Message]:
        """Store messages and notes together: after a crash there are all of them or none."""
        with self._writing():
            messages = []
            for channel, ts, content in drafts:
                self._seq += 1
                body = seal(content, ts, self.stream, self._seq)
                messages.append(Message(self.stream, self._seq, channel, body))
            rows = [(m.stream, m.seq, m.channel, m.body) for m in messages]
            self._db.executemany("INSERT INTO messages VALUES (NULL, ?, ?, ?, ?)", rows)
            if self._keep_ledger:
                self._db.executemany("INSERT INTO ledger VALUES (?, ?, ?, ?)", rows)
            self._db.executemany(
                "INSERT OR REPLACE INTO notes VALUES (?, ?)",
                [(name, orjson.dumps(value)) for name, value in (notes or {}).items()],
            )
            self._count += len(messages)
            self._bytes += sum(len(message.body) for message in messages)
            if self._bytes > self._max_bytes:
                self._make_room()
        return messages

    def note(self, name: str) -> Any:
        with self._lock:
            row = self._db.execute("SELECT value FROM notes WHERE name = ?", (name,)).fetchone()
        return orjson.loads(row[0]) if row else None

    def waiting(self, limit: int) -> list[Message]:
        """The messages that are first in line to be sent again."""
        with self._lock:
            rows = self._db.execute(
                f"SELECT stream, seq, channel, body FROM messages ORDER BY {_BY_WORTH} LIMIT ?",
                (limit,),
            )
            return [Message(*row) for row in rows]

    def ledger(self) -> list[Message]:
        with self._lock:
            return [Message(*row) for row in self._db.execute("SELECT * FROM ledger")]

    def remove(self, stream: str, ranges: Iterable[tuple[int, int]]) -> None:
        """Let go of what a receipt covers."""
        with self._writing():
            for first, last in ranges:
                span = (stream, min(max(first, 0), MAX_SEQ), min(max(last, -1), MAX_SEQ))
                self._delete("stream = ? AND seq BETWEEN ? AND ?", span)

    def close(self) -> None:
        with self._lock:
            self._db.close()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with self._lock:
            before = self._count, self._bytes
            try:
                with self._db:
                    yield
            except sqlite3.Error as error:
                self._count, self._bytes = before
                raise DeviceError(f"Cannot write to the outbox {self.path}: {error}.") from None

    def _measure(self, where: str = "1", values: tuple[Any, ...] = ()) -> tuple[int, int]:
        query = f"SELECT count(*), total(length(body)) FROM messages WHERE {where}"
        count, size = self._db.execute(query, values).fetchone()
        return count, int(size)

    def _delete(self, where: str, values: tuple[Any, ...]) -> int:
        count, size = self._measure(where, values)
        self._db.execute(f"DELETE FROM messages WHERE {where}", values)
        self._count -= count
        self._bytes -= size
        return count

    def _make_room(self) -> None:
        """The newest reading matters most, so old waveforms give way, and then old messages."""
        if not self.dropped:
            log.error("The outbox is full: the oldest waveforms, then the oldest readings, go.")
        oldest = f"id = (SELECT min(id) FROM messages WHERE (channel = '{topics.WAVEFORM}') = ?)"
        while self._bytes > self._max_bytes:
            self.dropped += self._delete(oldest, (1,)) or self._delete(oldest, (0,))


def _open(path: Path) -> sqlite3.Connection:
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Closing any handle on a file drops this process's lock on it, so only a new one is made.
        if not path.exists():
            os.close(os.open(path, os.O_CREAT | os.O_WRONLY, 0o600))
        db = sqlite3.connect(path, timeout=1.0, check_same_thread=False)
    except (OSError, sqlite3.Error) as error:
        raise DeviceError(f"Cannot open the outbox {path}: {error}. See --state-dir.") from None
    try:
        # The lock lasts until the file is closed, and the system frees it if the process dies.
        db.execute("PRAGMA locking_mode = EXCLUSIVE")
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA synchronous = FULL")
        if db.execute("PRAGMA user_version").fetchone()[0] > _FORMAT:
            raise sqlite3.NotSupportedError("a newer release wrote it")
        db.executescript(_SCHEMA)
    except sqlite3.Error as error:
        db.close()
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
            raise DeviceError(f"This device is already running: {path} is in use.") from None
        raise DeviceError(
            f"Cannot use the outbox {path}: {error}. Move it aside to start with an empty one."
        ) from None
    return db
