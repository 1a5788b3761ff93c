"""`respinos serve` and `respinos demo`, which take the same flags."""

import logging
from pathlib import Path
from typing import Annotated, Any

import typer

from respinos_cli.local import explained

_SERVE = "Run the whole backend on this machine: database, broker, API and worker."
_DEMO = "Run the whole backend with a ward of simulated patients, and print the logins."


def _port(help_text: str) -> Any:
    return typer.Option(min=1, max=65_535, help=help_text)


def _add(app: typer.Typer, *, demo: bool) -> None:
    # The demo takes a free port when the usual one is in use; a real installation must not move.
    @app.command("demo" if demo else "serve", help=_DEMO if demo else _SERVE)
    def command(
        data_dir: Annotated[
            Path, typer.Option(file_okay=False, help="Holds the data, secrets and logs.")
        ] = Path("respinos-demo" if demo else "respinos-data"),
        port: Annotated[int | None, _port("The app and the API.")] = None if demo else 8000,
        mqtt_port: Annotated[int | None, _port("MQTT over TCP.")] = None if demo else 1883,
        host: Annotated[
            str, typer.Option(help="The address to listen on; 0.0.0.0 for all.")
        ] = "127.0.0.1",
        workers: Annotated[int, typer.Option(min=1, max=16, help="Ingest workers.")] = 1,
        mqtt_ws_port: Annotated[
            int | None, _port("MQTT over WebSocket; by default a free port, kept between starts.")
        ] = None,
        mqtt_tls_port: Annotated[int, _port("MQTT over TLS, with --tls-cert.")] = 8883,
        tls_cert: Annotated[
            Path | None, typer.Option(help="PEM certificate chain, for HTTPS and MQTT.")
        ] = None,
        tls_key: Annotated[Path | None, typer.Option(help="The certificate's key.")] = None,
    ) -> None:
        with explained():
            from respinos_cli.local.serve import Options, serve

            ports = (port, mqtt_port, mqtt_ws_port, mqtt_tls_port)
            options = Options(data_dir, host, *ports, tls_cert, tls_key, workers)
            if demo:
                from respinos_cli.demo.ward import run_ward

                # Eight devices would each report every restart of the broker.
                logging.getLogger("firmware_ref").setLevel(logging.ERROR)
                serve(options, run_ward)
            else:
                serve(options)


def register(app: typer.Typer) -> None:
    _add(app, demo=False)
    _add(app, demo=True)
