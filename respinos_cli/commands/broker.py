"""`respinos broker`: the broker role alone, for Compose or a machine of its own."""

import os
from pathlib import Path
from typing import Annotated
from urllib.parse import unquote, urlsplit

import typer

from respinos_cli.local import CannotStart, explained


def register(app: typer.Typer) -> None:
    @app.command()
    def broker(
        data_dir: Annotated[Path, typer.Option(file_okay=False, help="Holds the broker's files.")],
        host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
        mqtt_port: Annotated[int, typer.Option(min=1, max=65_535)] = 1883,
        mqtt_tls_port: Annotated[int, typer.Option(min=1, max=65_535)] = 8883,
        mqtt_ws_port: Annotated[int, typer.Option(min=1, max=65_535)] = 8884,
        tls_cert: Annotated[Path | None, typer.Option(help="PEM certificate chain.")] = None,
        tls_key: Annotated[Path | None, typer.Option(help="The certificate's key.")] = None,
    ) -> None:
        """Run Mosquitto with Respinos's configuration and the logins that MongoDB holds."""
        with explained():
            from respinos_cli.local import broker as local
            from respinos_cli.local.network import read_tls
            from respinos_cli.local.ports import require_free
            from respinos_core.broker.mosquitto import BACKEND_USERNAME, Listener, find_mosquitto
            from respinos_core.settings import load_settings

            settings = load_settings()
            login = urlsplit(settings.mqtt_url.get_secret_value())
            if login.username != BACKEND_USERNAME or not login.password:
                raise CannotStart(
                    f"RESPINOS_MQTT_URL must have the form mqtt://{BACKEND_USERNAME}:PASSWORD@HOST."
                )
            if (program := find_mosquitto()) is None:
                raise CannotStart(f"No Mosquitto was found: {local.INSTALL_MOSQUITTO}.")
            tls = read_tls(tls_cert, tls_key)
            listeners = {"--mqtt-ws-port": Listener(host, mqtt_ws_port, websocket=True, tls=tls)}
            if tls:
                listeners["--mqtt-tls-port"] = Listener(host, mqtt_tls_port, tls=tls)
            # Opened last, so that a health check on this port speaks for them all.
            listeners["--mqtt-port"] = Listener(host, mqtt_port)
            for flag, listener in listeners.items():
                require_free(host, listener.port, flag)
            command = local.broker_role(
                data_dir,
                list(listeners.values()),
                unquote(login.password),
                program,
                lambda: local.stored_logins(
                    settings.mongo_url.get_secret_value(), settings.secret_key.get_secret_value()
                ),
            ).command()
            os.chdir(data_dir)
            os.umask(0o077)
            os.execv(command[0], command)
