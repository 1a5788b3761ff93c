"""ODI, T90 and the minimum of a night."""

import json

import numpy as np
import pytest

from respinos_core.clinical.oximetry import measure_oximetry


def hour(interval_s=1, depth=0, length_s=20):
    """At 96%, with a fall every five minutes."""
    t = np.arange(0, 3600, interval_s)
    return t, np.where((t % 300 >= 200) & (t % 300 < 200 + length_s), 96.0 - depth, 96.0)


@pytest.mark.parametrize("interval_s", [0.5, 1, 2, 4])
@pytest.mark.parametrize(("depth", "odi3", "odi4"), [(2, 0, 0), (3, 12, 0), (4, 12, 12)])
def test_falls_count_by_depth_at_any_interval(interval_s, depth, odi3, odi4):
    night = measure_oximetry(*hour(interval_s, depth))
    assert (night.odi3, night.odi4, night.min_spo2) == (odi3, odi4, 96 - depth)


def test_fall_of_under_ten_seconds_is_not_counted():
    assert [measure_oximetry(*hour(1, 5, length_s)).odi3 for length_s in (9, 10)] == [0, 12]


def test_t90_is_the_time_strictly_below_90():
    assert [measure_oximetry(*hour(1, depth, 30)).t90 for depth in (6, 7)] == [0, 10]


def test_lasting_step_down_is_one_fall():
    t = np.arange(3600)
    assert len(measure_oximetry(t, np.where(t < 1000, 96, 88)).falls3) == 1


@pytest.mark.parametrize("absence", [np.nan, 0, 127, 255, "no rows"])
def test_time_without_signal_counts_for_nothing(absence):
    t, spo2 = hour(4, 4)
    if absence == "no rows":
        t, spo2 = np.r_[t[:450], t[450:] + 7200], spo2
    else:
        t, spo2 = np.r_[t, t + 3600], np.r_[spo2, np.full(len(t), absence)]
    night = measure_oximetry(t, spo2)
    assert (night.valid_hours, night.odi4, night.t90, night.min_spo2) == (1, 12, 0, 92)


@pytest.mark.parametrize(
    ("t", "cause"), [([], "no SpO2"), (range(300), "10 minutes"), (range(0, 7200, 60), "apart")]
)
def test_thin_signal_gives_no_index_and_a_reason(t, cause):
    night = measure_oximetry(list(t), [95] * len(t))
    assert night.odi3 is None
    assert cause in night.reason


def test_real_nights_agree_with_the_same_method(data_dir):
    folder = data_dir / "spo2_nights"
    for name, known in json.loads((folder / "expected.json").read_text()).items():
        night = measure_oximetry(*np.genfromtxt(folder / f"{name}.csv", delimiter=",")[1:].T)
        assert {"odi3": night.odi3, "odi4": night.odi4} == known["other_methods"]["mean_120s"]
        assert (night.t90, night.min_spo2) == (known["t90_pct"], known["spo2_min"])
