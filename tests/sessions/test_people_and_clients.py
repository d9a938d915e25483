"""Wireless power and a person's hands, on the virtual bench."""

import sys
import warnings
from contextlib import nullcontext
from dataclasses import replace

import pytest

from nsmeas.instruments.errors import InputError
from nsmeas.sessions import open_bench, resume_run
from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.results.bounds import Doubt, check_bounds
from nsmeas.sessions.results.run import StoredRun
from nsmeas.sessions.running.lifecycle import Conduct, start
from nsmeas.sessions.running.prompts import Prompter
from nsmeas.sessions.running.station import Station
from nsmeas.sessions.running.stopping import Stopped
from nsmeas.sessions.running.virtual import make_world, serving
from nsmeas.sessions.storage import events
from nsmeas.simulator.clock import VirtualClock
from nsmeas.simulator.hands import carry_out
from support.devices import plan_of, starter, true_levels, true_maximum
from support.lab import (
    BENCH,
    DIPOLE,
    DROP,
    LOOP,
    condition,
    decibels,
    example_top,
    merged,
    on_axis,
    rules,
    short_search,
    write,
)

MANUAL = {"instruments": {"positioner": dict.fromkeys(BENCH["instruments"]["positioner"], DROP) | {"driver": "manual"}}}
TOP_H = {"fields": ["H"], "separation": "40 mm"}
CARRIER = {
    "driver": "grbl",
    "address": "/dev/nsmeas-no-such-port-2",
    "travel": {"x": ["-100 mm", "0 mm"], "y": ["-100 mm", "0 mm"], "z": ["-30 mm", "0 mm"]},
    "eut_origin": ["-50 mm", "-50 mm", "-20 mm"],
}
WIRELESS = {
    "client": {"size": ["70 mm", "30 mm", "8 mm"]},
    "displacements": [{"name": "off centre", "offset": ["15 mm", "0 mm", "3 mm"]}],
    "user_interacts": False,
}
ENERGISED = condition("Held on", source="energised", **TOP_H)
CLIENT_COIL = LOOP | {"centre": ["0 mm", "0 mm", "13 mm"], "diameter": "24 mm", "current": "2 A", "on_client": True}


def charger(folder, *more, delay="300 ms", sides=("top",), **changes):
    session = write(
        folder,
        condition("Charging", sides, **TOP_H),
        *more,
        sources=(LOOP, CLIENT_COIL),
        eut={"type": "wireless-power", "wireless_power": WIRELESS},
        **changes,
    )
    with (folder / "scene.yaml").open("a", encoding="utf-8") as scene:
        scene.write(f"doubling_displacement: 50 mm\nshutdown_delay: {delay}\n")
    return session


def rehearse(session):
    return start(plan_of(session), session.with_name("run"), Conduct(dry_run=True))


def check_levels(run, session):
    inputs = load_inputs(session, with_scene=True)
    assert "collision" not in rules(run)
    for result in run.results:
        assert decibels(result.level, true_maximum(inputs, result.task)[0]) < 0.2, result.task.label


@pytest.mark.slow
def test_a_second_positioner_displaces_the_client_with_no_prompt_and_no_collision(tmp_path):
    idle = condition("Idle", source="idle", **TOP_H)
    session = charger(tmp_path, idle, sides=("top", "right"), bench={"instruments": {"client_positioner": CARRIER}})
    assert not [task for task, _, _ in plan_of(session).prompts() if "off centre" in task.side]
    run = rehearse(session)
    check_levels(run, session)
    heights = {(result.condition, result.side): result.position[2] for result in run.results if "top" in result.side}
    assert heights == {("Charging", "top"): 0.058, ("Charging", "top, off centre"): 0.061, ("Idle", "top"): 0.05}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"eut_origin": ["-10 mm", "-50 mm", "-20 mm"]}, "'off centre' is outside this travel"),
        ({"travel": {"z": ["-200 mm", "0 mm"]}, "eut_origin": ["-50 mm", "-50 mm", "-110 mm"]}, "the parked probe"),
    ],
)
def test_a_second_positioner_is_checked_before_anything_moves(changes, words, tmp_path):
    with pytest.raises(InputError, match=words):
        plan_of(charger(tmp_path, bench={"instruments": {"client_positioner": merged(CARRIER, changes)}}))


def test_the_probe_goes_close_once_the_client_is_taken_away(tmp_path):
    touch = condition("Idle", ["top", "left"], source="idle", separation="0 mm", nearest_metal="50 mm")
    distances = {t.side: t.surface.distance for t in plan_of(charger(tmp_path, touch)).tasks if t.condition == "Idle"}
    assert distances == pytest.approx({"top": 0.008, "left": 0.008})


