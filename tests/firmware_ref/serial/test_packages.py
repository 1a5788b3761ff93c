import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_ref.serial.packages import PackageDialect, PackageParser

# Figure 8 of Pintavirooj et al. 2021.
CAPTURE = bytes.fromhex(
    "03 00 00 77 bb 04 94 00 77 bb 05 95 00 77 bb 01 96 00 77 bb 02 97 00 77 bb 03 98 00"
    "77 bb 04 99 00 77 bb 05 9a 00 77 bb 01 9b 00 77 bb 02 9c 00 77 bb"
)
CAPTURED = list(zip([4, 5, 1, 2, 3, 4, 5, 1, 2], range(0x94, 0x9D), strict=True))


def package(channel, value, summed=True):
    return bytes([0x77, 0xBB, channel, value, (channel + value) % 256 * summed])


@settings(derandomize=True, deadline=None)
@given(st.integers(1, 20))
def test_papers_own_capture_reads_in_any_pieces(piece):
    parser = PackageParser()
    pieces = [CAPTURE[at : at + piece] for at in range(0, len(CAPTURE), piece)]
    assert [found[1:] for data in pieces for found in parser.feed(data)] == CAPTURED
    assert parser.lost == 0


def test_counting_pattern_of_the_capture_gives_no_vital_signs():
    stream = b"".join(package(n % 5 + 1, n % 256, False) for n in range(500))
    (block,) = PackageDialect().decode(stream, 0.25)
    assert block.values == {"spo2": None, "temperature": None}


@pytest.mark.parametrize("summed", [True, False])
@pytest.mark.parametrize(
    "one_round",
    [
        {0: 120, 1: 70, 2: 100, 3: 96, 4: 118, 5: 37},
        {1: 120, 2: 100, 3: 70, 4: 96, 5: 37, 6: 118},
        {1: 120, 2: 100, 3: 70, 4: 96, 5: 37},
    ],
    ids=["text", "appendix", "capture"],
)
def test_both_numberings_give_the_same_values(one_round, summed):
    stream = b"".join(package(*item, summed) for item in one_round.items()) * 50
    (block,) = PackageDialect().decode(stream, 0.25)
    assert block.values == {"spo2": 96, "temperature": 37}


def test_package_with_a_dropped_byte_is_lost_and_not_misread():
    parser = PackageParser()
    good = package(4, 96, False)
    found = parser.feed(good * 2 + good[:3] + good[4:] + good * 3)
    assert [(place, value) for place, _, value in found] == [(0, 96), (1, 96), (3, 96), (4, 96)]
    assert parser.lost == 1


def test_monitor_that_sends_sums_is_held_to_them():
    stream = (
        package(4, 96) * 20 + package(4, 60, False) + b"\x77\xbb\x04\x3c\x64" + package(4, 96) * 2
    )
    assert {value for _, _, value in PackageParser().feed(stream)} == {96}
