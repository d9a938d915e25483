"""The table, plugs and fixtures: the probe keeps out of them, and what they hide is reported."""

from dataclasses import replace

import numpy as np
import pytest

from nsmeas.procedures.movement.elements import centre_for
from nsmeas.procedures.movement.motion import MotorStage, Obstacle, UnsafeMoveError, Workspace, rotation
from nsmeas.procedures.scans.hidden_parts import AroundObstacles, Shadow
from nsmeas.procedures.scans.surface_scan import SurfaceScan
from nsmeas.sessions import Assessment, InputError
from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.planning.planner import make_plan
from nsmeas.sessions.running.lifecycle import Conduct, start
from nsmeas.sessions.running.queue import plan_all
from nsmeas.sessions.running.stopping import Stopped
from nsmeas.sessions.running.virtual import make_world
from nsmeas.sessions.running.walk import walk
from nsmeas.simulator.clock import VirtualClock
from nsmeas.simulator.hands import carry_out
from nsmeas.standard.geometry import Box, Side, side_surface
from support import lab
from support.mishaps import Person, standing_bench

PLUG = {"name": "the plug", "centre": ["42.5 mm", "0 mm", "5 mm"], "size": ["25 mm", "10 mm", "6 mm"]}
CLAMP = {"name": "the clamp", "centre": ["-55 mm", "20 mm", "0 mm"], "size": ["10 mm", "10 mm", "80 mm"]}
RIGHT = lab.condition(sides=["right"], fields=["H"])


def coil(y, amperes):
    """Just inside the right face, and facing it: 23 mm from the surface."""
    return lab.LOOP | {"centre": ["27 mm", y, "5 mm"], "normal": [1, 0, 0], "diameter": "8 mm", "current": amperes}


def peak(amperes):
    return lab.on_axis(10 * amperes, 0.004, 0.023) / 90


def plan_of(folder, *conditions, **changes):
    return make_plan(load_inputs(lab.write(folder, *conditions, **changes), with_scene=True))


def finding(run, rule):
    return next(found for found in run.findings if found.rule == rule)


class Straight:
    def __init__(self, world):
        self.world, self.at = world, (-0.001, -0.001, -0.001)

    def home(self):
        return self.at

    def move_to(self, target):
        self.world.travel(self.at, target)
        self.at = target


@pytest.mark.parametrize("up", [Side.TOP, Side.BOTTOM, Side.FRONT, Side.RIGHT])
def test_no_route_meets_the_table_a_plug_or_a_fixture(tmp_path, up):
    plan = plan_of(tmp_path, eut={"obstacles": [PLUG]}, bench={"support_height": "15 mm", "fixtures": [CLAMP]})
    world = make_world(plan.inputs, VirtualClock())
    carry_out(world, {"rotation": rotation(up).tolist()})
    stage, refused = MotorStage(Straight(world), plan.upright, world.clock, 0.0), set()
    workspace = replace(plan.upright, up=up)
    for point in np.random.default_rng(1).uniform(-0.075, 0.075, (150, 3)):
        try:
            stage.go(tuple(point), workspace)
        except UnsafeMoveError as error:
            refused |= {name for name in ("plug", "clamp", "table") if name in str(error)}
    assert world.collisions == []
    assert refused >= {"clamp", "table"}


@pytest.mark.parametrize(
    ("name", "up", "end"),
    [
        ("the table", Side.TOP, (0.1, 0.0, -0.009)),
        ("the plug", Side.TOP, (0.05, 0.0, 0.014)),
        ("the plug", Side.RIGHT, (0.0, 0.0, 0.09)),
        ("the clamp", Side.BOTTOM, (-0.055, 0.02, 0.046)),
    ],
)
def test_the_simulator_records_a_collision_with(tmp_path, name, up, end):
    plan = plan_of(tmp_path, eut={"obstacles": [PLUG]}, bench={"support_height": "15 mm", "fixtures": [CLAMP]})
    world = make_world(plan.inputs, VirtualClock())
    carry_out(world, {"rotation": rotation(up).tolist()})
    above, touching = (tuple(np.sum([world.origin, end, (0, 0, lift)], axis=0)) for lift in (0.003, 0.0))
    world.travel((*above[:2], 0.0), above)
    assert world.collisions == []
    world.travel(above, touching)
    assert name in world.collisions[0]


def test_a_plug_does_not_move_the_surface_and_what_it_hides_is_bounded(tmp_path):
    run = lab.rehearse(tmp_path, RIGHT, sources=[coil("17 mm", "5 A")], eut={"obstacles": [PLUG]})
    result = run.results[0]
    assert result.valid
    assert lab.decibels(result.exposure_ratio, peak(5)) < 0.1
    assert result.position.m[0] == pytest.approx(0.05)
    assert "hidden by the plug" in finding(run, "hidden-surface").message


def test_each_element_can_be_brought_to_the_place_beside_a_plug(tmp_path):
    offsets = {"x": ["6 mm", "0 mm", "0 mm"], "y": ["0 mm", "6 mm", "0 mm"], "z": ["0 mm", "0 mm", "6 mm"]}
    plan = plan_of(tmp_path, RIGHT, eut={"obstacles": [PLUG]}, bench={"probes": {"H": {"element_offsets": offsets}}})
    (task,) = plan.tasks
    shadow = plan.procedures[task.key].shadow
    for hidden in shadow.hidden[::5]:
        point = shadow.nearest_free(tuple(hidden))
        for offset in 0.006 * np.eye(3):
            assert not plan.workspaces[task.setup].forbids(centre_for(point, offset, task.setup.up))


