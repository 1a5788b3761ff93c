"""Recordings as people save them read like clean ones."""

import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from respinos_core.files.recording import open_recording
from respinos_core.files.text import FileTooLarge, UnreadableFile

FLOW = np.round(np.sin(np.arange(300) / 9) * 3, 3)
CLEAN = "t,flow\n" + "".join(f"{n / 100:.2f},{flow:.3f}\n" for n, flow in enumerate(FLOW))
HEADER, BODY = CLEAN.split("\n", 1)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("recording") / "saved.csv"

    def reading(content, name="flow"):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with open_recording(path, [name]) as recording:
            return recording.fs_hz, recording.read()[name]

    return reading


def table(times, values, digits=4):
    return "t,flow\n" + "".join(f"{t:.{digits}f},{x}\n" for t, x in zip(times, values, strict=True))


def quote_all(text, separator):
    return "".join('"' + line.replace(separator, '","') + '"\n' for line in text.splitlines())


SAVED = {
    "gzip": gzip.compress(CLEAN.encode()),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": ("Débit mesuré\n" + CLEAN).encode("cp1252"),
    "semicolons and decimal commas": GERMAN,
    "quoted decimal commas": quote_all(GERMAN, ";"),
    "quoted cells": quote_all(CLEAN, ","),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "letter case and units": " Time (s), FLOW [L/s]\n" + BODY,
    "row of units": "t,flow\ns,L/s\n" + BODY,
    "title rows": "Flow, as measured\nPatient: A\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n1.00,", "\n\n,\n1.00,") + "\n,\n",
    "trailing columns": CLEAN.replace("\n", ",,\n"),
    "note of two lines": CLEAN.replace("flow", "flow,note").replace("\n1.00", ',"a\nb"\n1.00'),
    "header repeated": CLEAN.replace("\n1.00,", f"\n{HEADER}\n1.00,"),
    "rows written twice": HEADER + "\n" + "".join(2 * row for row in BODY.splitlines(True)),
    "footer": CLEAN + "End of recording\n",
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR, and none at the end": CLEAN.replace("\n", "\r")[:-1],
    "typographic minus": CLEAN.replace("-", "−"),
    "milliseconds": table(np.arange(300) * 10, FLOW).replace("t,", "time_ms,"),
    "Unix times": table(1.7e9 + np.arange(300) / 100, FLOW),
    "litres a minute": table(np.arange(300) / 100, FLOW * 60).replace("flow", "flow (L/min)"),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_saved_file_reads_like_the_clean_one(read, content):
    fs_hz, flow = read(content)
    assert fs_hz == 100
    np.testing.assert_allclose(flow, FLOW, atol=1e-9)


def test_thousands_separators_are_not_decimal_marks(read):
    assert read("t;ir\n0,00;281.692\n0,04;281.734\n", "ir")[1].tolist() == [281_692, 281_734]
    assert read('t,ir\n0.00,"281,692"\n0.04,"281,734"\n', "ir")[1].tolist() == [281_692, 281_734]


@pytest.mark.parametrize(
    ("fs_hz", "digits"), [(360, 4), (360, 3), (360, 2), (125, 2), (64, 2), (100, 0), (1000, 1)]
)
def test_rounded_stamps_change_neither_rate_nor_samples(read, fs_hz, digits):
    ramp = np.arange(5_000)
    found_hz, samples = read(table(ramp / fs_hz, ramp, digits))
    assert found_hz == fs_hz
    assert samples.tolist() == ramp.tolist()


@pytest.mark.parametrize("jitter", [0.1, 0.3, 0.45])
def test_jittered_stamps_change_neither_rate_nor_samples(read, jitter):
    ramp = np.arange(5_000)
    times = (ramp + np.random.default_rng(1).uniform(-jitter, jitter, len(ramp))) / 50
    fs_hz, samples = read(table(times, ramp))
    assert (fs_hz, samples.tolist()) == (50, ramp.tolist())


def test_rows_stamped_as_their_packets_arrive_are_evenly_spaced(read):
    ramp = np.arange(5_000)
    fs_hz, samples = read(table(ramp // 10 * 0.1 + ramp % 10 * 1e-4, ramp))
    assert (fs_hz, samples.tolist()) == (100, ramp.tolist())


def test_gap_is_missing_samples_and_shifts_nothing(read):
    kept = np.r_[0:1_000, 1_500:2_000, 2_001:3_000]
    fs_hz, samples = read(table(kept / 125, kept))
    expected = np.arange(3_000.0)
    expected[1_000:1_500] = np.nan
    assert fs_hz == 125
    np.testing.assert_allclose(samples, expected)


def test_clock_that_drifts_after_the_rate_is_fixed_keeps_samples_at_their_times(read):
    times = np.cumsum(np.r_[0, np.full(25_000, 0.01), np.full(25_000, 0.01002)])
    _, samples = read(table(times, times, 5))
    np.testing.assert_allclose(samples, np.arange(len(samples)) / 100, atol=0.01)


@pytest.mark.parametrize("marker", ["", "NaN", "#N/A", "--", "inf", "null"])
def test_marker_is_a_missing_sample(read, marker):
    _, samples = read(f"t,flow\n0,1\n0.1,{marker}\n0.2,3\n")
    np.testing.assert_array_equal(samples, [1, np.nan, 3])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "the file is empty"),
        ("t,flow\n", "a header but no samples"),
        ("t,ecg\n0,1\n", "no header with the columns 't' .* 'flow'"),
        ("t,flow\n0,1\n\n0.1,high\n", "line 4: 'high' in column 'flow' is not a number"),
        ("t,flow\n0,1\nsoon,1\n0.2,1\n", "line 3: 'soon' in column 't'"),
        ("t,flow\n0,00,1,5\n0,01,1,6\n", "line 2: .* decimal commas"),
        ("t;flow\n0,00;0,5\n0,01;0.5\n", "line 3: .* decimal mark"),
        ('t,flow,note\n0,1,"oops\n0.1,1,\n0.2,1,\n', "line 2: a quotation mark"),
        ("t,flow,Flow\n0,1,2\n", "columns 2 and 3 could both be 'flow'"),
        ("t,flow (furlongs)\n0,1\n", "the unit 'furlongs'"),
        ("t,flow\n0,1\n0,2\n", "two different times"),
        (CLEAN + "0.5,1\n", "line 302: 't' goes back from 2.99 to 0.5"),
        (gzip.compress(CLEAN.encode())[:-40], "damaged or cut short"),
        (b"PK\x03\x04", "Excel workbook"),
        (bytes(range(256)) * 9, "not text"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "file",
)
def test_unreadable_file_names_the_cause(read, content, cause):
    with pytest.raises(UnreadableFile, match=cause):
        read(content)


@pytest.mark.parametrize(
    "content",
    [gzip.compress(CLEAN.encode() + b"\n" * 9_000_000), "1" * 300_000, CLEAN + "1e12,1\n"],
    ids=["gzip bomb", "endless line", "endless gap"],
)
def test_file_past_a_limit_is_refused(read, content):
    with pytest.raises(FileTooLarge):
        read(content)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([*'01259.,;"\n\r-e \x00é', "1e308", "nan", "\n0.1,", "\n0.2,"])))
def test_any_rows_give_samples_or_a_cause(read, parts):
    try:
        fs_hz, samples = read("t,flow\n" + "".join(parts))
    except UnreadableFile:
        return
    assert 0 < fs_hz < np.inf
    assert not np.isinf(samples).any()
