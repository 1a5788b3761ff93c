"""What real devices send, and what must be made of it."""

import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from respinos_core.protocol.body import MAX_BYTES, UnusableMessage, parse_object
from respinos_core.protocol.control import read_command, read_state
from respinos_core.protocol.envelope import read_envelope, salvage_envelope, seal
from respinos_core.protocol.events import read_event
from respinos_core.protocol.receipts import read_receipt, write_receipt
from respinos_core.protocol.vitals import read_vitals
from respinos_core.protocol.waveform import read_waveform

NOW = 1_780_000_000.0  # 2026-05-28T20:26:40Z
seeded = settings(derandomize=True, deadline=None, max_examples=200)


@pytest.mark.parametrize(
    ("payload", "stored", "dropped"),
    [
        (
            '{"SP02":96,"RR":14,"T":36.9,"HR":64}',
            {"spo2": 96, "rr": 14, "temperature": 36.9, "hr": 64},
            [],
        ),
        ('{"SpO2":96,"hr":64,"t":36.9}', {"spo2": 96, "hr": 64, "temperature": 36.9}, []),
        ('{"SP02":"96","RR":null,"T":"36,90"}', {"spo2": 96, "temperature": 36.9}, []),
        ('{"HR":64,"T":nan}', {"hr": 64}, ["temperature"]),
        ('{"HR":64,"T":-nan(ind),"RR":inf,"SP02":ovf}', {"hr": 64}, ["temperature", "rr", "spo2"]),
        (
            '{"HR":64,"T":NaN,"RR":-Infinity,"SP02":1.#QNAN}',
            {"hr": 64},
            ["temperature", "rr", "spo2"],
        ),
        ('{"HR":64,"T":85.0}', {"hr": 64}, ["temperature"]),
        ('{"HR":64,"T":-127}', {"hr": 64}, ["temperature"]),
        ('{"HR":64,"T":98.6}', {"hr": 64}, ["temperature"]),
        ('{"SP02":-999,"HR":-999,"RR":14}', {"rr": 14}, ["spo2", "hr"]),
        ('{"SP02":0,"HR":0,"RR":0}', {}, ["spo2", "hr", "rr"]),
        ('{"SP02":127,"HR":255}', {}, ["spo2", "hr"]),
        ('{"SP02":91,"HR":255}', {"spo2": 91, "hr": 255}, []),
        ('{"SP02":true,"HR":[64],"RR":14}', {"rr": 14}, ["spo2", "hr"]),
        (
            '{"SP02":55,"RR":60,"T":42.1,"HR":230}',
            {"spo2": 55, "rr": 60, "temperature": 42.1, "hr": 230},
            [],
        ),
        ('{"HR":64,"rssi":-70,"name":"nan inf"}', {"hr": 64}, []),
    ],
)
def test_one_bad_value_does_not_cost_the_good_ones(payload, stored, dropped):
    values, reasons = read_vitals(parse_object(f'{{"payload":{payload}}}'.encode()))
    assert (values, list(reasons)) == (stored, dropped)


@pytest.mark.parametrize(
    "raw",
    [
        b'{"payload":{"HR":64}}\r\n\x00\x00',
        b'\xef\xbb\xbf{"payload":{"HR":64}}',
        b'{"Payload":{"HR":64},"room":"caf\xe9"}',
    ],
)
def test_padding_and_stray_bytes_are_forgiven(raw):
    assert read_vitals(parse_object(raw)) == ({"hr": 64}, {})


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        (b'{"payload":{"SP02":96,"RR":1', "cut short"),
        (b"[4,5]", "not an object"),
        (b"\x00", "empty"),
        (b'{"payload":7}', "'payload'"),
        (b'{"payload":{"rssi":-70}}', "none of"),
        (b'{"a":' * 17 + b"1" + b"}" * 17, "nests deeper"),
        pytest.param(b"[" * 100_000, "nests deeper", id="deep"),
        pytest.param(b'"\\' * 200_000, "not JSON", id="quotes"),
        pytest.param(b" " * (MAX_BYTES + 1), "larger than", id="large"),
    ],
)
def test_unusable_message_names_its_cause(raw, cause):
    with pytest.raises(UnusableMessage, match=cause):
        read_vitals(parse_object(raw))


@pytest.mark.parametrize(
    "ts",
    [
        1779999000.25,
        1779999000250,
        "1779999000.25",
        "2026-05-29T03:10:00.250+07:00",
        "2026-05-28T20:10:00.25Z",
        "2026-05-28 20:10:00.250",
    ],
)
def test_one_instant_in_any_unit_is_the_same_time(ts):
    envelope = read_envelope({"ts": ts}, NOW)
    assert (envelope.ts, envelope.clock_fault) == (1779999000.25, None)


@pytest.mark.parametrize(
    ("ts", "fault"),
    [
        (NOW + 86_400, "ahead"),
        (12, "unset"),
        ("2000-01-01T00:00:12Z", "unset"),
        ("soon", "unreadable"),
        (-1e300, "unset"),
    ],
)
def test_unbelievable_clock_is_stamped_on_arrival_and_kept(ts, fault):
    envelope = read_envelope({"ts": ts}, NOW)
    assert (envelope.ts, envelope.clock_fault, envelope.device_ts) == (NOW, fault, str(ts))


def test_cut_message_keeps_its_identity_but_a_cut_number_is_not_trusted():
    whole = seal({"payload": {"HR": 64}}, NOW, "a1b2", 123)
    cut = salvage_envelope(whole[:-9], NOW)
    assert (cut.stream, cut.seq) == ("a1b2", 123)
    assert salvage_envelope(b'{"stream":"a1b2","seq":12', NOW).seq is None


def test_receipt_is_inclusive_ranges():
    receipt = write_receipt("a1b2", [42, *range(40, 0, -1), 7])
    assert json.loads(receipt) == {"stream": "a1b2", "seqs": [[1, 40], [42, 42]]}


@seeded
@given(st.lists(st.integers(0, 60)))
def test_receipt_covers_exactly_what_was_stored(seqs):
    _, ranges = read_receipt(write_receipt("s", seqs))
    assert {n for first, last in ranges for n in range(first, last + 1)} == set(seqs)


_KEYS = "payload SP02 T HR ts stream seq event kind count waveform channel fs_hz samples "
_KEYS += "online mode battery id action answer"
_JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=8)
    | st.sampled_from(["ecg", "cough"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(_KEYS.split()), inner, max_size=6)
    ),
    max_leaves=12,
)


@seeded
@given(st.binary(max_size=40) | _JSON.map(lambda value: json.dumps(value).encode()))
def test_any_bytes_are_read_or_refused_with_a_reason(raw):
    def timed(raw):
        assert math.isfinite(read_envelope(parse_object(raw), NOW).ts)

    of_objects = [
        lambda raw, read=read: read(parse_object(raw))
        for read in (read_vitals, read_event, read_waveform)
    ]
    reasons = []
    for read in (timed, read_state, read_command, read_receipt, *of_objects):
        try:
            read(raw)
        except UnusableMessage as error:
            reasons.append(str(error))
    assert all(reasons)
