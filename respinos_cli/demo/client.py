"""The demo's way into the backend: the public API, with nothing but the standard library."""

import secrets
import ssl
import time
import urllib.error
import urllib.parse
import urllib.request
from typing import Any

import orjson

from respinos_cli.local import CannotStart

_TIMEOUT_S = 120
_PATIENCE_S = 60


class Refusal(CannotStart):
    def __init__(self, method: str, path: str, status: int, body: bytes) -> None:
        self.status = status
        detail = body.decode(errors="replace")[:300]
        super().__init__(f"The demo ward's {method} {path} got the answer {status}: {detail}")


class Client:
    def __init__(self, base_url: str, email: str, password: str) -> None:
        self._root = f"{base_url.rstrip('/')}/api/v1"
        self._form = urllib.parse.urlencode({"username": email, "password": password}).encode()
        # The server is this machine's own, so no proxy may come between. Its certificate, if it
        # has one, is for its public name and not for the address that it is reached at here.
        tls = ssl.create_default_context()
        if urllib.parse.urlsplit(base_url).hostname in ("127.0.0.1", "::1", "localhost"):
            tls.check_hostname, tls.verify_mode = False, ssl.CERT_NONE
        self._opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=tls)
        )
        self._token = ""
        self._sign_in()

    def get(self, path: str, **query: str | int) -> Any:
        return self._call("GET", f"{path}?{urllib.parse.urlencode(query)}")

    def post(self, path: str, body: dict[str, Any] | None = None) -> Any:
        return self._call("POST", path, orjson.dumps(body or {}))

    def patch(self, path: str, body: dict[str, Any]) -> Any:
        return self._call("PATCH", path, orjson.dumps(body))

    def upload(self, path: str, name: str, content: bytes) -> Any:
        boundary = secrets.token_hex(16)
        head = f'--{boundary}\r\nContent-Disposition: form-data; name="file"; filename="{name}"'
        data = f"{head}\r\n\r\n".encode() + content + f"\r\n--{boundary}--\r\n".encode()
        return self._call("POST", path, data, f"multipart/form-data; boundary={boundary}")

    def find(self, path: str) -> Any:
        """The resource, or None if it is gone."""
        try:
            return self._call("GET", path)
        except Refusal as refusal:
            if refusal.status != 404:
                raise
            return None

    def _sign_in(self) -> None:
        form = "application/x-www-form-urlencoded"
        self._token = self._send("POST", "/auth/token", self._form, form)["access_token"]

    def _call(
        self,
        method: str,
        path: str,
        data: bytes | None = None,
        content_type: str = "application/json",
    ) -> Any:
        try:
            return self._send(method, path, data, content_type)
        except Refusal as refusal:
            if refusal.status != 401:
                raise
        self._sign_in()
        return self._send(method, path, data, content_type)

    def _send(self, method: str, path: str, data: bytes | None, content_type: str) -> Any:
        """A part of the backend that is restarting is waited for."""
        headers = {"Authorization": f"Bearer {self._token}", "Content-Type": content_type}
        request = urllib.request.Request(self._root + path, data, headers, method=method)
        give_up_at = time.monotonic() + _PATIENCE_S
        while True:
            try:
                with self._opener.open(request, timeout=_TIMEOUT_S) as answer:
                    return orjson.loads(answer.read() or b"null")
            except urllib.error.HTTPError as error:
                with error:
                    if error.code != 503 or time.monotonic() > give_up_at:
                        raise Refusal(method, path, error.code, error.read()) from None
            except OSError as error:
                if time.monotonic() > give_up_at:
                    raise CannotStart(f"The demo ward cannot reach the API: {error}.") from None
            time.sleep(1)
