"""The stored format's version, and the steps from older ones."""

from respinos_core.store.base import Database
from respinos_core.store.schema import create_collections


async def prepare(db: Database) -> None:
    """Make the database ready for use."""
    await create_collections(db)
