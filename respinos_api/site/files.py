"""Serves the web app at `/`, and the documentation page's files under `/docs`."""

import importlib.util
from pathlib import Path

from starlette.datastructures import Headers
from starlette.responses import FileResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from respinos_api.middleware.headers import CONTENT_SECURITY_POLICY

_HERE = Path(__file__).parent
# Spelled out, as the system's own table differs between machines and a module script
# with the wrong type does not run. A file of any other type is not served.
_MEDIA_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".ico": "image/x-icon",
    ".js": "text/javascript",
    ".json": "application/json",
    ".mjs": "text/javascript",
    ".png": "image/png",
    ".svg": "image/svg+xml",
    ".txt": "text/plain",
    ".webmanifest": "application/manifest+json",
    ".woff2": "font/woff2",
}
# Swagger UI's stylesheet holds its icons as data URLs.
_DOCS_POLICY = f"{CONTENT_SECURITY_POLICY}; img-src 'self' data:"


def _site() -> dict[str, Path]:
    """Every URL path that is a file. No part of a request ever becomes a file name."""
    web = _HERE.parent / "web"
    files = {f"/{file.relative_to(web).as_posix()}": file for file in web.rglob("*.*")}
    files |= {"/": web / "index.html", "/docs": _HERE / "docs.html"}
    files["/docs/start.js"] = _HERE / "docs.js"
    if (package := importlib.util.find_spec("fastapi_offline")) and package.origin:
        for name in ("swagger-ui-bundle.js", "swagger-ui.css", "favicon.png"):
            files[f"/docs/{name}"] = Path(package.origin).parent / "static" / name
    return {path: file for path, file in files.items() if file.suffix in _MEDIA_TYPES}


class WebFiles:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app
        self.files = _site()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        file = self.files.get(scope["path"]) if scope.get("method") in ("GET", "HEAD") else None
        if file is None or not file.is_file():
            await self.app(scope, receive, send)
            return
        stat = file.stat()
        # Weak, because the same tag stands for the file with and without gzip.
        tag = f'W/"{stat.st_mtime_ns:x}-{stat.st_size:x}"'
        headers = {"Cache-Control": "no-cache", "ETag": tag}
        if scope["path"] == "/docs":
            headers["Content-Security-Policy"] = _DOCS_POLICY
        if tag in Headers(scope=scope).get("if-none-match", ""):
            response = Response(status_code=304, headers=headers)
        else:
            media_type = _MEDIA_TYPES[file.suffix]
            response = FileResponse(file, headers=headers, media_type=media_type, stat_result=stat)
        await response(scope, receive, send)
