import numpy as np
import pytest

from nsmeas.standard.assessment import Assessment, Component
from nsmeas.standard.averaging import HEIGHTS, Area, covers_body, grid_areas, grid_places, line_places, refusal
from nsmeas.standard.shutdown import time_shutdown


def reading(*levels):
    components = tuple(Component(100e3 * (2 * n + 1), (level,)) for n, level in enumerate(levels))
    return Assessment(sum(level for level in levels if level > 1), sum(levels), components=components)


@pytest.mark.parametrize(("others", "allowed"), [(37.5, True), (37.4, False)])
def test_the_mean_must_reach_half_the_maximum(others, allowed):
    assert (refusal([reading(100), *[reading(others)] * 4], reading(100)) is None) == allowed


@pytest.mark.parametrize(("maximum", "allowed"), [(100, True), (100.1, False)])
def test_a_maximum_outside_the_grid_counts_too(maximum, allowed):
    assert (refusal([reading(50)] * 9, reading(maximum)) is None) == allowed


@pytest.mark.parametrize(("faint", "allowed"), [(1.01, True), (0.99, False)])
def test_every_point_and_every_frequency_must_be_above_sensitivity(faint, allowed):
    assert (refusal([*[reading(2)] * 4, reading(faint)], reading(2)) is None) == allowed
    waveforms = [*[Assessment(2, 2)] * 4, Assessment(faint, faint)]
    assert (refusal(waveforms, waveforms[0]) is None) == allowed
    assert (refusal([*[reading(20, 2)] * 4, reading(20, faint)], reading(20, 2)) is None) == allowed


@pytest.mark.parametrize(("height", "count"), [(1.004, 5), (1.006, 6)])
def test_a_height_that_coincides_with_the_maximum_counts_once(height, count):
    places = line_places((0.1, height), HEIGHTS, 0.005)
    assert len(places) == count and (0.1, height) in places


@pytest.mark.parametrize(
    ("heights", "enough"),
    [
        (HEIGHTS, True),
        ((0.1, 0.5, 0.9, 1.3, 1.7), True),
        ((0.4, 0.8, 1.2, 1.6), False),
        ((0.2, 0.61, 1.0, 1.4, 1.8), False),
        ((0.2, 0.6, 1.0, 1.4, 1.81), False),
        ((0.4, 0.8, 1.2, 1.6, 1.6), False),
    ],
)
def test_the_heights_must_cover_the_body(heights, enough):
    assert covers_body(heights) == enough


def spans(areas):
    return [tuple(round(edge, 6) for edge in (a.left, a.right, a.bottom, a.top)) for a in areas]


def test_a_small_antenna_is_its_own_grid_and_a_large_one_gets_torsos_within_it():
    assert spans(grid_areas(Area(0, 0.3, 1, 1.6), (0.1, 1.1), False)) == [(0, 0.3, 1, 1.6)]
    assert spans(grid_areas(Area(0, 1, 1, 1.6), (0.5, 1.1), False)) == [
        (0.2, 0.5, 1, 1.6),
        (0.35, 0.65, 1, 1.6),
        (0.5, 0.8, 1, 1.6),
    ]
    assert spans(grid_areas(Area(0, 1, 0, 1), (1.05, -0.1), False)) == [(0.7, 1, 0, 0.6)]


def test_a_tall_wide_floor_standing_antenna_has_the_grids_edge_at_the_maximum_and_85_cm_up():
    assert spans(grid_areas(Area(0, 0.31, 0, 1.46), (0.1, 0.4), True)) == [
        (-0.2, 0.1, 0.85, 1.45),
        (0.1, 0.4, 0.85, 1.45),
    ]
    assert spans(grid_areas(Area(0, 0.30, 0, 1.46), (0.1, 0.4), True)) == [(0, 0.3, 0.85, 1.45)]
    assert spans(grid_areas(Area(0, 0.31, 0, 1.45), (0.0, 0.4), True)) == [(0, 0.3, 0.85, 1.45)]


