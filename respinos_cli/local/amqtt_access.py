"""Mosquitto's access rules for the fallback broker, read from the same three files."""

import hmac
from pathlib import Path

import orjson
from paho.mqtt.client import topic_matches_sub

from respinos_cli.local.secret_files import write_private
from respinos_core.broker import mosquitto
from respinos_core.broker.dynsec import Json, hash_password, with_hashed_password

_ACL_TYPES = {"read": "publishClientReceive", "write": "publishClientSend"}


class Access:
    def __init__(self, directory: Path) -> None:
        self._file = directory / mosquitto.LOGIN_FILE
        self._stored = orjson.loads(self._file.read_bytes())
        self._clients = {each["username"]: each for each in self._stored.get("clients", ())}
        self._roles = {each["rolename"]: each for each in self._stored.get("roles", ())}
        *_, salt, digest = (directory / mosquitto.PASSWORD_FILE).read_text().strip().split("$")
        self._backend = {"salt": salt, "password": digest}
        # Each rule is (username or None for all, access, topic filter).
        self._rules: list[tuple[str | None, str, str]] = []
        user = ""
        for line in (directory / mosquitto.ACL_FILE).read_text().splitlines():
            match line.split():
                case ["user", name]:
                    user = name
                case ["topic", access, topic]:
                    self._rules.append((user, access, topic))
                case ["pattern", access, topic]:
                    self._rules.append((None, access, topic))

    def accepts(self, username: str | None, password: str | None) -> bool:
        is_backend = username == mosquitto.BACKEND_USERNAME
        known = self._backend if is_backend else self._clients.get(username)
        if known is None or password is None:
            return False
        return hmac.compare_digest(hash_password(password, known["salt"])[1], known["password"])

    def allows(self, username: str, access: str, topic: str) -> bool:
        """`access` is "read" or "write". A role decides first, as in Mosquitto."""
        if username != mosquitto.BACKEND_USERNAME and username not in self._clients:
            return False
        for acl in self._roles.get(username, {}).get("acls", ()):
            if acl["acltype"] == _ACL_TYPES[access] and topic_matches_sub(acl["topic"], topic):
                return bool(acl["allow"])
        return any(
            user in (None, username)
            and access in granted
            and topic_matches_sub(pattern.replace("%u", username), topic)
            for user, granted, pattern in self._rules
        )

    def control(self, payload: bytes) -> tuple[bytes, set[str]]:
        """Run dynamic-security commands; return the response, and the usernames to disconnect."""
        commands = orjson.loads(payload)["commands"]
        responses = [
            {"command": each["command"], "correlationData": each.get("correlationData")}
            | self._run(each)
            for each in commands
        ]
        if any(each["command"].startswith(("create", "delete")) for each in commands):
            lists = {"clients": list(self._clients.values()), "roles": list(self._roles.values())}
            write_private(self._file, orjson.dumps(self._stored | lists))
        deleted = {each["username"] for each in commands if each["command"] == "deleteClient"}
        return orjson.dumps({"responses": responses}), deleted

    def _run(self, command: Json) -> Json:
        body = {key: command[key] for key in command.keys() - {"command", "correlationData"}}
        match command:
            case {"command": "createClient", "username": name} if name not in self._clients:
                self._clients[name] = with_hashed_password(body)
            case {"command": "createRole", "rolename": name} if name not in self._roles:
                self._roles[name] = body
            case {"command": "deleteClient", "username": name}:
                self._clients.pop(name, None)
            case {"command": "deleteRole", "rolename": name}:
                self._roles.pop(name, None)
            case {"command": "getClient", "username": name} if name in self._clients:
                return {"data": {"client": self._shown(name)}}
            case {"command": "listClients", "offset": offset, "count": count}:
                names = list(self._clients)[offset : offset + count]
                return {"data": {"clients": [self._shown(name) for name in names]}}
            case _:
                return {"error": "Not found, already there, or not supported"}
        return {}

    def _shown(self, username: str) -> Json:
        return {"username": username, "textname": self._clients[username].get("textname", "")}
