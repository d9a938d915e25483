"""From readings to the verdict, on made-up readings. The limits are 90 A/m and 83 V/m."""

from math import inf, nan

import pytest

from nsmeas.procedures.conclusion import SparseSearch
from nsmeas.sessions import Purpose
from nsmeas.sessions.results import measurements
from nsmeas.sessions.storage import events
from nsmeas.sessions.storage.locks import run_lock
from nsmeas.standard.assessment import Component
from nsmeas.standard.findings import blocker, note
from support import made_up
from support.lab import condition, rules
from support.made_up import MadeUp, outcome

H, E, FRONT = "On/top/H", "On/top/E", "On/front/H"
OVERLOAD, REMARK = blocker("5.3", "overload", "Overloaded."), note("5.3", "remark", "A remark.")
TWO_SIDES = condition(sides=["top", "front"])


pytestmark = pytest.mark.usefixtures("as_given")


def line(frequency, level, rbw=3e3):
    return Component(frequency, (level, 0.0, 0.0), rbw)


@pytest.mark.parametrize(
    ("h", "e", "verdict"), [(90, 83, "complies"), (90.001, 2, "exceeds"), (2, 83.001, "exceeds"), (0, 0, "complies")]
)
def test_the_verdict_turns_just_above_either_limit(made, h, e, verdict):
    made.measure(H, h)
    made.measure(E, e)
    run = made.run()
    assert outcome(run) == (verdict,)
    assert run.total_exposure_ratio == max(h / 90, e / 83)
    assert [result.below_sensitivity for result in run.results] == [h == 0, e == 0]
    assert ("within-uncertainty" in rules(run), "simulated" in rules(run)) == (h > 0, False)


def test_the_highest_full_reading_is_the_result(made):
    made.read(H, 80, purpose=Purpose.SEARCH)
    made.read(H, 80, purpose=Purpose.REFERENCE)
    made.read(H, 40, search_level=70)
    made.read(H, 45, search_level=46)
    worst = made.read(H, 45, REMARK, search_level=47)
    made.measure(H, 30, note("5.3", "elsewhere", "Not about the result."))
    run = made.run()
    top = run.results[0]
    assert (top.level, top.position, top.highest_reading, top.points) == (45, worst.position, 47, 5)
    assert (outcome(run), top.findings) == (("complies",), (REMARK,))


def test_an_invalid_result_shows_nothing_either_way(made):
    made.measure(H, 200, OVERLOAD)
    run = made.run()
    assert outcome(run) == ("incomplete", "overload")
    assert (run.total_exposure_ratio, run.results[0].valid, run.findings[0].rule) == (200 / 90, False, "overload")


def test_a_valid_result_exceeds_whatever_else_is_invalid(made):
    made.measure(H, 91)
    made.measure(E, 5, OVERLOAD)
    assert outcome(made.run()) == ("exceeds", "overload")


@pytest.mark.parametrize("purpose", [Purpose.SEARCH, Purpose.LINE, Purpose.FINAL])
def test_a_spoilt_reading_blocks_although_it_is_not_the_highest(made, purpose):
    for level in range(2, 7):
        made.read(H, level, purpose=Purpose.SEARCH)
    made.read(H, 5, OVERLOAD, REMARK, purpose=purpose)
    made.measure(H, 45)
    run = made.run()
    assert (outcome(run), run.results[0].findings) == (("incomplete", "overload"), (OVERLOAD,))


def test_readings_that_an_earlier_rule_flagged_do_not_hide_one_that_is_spoilt(made):
    for level in range(2, 7):
        made.read(H, level, purpose=Purpose.SEARCH, flagged=True)
    made.read(H, 5, OVERLOAD, purpose=Purpose.SEARCH)
    made.measure(H, 45)
    assert outcome(made.run()) == ("incomplete", "overload")


def test_a_spoilt_preview_does_not_block(made):
    made.read(H, 200, OVERLOAD, purpose=Purpose.PREVIEW)
    made.measure(H, 45)
    assert outcome(made.run()) == ("complies",)


