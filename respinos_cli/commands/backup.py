"""`respinos backup` and `respinos restore`."""

from pathlib import Path
from typing import Annotated

import typer

from respinos_cli.local import explained

_Archive = Annotated[
    Path, typer.Argument(dir_okay=False, allow_dash=True, help="A .tar.gz file, or - for a pipe.")
]
_DataDir = Annotated[
    Path | None,
    typer.Option(
        file_okay=False,
        help="As for `serve`. Without it: the database in the settings, else respinos-data.",
    ),
]


def register(app: typer.Typer) -> None:
    @app.command()
    def backup(archive: _Archive, data_dir: _DataDir = None) -> None:
        """Write the whole installation, running or not, to one archive."""
        with explained():
            from respinos_cli.backup import actions

            count = actions.back_up(archive, data_dir)
        typer.echo(
            f"Backed up {count:,} documents. The archive holds health data and the secret key, "
            "unencrypted: keep it safe.",
            err=True,
        )

    @app.command()
    def restore(archive: _Archive, data_dir: _DataDir = None) -> None:
        """Fill an empty, stopped installation from an archive."""
        with explained():
            from respinos_cli.backup import actions

            count = actions.restore(archive, data_dir)
        typer.echo(f"Restored {count:,} documents. Users and devices log in as before.", err=True)
