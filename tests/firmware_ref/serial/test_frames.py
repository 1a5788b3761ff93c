import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from device_sim.framing import frame, section
from firmware_ref.indicators import leds_for
from firmware_ref.serial.frames import FrameParser
from firmware_ref.serial.samples import FrameDialect
from firmware_ref.source import Controls

SAMPLES_EXAMPLE = "a5 5a 01 07 00 00 00 0c 00 7e 01 04 00 64 80 bc 02 05 02 00 3c 0f 85 3f 1b 77"
CONTROLS_EXAMPLE = "a5 5a 02 01 00 00 00 06 00 74 02 01 00 00 01 00 a7 50 cd ef"

quick = settings(derandomize=True, max_examples=150, deadline=None)
# Noise that is rich in false starts.
noise = st.lists(st.sampled_from([b"\xa5\x5a", b"\xa5", b"\x01"]) | st.binary(max_size=9)).map(
    b"".join
)


def battery(number, cell_mv=3900):
    return frame(number, section(0x05, [cell_mv], "<u2"))


def test_examples_in_the_docs_are_what_is_on_the_wire():
    (block,) = FrameDialect().decode(bytes.fromhex(SAMPLES_EXAMPLE), 0.25)
    assert block.edges.ticks.tolist() == [100, 700]
    assert block.edges.forward.tolist() == [True, False]
    assert block.values == {"cell_mv": 3900}
    controls = Controls("spirometry", leds_for("spirometry", True, False))
    assert FrameDialect().encode(controls) == bytes.fromhex(CONTROLS_EXAMPLE)


@quick
@given(st.lists(st.tuples(noise, st.binary(max_size=60)), max_size=6), st.integers(1, 50))
def test_every_intact_frame_is_found_after_any_noise_in_any_pieces(parts, piece):
    stream = b"".join(junk + frame(n, payload) for n, (junk, payload) in enumerate(parts))
    stream += bytes(8300)  # Ends the wait for any length that noise has claimed.
    parser, head = FrameParser(), len(stream) - 8300
    pieces = [stream[at : min(at + piece, head)] for at in range(0, head, piece)] + [stream[head:]]
    found = [(f.number, f.payload) for data in pieces for f in parser.feed(data)]
    assert found == [(n, payload) for n, (_, payload) in enumerate(parts)]


def test_no_flipped_bit_passes_and_the_next_frame_does():
    whole = battery(1)
    for bit in range(8 * len(whole)):
        damaged = bytearray(whole)
        damaged[bit // 8] ^= 1 << bit % 8
        found = FrameParser().feed(bytes(damaged) + battery(2) + bytes(8300))
        assert [f.number for f in found] == [2]


@pytest.mark.parametrize(
    ("numbers", "lost", "seconds"),
    [
        ([7, 8, 12], 3, 1.5),
        ([7, 7, 8], 0, 0.5),
        ([2**32 - 1, 0], 0, 0.5),
        ([900, 0], 0, 0.75),
        ([0, 10**9], 10**9 - 1, 60.5),
    ],
    ids=["lost", "repeated", "wrapped", "restarted", "far ahead"],
)
def test_frame_numbers_give_the_loss_and_the_gap(numbers, lost, seconds):
    blocks = FrameDialect().decode(b"".join(map(battery, numbers)), 0.25)
    assert sum(block.frames_lost for block in blocks) == lost
    assert sum(block.duration_s for block in blocks) == seconds


def test_silence_is_not_counted_twice_when_frames_return():
    dialect = FrameDialect()
    blocks = dialect.decode(battery(0), 0.25)
    for _ in range(39):
        blocks += dialect.decode(b"", 0.25)
    blocks += dialect.decode(battery(40), 0.25)
    assert sum(block.duration_s for block in blocks) == pytest.approx(10.25, abs=0.25)


@quick
@given(st.lists(st.tuples(st.integers(0, 9), st.binary(max_size=200)), max_size=4), noise)
def test_any_payload_is_a_block_of_a_quarter_second(sections, tail):
    payload = b"".join(struct.pack("<BH", tag, len(data)) + data for tag, data in sections)
    (block,) = FrameDialect().decode(frame(0, payload + tail), 0.25)
    assert block.duration_s == 0.25
    assert all(np.isfinite(trace.samples).all() for trace in block.traces.values())


def test_ds18b20_register_is_read_as_its_data_sheet_says():
    (block,) = FrameDialect().decode(frame(0, section(0x04, [0x0191], "<u2")), 0.25)
    assert block.values == {"probe_c": 25.0625}