def test_the_virtual_bench_notices_a_probe_that_meets_the_client(tmp_path):
    world = make_world(load_inputs(charger(tmp_path), with_scene=True), VirtualClock())
    beside = world.in_machine((0.055, 0, 0.02))
    for offset, hits in [(None, 0), ((0, 0, 0), 0), ((0.015, 0, 0.003), 1)]:
        carry_out(world, {"client": offset})
        world.travel(beside, beside)
        assert len(world.collisions) == hits


@pytest.mark.parametrize(
    ("delay", "more", "declared", "rule"),
    [
        ("700 ms", [], {}, "shutdown-in-time"),
        ("800 ms", [], {}, "shutdown"),  # with the simulated operator's 200 ms
        ("60 s", [ENERGISED], {}, "energised-assessed"),
        ("60 s", [], {"removal_measures": "A lid."}, "removal-measures"),
    ],
)
def test_a_slow_shutdown_needs_the_energised_source_or_other_measures(delay, more, declared, rule, tmp_path):
    plan = plan_of(charger(tmp_path, *more, delay=delay, declarations=declared))
    timing = tuple(task for task in plan.tasks if task.kind == "shutdown")
    run = start(replace(plan, tasks=timing), tmp_path / "run", Conduct(True))
    assert [(f.rule, f.blocking) for f in run.findings if f.clause == "C.2.3" and f.rule != "missing-idle"] == [
        (rule, rule == "shutdown")
    ]


def test_the_operator_may_take_longer_over_the_key_than_the_record_lasts(tmp_path, monkeypatch):
    monkeypatch.setattr(Prompter, "confirm", lambda self, *_: self.simulate.__self__.clock.sleep(30))
    plan = plan_of(charger(tmp_path))
    timing = tuple(task for task in plan.tasks if task.kind == "shutdown")
    run = start(replace(plan, tasks=timing), tmp_path / "run", Conduct(dry_run=True))
    assert 0.5 <= run.timings[0].shutdown.time < 0.6


class Person:
    """Asks to repeat the readings with these numbers, and walks away after `patience` of them."""

    def __init__(self, repeats=(), patience=None):
        self.told, self.readings, self._repeats, self._patience = [], 0, repeats, patience

    def confirm(self, instruction):
        self.told.append(instruction)

    def ask(self, question):
        self.readings += 1
        if self.readings == self._patience:
            raise Stopped("a test")
        return "R" if self.readings in self._repeats else ""


def test_a_person_repeats_a_point_and_resumes_with_both_readings_kept(tmp_path):
    session, person = write(tmp_path, condition(**TOP_H), bench=MANUAL), Person(repeats=[2], patience=6)
    with pytest.raises(Stopped):
        open_bench(session, dry_run=True, operator=person).run_session(tmp_path / "run")
    before = StoredRun(tmp_path / "run").steps
    searched = [step.position for step in before if step.purpose == "search"]
    assert len(searched) == 5 and searched[1] == searched[2] and len(set(searched)) == 4
    again = next(n for n, text in enumerate(person.told) if "again, as you asked" in text)
    assert person.told[again].partition("Hold")[2] == person.told[again - 1].partition("Hold")[2] != ""
    resume_run(tmp_path / "run")
    run = StoredRun(tmp_path / "run")
    assert run.steps[: len(before)] == before and not run.journal.of_kind(events.TaskRepeated)
    assert decibels(run.results[0].level, on_axis(height=0.043)) < 0.2 and run.results[0].points < 30
    assert "few-points" in rules(run, blocking=False)


def test_a_real_run_with_nobody_to_hold_the_probe_cannot_comply(tmp_path, monkeypatch):
    monkeypatch.setattr(Station, "simulated", False)
    monkeypatch.setattr("nsmeas.sessions.running.lifecycle._awake", lambda wanted: nullcontext())
    run = rehearse(write(tmp_path, condition(fields=["H"], separation="100 mm"), bench=MANUAL))
    assert "unconfirmed-position" in rules(run, blocking=True)


