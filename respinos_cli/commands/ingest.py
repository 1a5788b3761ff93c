"""`respinos ingest`: one worker."""

import sys

import typer


def ingest() -> None:
    """Run one worker: store what devices send, raise alerts, and notify people."""
    import asyncio

    from ingest.worker import serve
    from respinos_core import logs
    from respinos_core.settings import load_settings
    from respinos_core.store.migrations import FormatRefused

    settings = load_settings()
    logs.configure(settings.log_level)
    try:
        if sys.platform == "win32":
            asyncio.run(serve(settings))
        else:
            import uvloop

            uvloop.run(serve(settings))
    except FormatRefused as error:
        sys.exit(str(error))


def register(app: typer.Typer) -> None:
    app.command()(ingest)
