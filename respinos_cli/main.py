"""The `respinos` entry point."""

import importlib
import pkgutil
import sys

import typer

from respinos_cli import commands

# The extra that brings each package a base install lacks.
_EXTRAS = {
    "matplotlib": "plot",
    "amqtt": "local",
    **dict.fromkeys(
        ("apprise", "bson", "fastapi", "jwt", "motor", "passlib", "prometheus_client"), "server"
    ),
    **dict.fromkeys(("pydantic", "pydantic_settings", "pymongo", "starlette", "uvicorn"), "server"),
}


def build_app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

    @app.callback()
    def respinos() -> None:
        """Watch patients at home with a lung illness. Not a certified medical device."""

    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    return app


def main() -> None:
    try:
        build_app()(prog_name="respinos")
    except ModuleNotFoundError as error:
        extra = _EXTRAS.get((error.name or "").partition(".")[0])
        if extra is None:
            raise
        sys.exit(
            f"This command needs the package '{error.name}', which comes with the '{extra}' "
            f"extra. In a checkout, run: pip install '.[{extra}]'"
        )
