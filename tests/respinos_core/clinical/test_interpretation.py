import pytest

from respinos_core.clinical import interpretation


@pytest.mark.parametrize(
    ("fev1", "fvc", "ratio", "pattern"),
    [
        (0, -1.645, -1.645, "normal"),
        (-1, 0, -1.646, "obstruction"),
        (-3, -2, -2, "possible_mixed"),
        (-1, -2, 1, "possible_restriction"),
        (-2, -2, 0, "prism"),
    ],
)
def test_patterns_turn_on_the_lower_limit_of_normal(fev1, fvc, ratio, pattern):
    assert interpretation.pattern({"FEV1": fev1, "FVC": fvc, "ratio": ratio}) == pattern


def test_a_lone_low_fev1_is_not_passed_over():
    assert "FEV1 alone" in interpretation.wording({"FEV1": -2, "FVC": -1, "ratio": -1})[0]


def test_each_severity_includes_its_lower_bound():
    found = [interpretation.severity(z) for z in (-1.645, -1.646, -2.5, -2.51, -4, -4.01)]
    assert found == ["normal", "mild", "mild", "moderate", "moderate", "severe"]


def test_gold_grades_need_a_ratio_below_70():
    assert interpretation.gold_grade(70, 40) is None
    grades = [interpretation.gold_grade(69, pct) for pct in (80, 79.9, 50, 49.9, 30, 29.9)]
    assert grades == [1, 2, 2, 3, 3, 4]
