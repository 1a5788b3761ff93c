import json
import signal
import subprocess
import sys
from contextlib import closing

import pytest

from firmware_ref.errors import DeviceError
from firmware_ref.uplink.outbox import Outbox

WRITER = """
import sys, pathlib
from firmware_ref.uplink.outbox import Outbox
outbox = Outbox(pathlib.Path(sys.argv[1]))
for n in range(1, 10**6):
    outbox.add([("vitals", 1.7e9, {"n": n})], {"last": n})
    print(n, flush=True)
"""


def drafts(count, channel="vitals", **content):
    return [(channel, 1.7e9 + n, {"n": n, **content}) for n in range(count)]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "outbox.sqlite"


def test_only_what_a_receipt_covers_leaves(path):
    with closing(Outbox(path)) as outbox:
        outbox.add(drafts(6))
        outbox.remove("another stream", [(1, 6)])
        outbox.remove(outbox.stream, [(1, 2), (5, 5), (10**30, -(10**30))])
        assert [message.seq for message in outbox.waiting(10)] == [3, 4, 6]
        assert len(outbox) == 3


def test_messages_and_notes_survive_kill_9_together(path):
    with subprocess.Popen([sys.executable, "-c", WRITER, path], stdout=subprocess.PIPE) as writer:
        confirmed = max(int(writer.stdout.readline()) for _ in range(30))
        with pytest.raises(DeviceError, match="already running"):
            Outbox(path)
        writer.send_signal(signal.SIGKILL)
    with closing(Outbox(path)) as outbox:
        kept = [json.loads(message.body)["n"] for message in outbox.waiting(10**6)]
        assert kept == list(range(1, outbox.note("last") + 1))
        assert len(kept) >= confirmed


def test_reopened_outbox_never_repeats_an_identity(path):
    for _ in range(2):
        with closing(Outbox(path, keep_ledger=True)) as outbox:
            outbox.add(drafts(3))
            outbox.remove(outbox.stream, [(1, 3)])
            ledger = outbox.ledger()
    assert len({(message.stream, message.seq) for message in ledger}) == 6


def test_full_outbox_gives_up_waveforms_before_any_reading(path):
    with closing(Outbox(path, max_bytes=3000)) as outbox:
        outbox.add(drafts(10) + drafts(10, "waveform", samples="x" * 400))
        assert [m.channel for m in outbox.waiting(99)][:11] == ["vitals"] * 10 + ["waveform"]
        newest = outbox.add(drafts(100))[-1]
        kept = outbox.waiting(999)
        assert kept[-1] == newest
        assert sum(len(message.body) for message in kept) <= 3000
        assert outbox.dropped == 120 - len(kept)


def test_file_that_is_no_outbox_is_refused_and_left_alone(path):
    path.write_bytes(b"someone's notes" * 100)
    with pytest.raises(DeviceError, match="Move it aside"):
        Outbox(path)
    assert path.read_bytes() == b"someone's notes" * 100
