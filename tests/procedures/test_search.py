import numpy as np
import pytest

from nsmeas.procedures.scans.search import Grid, adaptive

HEIGHT = 0.02
GRID = Grid(0.12, 0.07, 1.25 * HEIGHT)


def spot(centre, strength=50.0):
    """A vertical point dipole, HEIGHT below the surface: the sharpest peak that a source there can make."""

    def level(place):
        squared = (np.subtract(place, centre) ** 2).sum() / HEIGHT**2
        return strength * np.sqrt(1 + 3 / (1 + squared)) / 2 / (1 + squared) ** 1.5

    return level


def explore(level, grid=GRID, dropped=()):
    search, seen = adaptive(grid, HEIGHT, 0.45), []
    try:
        place = next(search)
        while True:
            seen.append((0.001 if len(seen) in dropped else level(place), place))
            place = search.send(seen[-1][0])
    except StopIteration:
        return seen


@pytest.mark.parametrize("seed", range(20))
def test_the_stronger_of_two_near_equal_spots_is_found_wherever_it_lies(seed):
    random = np.random.default_rng(seed)
    weak, strong = spot(GRID.place((2, 3)), 48.0), spot(random.uniform((0.02, -0.06), (0.11, 0.06)))
    best = max(explore(lambda place: max(weak(place), strong(place))))[0]
    assert 20 * np.log10(50 / best) < 0.1


def test_a_line_is_searched_too():
    assert max(explore(spot((0.031, 0)), Grid(0.12, 0.0, 0.025)))[0] == pytest.approx(50, rel=0.01)


def test_noise_is_not_refined():
    assert len(explore(lambda place: 0.01)) == GRID.size


@pytest.mark.parametrize("dropped", [range(40), range(30, 50), range(77, 78)])
def test_points_where_the_carrier_vanished_are_measured_again(dropped):
    assert max(explore(spot((0.01, -0.008)), dropped=dropped))[0] == pytest.approx(50, rel=0.01)
