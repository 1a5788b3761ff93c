"""Chromium, and signing in as a user does."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support import find_chromium

DESKTOP = {"width": 1440, "height": 900}
PHONE = {"width": 360, "height": 740}
_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


@contextmanager
def chromium():
    path = find_chromium()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_FLAGS)
        try:
            yield browser
        finally:
            browser.close()


def sign_in(page, login):
    page.get_by_label("Email").fill(login["email"])
    page.get_by_label("Password").fill(login["password"])
    page.get_by_role("button", name="Sign in").click()
    page.get_by_role("navigation", name="Main").wait_for()


def go(page, path):
    """Moves to another screen without loading the page again, and waits for its data."""
    page.evaluate(
        """(path) => new Promise((shown) => {
            location.hash = path;
            setTimeout(() => requestAnimationFrame(shown));
        })""",
        f"/{path}",
    )
    page.locator(".loading").first.wait_for(state="detached")


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def submit(page, action, fields=None):
    """Fills in the open dialog by its labels and sends it."""
    dialog = page.get_by_role("dialog")
    for label, value in (fields or {}).items():
        field = dialog.get_by_label(label, exact=True)
        if field.evaluate("(field) => field.tagName") == "SELECT":
            field.select_option(label=value)
        elif isinstance(value, str):
            field.fill(value)
        else:
            field.set_input_files(value)
    press(dialog, action)
