"""The app's pure functions, run in the browser that will run them."""

import pytest

OPEN = {"state": "open", "paged": True, "past": False, "snoozed_until": None}
NOON_MS = 1_704_110_400_000  # 2024-01-01T12:00Z


@pytest.fixture(scope="module")
def call(browser, demo):
    page = browser.new_page()
    page.goto(demo.url)
    script = "async ([file, name, args]) => (await import(`/app/${file}.js`))[name](...args)"
    return lambda file, name, *args: page.evaluate(script, [file, name, list(args)])


@pytest.mark.parametrize(
    ("change", "sounds"),
    [
        ({}, True),
        ({"state": "acknowledged"}, False),
        ({"paged": False}, False),
        ({"past": True}, False),
        ({"snoozed_until": "2024-01-01T12:00:01Z"}, False),
        ({"snoozed_until": "2024-01-01T11:59:59+00:00"}, True),
    ],
)
def test_alarm_is_for_open_paged_present_alerts_that_are_awake(call, change, sounds):
    assert call("alerts", "isSounding", OPEN | change, NOON_MS) is sounds


def test_earlier_state_of_an_alert_that_arrives_late_is_ignored(call):
    acknowledged = {"id": "a", "state": "acknowledged", "history": [{}, {}]}
    late = {"type": "alert", "data": {"id": "a", "state": "open", "history": [{}]}}
    row = call("state/ward", "withEvent", {"alerts": [acknowledged]}, late)
    assert row["alerts"] == [acknowledged]


def test_chart_line_breaks_where_readings_stop(call):
    points = [{"ms": ms, "value": 97} for ms in (0, 2000, 600_000)]
    assert call("charts/time-chart", "columnsOf", points, 60_000)[1] == [97, 97, None, 97]


def test_trace_shows_a_missing_block_and_a_lost_sample_as_breaks(call):
    blocks = [
        {"startMs": 0, "stepMs": 100, "samples": [1, 2, None, 3]},
        {"startMs": 400, "stepMs": 100, "samples": [4]},
        {"startMs": 900, "stepMs": 100, "samples": [5, 6]},
    ]
    trace = call("charts/trace", "runsOf", blocks, {"fromMs": 0, "toMs": 1000})
    assert [run["values"] for run in trace["runs"]] == [[1, 2], [3, 4], [5, 6]]
    assert trace["gaps"] == [{"fromMs": 100, "toMs": 300}, {"fromMs": 400, "toMs": 900}]


def test_live_curve_starts_at_the_blast_and_afresh_after_a_pause(call):
    def after(blow, start_ms, flow_lps=4):
        half_second = {"startMs": start_ms, "stepMs": 10, "samples": [flow_lps] * 50}
        return call("screens/own/live-blow", "withFlow", blow, half_second)

    breathed_in = after({"x": [0], "y": [0], "endMs": 0}, 9_500, flow_lps=-3)
    blow = after(after(breathed_in, 10_000), 10_500)
    assert (blow["x"][-1], blow["y"][-1]) == pytest.approx((1, 4))
    assert after(blow, 10_500) == blow
    assert after(blow, 30_000)["y"][-1] == pytest.approx(2)


def test_nothing_moves_while_the_user_is_busy(call):
    order = call("ui/steady-order", "steadied", ["a", "b"], ["c", "b", "a"], {"busy": True})
    assert order == ["a", "b", "c"]
