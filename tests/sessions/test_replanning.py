"""What becomes of a stored plan when a later release plans the session differently."""

from dataclasses import replace

import numpy as np
import pytest

from nsmeas.sessions import Conclusion, InputError, Procedure, Step, open_bench, resume_run
from nsmeas.sessions.planning.clients import Placement
from nsmeas.sessions.planning.replanning import replan
from nsmeas.sessions.results.run import StoredRun
from nsmeas.standard.geometry import Side
from nsmeas.standard.limits import Band, BodyRegion
from support import lab
from support.devices import plan_of


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    return plan_of(lab.write(tmp_path_factory.mktemp("plan"), lab.condition(sides=["top", "front"], fields=["H"])))


def set_up(task, **changes):
    return replace(task, setup=replace(task.setup, **changes))


def test_the_same_plan_changes_nothing(plan):
    found = replan(plan, plan.tasks, [plan.tasks[0].key])
    assert (found.tasks, found.outdated) == (plan.tasks, ())


def test_wording_repeats_nothing_and_does_not_split_a_set_up(plan):
    stored = [set_up(replace(task, domain_reason="Old."), mounting="Old.", instruction="Old.") for task in plan.tasks]
    found = replan(plan, stored, [stored[0].key])
    assert found.outdated == ()
    assert found.tasks == (replace(plan.tasks[0], domain_reason="Old."), *plan.tasks[1:])


def test_a_finished_task_keeps_where_it_went_and_takes_todays_limit(plan):
    top = plan.tasks[0]
    old = set_up(replace(top, surface=replace(top.surface, half_u=0.04), region=BodyRegion.HAND_FOOT), up=Side.BOTTOM)
    found = replan(plan, [old], [old.key])
    assert (found.tasks[0].surface, found.tasks[0].setup.up, found.tasks[0].limit) == (old.surface, Side.BOTTOM, 90)
    assert (found.tasks[1:], found.outdated) == (plan.tasks[1:], ())


@pytest.mark.parametrize(
    "lesser",
    [
        lambda task: replace(task, separation=0.03),
        lambda task: replace(task, band=Band(9e3, 10e6)),
        lambda task: replace(task, band=Band(3e3, 1e6)),
        lambda task: replace(task, key="another probe", band=Band(3e3, 1e6)),
        lambda task: set_up(task, client=Placement((0.0, 0.0, 0.0))),
    ],
)
def test_a_finished_task_that_showed_less_than_is_now_planned_is_measured_again(plan, lesser):
    old = lesser(plan.tasks[0])
    found = replan(plan, [old], [old.key])
    assert (found.tasks, found.outdated) == (plan.tasks, (old.key,))


def test_a_result_is_not_counted_twice_when_its_key_changes(plan):
    old = replace(plan.tasks[0], key="old key")
    found = replan(plan, [old], [old.key])
    assert found.tasks == found.plan.tasks == (old, *plan.tasks[1:])


def test_of_the_tasks_that_are_no_longer_planned_the_finished_ones_stay(plan):
    done, begun = (replace(plan.tasks[0], key=side, side=side) for side in ("left", "right"))
    found = replan(plan, [done, begun], [done.key])
    assert (found.tasks, found.plan.tasks) == ((done, *plan.tasks), plan.tasks)


def test_the_task_in_hand_begins_again_in_another_pose(plan):
    old = set_up(plan.tasks[0], up=Side.BOTTOM)
    assert replan(plan, [old], []).outdated == (old.key,)


def centre(details):
    class Centre(Procedure):
        def __init__(self, surface):
            self.point = surface.point(0, 0)

        def reach(self):
            return [self.point]

        def steps(self):
            yield Step(self.point)
            return Conclusion("estimate", 1e-3, details=details)

    return Centre


@pytest.mark.parametrize(
    "details",
    [
        dict.fromkeys(("bound", "estimate", "averaging", "scale", "grid", "search", "format", "task"), 1e9),
        {"levels": np.float32([1, 2]), "level": np.float32(1), 3: {1, 2}, (1, 2): None},
        ["no mapping"],
    ],
)
def test_a_labs_details_are_stored_and_move_nothing(tmp_path, details):
    session = lab.write(tmp_path, lab.condition(search={"method": "centre"}))
    run = open_bench(session, dry_run=True, procedures={"centre": centre(details)}).run_session(tmp_path / "run")
    top = StoredRun(run.folder).results[0]
    assert (run.verdict, top.method, top.parts[0].conclusion.details) == ("complies", "maximum", {})
    assert lab.decibels(top.level, lab.on_axis()) < 1
    assert len(top.parts[0].conclusion.search.details) >= 1


def test_a_run_of_one_procedure_does_not_grow_into_the_whole_session(tmp_path):
    run = open_bench(lab.write(tmp_path), dry_run=True).run_procedure(centre({}), "top", "H", out=tmp_path / "run")
    with pytest.raises(InputError, match="one procedure"):
        resume_run(run.folder, again=["top"])
