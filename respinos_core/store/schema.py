"""Finds every declared collection, and creates those that are missing with their indexes."""

import contextlib
import importlib
import pkgutil
from functools import cache

from pymongo.errors import CollectionInvalid, OperationFailure

from respinos_core import store
from respinos_core.store.base import Collection, Database

_NAMESPACE_EXISTS = 48


@cache
def collections() -> tuple[Collection, ...]:
    modules = (
        importlib.import_module(f"{store.__name__}.{module.name}")
        for module in pkgutil.iter_modules(store.__path__)
    )
    return tuple(declared for module in modules for declared in getattr(module, "COLLECTIONS", ()))


async def create_collections(db: Database) -> None:
    """Safe to run from several processes at once."""
    present = set(await db.list_collection_names())
    for collection in collections():
        if collection.name not in present:
            try:
                with contextlib.suppress(CollectionInvalid):
                    await db.create_collection(collection.name, **collection.options)
            except OperationFailure as error:
                if error.code != _NAMESPACE_EXISTS:
                    raise
        if collection.indexes:
            await db[collection.name].create_indexes(list(collection.indexes))
