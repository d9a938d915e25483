import numpy as np
import pytest

from nsmeas.numerics.fields.level_map import Face
from nsmeas.numerics.fields.silent_axes import must_have_every_axis
from nsmeas.procedures.procedure import Purpose
from nsmeas.procedures.scans.search import Grid, Stagger, adaptive
from nsmeas.procedures.scans.surface_scan import SurfaceScan
from nsmeas.standard.assessment import Assessment
from nsmeas.standard.geometry import Box, Side, side_surface
from support import search_scenes

HEIGHT = 0.02
FACE = Face((-0.1, -0.05), (0.1, 0.05))
GRID, ROWS = Grid(0.12, 0.07, 1.25 * HEIGHT), Stagger(0.12, 0.07, FACE, HEIGHT)
EITHER_START = pytest.mark.parametrize("first", [GRID, ROWS], ids=["grid", "rows"])


def spot(centre, strength=50.0):
    """A vertical point dipole, HEIGHT below the surface: the sharpest peak that a source there can make."""

    def level(place):
        squared = (np.subtract(place, centre) ** 2).sum() / HEIGHT**2
        return strength * np.sqrt(1 + 3 / (1 + squared)) / 2 / (1 + squared) ** 1.5

    return level


def explore(level, first=ROWS, dropped=(), to=0.0, face=FACE):
    """The readings whose numbers are `dropped` fall `to` that share."""
    numbers = iter(range(10_000))
    search = adaptive(first, face, HEIGHT)
    return search_scenes.explore(search, lambda place: level(place) * (to if next(numbers) in dropped else 1) + 1e-3)


def miss_db(seen, true=50.0):
    return 20 * np.log10(true / max(seen)[0])


@EITHER_START
@pytest.mark.parametrize("seed", range(10))
def test_the_stronger_of_two_near_equal_spots_is_found_wherever_it_lies(first, seed):
    random = np.random.default_rng(seed)
    weak, strong = spot(first.places[8], 48.0), spot(random.uniform((-0.1, -0.05), (0.1, 0.05)))
    assert miss_db(explore(lambda place: max(weak(place), strong(place)), first)) < 0.1


@pytest.mark.parametrize("half", [(0.1, 0.05), (0.1, 0.005), (0.005, 0.3), (0.003, 0.003), (0.031, 0.047)])
def test_the_first_points_leave_no_part_of_the_face_out_of_reach(half):
    rows = Stagger(half[0] + HEIGHT, half[1] + HEIGHT, Face((-half[0], -half[1]), half), HEIGHT)
    around = np.array(Grid(half[0] + HEIGHT / 2, half[1] + HEIGHT / 2, HEIGHT / 10).places)
    assert np.linalg.norm(around[:, None] - rows.places, axis=2).min(axis=1).max() <= 1.2001 * HEIGHT
    assert (np.abs(rows.places) <= np.add(half, HEIGHT)).all()
    assert len(rows.places) < Grid(rows.half_u, rows.half_v, 1.25 * HEIGHT).size / 2


@pytest.mark.parametrize("centre", [(0.1, 0.05), (-0.1, 0.05), (0.12, -0.07), (0.0, 0.068)])
def test_a_peak_at_a_corner_or_beside_the_face_is_found(centre):
    assert miss_db(explore(spot(centre))) < 0.1


@pytest.mark.parametrize("centre", [(0.098, -0.044), (0.099, -0.049), (0.1, 0.048), (-0.098, 0.044)])
def test_a_sharp_peak_just_inside_a_corner_is_climbed_to_its_top(centre):
    assert miss_db(explore(spot(centre))) < 0.1


@pytest.mark.parametrize("seed", [51, 355, 497, 530])
def test_the_sharp_peaks_of_two_opposed_coils_are_found_beside_a_broad_one(seed):
    scene = search_scenes.draw_scene("opposed", seed, HEIGHT)
    assert search_scenes.searched(scene, np.random.default_rng(0), 0)[0] < 0.1


def test_a_line_is_searched_too():
    assert miss_db(explore(spot((0.031, 0)), Grid(0.12, 0.0, 0.025))) < 0.1