def test_the_e_field_is_scanned_and_averaged_over_180_cm_above_the_floor(tmp_path):
    averaged = {"separation": "600 mm", "sides": ["front"], "fields": ["E"], "averaging": {"fields": ["E"]}}
    dipole = DIPOLE | {
        "centre": ["0 mm", "0 mm", "25 mm"],
        "direction": [0, 0, 1],
        "charge": "30 nC",
        "frequency": "125 kHz",
    }
    changes = {
        "eut": {"elevation": "110 cm"},
        "scene": {"sources": [dipole]},
        "bench": {"instruments": MANUAL["instruments"]},
    }
    run = rehearse(starter(tmp_path, "wall-mounted", condition=averaged, **changes))
    (result,) = run.results
    searched = [step.position[2] + 1.1 for step in result.parts[0].steps]
    assert min(searched) < 0.01 and max(searched) >= 1.8
    line = [(0, -0.608, height - 1.1) for height in (0.2, 0.6, 1.0, 1.125, 1.4, 1.8)]
    assert result.method == "average"
    assert decibels(result.level, true_levels(run.inputs, result.task, line).mean()) < 0.2


@pytest.mark.parametrize(("bound", "blocking"), [(1.0, False), (1.001, True)])
def test_what_few_points_can_miss_blocks_the_verdict_once_it_could_exceed(bound, blocking):
    assert [finding.blocking for finding in check_bounds(0.6, bound, "top", Doubt.FEW_POINTS)] == [blocking]


@pytest.mark.slow
def test_a_result_too_near_the_limit_for_its_points_does_not_comply(tmp_path):
    loop = LOOP | {"current": f"{0.5 * 89.5 / on_axis(height=0.043):.4f} A"}
    run = rehearse(write(tmp_path, condition(**TOP_H), sources=[loop], bench=MANUAL))
    assert run.total_exposure_ratio < 1 and "too-few-points" in rules(run, blocking=True)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="serving needs a pty")
def test_the_simulated_operator_holds_the_probe_and_moves_the_client_on_a_served_bench(tmp_path):
    session = charger(tmp_path, bench=MANUAL)
    with serving(load_inputs(session, with_scene=True), tmp_path / "served.yaml", speed=50):
        open_bench(session, bench=tmp_path / "served.yaml", operator=Person()).run_session(tmp_path / "run")
    run = StoredRun(tmp_path / "run")
    check_levels(run, session)
    # A busy PC lengthens the bound at this speed, and may push the shutdown out of the record.
    assert run.timings[0].shutdown.level > 10 and (run.timings[0].shutdown.time or 0.5) >= 0.5


@pytest.mark.parametrize(
    ("switch", "routes"),
    [({"driver": "operator"}, ("x", "y", "z")), ({"driver": "rotary-axis", "address": "COM9"}, (0, 120, 240))],
)
@short_search((0.012, -0.007))
def test_a_single_axis_probe_gives_the_examples_top_side(switch, routes, tmp_path):
    bench = {
        "instruments": {"switch": dict.fromkeys(BENCH["instruments"]["switch"], DROP) | switch},
        "probes": {"E": DROP, "H": {"switch_routes": dict(zip("xyz", routes, strict=True))}},
    }
    assert decibels(rehearse(example_top(tmp_path, bench)).results[0].exposure_ratio, 0.4754) < 0.2


class Typist:
    """Reads one level at the carrier everywhere, and 3 A/m at one more frequency when asked for others."""

    def __init__(self, other, level="10"):
        self.other, self.level, self.last = other, level, ""

    def confirm(self, instruction):
        pass

    def ask(self, question):
        before, self.last = self.last, question
        if "another emission" in question:
            return "none" if self.other in before else self.other
        return "" if "Measured" in question else "3" if self.other in question else self.level


def typed_run(folder, typist):
    bench = {"instruments": MANUAL["instruments"] | {"meter": {"driver": "typed"}}, "probes": {"H": {"meter": "all"}}}
    session = write(folder, condition(fields=["H"], separation="100 mm"), bench=bench)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Could not activate")  # where nothing can keep the computer awake
        return open_bench(session, operator=typist).run_session(folder / "run")


@pytest.mark.parametrize(("other", "valid"), [("384 kHz", True), ("300 kHz", False)])
def test_a_typed_harmonic_needs_no_search_of_its_own_but_another_emission_does(other, valid, tmp_path):
    result = typed_run(tmp_path, Typist(other)).result("top", "H")
    assert (result.exposure_ratio, result.valid) == (pytest.approx(13 / 90), valid)


@pytest.mark.parametrize(("level", "absent"), [("0.02", True), ("1.1", False)])
def test_typed_noise_does_not_show_that_the_eut_was_on(level, absent, tmp_path):
    assert ("carrier-absent" in rules(typed_run(tmp_path, Typist("none", level)), blocking=True)) is absent
