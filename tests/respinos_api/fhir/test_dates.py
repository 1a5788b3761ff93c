from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from respinos_api.fhir.dates import spans
from respinos_api.problems import Invalid

AT = datetime(2024, 2, 29, 23, 30, 15, 250_000, tzinfo=UTC)


def admits(at, *parameters):
    return sum(since <= at < until for since, until in spans(parameters))


@pytest.mark.parametrize(
    "query",
    [
        *("2024", "2024-02", "eq2024-02-29", "2024-02-29T23:30", "2024-02-29T23:30:15Z"),
        *("2024-02-29T23:30:15.2Z", "2024-03-01T06:30+07:00", "2024-03-01T06:30 07:00"),
        *("le2024-02", "ge2024-02-29", "gt2023", "lt2024-03", "sa2024-01", "eb2025", "ne2023-12"),
        *("2023,2024,2024-02", "ge0001&le9999-12-31T23:59:59-14:00"),
    ],
)
def test_a_date_stands_for_all_of_its_last_unit(query):
    assert admits(AT, *query.split("&")) == 1


@pytest.mark.parametrize(
    "query",
    [
        *("2024-03", "gt2024-02-29", "lt2024-02-29", "ne2024", "sa2024", "eb2024", "9999"),
        *("2024-02-29T23:30:15.251Z", "2024-02-29T23:30-01:00", "ge2024&lt2024-02"),
    ],
)
def test_a_date_shuts_out_the_rest(query):
    assert admits(AT, *query.split("&")) == 0


@pytest.mark.parametrize("value", ["soon", "2023-02-29", "0000", "ap2024", "2024,", "２０２４"])
def test_what_is_no_date_is_refused_by_name(value):
    with pytest.raises(Invalid, match="date: "):
        spans([value])


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(-400 * 24, 400 * 24), st.sampled_from([4, 7, 10, 16, 19]))
def test_prefixes_agree_with_the_order_of_the_written_times(hours, length):
    said, mine = (AT + timedelta(hours=hours)).isoformat()[:length], AT.isoformat()[:length]
    expected = {"lt": mine < said, "eq": mine == said, "ge": mine >= said, "ne": mine != said}
    assert {prefix: admits(AT, prefix + said) for prefix in expected} == expected
