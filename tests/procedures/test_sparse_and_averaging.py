import numpy as np
import pytest

from nsmeas.procedures.movement.by_hand import Landmark, directions
from nsmeas.procedures.procedure import Purpose
from nsmeas.procedures.scans.averaging import GridAverage, LineAverage
from nsmeas.procedures.scans.sparse_scan import SparseScan
from nsmeas.procedures.scans.surface_scan import SurfaceScan
from nsmeas.simulator.scene import Loop
from nsmeas.standard.averaging import HEIGHTS, Area
from nsmeas.standard.geometry import Box, Side, side_surface
from support.devices import drive

GATE = (0.5, 0.06, 1.6)


def dipoles(random, count):
    """Point dipoles just behind the gate's front, the sharpest sources that it could hold."""
    centres = random.uniform((-0.25, -0.03, 0), (0.25, -0.03, 1.6), (count, 3))
    moments = random.normal(size=(count, 3))

    def level(points):
        offsets = np.atleast_2d(points)[:, None] - centres
        distance = np.linalg.norm(offsets, axis=2, keepdims=True)
        along = (offsets * moments).sum(axis=2, keepdims=True)
        return np.linalg.norm(((3 * along * offsets / distance**2 - moments) / distance**3).sum(axis=1), axis=1)

    return level


@pytest.mark.parametrize("seed", range(30))
def test_a_sparse_search_never_bounds_the_field_under_its_true_maximum(seed):
    random = np.random.default_rng(seed)
    surface, field = side_surface(GATE, Side.FRONT, random.uniform(0.1, 0.3)), dipoles(random, 1 + seed % 3)
    u, v = np.meshgrid(np.linspace(-1, 1, 90) * surface.half_u, np.linspace(-1, 1, 200) * surface.half_v)
    dense = surface.origin + np.column_stack([u.ravel(), v.ravel(), np.full(u.size, surface.distance)]) @ surface.frame
    true = (20.0, 60.0, 93.0)[seed // 10]
    scale = true / field(dense).max()
    scan = SparseScan(surface, sources=Box.standing(GATE), limit=90.0, harmless=90.0)
    conclusion, steps = drive(scan, lambda point: scale * field(point)[0])
    found = max(scale * field(step.position)[0] for step in steps if step.purpose is Purpose.FINAL)
    assert conclusion.search.bound >= true
    assert found > 90 if true > 90 else conclusion.search.bound <= 90


def test_a_weak_side_takes_few_points():
    scan = SparseScan(side_surface(GATE, Side.FRONT, 0.2), sources=Box.standing(GATE), limit=90.0, harmless=90.0)
    _, steps = drive(scan, lambda point: 3 - abs(point[2] - 1))
    assert len(steps) < 30 < SurfaceScan(scan.surface).grid.size


def finals(conclusion):
    return np.array([point.position for point in conclusion.average.points])


@pytest.mark.parametrize(("width", "method"), [(0.6, "average"), (0.3, "maximum")])
def test_the_line_goes_through_the_maximum_and_a_peaked_field_is_refused(width, method):
    def level(point):
        return 10 + 60 * np.exp(-((point[0] - 0.1) ** 2 + (point[2] - 1.1) ** 2) / width**2)

    scan = SurfaceScan(side_surface(GATE, Side.FRONT, 0.2))
    conclusion, steps = drive(LineAverage(scan, 0.0, 0.01, HEIGHTS), level)
    points = finals(conclusion)
    assert points[:, 0] == pytest.approx(0.1, abs=0.03)
    assert points[:, 2] == pytest.approx([0.2, 0.6, 1.0, 1.1, 1.4, 1.8], abs=0.03)
    assert {tuple(point) for point in points} == {step.position for step in steps if step.purpose is Purpose.FINAL}
    assert conclusion.method == method
    if method == "average":
        assert conclusion.level == pytest.approx(np.mean([level(point) for point in points]))
    else:
        assert conclusion.level is None and [f.rule for f in conclusion.findings] == ["averaging-refused"]


def grid_over(coil, antenna, standing):
    scan = SurfaceScan(side_surface(GATE, Side.FRONT, 0.2))
    procedure = GridAverage(scan, 0.0, 0.01, (antenna,), standing)
    return drive(procedure, lambda point: np.linalg.norm(coil.at(np.array([point]))))[0]


def test_the_torso_grid_takes_the_side_of_the_maximum_with_the_higher_corners():
    coil = Loop((0.1, 0, 1.0), (0, 1, 0), 0.3, 10, 10.0)
    conclusion = grid_over(coil, Area(-0.25, 0.25, 0.05, 1.55), standing=True)
    points = finals(conclusion)
    assert len(points) == 9 and (points[:, 2].min(), points[:, 2].max()) == (0.85, 1.45)
    assert np.ptp(points[:, 0]) == pytest.approx(0.3)
    assert min(abs(points[:, 0].min() - 0.1), abs(points[:, 0].max() - 0.1)) < 0.02
    assert points[-1] == pytest.approx(points[:8].mean(axis=0))


def test_a_large_antennas_grid_is_never_milder_than_one_centred_on_the_maximum():
    coil = Loop((0.05, 0, 0.7), (0, 1, 0), 0.4, 10, 10.0)
    averaging = grid_over(coil, Area(-0.25, 0.25, 0.05, 1.55), standing=False).average
    points = np.array([point.position for point in averaging.points])
    assert np.ptp(points, axis=0) == pytest.approx((0.3, 0, 0.6))
    for height in (0.4, 0.7, 1.0):
        grid = [(0.05 + x, -0.23, height + z) for x in (-0.15, 0, 0.15) for z in (-0.3, 0, 0.3)]
        assert averaging.mean > 0.99 * np.linalg.norm(coil.at(np.array(grid)), axis=1).mean()


def test_a_maximum_below_the_grid_is_sought_again_within_it_and_an_antenna_under_85_cm_is_refused():
    coil = Loop((0.03, 0, 0.8), (0, 1, 0), 0.28, 10, 10.0)
    central = finals(grid_over(coil, Area(-0.14, 0.14, 0.66, 0.94), standing=True))[-1]
    assert central == pytest.approx((0.03, -0.23, 0.85), abs=0.01)
    low = grid_over(coil, Area(-0.14, 0.14, 0.5, 0.8), standing=True)
    assert (low.level, [finding.clause for finding in low.findings]) == (None, ["D.1.1"])


def test_directions_are_from_what_a_person_can_measure():
    gate = Landmark("the EUT", Box.standing(GATE), "the floor")
    assert directions((-0.15, -0.23, 0.85), gate).startswith(
        "200 mm out from the front side, 150 mm left of the middle, 850 mm above the floor"
    )
    assert directions((0, 0.01, 1.62), gate).startswith(
        "20 mm above the top, midway between left and right, 10 mm behind the middle"
    )
