"""Reaches an installation's database, running or not, to back it up or to restore it."""

import asyncio
import contextlib
import os
import sys
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from rich.console import Console
from rich.progress import Progress as Bar

from respinos_cli.backup.archive import Archive, BadArchive, Progress, write_archive
from respinos_cli.local import CannotStart, secret_files
from respinos_cli.local.installation import Installation
from respinos_cli.local.supervisor import AlreadyRunning, Supervisor
from respinos_core.store import base, dump, migrations, workers

_PIPE = Path("-")


@dataclass(frozen=True)
class _Place:
    mongo_url: str = field(repr=False)
    secrets_dir: Path | None


def _setting(name: str, secrets_dir: Path | None) -> str | None:
    if value := os.environ.get(name.upper()):
        return value
    if secrets_dir and (secrets_dir / name).is_file():
        return (secrets_dir / name).read_text().strip()
    return None


@contextlib.contextmanager
def _reach(data_dir: Path | None, *, to_restore: bool) -> Iterator[_Place]:
    """With no data directory, the settings name the database, as under Compose."""
    if data_dir is None:
        given = os.environ.get("RESPINOS_SECRETS_DIR")
        secrets_dir = Path(given) if given else None
        if url := _setting(secret_files.MONGO_URL, secrets_dir):
            yield _Place(url, secrets_dir)
            return
    installation = Installation(data_dir or Path("respinos-data"))
    if not to_restore and not installation.exists:
        raise CannotStart(f"{installation.data_dir} holds no installation. Give --data-dir.")
    with contextlib.ExitStack() as held:
        try:
            installation.start_database(held.enter_context(Supervisor(installation.data_dir)))
        except AlreadyRunning:
            if to_restore:
                raise
        yield _Place(installation.mongo_url, installation.secrets_dir)


def _run(
    place: _Place, label: str, work: Callable[[base.Database, Progress], Awaitable[int]]
) -> int:
    console = Console(stderr=True)

    async def run() -> int:
        db = base.connect(place.mongo_url)
        quiet = not console.is_terminal
        try:
            with Bar(console=console, transient=True, redirect_stdout=False, disable=quiet) as bar:
                task = bar.add_task(label)
                return await work(db, lambda n, total: bar.update(task, completed=n, total=total))
        finally:
            base.close(db)

    try:
        return asyncio.run(run())
    except base.StoreUnavailable as error:
        raise CannotStart(
            f"{label} failed in the database ({type(error).__name__}). Check that it is running "
            "and has room, and that RESPINOS_MONGO_URL is what the installation runs with."
        ) from error


def back_up(archive: Path, data_dir: Path | None) -> int:
    if archive == _PIPE and sys.stdout.isatty():
        raise CannotStart("Send the archive to a file or a pipe. Under Compose, add -T.")
    with _reach(data_dir, to_restore=False) as place:
        key = _setting(secret_files.SECRET_KEY, place.secrets_dir)
        if key is None:
            raise CannotStart(
                "Set RESPINOS_SECRET_KEY: without it, restored devices cannot log in."
            )
        target = (
            contextlib.nullcontext(sys.stdout.buffer)
            if archive == _PIPE
            else secret_files.replacing(archive)
        )
        with target as out:
            return _run(place, "Backup", lambda db, shown: write_archive(db, key, out, shown))


def restore(archive: Path, data_dir: Path | None) -> int:
    try:
        with sys.stdin.buffer if archive == _PIPE else archive.open("rb") as source:
            opened = Archive(source)
            with _reach(data_dir, to_restore=True) as place:
                return _run(place, "Restore", lambda db, shown: _restore(opened, place, db, shown))
    except BadArchive as error:
        raise CannotStart(f"Cannot restore from {archive}: {error}.") from error


async def _restore(archive: Archive, place: _Place, db: base.Database, shown: Progress) -> int:
    key = archive.header.secret_key
    given = os.environ.get("RESPINOS_SECRET_KEY")
    if given != key and (given or place.secrets_dir is None):
        raise CannotStart(
            "Devices can log in only with the backup's secret key. Set RESPINOS_SECRET_KEY to it; "
            "`tar -xzOf ARCHIVE respinos.json` shows it."
        )
    if not await migrations.is_restoring(db) and not await dump.is_unused(db):
        raise CannotStart(
            "This installation has patients, devices or users. Restore only into an empty one."
        )
    if await workers.healthy(db):
        raise CannotStart("A worker is using this database. Stop the API and the workers first.")
    if place.secrets_dir and _setting(secret_files.SECRET_KEY, place.secrets_dir) != key:
        secret_files.write_private(place.secrets_dir / secret_files.SECRET_KEY, key)
    count = await archive.load(db, shown)
    await migrations.stamp(db, archive.header.format)
    await migrations.prepare(db)
    return count