@pytest.mark.parametrize(
    ("mean", "expected"),
    [(80, ("incomplete", "probe-saturated")), (90, ("incomplete", "probe-saturated")), (91, ("exceeds",))],
)
def test_a_saturated_probe_can_show_an_excess_but_not_compliance(made, mean, expected):
    made.read(H, 1001)
    made.conclude(H, "average", mean)
    run = made.run()
    assert (outcome(run), "probe-saturated" in rules(run)) == (expected, True)


@pytest.mark.parametrize(("level", "expected"), [(45, ("incomplete", "dead-axis")), (91, ("exceeds",))])
def test_a_dead_axis_can_show_an_excess_but_not_compliance(made, monkeypatch, level, expected):
    dead = [blocker("5.3.6.2", "dead-axis", "x is silent.")]
    monkeypatch.setattr(measurements, "check_axes", lambda *_: dead)
    made.measure(H, level)
    run = made.run()
    assert (run.verdict, *(f.rule for f in run.results[0].findings if f.blocking)) == expected


def test_a_watch_that_saw_the_field_come_and_go_blocks(made, monkeypatch):
    irregular = [blocker("5.4.1", "waveform-irregular", "It came and went.")]
    monkeypatch.setattr(measurements, "check_watches", lambda *_: irregular)
    assert outcome(made.run()) == ("incomplete", "waveform-irregular")


def test_a_conclusion_gives_the_level_the_place_and_its_own_findings(made):
    made.read(H, 45)
    made.conclude(H, "average", 95.0, (0.0, 0.0, 0.01))
    made.read(E, 5)
    made.conclude(E, findings=(OVERLOAD,))
    run = made.run()
    assert outcome(run) == ("exceeds", "overload")
    assert (run.results[0].level, run.results[0].position, run.results[0].method) == (95, (0, 0, 0.01), "average")


@pytest.mark.parametrize("number", [nan, inf])
@pytest.mark.parametrize("where", ["reading", "conclusion"])
def test_no_number_is_no_result(made, number, where):
    made.read(H, 45)
    if where == "reading":
        made.measure(H, 2, search_level=number)
    else:
        made.conclude(H, "average", number, findings=(REMARK,))
    run = made.run()
    assert (outcome(run), "remark" in rules(run)) == (("incomplete", "missing-data"), where == "conclusion")


@pytest.mark.parametrize(("readings", "concluded"), [([], False), ([], True), ([5, 200, 7], False), ([5, 200], True)])
def test_a_task_without_a_conclusion_and_a_full_reading_is_not_measured(made, readings, concluded):
    made.read(H, 500, purpose=Purpose.PREVIEW)
    for level in readings:
        made.read(H, level, purpose=Purpose.SEARCH)
    if concluded:
        made.conclude(H, "average", 1.0)
    run = made.run()
    assert outcome(run) == ("incomplete", "not-measured")
    assert (run.results[0].level, run.results[0].valid) == (max(readings, default=None), False)


def test_a_full_reading_does_not_finish_a_task_that_failed(made):
    made.read(H, 0)
    made.store.add_event(events.TaskFailed(made.task(H).key, "the analyser is silent"))
    run = made.run()
    assert (outcome(run), run.results[0].below_sensitivity) == (("incomplete", "step-failed"), False)


def test_a_run_with_no_reading_has_no_total(made):
    made.task(H), made.task(E)
    run = made.run()
    assert (outcome(run), run.total_exposure_ratio) == (("incomplete", "not-measured"), None)


@pytest.mark.parametrize("ending", [events.RunStopped("a power cut"), events.RunResumed("0", {})])
def test_a_run_that_did_not_finish_cannot_comply(made, ending):
    assert outcome(made.run(ending)) == ("incomplete", "interrupted")


def test_a_run_that_is_being_written_cannot_comply(made):
    with run_lock(made.folder):
        assert outcome(made.run(events.RunResumed("0", {}))) == ("incomplete", "running")


def test_a_stored_finding_blocks(made):
    made.store.add_event(events.FindingMade(blocker("5.3.6.3", "collision", "A collision.")))
    assert outcome(made.run()) == ("incomplete", "collision")


