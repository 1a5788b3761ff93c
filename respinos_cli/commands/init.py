"""`respinos init`: the secrets and the certificate that Compose's services start from."""

from pathlib import Path
from typing import Annotated

import typer

from respinos_cli.local import explained


def register(app: typer.Typer) -> None:
    @app.command()
    def init(
        directory: Annotated[
            Path, typer.Argument(file_okay=False, help="Gets secrets/, database/ and tls/.")
        ],
        host: Annotated[str, typer.Option(help="The name that clients connect to.")] = "localhost",
        database_address: Annotated[str, typer.Option(help="HOST:PORT")] = "database:27017",
        broker_address: Annotated[str, typer.Option(help="HOST:PORT")] = "broker:1883",
    ) -> None:
        """Generate secrets and a TLS certificate for separate roles. What exists is kept."""
        with explained():
            from respinos_cli.local import secret_files as files
            from respinos_cli.local.broker import mqtt_url
            from respinos_cli.local.certificates import ensure_certificate
            from respinos_cli.local.database import mongo_url

            ensure_certificate(directory / "tls", host)
            secrets = directory / "secrets"
            files.kept(secrets / files.SECRET_KEY)
            files.kept(secrets / files.ADMIN_PASSWORD, 10)
            # A folder of its own, so that the database's container sees no other secret.
            password = files.kept(directory / "database" / files.MONGO_PASSWORD)
            files.write_private(secrets / files.MONGO_URL, mongo_url(database_address, password))
            password = files.kept(secrets / files.MQTT_PASSWORD)
            files.write_private(secrets / files.MQTT_URL, mqtt_url(broker_address, password))
            print(f"The first admin's password is in {secrets / files.ADMIN_PASSWORD},")
            print("unless RESPINOS_ADMIN_PASSWORD is set.")