def test_a_low_floor_standing_antenna_is_averaged_only_above_85_cm():
    assert spans(grid_areas(Area(0, 0.2, 0.5, 0.86), (0.1, 0.7), True)) == [(0, 0.2, 0.85, 0.86)]
    assert grid_areas(Area(0, 0.2, 0.5, 0.85), (0.1, 0.7), True) == []


@pytest.mark.parametrize(("size", "count", "central"), [(0.0299, 5, (0.01495, 0.01495)), (0.030, 9, (0.01, 0.01))])
def test_an_antenna_under_three_probes_across_has_five_points(size, count, central):
    area = Area(0, size, 0, size)
    places = grid_places(area, area, (0.01, 0.01), 0.01)
    assert len(set(places)) == count and places[-1] == central


@pytest.mark.parametrize(
    ("antenna_width", "highest", "central"),
    [
        (0.3, (0.1, 0.2), (0.1, 0.2)),
        (0.3, (0.004, 0.3), (0.15, 0.3)),  # on an outer point
        (0.3, (0.006, 0.3), (0.006, 0.3)),
        (0.3, (0.0, 0.1), (0.0, 0.1)),  # on the perimeter, between two points
        (0.31, (0.0, 0.1), (0.15, 0.3)),
    ],
)
def test_the_central_point_is_at_the_maximum_unless_they_coincide(antenna_width, highest, central):
    assert grid_places(Area(0, 0.3, 0, 0.6), Area(0, antenna_width, 0, 0.6), highest, 0.01)[-1] == central


def envelope(*steps):
    """Five seconds in milliseconds: 50 A/m, then each (time, level)."""
    levels = np.full(5000, 50.0)
    for time, level in steps:
        levels[round(1e3 * time) :] = level
    return levels


@pytest.mark.parametrize(("off", "in_time"), [(1.94, True), (1.96, False)])
def test_a_shutdown_must_take_less_than_a_second_from_just_before_the_cue(off, in_time):
    shutdown = time_shutdown(envelope((off, 0.1)), 1e-3, 1.0, 0.2)
    assert shutdown.in_time == in_time and shutdown.time == pytest.approx(off - 0.95)


def test_a_change_before_the_cue_starts_the_clock_and_a_later_one_does_not():
    assert time_shutdown(envelope((0.5, 70), (1.6, 0.1)), 1e-3, 1.0, 0.2).time == pytest.approx(1.1)
    assert time_shutdown(envelope((1.5, 70), (1.6, 0.1)), 1e-3, 1.0, 0.2).time == pytest.approx(0.65)


@pytest.mark.parametrize(
    ("levels", "cue", "noise"),
    [
        (envelope(), 1.0, 0.2),
        (envelope((1.3, 5.1)), 1.0, 0.2),
        (envelope((0.8, 0.1)), 1.0, 0.2),
        (envelope((1.3, 0.1)), 1.0, 5.0),
        (envelope((1.3, 0.1)), -0.5, 0.2),
        (envelope((1.3, np.nan)), 1.0, 0.2),
        (envelope((1.3, 0.1), (4.5, 50), (4.6, 0.1)), 1.0, 0.2),
        (np.zeros(5000), 1.0, 0.0),
    ],
)
def test_a_record_that_does_not_show_the_shutdown_never_passes(levels, cue, noise):
    shutdown = time_shutdown(levels, 1e-3, cue, noise)
    assert not shutdown.in_time and shutdown.doubt


@pytest.mark.parametrize(("ping", "time"), [(0.05, 0.35), (0.03, 2.1), (0.0, 2.1)])
def test_only_a_declared_ping_may_follow_the_shutdown(ping, time):
    levels = envelope((1.3, 4.9), (3.0, 50), (3.05, 0.1))
    assert time_shutdown(levels, 1e-3, 1.0, 0.2, ping).time == pytest.approx(time)
