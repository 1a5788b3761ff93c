import orjson
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from respinos_core.clinical.grading import grade_test
from respinos_core.clinical.manoeuvre import assess
from respinos_core.protocol.body import UnusableMessage
from respinos_core.protocol.spirometry import read_spirometry, write_spirometry

VALUE = {"FVC": 4.2, "FEV1": 3.4, "PEF": 8.1, "ratio": 81}


def test_the_papers_body_is_read_at_100_hz():
    graph = {"timeseries": [0, 0.1, 0.3], "XY": [[0, 0], [0.1, 5]]}
    message = read_spirometry({"value": {**VALUE, "TimeSeriesLength": 3}, "graph": graph})
    assert (message.value, message.fs_hz, message.dropped) == (VALUE, 100, {})
    assert (message.volume_l, message.xy) == (graph["timeseries"], graph["XY"])
    assert (message.session, message.phase) == (None, "pre")


def test_what_is_written_reads_back():
    body = write_spirometry(
        fvc_l=4.2,
        fev1_l=3.4,
        pef_lps=8.1,
        ratio_pct=81,
        volume_l=[0, 0.5],
        flow_lps=[0, 8.1],
        fs_hz=50,
        session="a",
        phase="post",
    )
    message = read_spirometry(orjson.loads(orjson.dumps(body)))
    assert (message.value, message.xy, message.fs_hz) == (VALUE, [[0, 0], [0.5, 8.1]], 50)
    assert (message.session, message.phase) == ("a", "post")


def test_case_strings_and_a_ratio_as_a_fraction_are_understood():
    message = read_spirometry({"Value": {"fvc": "4,2", "Fev1": "3.4", "pef": 8.1, "Ratio": 0.81}})
    assert message.value == VALUE


@pytest.mark.parametrize("bad", ["nan", -999, 0, 486, [8], True])
def test_one_bad_value_does_not_cost_the_others(bad):
    message = read_spirometry({"value": {**VALUE, "PEF": bad}})
    assert message.value == {"FVC": 4.2, "FEV1": 3.4, "ratio": 81}
    assert list(message.dropped) == ["PEF"]


@pytest.mark.parametrize(
    "graph",
    [
        {"timeseries": "none"},
        {"timeseries": [0, None, None, 1]},
        {"timeseries": [0, 1500, 3000]},
        {"timeseries": [0] * 30_001},
        {"timeseries": [0, 1], "fs_hz": 0},
    ],
)
def test_a_broken_curve_leaves_the_values_and_a_reason(graph):
    message = read_spirometry({"value": VALUE, "graph": graph})
    assert (message.value, message.volume_l, list(message.dropped)) == (VALUE, [], ["timeseries"])


def test_a_lone_lost_sample_is_bridged():
    message = read_spirometry({"value": VALUE, "graph": {"timeseries": [0, "nan", 1]}})
    assert message.volume_l == [0, 0.5, 1]


def test_fev1_above_fvc_is_not_believed():
    assert read_spirometry({"value": {"FVC": 2, "FEV1": 3, "PEF": 5}}).value == {"PEF": 5}


@pytest.mark.parametrize("body", [{}, {"value": 3}, {"value": {"FVC": "x"}, "graph": {}}])
def test_a_body_with_nothing_usable_is_refused(body):
    with pytest.raises(UnusableMessage, match="'value'"):
        read_spirometry(body)


_ANY = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.floats(0, 9) | st.text(max_size=4),
    st.lists,
    max_leaves=5,
)
_CURVES = st.lists(st.floats(-1, 9), min_size=10, max_size=80)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.dictionaries(st.sampled_from([*VALUE, "session", "phase"]), _ANY),
    st.fixed_dictionaries(
        {
            "timeseries": _ANY | _CURVES | _CURVES.map(sorted),
            "XY": _ANY,
            "fs_hz": st.just(10) | _ANY,
        }
    ),
)
def test_any_body_is_refused_or_graded_with_possible_values(value, graph):
    try:
        message = read_spirometry({"value": value, "graph": graph})
    except UnusableMessage:
        return
    result = grade_test([assess(message)], 40)
    assert all(0 < found <= 100 for found in result.value.values())
