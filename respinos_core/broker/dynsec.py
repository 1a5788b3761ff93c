"""A login, and how Mosquitto's dynamic-security plugin spells it in commands and in its file."""

import base64
import hashlib
import secrets
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

Json: TypeAlias = dict[str, Any]

CONTROL_TOPIC = "$CONTROL/dynamic-security/v1"
RESPONSE_TOPIC = f"{CONTROL_TOPIC}/response"
MARK_PREFIX = "respinos:"

# Mosquitto's own parameters. The passwords are random, so more rounds would add nothing.
HASH_ROUNDS = 101
_SALT_BYTES = 12


@dataclass(frozen=True)
class Login:
    username: str
    password: str = field(repr=False)
    reads: tuple[str, ...] | None = None
    """The topic filters that a user may read. None for a device, which `mosquitto/acl` confines."""

    @property
    def mark(self) -> str:
        """Kept beside the login, to tell whether it is current: the broker returns no password."""
        digest = hashlib.sha256(repr((self.password, self.reads)).encode()).hexdigest()
        return MARK_PREFIX + digest[:16]


def hash_password(password: str, salt: str | None = None) -> tuple[str, str]:
    """The salt and the hash, both in base64."""
    raw_salt = base64.b64decode(salt) if salt else secrets.token_bytes(_SALT_BYTES)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), raw_salt, HASH_ROUNDS)
    return base64.b64encode(raw_salt).decode(), base64.b64encode(digest).decode()


def with_hashed_password(client: Json) -> Json:
    salt, digest = hash_password(client["password"])
    return {**client, "password": digest, "salt": salt, "iterations": HASH_ROUNDS}


def _client(login: Login) -> Json:
    client: Json = {"username": login.username, "password": login.password, "textname": login.mark}
    if login.reads is not None:
        client["roles"] = [{"rolename": login.username}]
    return client


def _role(login: Login) -> Json:
    reads = [
        {"acltype": "publishClientReceive", "topic": topic, "allow": True}
        for topic in login.reads or ()
    ]
    # Without this the device patterns would let a user publish under their own name.
    no_writes = {"acltype": "publishClientSend", "topic": "#", "allow": False}
    return {"rolename": login.username, "acls": [*reads, no_writes]}


def commands_for(username: str, login: Login | None, *, present: bool) -> list[Json]:
    """Make, replace or remove a login. Deleting a client also ends its connections.

    The broker runs the commands of one message with nothing between them.
    """
    removal = [
        {"command": "deleteClient", "username": username},
        {"command": "deleteRole", "rolename": username},
    ]
    if login is None:
        return removal
    creation = {"command": "createClient", **_client(login)}
    if login.reads is not None:
        return [*removal, {"command": "createRole", **_role(login)}, creation]
    # When two processes create one device, the slower must not disconnect it.
    return [*removal, creation] if present else [creation]


def login_file(logins: Iterable[Login]) -> Json:
    """The plugin's whole file. Its default of "deny" passes the question on to `mosquitto/acl`."""
    clients, roles = [], []
    for login in logins:
        clients.append(with_hashed_password(_client(login)))
        if login.reads is not None:
            roles.append(_role(login))
    access = ("publishClientSend", "publishClientReceive", "subscribe", "unsubscribe")
    return {"defaultACLAccess": dict.fromkeys(access, False), "clients": clients, "roles": roles}
