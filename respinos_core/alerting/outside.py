"""Hands one message to Apprise, which speaks to mail servers, webhooks and push services."""

from typing import Any
from urllib.parse import quote

_MAIL_SCHEMES = ("mailto://", "mailtos://")
# These would show the message on the worker's own machine, where nobody looks.
_LOCAL_SCHEMES = ("dbus:", "kde:", "qt:", "glib:", "gio:", "gnome:", "macosx:", "windows:")


def is_mail(url: str) -> bool:
    return url.lower().startswith(_MAIL_SCHEMES)


def is_usable(url: str) -> bool:
    """Whether Apprise can read the URL as a service on a network. Nothing is contacted."""
    service = _service(url)
    return service is not None and not service.url().startswith(_LOCAL_SCHEMES)


def send_outside(url: str, email: str | None, title: str, text: str, urgent: bool) -> bool:
    """Blocks until the service has answered. `email` replaces the recipients in a mail URL."""
    import apprise

    service = _service(_addressed(url, email) if email else url)
    if service is None:
        return False
    sender = apprise.Apprise()
    sender.add(service)
    kind = apprise.NotifyType.WARNING if urgent else apprise.NotifyType.INFO
    # Declared as text, so that Apprise escapes it for a service that takes HTML.
    sent = sender.notify(text, " ".join(title.split()), kind, body_format=apprise.NotifyFormat.TEXT)
    return bool(sent)


def _service(url: str) -> Any:
    import apprise  # It takes a while to load, and many installations never send outside.

    return apprise.Apprise.instantiate(url)


def _addressed(url: str, email: str) -> str:
    """Apprise reads recipients from the path and from `to`, so both make way for this one."""
    address, _, query = url.partition("?")
    server = "/".join(address.split("/")[:3])
    options = [option for option in query.split("&") if option[:3].lower() not in ("", "to=")]
    return f"{server}?{'&'.join([*options, 'to=' + quote(email)])}"
