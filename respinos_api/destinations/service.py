"""Checks and keeps outside destinations."""

import asyncio

from respinos_api.problems import Invalid
from respinos_core.alerting import notices, outside
from respinos_core.store import deliveries, users
from respinos_core.store.base import Database, Doc, new_id


async def save(db: Database, destination: Doc) -> Doc:
    url, audience = destination["url"], destination["audience"]
    if not await asyncio.to_thread(outside.is_usable, url):
        raise Invalid("url", "is not an Apprise URL of a mail, webhook or push service")
    if audience == "each_user" and not outside.is_mail(url):
        raise Invalid("url", "must be mailto:// or mailtos:// for the audience 'each_user'")
    user_id = destination["user_id"]
    if audience == "user" and not (user_id and await users.get(db, user_id)):
        raise Invalid("user_id", "must name a user for the audience 'user'")
    if audience != "user" and user_id:
        raise Invalid("user_id", "goes only with the audience 'user'")
    destination = {**destination, "service": url.partition(":")[0].lower()}
    await deliveries.save_destination(db, destination)
    return destination


async def send_test(db: Database, destination: Doc, admin: Doc) -> Doc:
    email = admin["email"] if destination["audience"] == "each_user" else None
    message = notices.delivery(new_id(), destination, email, "Respinos: a test", "It works.")
    await deliveries.enqueue(db, [message])
    return message
