"""Generated secrets, one file each, which only their owner can read."""

import contextlib
import os
import secrets
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

# A file named after a setting is read as that setting, through RESPINOS_SECRETS_DIR.
SECRET_KEY = "respinos_secret_key"
MONGO_URL = "respinos_mongo_url"
MQTT_URL = "respinos_mqtt_url"
ADMIN_PASSWORD = "respinos_admin_password"
MONGO_PASSWORD = "mongo_password"
MQTT_PASSWORD = "mqtt_password"


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Replace the file in one step, so that a failure leaves the old one or the new one."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    handle, draft = tempfile.mkstemp(".draft", f"{path.name}.", path.parent)
    try:
        with open(handle, "wb") as file:
            yield file
            file.flush()
            os.fsync(handle)
        os.replace(draft, path)
    finally:
        Path(draft).unlink(missing_ok=True)


def write_private(path: Path, content: str | bytes) -> None:
    with replacing(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)


def kept(path: Path, size_bytes: int = 32) -> str:
    """The secret in the file, generated the first time."""
    if not path.exists():
        write_private(path, secrets.token_hex(size_bytes))
    return path.read_text().strip()
