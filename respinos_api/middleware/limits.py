"""Refuses a request that is too large or too deep before anything parses it."""

from starlette.datastructures import Headers, QueryParams
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from respinos_api.auth import tokens
from respinos_api.problems import Invalid, Problem, TooLarge, Unauthorized
from respinos_core.protocol.body import MAX_DEPTH, nests_deeper
from respinos_core.settings import Settings

MAX_ANONYMOUS_BYTES = 64 * 1024
MAX_BODY_BYTES = 2 * 1024 * 1024
MAX_UPLOAD_BYTES = 64 * 1024 * 1024
MAX_URL_BYTES = 8 * 1024


class RequestLimits:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self.app = app
        self.settings = settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        try:
            _check_url(scope)
            if scope["method"] not in ("GET", "HEAD", "OPTIONS"):
                receive = await self._guard_body(scope, receive)
        except Problem as problem:
            await problem.response()(scope, receive, send)
        else:
            await self.app(scope, receive, send)

    async def _guard_body(self, scope: Scope, receive: Receive) -> Receive:
        headers = Headers(scope=scope)
        media_type = headers.get("content-type", "").partition(";")[0].strip().lower()
        is_upload = media_type == "multipart/form-data"
        limit = MAX_UPLOAD_BYTES if is_upload else MAX_BODY_BYTES
        declared = headers.get("content-length", "")
        if declared.isdecimal() and (len(declared) > 18 or int(declared) > limit):
            raise _too_large(limit)
        refusal: Problem = _too_large(limit)
        # A body is read before its route checks the caller, so only a signed token buys room.
        try:
            tokens.read(self.settings, "access", tokens.bearer(headers.get("authorization")))
        except Unauthorized as unauthorized:
            limit = MAX_ANONYMOUS_BYTES
            refusal = _too_large(limit) if "/auth/" in scope["path"] else unauthorized
        counted = _counted(receive, limit, refusal)
        return counted if is_upload else await _checked_whole(counted, media_type)


def _too_large(limit: int) -> Problem:
    return TooLarge(f"may be at most {limit:,} bytes", field="body")


def _check_url(scope: Scope) -> None:
    query = scope["query_string"]
    if len(scope["path"]) + len(query) > MAX_URL_BYTES:
        raise Problem(f"The URL may be at most {MAX_URL_BYTES:,} bytes.", status=414)
    if b"%00" in query:
        for name, value in QueryParams(query).multi_items():
            if "\x00" in value:
                raise Invalid(name, "must not hold a NUL")


def _counted(receive: Receive, limit: int, refusal: Problem) -> Receive:
    size = 0

    async def counting() -> Message:
        nonlocal size
        message = await receive()
        size += len(message.get("body", b""))
        if size > limit:
            raise refusal
        return message

    return counting


async def _checked_whole(receive: Receive, media_type: str) -> Receive:
    chunks = []
    while (message := await receive())["type"] == "http.request":
        chunks.append(message.get("body", b""))
        if not message.get("more_body"):
            body = b"".join(chunks)
            if media_type.endswith("json") and nests_deeper(body, MAX_DEPTH):
                raise Invalid("body", f"may nest at most {MAX_DEPTH} levels deep")
            message = {"type": "http.request", "body": body}
            break
    pending = [message]

    async def replaying() -> Message:
        return pending.pop() if pending else await receive()

    return replaying
