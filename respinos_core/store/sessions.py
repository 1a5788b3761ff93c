"""The `sessions` collection: one document a sign-in, which every token of it names."""

from datetime import datetime

from pymongo import IndexModel, ReturnDocument

from respinos_core.store.base import Collection, Database, Doc, new_id

COLLECTIONS = (Collection("sessions", [IndexModel("expires_at", expireAfterSeconds=0)]),)


async def create(db: Database, user: Doc, expires_at: datetime) -> Doc:
    session = {
        "_id": new_id(),
        "user_id": user["_id"],
        "epoch": user["epoch"],
        "generation": 0,
        "expires_at": expires_at,
    }
    await db.sessions.insert_one(session)
    return session


async def get(db: Database, session_id: str) -> Doc | None:
    return await db.sessions.find_one({"_id": session_id})


async def rotate(
    db: Database, session_id: str, generation: int, retry_key: str | None, expires_at: datetime
) -> Doc | None:
    """Step to the next refresh token; None when `generation` is not the present one.

    The same step under the same `retry_key` gives the same result, as an answer can be lost.
    """
    session: Doc | None = await db.sessions.find_one_and_update(
        {"_id": session_id, "generation": generation},
        {"$inc": {"generation": 1}, "$set": {"expires_at": expires_at, "retry_key": retry_key}},
        return_document=ReturnDocument.AFTER,
    )
    if session is None and retry_key is not None:
        repeat = {"_id": session_id, "generation": generation + 1, "retry_key": retry_key}
        return await db.sessions.find_one(repeat)
    return session


async def carry_over(db: Database, session_id: str, epoch: int) -> None:
    """Let one session live on into the user's next epoch."""
    await db.sessions.update_one({"_id": session_id}, {"$set": {"epoch": epoch}})


async def delete(db: Database, session_id: str) -> None:
    await db.sessions.delete_one({"_id": session_id})
