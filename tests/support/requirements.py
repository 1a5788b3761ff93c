"""Programs that some tests need: a missing one skips them, but fails in CI."""

import os
import shutil

import pytest


def require(found, name, how_to_install):
    if found:
        return found
    message = f"{name} was not found: {how_to_install}"
    if os.environ.get("CI", "").lower() in ("true", "1"):
        pytest.fail(message, pytrace=False)
    pytest.skip(message)


def require_mongod():
    from respinos_cli.local.database import INSTALL_MONGOD, find_mongod

    return require(find_mongod(), "mongod", INSTALL_MONGOD)


def require_mosquitto():
    from respinos_cli.local.broker import INSTALL_MOSQUITTO
    from respinos_core.broker.mosquitto import find_mosquitto

    return require(find_mosquitto(), "Mosquitto", INSTALL_MOSQUITTO)


def find_chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    found = next(filter(None, map(shutil.which, names)), None)
    return require(found, "Chromium", "apt install chromium")