@pytest.mark.parametrize(
    ("session", "rule", "valid"),
    [
        ({"conditions": [condition(fields=["H"])]}, "missing-field", True),
        ({"bench": {"probes": {"H": {"calibration": {"due": "2001-01-01"}}}}}, "probe-calibration", False),
    ],
)
def test_what_the_inputs_lack_blocks(tmp_path, session, rule, valid):
    run = MadeUp(tmp_path, **session).run()
    assert (outcome(run), run.results[0].valid) == (("incomplete", rule), valid)


@pytest.mark.parametrize(
    ("level", "bound", "expected"),
    [
        (45, 90, ("complies",)),
        (45, 91, ("incomplete", "too-few-points")),
        (90, 91, ("incomplete", "too-few-points")),
        (91, 200, ("exceeds",)),
    ],
)
def test_the_verdict_allows_for_what_a_sparse_search_could_miss(made, level, bound, expected):
    made.read(H, level)
    made.conclude(H, search=SparseSearch(bound, 0.0))
    run = made.run()
    assert (outcome(run), "few-points" in rules(run)) == (expected, run.verdict == "complies")


@pytest.mark.parametrize(
    ("before", "now", "asked", "spoilt", "expected", "noted"),
    [
        (91, 90, True, (), ("incomplete", "lower-again"), True),
        (90, 45, True, (), ("complies",), True),
        (46, 45, True, (), ("complies",), False),
        (48, 45, True, (), ("complies",), True),
        (200, 95, True, (), ("exceeds",), True),
        (91, 0, True, (), ("incomplete", "lower-again"), True),
        (91, 45, True, (OVERLOAD,), ("complies",), False),
        (91, 45, False, (), ("complies",), False),
    ],
)
def test_measuring_again_does_not_undo_a_sound_reading(made, before, now, asked, spoilt, expected, noted):
    made.read(H, 300, purpose=Purpose.SEARCH)
    made.measure(H, before, *spoilt)
    made.again(H, asked)
    made.measure(H, now)
    run = made.run()
    assert (outcome(run), run.results[0].level, "lower-again" in rules(run)) == (expected, now, noted)


@pytest.mark.parametrize(("before", "verdict"), [(170, "complies"), (190, "incomplete")])
def test_an_average_scales_with_the_withdrawn_reading(made, before, verdict):
    made.measure(H, before)
    made.again(H)
    worst = made.read(H, 160)
    made.conclude(H, "average", 80.0)
    run = made.run()
    assert (run.verdict, run.results[0].position) == (verdict, worst.position)


@pytest.mark.parametrize(("later", "valid"), [(40.5, [True, True]), (30, [True, False]), (50, [False, False])])
def test_a_fall_spoils_what_followed_the_last_good_check_and_a_rise_spoils_all(tmp_path, later, valid):
    made = MadeUp(tmp_path, TWO_SIDES)
    baseline = made.read(H, 40, purpose=Purpose.REFERENCE)
    made.measure(H, 40)
    made.check(H, baseline, 40)
    made.measure(FRONT, 20)
    made.check(FRONT, baseline, later)
    run = made.run()
    assert [result.valid for result in run.results if result.field == "H"] == valid
    assert outcome(run) == (("complies",) if all(valid) else ("incomplete", "drift"))


def test_a_withdrawn_reading_that_drifted_is_not_held_against_the_next(made):
    baseline = made.read(H, 100, purpose=Purpose.REFERENCE)
    made.measure(H, 100)
    made.check(H, baseline, 50)
    made.again(H)
    made.measure(H, 50)
    assert outcome(made.run()) == ("complies",)


