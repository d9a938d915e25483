"""An EUT that is off complies with anything, so each carrier must be seen wherever it should be."""

import pytest

from nsmeas.sessions import Purpose
from support import made_up
from support.lab import CARRIER, condition, rules
from support.made_up import TWO_H_PROBES, MadeUp, outcome

H, E = "On/top/H", "On/top/E"
ABSENT = ("incomplete", "carrier-absent")
A_AND_B = [CARRIER | {"name": "A"}, {"name": "B", "frequency": "640 kHz"}]
TURNED = condition(sides=["top", "bottom"])
SWAPPED = {"swap_probes": True}


pytestmark = pytest.mark.usefixtures("as_given")


def seeing(made, seen):
    """`seen` gives the names of the carriers that a task saw."""
    for task in made.plan.tasks:
        made.measure(task.key, 5, seen=seen(task))
    return made.run()


@pytest.mark.parametrize(("word", "expected"), [(None, ABSENT), ("Its lamp was lit.", ("complies",))])
def test_an_eut_that_was_never_seen_needs_the_labs_word(tmp_path, word, expected):
    made = MadeUp(tmp_path, condition(transmission_confirmed=word))
    made.read(H, 40, purpose=Purpose.REFERENCE)
    run = seeing(made, lambda task: ())
    [finding] = [finding for finding in run.findings if finding.rule in ("carrier-absent", "probe-saw-nothing")]
    assert (outcome(run), "Its lamp was lit." in finding.message) == (expected, bool(word))


def test_it_is_not_judged_before_the_condition_is_finished(tmp_path):
    made = MadeUp(tmp_path)
    made.measure(H, 0, seen=())
    made.task(E)
    assert outcome(made.run()) == ("incomplete", "not-measured")


def test_one_condition_does_not_vouch_for_another(tmp_path):
    made = MadeUp(tmp_path, condition(state="On"), condition("Again", state="On"))
    assert outcome(seeing(made, lambda task: made_up.CARRIER * (task.condition == "On"))) == ABSENT


def test_one_field_may_see_nothing(tmp_path):
    run = seeing(MadeUp(tmp_path), lambda task: made_up.CARRIER * (task.field == "H"))
    [finding] = [finding for finding in run.findings if finding.rule == "probe-saw-nothing"]
    assert (outcome(run), "the E probe" in finding.message) == (("complies",), True)


@pytest.mark.parametrize(
    ("upright", "turned", "expected"),
    [("AB", "AB", ("complies",)), ("AB", "", ABSENT), ("AB", "A", ABSENT), ("A", "A", ABSENT)],
)
def test_each_carrier_must_be_seen_in_each_set_up(tmp_path, upright, turned, expected):
    made = MadeUp(tmp_path, TURNED, eut={"emissions": A_AND_B})
    assert outcome(seeing(made, lambda task: upright if task.side == "top" else turned)) == expected


@pytest.mark.parametrize(("e_saw", "expected"), [("A", ("complies",)), ("", ABSENT)])
def test_a_probe_that_was_swapped_in_must_see_something_but_not_all_that_the_other_saw(tmp_path, e_saw, expected):
    made = MadeUp(tmp_path, eut={"emissions": [*A_AND_B, {"name": "C", "frequency": "13.56 MHz"}]}, bench=SWAPPED)
    assert outcome(seeing(made, lambda task: "AB" if task.field == "H" else e_saw)) == expected


@pytest.mark.parametrize(
    ("frequency", "saw", "expected"),
    [
        ("128 kHz", {"H", "E"}, ("complies",)),
        ("128 kHz", {"H", "Upper", "E"}, ("complies",)),
        (["300 kHz", "500 kHz"], {"H", "E"}, ("complies",)),
        (["300 kHz", "500 kHz"], {"H", "Upper", "E"}, ("incomplete", "carrier-between-set-ups")),
    ],
)
def test_of_probes_that_share_the_range_one_must_see_a_carrier(tmp_path, frequency, saw, expected):
    made = MadeUp(tmp_path, eut={"emissions": [CARRIER | {"frequency": frequency}]}, bench=TWO_H_PROBES | SWAPPED)
    assert outcome(seeing(made, lambda task: made_up.CARRIER * (task.probe in saw))) == expected


def test_the_probe_that_saw_a_tunable_carrier_must_see_it_again_after_a_turn(tmp_path):
    tunable = {"emissions": [CARRIER | {"frequency": ["300 kHz", "500 kHz"]}]}
    made = MadeUp(tmp_path, TURNED, eut=tunable, bench=TWO_H_PROBES | SWAPPED)
    run = seeing(made, lambda task: made_up.CARRIER * (task.probe == "E" or (task.probe, task.side) == ("H", "top")))
    assert outcome(run) == ABSENT


def test_a_carrier_in_one_probes_part_of_the_range_must_be_seen(tmp_path):
    made = MadeUp(tmp_path, eut={"emissions": A_AND_B}, bench=TWO_H_PROBES)
    run = seeing(made, lambda task: "A")
    assert (outcome(run), "probe-saw-nothing" in rules(run)) == (ABSENT, False)
