"""The body of `T/receipts`: inclusive ranges of `seq` that need no resending."""

from collections.abc import Iterable

import orjson

from respinos_core.protocol.body import UnusableMessage, parse_object


def write_receipt(stream: str | None, seqs: Iterable[int]) -> bytes:
    ranges: list[list[int]] = []
    for seq in sorted(seqs):
        if ranges and seq <= ranges[-1][1] + 1:
            ranges[-1][1] = seq
        else:
            ranges.append([seq, seq])
    return orjson.dumps({"stream": stream, "seqs": ranges})


def read_receipt(raw: bytes) -> tuple[str, list[tuple[int, int]]]:
    """The stream and its ranges."""
    body = parse_object(raw)
    stream, ranges = body.get("stream"), body.get("seqs")
    if not isinstance(stream, str) or not isinstance(ranges, list):
        raise UnusableMessage("a receipt needs 'stream' and 'seqs'")
    if not all(isinstance(r, list) and [type(n) for n in r] == [int, int] for r in ranges):
        raise UnusableMessage("'seqs' must be pairs of integers")
    return stream, [(first, last) for first, last in ranges]
