"""A positioner that loses steps, unknown to its controller."""

import math
import random

import pytest

from nsmeas.sessions import Assessment
from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.planning.planner import make_plan
from nsmeas.sessions.running.lifecycle import Conduct, start
from nsmeas.sessions.running.position_check import Marks, shift_on_homing
from nsmeas.sessions.running.resume import resume
from nsmeas.sessions.storage.events import StepsLost
from support import lab
from support.mishaps import Stepping, standing_bench

COIL = lab.LOOP | {"current": "1.2 A"}
TRUE = lab.on_axis(12) / 90
UP = (0, 0, 0.003)


class At(Stepping):
    def __init__(self, actions):
        super().__init__()
        self.actions, self.steps = actions, 0

    def stepped(self, progress):
        self.steps += 1
        self.actions.get(self.steps, lambda: None)()


def slipping(folder, script, sides=("top",), source=COIL):
    """`script` makes, from the bench, what happens after which step."""
    session = lab.write(folder, lab.condition(sides=sides, fields=["H"]), sources=[source])
    plan = make_plan(load_inputs(session, with_scene=True))
    with standing_bench(session) as bench:
        try:
            return start(plan, folder / "run", Conduct(handle=At(script(bench))))
        except KeyboardInterrupt:
            return resume(folder / "run", Conduct())


def slip(bench, offset=UP):
    return lambda: bench.twins["positioner"].slip(offset)


def assert_true(run, truth=TRUE):
    assert run.results[-1].valid
    assert lab.decibels(run.results[-1].exposure_ratio, truth) < 0.05
    assert "droop" not in lab.rules(run)


@pytest.mark.slow
@pytest.mark.parametrize(("after", "metres"), [(1, 0.003), (25, 0.0003)])
def test_lost_z_is_found_and_the_result_measured_again(tmp_path, after, metres):
    """After the first step, no reference has been read yet."""
    run = slipping(tmp_path, lambda bench: {after: slip(bench, (0, 0, metres))})
    assert len(run.journal.of_kind(StepsLost)) == 1
    assert_true(run)


@pytest.mark.slow
def test_steps_that_creep_away_are_no_droop(tmp_path):
    assert_true(slipping(tmp_path, lambda bench: dict.fromkeys(range(1, 45), slip(bench, (0, 0, 2e-5)))))


@pytest.mark.slow
def test_a_sideways_loss_that_the_tops_reference_cannot_show(tmp_path):
    source = lab.LOOP | {"centre": ["27 mm", "0 mm", "5 mm"], "normal": [1, 0, 0], "diameter": "8 mm", "current": "5 A"}

    def script(bench):
        go, done = bench.world.travel, []

        def travel(start, end):
            if not done and end[2] < -0.15:  # beside the EUT for the first time
                done.append(bench.at(bench.clock.now() + 0.5, slip(bench, (0.001, 0, 0))))
            go(start, end)

        bench.world.travel = travel
        return {}

    run = slipping(tmp_path, script, ("top", "right"), source)
    assert [event.task for event in run.journal.of_kind(StepsLost)] == ["On/right/H/H"]
    assert run.results[0].valid
    assert_true(run, lab.on_axis(50, 0.004, 0.023) / 90)


@pytest.mark.slow
@pytest.mark.parametrize("mishap", ["alarm", "interruption"])
def test_a_loss_that_a_recovery_has_since_made_good(tmp_path, mishap):
    def interrupt():
        raise KeyboardInterrupt

    def script(bench):
        return {14: slip(bench), 34: bench.twins["positioner"].alarm if mishap == "alarm" else interrupt}

    run = slipping(tmp_path, script)
    assert sum(run.journal.attempts.values()) >= 1
    assert not run.results[0].valid or lab.decibels(run.results[0].exposure_ratio, TRUE) < 0.05


@pytest.mark.slow
@lab.short_search()
def test_a_positioner_that_keeps_losing_steps_blocks_the_result(tmp_path):
    run = slipping(tmp_path, lambda bench: dict.fromkeys(range(1, 999), slip(bench, (0, 0, 5e-5))))
    assert len(run.journal.of_kind(StepsLost)) == 3
    assert "lost-steps" in lab.rules(run, blocking=True)


@pytest.mark.slow
def test_an_eut_that_falls_during_the_homing_is_not_measured_again_at_its_lower_level(tmp_path):
    def script(bench):
        twin = bench.twins["positioner"]
        home = twin._home

        def falling(cycles):
            if bench.clock.now() > 20 and not bench.world.gains:
                bench.world.gains.append((bench.clock.now(), math.inf, 0.8))
            return home(cycles)

        twin._home = falling
        return {}

    assert not slipping(tmp_path, script).results[0].valid


def level(db):
    return [Assessment(100 * 10 ** (db / 20), 100 * 10 ** (db / 20))]


def test_a_fast_droop_or_a_flicker_is_not_taken_for_lost_steps():
    falling = iter((-0.3, -0.6, -0.9))
    assert shift_on_homing(level(0), lambda: level(next(falling)), 0.5) is None
    chance = random.Random(1)

    def flicker():
        return level(chance.gauss(0, 0.1))

    assert sum(bool(shift_on_homing(flicker(), flicker, 0.5)) for _ in range(300)) < 15
    assert sum(bool(shift_on_homing(level(-1), flicker, 0.5)) for _ in range(300)) > 285


@pytest.mark.slow
@pytest.mark.parametrize("offset", [(0, 0, 0), (0.0005, 0, 0), (0, 0.0005, 0), (0, 0, 0.0005)])
def test_a_weak_result_needs_no_homing_unless_the_marks_have_moved(tmp_path, offset):
    homings = []

    def script(bench):
        go, twin, done = bench.world.travel, bench.twins["positioner"], []
        home = twin._home
        twin._home = lambda cycles: homings.append(1) or home(cycles)

        def travel(start, end):
            if not done and end[2] < -0.15:
                done.append(bench.at(bench.clock.now() + 0.5, slip(bench, offset)))
            go(start, end)

        bench.world.travel = travel
        return {}

    small = lab.LOOP | {"diameter": "20 mm", "current": "1 A"}
    run = slipping(tmp_path, script, ("top", "front", "right"), small)
    assert all(result.valid for result in run.results)
    assert [event.task for event in run.journal.of_kind(StepsLost)] == ["On/front/H/H"] * any(offset)
    # At the start, after the top, and before the set-up is left.
    assert any(offset) or len(homings) == 3


@pytest.mark.parametrize(("estimate", "vouched"), [(40.0, True), (85.0, False)])
def test_marks_do_not_vouch_for_an_estimate_near_the_limit(tmp_path, estimate, vouched):
    (task,) = make_plan(load_inputs(lab.write(tmp_path, lab.condition(fields=["H"])))).tasks
    level = Assessment(30.0, 30.0)
    marks = Marks.of(task, dict.fromkeys([(0, 0, 0.03), (0.02, 0, 0.03), (0, 0.02, 0.03)], level))
    assert marks.vouch_for(task, [], estimate, lambda *_: level) == vouched
