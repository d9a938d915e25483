"""The keep-out volume follows the set-up, so the probe must never count on a change that nobody made."""

from contextlib import nullcontext

import pytest

from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.planning.planner import make_plan
from nsmeas.sessions.running import lifecycle
from nsmeas.sessions.running.queue import plan_all
from nsmeas.sessions.running.step import Measurer
from nsmeas.sessions.running.stopping import Stopped
from nsmeas.sessions.running.walk import walk
from support import lab
from support.mishaps import Person, standing_bench

LARGE_E = {"probes": {"E": {"centre_to_tip": "30 mm"}}}
SWAPPED = LARGE_E | {"swap_probes": True}
ONLY_H = lab.condition(fields=["H"], separation="40 mm")


def charger(height):
    client = {"size": ["30 mm", "30 mm", height]}
    eut = {"type": "wireless-power", "wireless_power": {"client": client, "user_interacts": False}}
    return {"eut": eut, "bench": {"instruments": {"scope": lab.DROP}}}


def plan_of(folder, *conditions, **changes):
    return make_plan(load_inputs(lab.write(folder, *conditions, **changes), with_scene=True))


@pytest.mark.parametrize(
    ("condition", "before", "after", "words"),
    [
        (ONLY_H | {"fields": ["E"]}, {"bench": SWAPPED}, {"bench": SWAPPED}, "only probe H in"),
        (ONLY_H, {"bench": LARGE_E}, {"bench": {"probes": {"E": lab.DROP}}}, "only probe H in"),
        (ONLY_H, charger("60 mm"), charger("5 mm"), "Leave only the EUT"),
    ],
    ids=["another probe", "another head", "a lower client"],
)
def test_a_queue_needs_a_person_for_what_the_last_session_left(condition, before, after, words, tmp_path):
    first, second = lab.write(tmp_path / "a", condition, **before), lab.write(tmp_path / "b", ONLY_H, **after)
    assert words in (plan_all([first, second], None, dry_run=False, unattended=False)[1].handover or "")


def test_the_walk_goes_as_low_as_a_small_probe_will_with_the_largest_mounted(tmp_path):
    right, person = lab.condition(sides=["right"], fields=["H"]), Person()
    assert walk(plan_of(tmp_path, right, bench=SWAPPED), person, dry_run=True) == []
    assert person.told[0].startswith("Mount probe E")
    assert "No reading is lower" in person.told[-1]


def test_the_probe_keeps_clear_of_the_empty_holder(tmp_path):
    travel = {"x": ["-50 mm", "0 mm"], "y": ["-50 mm", "0 mm"], "z": ["-30 mm", "0 mm"]}
    carrier = {"driver": "grbl", "address": "COM8", "travel": travel, "eut_origin": ["-25 mm"] * 3}
    changes = charger("20 mm") | {"bench": {"instruments": {"client_positioner": carrier}}}
    plan = plan_of(tmp_path, ONLY_H | {"source": "idle"}, **changes)
    holders_top = (0.0, 0.0, 0.03)
    assert plan.workspaces[plan.tasks[0].setup].forbids(holders_top)


@pytest.mark.parametrize(
    ("condition", "changes", "words"),
    [({}, {"bench": SWAPPED}, "Mount probe H"), ({"source": "idle"}, charger("15 mm"), "Take the client")],
    ids=["a larger probe", "the client"],
)
def test_yes_does_not_vouch_for_what_the_last_run_left(condition, changes, words, tmp_path, monkeypatch):
    monkeypatch.setattr(lifecycle.Station, "simulated", False)
    monkeypatch.setattr(lifecycle.Station, "tell_simulator", lambda *_: None)
    monkeypatch.setattr(lifecycle, "_awake", lambda wanted: nullcontext())
    plan = plan_of(tmp_path, lab.condition(fields=["H"], **condition), **changes)
    run = lifecycle.start(plan, tmp_path / "run", lifecycle.Conduct(dry_run=True))
    assert not run.steps
    assert words in run.journal.failures[plan.tasks[0].key]


def test_a_stop_during_the_wait_for_another_try_is_not_wiped_out(tmp_path, monkeypatch):
    """Opening its port resets an Arduino, which then shows nothing of the button."""
    plan = plan_of(tmp_path, ONLY_H)
    with standing_bench(tmp_path / "session.yaml") as bench:
        gantry = bench.twins["positioner"]
        gantry.resets_on_open = True
        bench.at(15.0, gantry.alarm)
        monkeypatch.setattr(Measurer, "wait", lambda *_: bench.press("positioner", "abort"))
        with lab.short_search(), pytest.raises(Stopped, match="until a person confirms"):
            lifecycle.start(plan, tmp_path / "run", lifecycle.Conduct())
    assert bench.travel_since_stop == 0
