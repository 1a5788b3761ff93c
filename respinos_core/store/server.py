"""What setting up an installation asks of a MongoDB server."""

from urllib.parse import urlsplit

from pymongo.errors import OperationFailure

from respinos_core.store.base import Database, close, connect, ping

_AUTHENTICATION_FAILED = 18


async def ensure_login(url: str) -> None:
    """Log in. A server with no users lets loopback create the first, so do that if need be."""
    parts = urlsplit(url)
    db = connect(url)
    anonymous = connect(f"mongodb://{parts.hostname}:{parts.port}/admin")
    try:
        await ping(db)
    except OperationFailure as error:
        if error.code != _AUTHENTICATION_FAILED:
            raise
        await anonymous.command("createUser", parts.username, pwd=parts.password, roles=["root"])
    finally:
        close(db)
        close(anonymous)


async def count(db: Database, name: str) -> int:
    return await db[name].count_documents({})
