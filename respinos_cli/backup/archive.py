"""The archive: a gzipped tar, written and read as a stream so that it can go through a pipe.

Its members are `respinos.json` (format, secret key), `collections/<name>/<n>.bson`, and last
`end.json` (documents per collection), without which the archive is incomplete.
"""

import gzip
import io
import json
import re
import tarfile
import time
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import IO

from respinos_core import clock
from respinos_core.store import dump, migrations
from respinos_core.store.base import Database

_HEADER, _END = "respinos.json", "end.json"
_BLOCK = re.compile(r"collections/(\w[\w.-]*)/\d+\.bson")
_LARGEST_MEMBER_BYTES = 32 * 2**20

Progress = Callable[[int, int], None]
"""Takes the documents done, and about how many there are."""


class BadArchive(Exception):
    """The file is not a whole backup."""


@dataclass(frozen=True)
class Header:
    format: int
    documents: int
    secret_key: str = field(repr=False)


async def write_archive(db: Database, secret_key: str, out: IO[bytes], progress: Progress) -> int:
    """Return the number of documents written."""
    version, total = await migrations.stored_format(db), await dump.estimate(db)
    counts: Counter[str] = Counter()
    with (
        gzip.GzipFile("", "wb", compresslevel=3, fileobj=out) as packed,
        tarfile.open(fileobj=packed, mode="w|") as tar,
    ):

        def add(name: str, content: bytes) -> None:
            member = tarfile.TarInfo(name)
            member.size, member.mode, member.mtime = len(content), 0o600, int(time.time())
            tar.addfile(member, io.BytesIO(content))

        header = {"format": version, "documents": total, "secret_key": secret_key}
        add(_HEADER, json.dumps(header | {"made_at": clock.now().isoformat()}).encode())
        for name in await dump.names(db):
            async for count, block in dump.blocks(db, name):
                add(f"collections/{name}/{counts[name]:012}.bson", block)
                counts[name] += count
                progress(counts.total(), total)
        add(_END, json.dumps(counts).encode())
    return counts.total()


def _members(source: IO[bytes]) -> Iterator[tuple[str, bytes]]:
    """Nothing is unpacked to disk, so a member's name cannot point anywhere."""
    try:
        with gzip.GzipFile(mode="rb", fileobj=source) as packed:
            with tarfile.open(fileobj=packed, mode="r|") as tar:
                for member in tar:
                    small = member.isfile() and member.size <= _LARGEST_MEMBER_BYTES
                    content = tar.extractfile(member) if small else None
                    if content is None:
                        raise BadArchive("it holds something that no backup does")
                    yield member.name, content.read()
            # gzip checks its checksum only at the very end.
            while packed.read(2**16):
                pass
    except (gzip.BadGzipFile, EOFError, zlib.error, tarfile.TarError) as error:
        raise BadArchive(f"it is damaged, cut short, or another kind of file ({error})") from error


class Archive:
    """Reads the header at once, so that it can be checked before anything is changed."""

    def __init__(self, source: IO[bytes]) -> None:
        self._members = _members(source)
        name, content = next(self._members, ("", b""))
        try:
            header = json.loads(content) if name == _HEADER else {}
            self.header = Header(
                int(header["format"]), int(header["documents"]), str(header["secret_key"])
            )
        except (ValueError, KeyError, TypeError) as error:
            raise BadArchive(f"it does not begin with a valid {_HEADER}") from error
        migrations.refuse_newer(self.header.format)

    async def load(self, db: Database, progress: Progress) -> int:
        """Replace the database's content, and leave it marked as being restored."""
        await migrations.stamp(db, self.header.format, restoring=True)
        await dump.clear(db)
        counts: Counter[str] = Counter()
        expected = None
        try:
            for name, content in self._members:
                if block := _BLOCK.fullmatch(name):
                    counts[block[1]] += await dump.insert_block(db, block[1], content)
                    progress(counts.total(), self.header.documents)
                elif name == _END:
                    expected = json.loads(content)
        except ValueError as error:
            raise BadArchive(f"it is damaged ({error})") from error
        if expected != dict(counts):
            raise BadArchive("it is incomplete")
        return counts.total()
