import itertools

import numpy as np
import pytest

from nsmeas.procedures.movement.motion import MotorStage, UnsafeMoveError, Workspace, rotation
from nsmeas.simulator.clock import VirtualClock
from nsmeas.simulator.scene import Scene
from nsmeas.simulator.world import SimulatedProbe, World
from nsmeas.standard.geometry import Side, side_surface

TRAVEL = ((-0.4, 0.0), (-0.4, 0.0), (-0.4, 0.0))
ORIGIN, SIZE = (-0.2, -0.2, -0.35), (0.2, 0.1, 0.03)


def world_for(up):
    probe = SimulatedProbe("H", "H", {}, {}, {}, radius=0.007)
    return World(VirtualClock(), Scene(()), [probe], SIZE, ORIGIN, rotation(up))


class Straight:
    def __init__(self, world):
        self.world, self.at, self.homings = world, None, 0

    def home(self):
        self.at, self.homings = (-0.001, -0.001, -0.001), self.homings + 1
        return self.at

    def move_to(self, target):
        self.world.travel(self.at, target)
        self.at = target
        return target


def stage_for(world):
    positioner = Straight(world)
    workspaces = {up: Workspace(TRAVEL, ORIGIN, SIZE, 0.008, up) for up in Side}
    return MotorStage(positioner, workspaces[Side.TOP], world.clock, 0.2), positioner, workspaces


@pytest.mark.parametrize("up", list(Side))
def test_the_probe_goes_round_the_eut_however_it_stands(up):
    world, random = world_for(up), np.random.default_rng(1)
    stage, positioner, workspaces = stage_for(world)
    surfaces = [side_surface(SIZE, side, 0.008) for side in Side]
    reachable = [surface for surface in surfaces if not workspaces[up].obstacle(surface.corners())]
    assert len(reachable) == 5
    assert (rotation(up) @ side_surface(SIZE, up, 0).normal).tolist() == [0, 0, 1]
    assert np.linalg.det(rotation(up)) == pytest.approx(1)
    for surface in itertools.chain(*itertools.product(reachable, repeat=2)):
        point = surface.point(*random.uniform(-1, 1, 2) * (surface.half_u, surface.half_v))
        stage.go(point, workspaces[up])
        assert world.in_eut(positioner.at) == pytest.approx(point, abs=2e-6)
    assert world.collisions == []


def test_a_straight_move_between_sides_would_be_recorded_as_a_collision():
    world, workspace = world_for(Side.TOP), Workspace(TRAVEL, ORIGIN, SIZE, 0.008)
    world.travel(workspace.to_machine((-0.12, 0, 0.01)), workspace.to_machine((0.12, 0, 0.01)))
    assert world.collisions


@pytest.mark.parametrize("point", [(0, 0, 0.037), (0, 0, -0.02), (0.21, 0, 0.05)])
def test_nothing_moves_towards_the_eut_under_it_or_out_of_travel(point):
    stage, positioner, _ = stage_for(world_for(Side.TOP))
    with pytest.raises(UnsafeMoveError):
        stage.go(point, Workspace(TRAVEL, ORIGIN, SIZE, 0.008))
    assert positioner.homings == 0


def test_an_eut_too_tall_to_home_over_is_refused():
    assert "home" in Workspace(TRAVEL, ORIGIN, (0.1, 0.1, 0.33), 0.008).obstacle([(0.08, 0, 0.1)])
