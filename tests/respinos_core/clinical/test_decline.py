from datetime import UTC, datetime, timedelta

from respinos_core.clinical.decline import Made, compare
from respinos_core.clinical.manoeuvre import Blow

START = datetime(2025, 3, 1, 8, tzinfo=UTC)


def made(day, fev1_l, *faults, minute=0, fvc_l=4.0, phase="pre"):
    blow = Blow({"FEV1": fev1_l, "FVC": fvc_l}, {}, "no_curve" not in faults, {}, list(faults))
    return Made(START + timedelta(days=day, minutes=minute), phase, blow)


BASELINE = [made(day, 3.0) for day in range(5)]


def fallen(*later, baseline=BASELINE):
    return [found.name for found in compare([*later, *baseline]) if found.fallen]


def test_a_tenth_below_the_baseline_is_a_fall():
    assert fallen(made(6, 2.71)) == []
    assert fallen(made(6, 2.7)) == ["FEV1"]
    assert fallen(made(6, 3.0, fvc_l=3.5)) == ["FVC"]


def test_a_first_test_has_nothing_to_fall_from():
    assert compare([made(0, 3.0), made(0, 1.0, minute=2)]) == []


def test_a_change_within_a_spirometers_error_is_no_fall_in_small_lungs():
    assert fallen(made(1, 0.52), baseline=[made(0, 0.6)]) == []


def test_a_poor_blow_causes_no_fall():
    assert fallen(made(6, 1.5, "hesitation")) == []
    assert fallen(made(6, 3.0, "no_plateau", fvc_l=3.1)) == []
    assert fallen(made(6, 1.5, "weak_start")) == []
    assert fallen(made(6, 3.0), made(6, 2.0, minute=2)) == []
    assert fallen(made(6, 3.0), baseline=[made(0, 3.0), made(1, 3.9, "cough")]) == []


def test_a_poor_blow_hides_no_fall():
    assert fallen(made(6, 2.4), made(6, 3.1, "cough", minute=1)) == ["FEV1"]
    assert fallen(made(6, 2.4), made(7, 3.1, "hesitation")) == ["FEV1"]
    assert fallen(made(6, 2.4), made(6, 3.1, "no_curve", minute=1)) == ["FEV1"]
    assert fallen(made(6, 2.4, "no_plateau", fvc_l=2.6)) == ["FEV1"]


def test_a_patient_too_weak_to_blow_hard_twice_has_fallen():
    assert fallen(*(made(6, 1.5, "weak_start", minute=n) for n in (0, 1))) == ["FEV1"]


def test_a_bronchodilator_neither_hides_a_fall_nor_raises_the_baseline():
    assert fallen(made(6, 2.4), made(6, 3.0, phase="post", minute=20)) == ["FEV1"]
    assert fallen(made(6, 2.4), made(7, 3.0, phase="post")) == ["FEV1"]
    assert fallen(*(made(6 + n, 3.6, phase="post") for n in range(20)), made(30, 3.0)) == []


def test_weeks_of_illness_do_not_become_the_baseline_nor_does_one_lucky_day():
    assert fallen(*(made(6 + n, 2.5) for n in range(10))) == ["FEV1"]
    assert fallen(made(6, 3.8), made(7, 3.0)) == []


def test_a_device_that_sends_no_curves_is_still_heard():
    assert fallen(made(1, 2.0, "no_curve"), baseline=[made(0, 3.0, "no_curve")]) == ["FEV1"]


def test_a_second_low_test_is_not_judged_against_the_first():
    assert fallen(made(1, 2.5), made(2, 2.5), baseline=[made(0, 3.0)]) == ["FEV1"]


def test_a_level_that_lasts_for_months_becomes_the_baseline():
    assert fallen(*(made(6 + n, 2.5) for n in range(90))) == []
