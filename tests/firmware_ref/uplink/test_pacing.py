from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_ref.uplink.outbox import Message
from firmware_ref.uplink.pacing import Pacer


class Line:
    """A pacer, the outbox behind it, and a clock."""

    def __init__(self, backlog):
        self.box = {seq: Message("s", seq, "vitals", b"") for seq in range(1, backlog + 1)}
        self.pacer, self.now, self._seq = Pacer(0.0), 0.0, backlog

    def measure(self):
        self._seq += 1
        self.box[self._seq] = Message("s", self._seq, "vitals", b"")
        self.pacer.offer([self.box[self._seq]])
        return self._seq

    def tick(self, step_s=0.05):
        self.now += step_s
        return [m.seq for m in self.pacer.due(self.now, lambda n: list(self.box.values())[:n])]

    def receipt(self, seqs):
        self.pacer.receipted("s", [(seq, seq) for seq in seqs])
        for seq in seqs:
            self.box.pop(seq, None)


def test_live_reading_goes_first_however_long_the_backlog():
    line = Line(5000)
    for _ in range(30):
        line.receipt(line.tick())
        live = line.measure()
        assert line.tick()[0] == live


def test_backlog_goes_oldest_first_at_200_a_second():
    line, sent = Line(5000), []
    while line.now < 10:
        sent += (batch := line.tick())
        line.receipt(batch)
    assert sent == list(range(1, len(sent) + 1))
    assert 1800 <= len(sent) <= 2100


def test_backend_that_gives_no_receipts_is_not_flooded():
    line = Line(5000)
    assert sum(len(line.tick()) for _ in range(1200)) <= 30


def test_message_is_sent_again_only_after_the_timeout():
    line = Line(0)
    seq = line.measure()
    assert (line.tick(), line.tick(9), line.tick(2)) == ([seq], [], [seq])


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.integers(0, 300), st.lists(st.tuples(st.integers(0, 150), st.booleans()), max_size=12))
def test_everything_is_delivered_whatever_is_lost_first(backlog, rounds):
    line = Line(backlog)
    for measured, lost in rounds:
        for _ in range(measured):
            line.measure()
        batch = line.tick(1)
        line.receipt([] if lost else batch)
    for _ in range(120):
        line.receipt(line.tick(1))
    assert not line.box
