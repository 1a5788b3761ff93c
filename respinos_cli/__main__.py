"""Lets `python -m respinos_cli` stand for `respinos`."""

from respinos_cli.main import main

main()
