import pytest

from respinos_core.clinical.grading import grade_test
from respinos_core.clinical.manoeuvre import Blow


def blow(fvc_l=4.0, fev1_l=3.0, *faults, pef_lps=8.0):
    value = {"FVC": fvc_l, "FEV1": fev1_l, "PEF": pef_lps, "FEF2575": fev1_l}
    return Blow(value | {"ratio": round(100 * fev1_l / fvc_l, 1)}, {}, True, {}, list(faults))


@pytest.mark.parametrize(
    ("age_y", "fev1s_l", "grade"),
    [
        (40, [3.0, 2.85, 2.0], "A"),
        (40, [3.0, 2.85], "B"),
        (40, [3.0, 2.849, 2.0], "C"),
        (40, [3.0, 2.8], "C"),
        (40, [3.0, 2.75], "D"),
        (40, [3.0, 2.749, 2.7], "E"),
        (40, [3.0], "E"),
        (6.9, [0.9, 0.8, 0.7], "A"),
        (6.9, [0.9, 0.78, 0.7], "C"),
        (7.0, [0.9, 0.78, 0.7], "A"),
        (6.0, [1.4, 1.26, 1.0], "A"),
    ],
)
def test_grades_follow_the_standards_table(age_y, fev1s_l, grade):
    assert grade_test([blow(4.0, each) for each in fev1s_l], age_y).grade["FEV1"] == grade


@pytest.mark.parametrize(
    ("fault", "fev1", "fvc"),
    [
        ("hesitation", "F", "F"),
        ("cough", "F", "E"),
        ("no_plateau", "E", "U"),
        ("closure", "E", "U"),
        ("closure_in_first_second", "F", "F"),
        ("not_full", "U", "U"),
        ("weak_start", "E", "E"),
    ],
)
def test_a_fault_spoils_only_the_values_that_it_touches(fault, fev1, fvc):
    assert grade_test([blow(4, 3, fault)], 40).grade == {"FEV1": fev1, "FVC": fvc}


def test_the_largest_acceptable_values_are_reported_even_from_different_blows():
    blows = [blow(4.0, 3.2), blow(4.1, 3.0, pef_lps=9), blow(5, 4, "hesitation", pef_lps=11)]
    result = grade_test(blows, 40)
    assert result.value == {"FVC": 4.1, "FEV1": 3.2, "PEF": 9, "FEF2575": 3.2, "ratio": 78.0}
    assert result.best == 0


def test_a_blow_with_no_plateau_counts_when_it_matches_an_earlier_fvc():
    result = grade_test([blow(fvc_l, 2, "no_plateau") for fvc_l in (3.0, 2.85, 2.8)], 40)
    assert [verdict.acceptable["FVC"] for verdict in result.verdicts] == [False, True, False]


def test_an_unverified_value_never_beats_a_verified_one():
    claimed = Blow({"FVC": 6, "FEV1": 5}, {}, False, {}, ["no_curve"])
    assert grade_test([claimed, blow()], 40).value["FEV1"] == 3.0
    assert grade_test([claimed], 40).grade == {"FEV1": None, "FVC": None}


def test_advice_leads_the_patient_through_a_test():
    short = grade_test([blow(4, 3, "no_plateau")], 40)
    assert short.advice[0].startswith("Blow for longer")
    assert "1 more good blow" in grade_test([blow(), blow()], 40).advice[-1]
    assert "differ" in grade_test([blow(4), blow(3.7), blow(3.4)], 40).advice[-1]
    assert [grade_test([blow()] * count, 40).complete for count in (2, 3)] == [False, True]
    assert [grade_test([blow(4, 3, "cough")] * n, 40).complete for n in (7, 8)] == [False, True]
