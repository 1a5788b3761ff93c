"""`respinos api`: the API role alone, for Compose or a cluster."""

import asyncio
import socket
import sys
from pathlib import Path
from typing import Annotated

import typer

_Port = Annotated[int, typer.Option(min=1, max=65_535)]
_MetricsPort = Annotated[
    int | None,
    typer.Option(min=1, max=65_535, help="Serve Prometheus metrics, on RESPINOS_METRICS_HOST."),
]


def register(app: typer.Typer) -> None:
    @app.command()
    def api(
        host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
        port: _Port = 8000,
        tls_cert: Annotated[Path | None, typer.Option(help="PEM certificate chain.")] = None,
        tls_key: Annotated[Path | None, typer.Option(help="The certificate's key.")] = None,
        metrics_port: _MetricsPort = None,
    ) -> None:
        """Serve REST, FHIR, live events and the web app. Settings are RESPINOS_* variables."""
        from prometheus_client import start_http_server
        from uvicorn import Config

        from respinos_api.server import CannotStart, serve
        from respinos_core import logs
        from respinos_core.settings import load_settings

        if (tls_cert is None) != (tls_key is None):
            sys.exit("Give both --tls-cert and --tls-key, or neither.")
        settings = load_settings()
        logs.configure(settings.log_level)
        flag = "--host or --port"
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            listener = socket.create_server((host, port), family=family)
            if metrics_port:
                flag = "--metrics-port"
                start_http_server(metrics_port, settings.metrics_host)
        except OSError as error:
            sys.exit(f"Cannot listen: {error.strerror}. Choose another {flag}.")
        # Uvicorn's own choice of event loop: uvloop, where it is installed.
        loop_factory = Config("", log_config=None).get_loop_factory()
        try:
            with listener, asyncio.Runner(loop_factory=loop_factory) as runner:
                runner.run(serve(settings, listener, tls_cert, tls_key))
        except CannotStart as error:
            sys.exit(str(error))
