"""A real `respinos demo`, a browser, and tabs that fail their test on any console error."""

import json
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support import Stack, find_chromium, require
from tests.web.bed import Bed
from tests.web.browser import DESKTOP, chromium, sign_in

_PATIENCE_MS = 60_000
_AXE = Path(__file__).parents[2] / "node_modules" / "axe-core" / "axe.min.js"

expect.set_options(timeout=_PATIENCE_MS)


@pytest.fixture(scope="module")
def browser():
    """Per module, since Playwright's event loop must be gone before an async test runs."""
    with chromium() as running:
        yield running


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The stack, with the demo's `logins` and the `patients` of its ward."""
    find_chromium()
    with Stack(tmp_path_factory.mktemp("demo") / "data", command="demo") as stack:
        stack.wait_for_output("The demo ward is ready", timeout_s=280)
        listed = json.loads((stack.data_dir / "demo-logins.json").read_text())
        stack.logins = listed["logins"]
        stack.patients = {key: patient["id"] for key, patient in listed["patients"].items()}
        yield stack


@pytest.fixture(scope="session")
def axe_source():
    require(_AXE.exists(), "axe-core", "npm ci")
    return _AXE.read_text(encoding="utf-8")


@pytest.fixture
def nurse(demo):
    """A clinician of this test's own, whose ward holds only this test's patients."""
    return demo.add_user("clinician", name="Test nurse")


@pytest.fixture
def beds():
    """Discharged after `visit` has closed the pages that show them."""
    admitted = []
    yield admitted
    for bed in admitted:
        bed.discharge()


@pytest.fixture
def admit(demo, nurse, beds):
    def add(name="Test patient", **fields):
        beds.append(Bed(demo, name, clinician_ids=[nurse["id"]], **fields))
        return beds[-1]

    return add


@pytest.fixture
def tolerated():
    """Parts of the console errors that this test brings about on purpose."""
    return []


@pytest.fixture
def visit(browser, demo, tolerated, beds):
    """Opens the app in a browser profile of its own, signed in if given a login."""
    contexts, errors = [], []

    def note(message):
        if message.type == "error":
            errors.append(f"{message.text} {message.location['url']}")

    def open_app(login=None, path="", prepare=None, **options):
        context = browser.new_context(
            **{"viewport": DESKTOP, "service_workers": "block", **options}
        )
        contexts.append(context)
        context.set_default_timeout(_PATIENCE_MS)
        context.on("console", note)
        context.on("weberror", lambda failure: errors.append(str(failure.error.stack)))
        if prepare:
            prepare(context)
        page = context.new_page()
        page.goto(f"{demo.url}/#/{path}")
        if login:
            sign_in(page, login)
        return page

    yield open_app
    for context in contexts:
        context.close()
    assert [error for error in errors if not any(part in error for part in tolerated)] == []
