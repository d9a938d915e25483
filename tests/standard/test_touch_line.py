"""The line along the normal, and the notice's table of curves."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from nsmeas.numerics.fields.line_fit import line_table
from nsmeas.simulator.scene import Loop
from nsmeas.standard.touch import line_distances
from support.recomputing import evaluated

DISTANCES = np.geomspace(0.017, 0.051, 14)
COIL = Loop((0, 0, -0.004), (0, 0, 1), 0.044, 10, 0.4)
SCATTER = 0.03


def on_axis(distances):
    return COIL.at(np.outer(distances, [0, 0, 1]))[:, 2]


def readings(seed):
    return np.round(on_axis(DISTANCES) + np.random.default_rng(seed).normal(0, SCATTER, len(DISTANCES)), 4)


def table(seed=0):
    return {row.name: row for row in line_table(DISTANCES, readings(seed), 0.0, SCATTER)}


@pytest.mark.parametrize("nearest", [0.017, 0.007, 0.035])
def test_at_least_ten_distances_and_most_obey_equation_1(nearest):
    distances = line_distances(nearest, 0.010)
    assert distances == sorted(set(distances))
    assert distances[0] == nearest
    assert distances == [round(distance, 4) for distance in distances]
    assert sum(distance >= 0.017 for distance in distances) >= 10


def test_the_statistics_are_those_of_ordinary_regression():
    row, expected = table()["Polynomial of order 1"], stats.linregress(DISTANCES, readings(0))
    residuals = readings(0) - expected.intercept - expected.slope * DISTANCES
    assert row.samples == 14
    assert row.multiple_r == pytest.approx(abs(expected.rvalue))
    assert row.adjusted_r_squared == pytest.approx(1 - (1 - expected.rvalue**2) * 13 / 12)
    assert row.standard_error == pytest.approx(np.sqrt(residuals @ residuals / 12))
    assert row.estimate == pytest.approx(expected.intercept)
    assert row.high - row.estimate == pytest.approx(2.1788 * expected.intercept_stderr, rel=1e-4)


def test_polynomials_rise_until_adjusted_r_squared_stops_improving():
    *improving, last = (row.adjusted_r_squared for name, row in table().items() if name.startswith("Polynomial"))
    assert len(improving) >= 3
    assert all(after > before for before, after in pairwise(improving))
    assert last <= improving[-1]


def test_clean_readings_take_the_polynomials_past_the_sixth_order():
    rows = line_table(DISTANCES, on_axis(DISTANCES), 0.0, SCATTER)
    *_, best, last = (row for row in rows if row.name.startswith("Polynomial"))
    assert int(best.name.split()[-1]) > 6
    assert last.standard_error >= best.standard_error


def test_a_point_dipole_has_a_fine_r_squared_but_reads_high_and_does_not_explain():
    row = table()["Point dipole"]
    assert row.r_squared > 0.996
    assert 4 < 20 * np.log10(row.estimate / on_axis([0.0])[0]) < 8
    assert not row.explains


def test_the_right_curve_explains_and_its_bounds_usually_hold_the_truth():
    rows = [table(seed)["Loop on its axis"] for seed in range(60)]
    assert all(row.explains for row in rows)
    assert 52 <= sum(row.low < on_axis([0.0])[0] < row.high for row in rows) <= 60


def test_each_printed_function_gives_its_curve():
    for row in (*table().values(), *line_table(DISTANCES, on_axis(DISTANCES), 0.0, SCATTER)):
        distances, levels = np.transpose(row.curve)
        printed = evaluated(row.function, distances * 1e3)
        assert printed == pytest.approx(levels, rel=1e-3, abs=1e-3)
        assert (distances[0], levels[0]) == (0, row.estimate)
