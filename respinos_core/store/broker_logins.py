"""The devices and users that have a broker login."""

from collections.abc import AsyncIterator

from respinos_core.store.base import Database, Doc


def _only(doc_id: str | None) -> Doc:
    return {} if doc_id is None else {"_id": doc_id}


def devices(db: Database, device_id: str | None) -> AsyncIterator[Doc]:
    query = {"deleted_at": None, "secret_nonce": {"$ne": None}, **_only(device_id)}
    return db.devices.find(query, {"secret_nonce": True})


def users(db: Database, user_id: str | None) -> AsyncIterator[Doc]:
    query = {"mqtt_nonce": {"$ne": None}, "disabled": {"$ne": True}, "deleted_at": None}
    return db.users.find(query | _only(user_id))
