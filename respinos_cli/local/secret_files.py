"""Generated secrets, one file each, which only their owner can read."""

import os
import secrets
from pathlib import Path

# A file named after a setting is read as that setting, through RESPINOS_SECRETS_DIR.
SECRET_KEY = "respinos_secret_key"
MONGO_URL = "respinos_mongo_url"
MQTT_URL = "respinos_mqtt_url"
ADMIN_PASSWORD = "respinos_admin_password"
MONGO_PASSWORD = "mongo_password"
MQTT_PASSWORD = "mqtt_password"


def write_private(path: Path, content: str | bytes) -> None:
    """Replace the file in one step, so that a crash leaves the old one or the new one."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    draft = path.with_name(path.name + ".draft")
    with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def kept(path: Path, size_bytes: int = 32) -> str:
    """The secret in the file, generated the first time."""
    if not path.exists():
        write_private(path, secrets.token_hex(size_bytes))
    return path.read_text().strip()
