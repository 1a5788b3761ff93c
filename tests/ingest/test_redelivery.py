"""Bare readings that the broker sends twice."""

from ingest.inbox import Message
from ingest.redelivery import first_arrivals

NOW_NS = 1_780_000_000 * 10**9


async def test_original_and_redelivery_in_one_batch_are_one_reading(db):
    def bare(arrival, mid, redelivered):
        body = b'{"payload":{"HR":70}}'
        return Message(
            0, "0123456789abcdef", "vitals", body, NOW_NS + arrival, redelivered, mid=mid
        )

    batch = [bare(1, 7, False), bare(2, 8, False), bare(3, 7, True), bare(4, 9, True)]
    assert await first_arrivals(db, batch) == {NOW_NS + 3: NOW_NS + 1}