@pytest.mark.slow
@pytest.mark.parametrize("y", ["0 mm", "6 mm"])
def test_a_hot_spot_behind_a_plug_does_not_pass(tmp_path, y):
    assert peak(15) > 1.04
    run = lab.rehearse(tmp_path, RIGHT, sources=[coil(y, "15 A")], eut={"obstacles": [PLUG]})
    assert run.results[0].exposure_ratio < 1
    assert finding(run, "hidden-surface").blocking


@pytest.mark.parametrize(
    ("height", "rules"),
    [("30 mm", set()), ("10 mm", {"hidden-surface"}), ("0 mm", {"hidden-surface", "table-in-the-way"})],
)
def test_the_table_is_reported_when_it_hides_part_of_a_side(tmp_path, height, rules):
    run = lab.rehearse(tmp_path, RIGHT, sources=[coil("0 mm", "2 A")], bench={"support_height": height})
    result = run.results[0]
    assert lab.rules(result) & {"hidden-surface", "table-in-the-way"} == rules
    assert result.valid == ("table-in-the-way" not in rules)
    assert result.scan()[0][:, 2].min() >= 0.008 - float(height.split()[0]) / 1e3 - 1e-5
    foreseen = make_plan(load_inputs(tmp_path / "session.yaml")).hidden_parts()
    assert {found.rule for found in foreseen} == rules


def test_a_side_that_is_wholly_hidden_is_refused_or_turned_up(tmp_path):
    wall = {"name": "the wall", "centre": ["55 mm", "0 mm", "20 mm"], "size": ["10 mm", "200 mm", "40 mm"]}
    assert plan_of(tmp_path, RIGHT, bench={"fixtures": [wall]}).tasks[0].setup.up is not Side.TOP
    cover = wall | {"size": ["10 mm", "100 mm", "100 mm"], "centre": ["52 mm", "0 mm", "5 mm"]}
    with pytest.raises(InputError, match="100% of the surface is hidden by the wall"):
        plan_of(tmp_path, RIGHT, eut={"obstacles": [cover]})


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_holds_for_dipoles_anywhere_behind_a_plug(seed):
    random, size = np.random.default_rng(seed), (0.06, 0.04, 0.01)
    places, moments = random.uniform((0.02, -0.012, 0), (0.03, 0.012, 0.01), (2, 3)), random.normal(size=(2, 3))

    def field(points):
        apart = np.atleast_2d(points)[:, None] - places
        r = np.linalg.norm(apart, axis=2, keepdims=True)
        each = (3 * apart * (apart * moments).sum(axis=2, keepdims=True) / r**2 - moments) / r**3
        return 3e-4 * np.linalg.norm(each.sum(axis=1), axis=1)

    surface, plug = side_surface(size, Side.RIGHT, 0.02), Obstacle("plug", Box((0.03, -0.005, 0), (0.06, 0.005, 0.008)))
    workspace = Workspace(((-0.4, 0),) * 3, (-0.2, -0.2, -0.2), size, 0.008, obstacles=(plug,))
    shadow = Shadow(surface, Box.round(surface.corners()), workspace)
    steps, reading = AroundObstacles(SurfaceScan(surface), shadow, 90.0).steps(), None
    with pytest.raises(StopIteration) as end:
        while True:
            reading = Assessment(*[float(field(steps.send(reading).position)[0])] * 2)
    assert end.value.value.hidden.bound >= field(shadow.hidden).max()


class Absent(Person):
    def confirm(self, instruction):
        super().confirm(instruction)
        raise Stopped("nobody")


def test_a_real_run_asks_before_it_goes_below_an_eut_of_unknown_height(tmp_path):
    plan, person = plan_of(tmp_path, RIGHT), Absent()
    with standing_bench(tmp_path / "session.yaml") as bench:
        twin, parked = bench.twins["positioner"], bench.world.locate()
        say = twin.say
        twin.say = lambda *lines: say(*(line.replace("SIMULATED", "") for line in lines))
        with pytest.raises(Stopped):
            start(plan, tmp_path / "run", Conduct(operator=person))
        assert bench.world.locate() == parked
    assert "28 mm below the EUT's underside" in person.told[0]
    with pytest.raises(InputError, match="support_height"):
        plan_all([tmp_path / "session.yaml"], None, dry_run=False, unattended=True)
    assert plan_of(tmp_path, RIGHT, bench={"support_height": "30 mm"}).table_question is None
    assert plan_of(tmp_path, lab.condition(sides=["top"])).table_question is None


def test_the_walk_is_slow_and_the_probe_is_where_each_instruction_says(tmp_path):
    plan = plan_of(tmp_path, RIGHT, eut={"obstacles": [PLUG]}, bench={"support_height": "30 mm", "fixtures": [CLAMP]})
    seen = []

    class Looking:
        def confirm(self, instruction):
            seen.append(
                (instruction, np.round(1e3 * bench.world.in_eut(bench.world.locate()), 1).tolist(), bench.clock.now())
            )

    with standing_bench(tmp_path / "session.yaml") as bench:
        walk(plan, Looking())
    assert bench.world.collisions == []
    (_, middle, _), (text, corner, arrived), (_, _, left) = seen[2:5]
    assert (middle, corner) == ([0, 0, 23], [-30, -20, 23])
    assert "front left corner, its tip 6 mm above" in text
    assert left - arrived > 60 / 10
    assert [place for text, place, _ in seen if "the clamp" in text] == [[-55, 20, 53]]
    assert seen[-1][1][2] == -20
    assert "27 mm below" in seen[-1][0]