@pytest.mark.parametrize("centre", [(0.0, 0.0), (0.149, 0.003), (-0.37, 0.16)])
def test_a_large_surface_is_searched_across_the_borders_of_its_tiles(centre):
    face, weak, strong = Face((-0.4, -0.2), (0.4, 0.2)), spot((0.3, -0.1), 49.0), spot(centre)
    assert miss_db(explore(lambda p: max(weak(p), strong(p)), Stagger(0.42, 0.22, face, HEIGHT), face=face)) < 0.1


@EITHER_START
@pytest.mark.parametrize("noise", [0.0, 0.01, 0.12])
def test_noise_is_not_refined(first, noise):
    random = np.random.default_rng(0)
    seen = search_scenes.explore(adaptive(first, FACE, HEIGHT), lambda _: noise * random.uniform(0.9, 1.1))
    assert len(seen) == len(first.places)


@pytest.mark.parametrize("seed", range(5))
def test_a_weak_surface_hides_no_more_than_the_sensitivity_level(seed):
    hidden = spot(np.random.default_rng(seed).uniform((-0.1, -0.05), (0.1, 0.05)), 2.1)
    assert miss_db(explore(lambda place: max(hidden(place), spot(ROWS.places[8], 1.0)(place))), 2.1) < 0.2


@pytest.mark.parametrize(
    ("first", "dropped"),
    [(GRID, range(40)), (GRID, range(30, 50)), (GRID, [77]), (ROWS, range(12)), (ROWS, range(7, 18))],
)
def test_points_where_the_carrier_vanished_are_measured_again(first, dropped):
    assert miss_db(explore(spot((0.01, -0.008)), first, dropped)) < 0.1


@pytest.mark.parametrize("to", [0.0, 0.5, 0.8])
def test_no_single_dip_hides_the_maximum(to):
    level = spot((0.01, -0.008))
    assert max(miss_db(explore(level, dropped=[n], to=to)) for n in range(7, len(explore(level)))) < 0.1


def test_scatter_costs_few_points_and_little_more_than_itself():
    scenes, random = [search_scenes.draw_scene("coils", seed, HEIGHT) for seed in range(6)], np.random.default_rng(1)
    misses, paths = zip(*(search_scenes.searched(scene, random, 0.1) for scene in scenes), strict=True)
    assert max(misses) < 0.3
    assert max(map(len, paths)) < GRID.size + 15


@EITHER_START
@pytest.mark.parametrize("centre", [(0.0, 0.0), (0.03, 0.0), (0.012, -0.007)])
def test_another_computers_rounding_gives_the_same_points(first, centre):
    """A symmetric field is full of ties."""
    level, random = spot(centre), np.random.default_rng(0)
    here, there = explore(level, first), explore(lambda place: level(place) * (1 + 1e-12 * random.normal()), first)
    assert [place for _, place in here] == [place for _, place in there]


def test_a_narrow_side_gets_the_points_that_show_a_dead_axis():
    face = Face((-0.1, -0.005), (0.1, 0.005))
    levels, places = zip(*explore(spot((0.02, 0), 1.8), Stagger(0.12, 0.025, face, HEIGHT), face=face), strict=True)
    assert must_have_every_axis(np.array(places), np.array(levels), np.full(len(levels), 0.02))


@pytest.mark.parametrize(
    ("silent", "previewed"), [*((n, False) for n in (1, 4, 7, 10, 13, 14)), (17, True), (25, True)]
)
def test_an_eut_that_is_silent_for_the_first_steps_is_searched_again(silent, previewed):
    """Nothing has been heard that could serve as a reference. The first points are 13, and a full reading follows."""
    size, numbers, finals = (0.3, 0.01, 0.01), iter(range(-previewed, 999)), []
    surface, spots = side_surface(size, Side.TOP, HEIGHT), [spot((-0.14, 0), 100.0), spot((0.14, 0), 30.0)]
    spots += [spot((0, 0), 5.0)] * previewed

    def read(step):
        level = 0.003 if 0 <= next(numbers) < silent else max(each(step.position[:2]) for each in spots)
        finals.extend([level] * (step.purpose is Purpose.FINAL))
        return Assessment(level * (level > 1), level)

    search_scenes.explore(
        SurfaceScan(surface, sources=Box.standing(size), staggered=True, preview=previewed).steps(), read
    )
    assert max(finals) == pytest.approx(100, rel=0.01)