@pytest.mark.parametrize(
    ("exposure", "total"),
    [
        ({}, 1.1),
        ({"together": [["A"], ["B"]]}, 0.6),
        (
            {"together": [["A", "C"]], "elsewhere": [{"transmitter": "C", "source": "R-1", "basic_restriction": 0.7}]},
            1.2,
        ),
        ({"together": [["A", "C"]], "elsewhere": [{"transmitter": "C", "source": "R-1", "e": 0.1, "h": 0.3}]}, 0.8),
        ({"together": [["A", "C"]], "elsewhere": [{"transmitter": "C", "source": "R-1", "e": 0.9, "h": 0.1}]}, 1.1),
    ],
)
def test_transmitters_that_operate_together_are_added(tmp_path, exposure, total):
    emissions = [
        {"name": name, "transmitter": name, "frequency": f} for name, f in (("A", "128 kHz"), ("B", "360 kHz"))
    ]
    conditions = [condition(name, transmitters=[name]) for name in "AB"]
    made = MadeUp(tmp_path, *conditions, eut={"emissions": emissions}, total_exposure=exposure)
    for name, level in {"A/top/H": 0.5 * 90, "B/top/H": 0.6 * 90, "A/top/E": 0.2 * 83, "B/top/E": 0.2 * 83}.items():
        made.measure(name, level, seen=name[0])
    run = made.run()
    assert (run.total_exposure_ratio, run.verdict) == (pytest.approx(total), "exceeds" if total > 1 else "complies")


@pytest.mark.parametrize(("upper", "level"), [(640e3, 100), (384e3, 80)])
def test_set_ups_that_share_the_range_are_added_and_their_border_counts_once(tmp_path, upper, level):
    made = MadeUp(tmp_path, bench=made_up.TWO_H_PROBES)
    worst = made.measure(f"{H}/H", 80, components=(line(128e3, 60), line(384e3, 20)))
    made.measure(f"{H}/Upper", 20, seen=(), components=(line(upper, 20),))
    run = made.run()
    assert (run.results[0].level, run.results[0].position) == (level, worst.position)
    assert outcome(run) == ("exceeds" if level > 90 else "complies",)


@pytest.mark.parametrize(
    ("ambient", "spoilt", "mean", "level"),
    [("measure", (), None, 95), ("remove", (), None, 85), ("remove", (OVERLOAD,), None, 95), ("remove", (), 94.0, 94)],
)
def test_ambient_is_removed_on_request_from_a_plain_spectrum_by_a_sound_reading(tmp_path, ambient, spoilt, mean, level):
    made = MadeUp(tmp_path, ambient=ambient)
    made.measure("ambient//H", 10, *spoilt, seen=(), components=(line(60e3, 10),))
    made.measure("ambient//E", 0, seen=())
    made.read(H, 95, components=(line(60e3, 10), line(128e3, 85)))
    made.conclude(H, level=mean)
    run = made.run()
    assert (run.results[0].level, outcome(run)) == (level, ("exceeds" if level > 90 else "complies",))
    assert ("ambient-removed" in rules(run), "ambient-kept" in rules(run)) == (level == 85, bool(mean))


def test_an_ambient_reading_that_was_asked_for_must_be_taken(tmp_path):
    made = MadeUp(tmp_path, ambient="measure")
    made.task("ambient//H")
    assert outcome(made.run()) == ("incomplete", "not-measured")


@pytest.mark.parametrize(
    ("outside", "findings", "blocking"),
    [
        (0.5, (blocker("5.4.2", "other", "Of no concern to a survey."),), ()),
        (2.0, (), ("reduced-range-b",)),
        (5.0, (), ("reduced-range-a", "reduced-range-b")),
        (0.5, (OVERLOAD,), ("overload",)),
    ],
)
def test_a_reduced_range_rests_on_the_full_spectrum(tmp_path, outside, findings, blocking):
    made = MadeUp(tmp_path, condition(frequency_range=["9 kHz", "400 kHz"]))
    made.read(H, 40, *findings, purpose=Purpose.SURVEY, components=(line(128e3, 40), line(640e3, outside)))
    made.measure(H, 40)
    made.read("On/top/E", 2, purpose=Purpose.SURVEY, components=(line(128e3, 2),))
    made.measure("On/top/E", 2)
    assert outcome(made.run()) == ("incomplete" if blocking else "complies", *blocking)
