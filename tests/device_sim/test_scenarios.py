import pytest

from device_sim.scenarios import SCENARIOS, Scenario
from firmware_ref.kinds import kind_names


def test_numbers_glide_switches_wait_and_the_course_repeats():
    scenario = Scenario(
        "", {0: {"hr_bpm": 60}, 10: {}, 20: {"hr_bpm": 100, "finger_in": False}, 30: {}}
    )
    bodies = [scenario.body_at(t) for t in (5, 15, 25, 45)]
    assert [body.hr_bpm for body in bodies] == pytest.approx([60, 80, 100, 80])
    assert [body.finger_in for body in bodies] == [True, True, False, True]


def test_every_kind_of_device_has_a_scenario():
    assert {scenario.kind for scenario in SCENARIOS.values()} == set(kind_names())
