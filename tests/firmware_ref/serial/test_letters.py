from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_ref.serial.letters import LetterDialect

STREAM = b"a12bc310di98.37ja0bc4dk72la5bc9di97.00jk0li0ja1bc2d"
SAID = [("spo2", 98.37), ("hr", 72), ("spo2", 97), ("hr", 0), ("spo2", 0)]


def read(*pieces):
    dialect = LetterDialect()
    blocks = [block for piece in pieces for block in dialect.decode(piece, 0.25)]
    said = [item for block in blocks for item in block.values.items() if item[0] != "flooded"]
    return said, sum(block.frames_lost for block in blocks)


@settings(derandomize=True, deadline=None)
@given(st.integers(1, 20))
def test_values_are_the_same_however_the_stream_is_cut(piece):
    assert read(*(STREAM[at : at + piece] for at in range(0, len(STREAM), piece))) == (SAID, 0)


def test_joining_in_mid_field_is_no_loss():
    assert read(b"8.37j" + STREAM) == (SAID, 0)


def test_field_with_a_lost_or_wrong_letter_gives_no_value():
    assert read(b"a1bc2d" + b"98.3j" + b"i72l" + b"i9\xff8j" + b"k70l") == ([("hr", 70)], 3)


def test_failed_float_is_no_value():
    assert read(b"inanjiinfjiovfj") == ([("spo2", None)] * 3, 0)


def test_dropped_digit_or_point_is_no_desaturation():
    assert read(b"a1bc2di9837ji8.37ji98.37j")[0] == [("spo2", 98.37)]
