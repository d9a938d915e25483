"""The touch estimate against the true maxima of simulated sources."""

import json
from dataclasses import replace
from math import isnan

import numpy as np
import pytest

from nsmeas.simulator.scene import Dipole, Loop
from nsmeas.standard.findings import blocked
from nsmeas.standard.touch import Hint, Method, Samples, TouchEstimate
from support.touch import (
    AWKWARD,
    MM,
    UP,
    Bench,
    Side,
    charge_pair,
    charger,
    decibels,
    estimate,
    figure_of_eight,
    single_coil,
    two_frequencies,
)

PASSES_ON_ITS_AXIS = Side.of(Loop((0, 0, -4 * MM), UP, 44 * MM, 10, 0.4))
QUIET = Bench(scatter_db=0.01, noise=0.003)


def rules(result):
    return {finding.rule: finding.blocking for finding in result.findings}


def errors(family, bench, seeds):
    sides = [family(np.random.default_rng(seed)).scaled_to(40) for seed in seeds]
    results = [bench.estimate(side, seed) for seed, side in enumerate(sides)]
    assert not any(blocked(result.findings) for result in results)
    return decibels(np.array([result.level for result in results]) / 40)


@pytest.fixture(scope="module")
def over_the_wire():
    return QUIET.estimate(PASSES_ON_ITS_AXIS)


def test_a_charger_that_passes_on_its_axis_exceeds_over_its_wire(over_the_wire):
    on_axis = next(row for row in over_the_wire.table if row.name == "Loop on its axis")
    assert on_axis.estimate / 90 == pytest.approx(0.96, abs=0.03)
    assert 1.86 <= over_the_wire.level / 90 < 1.95
    assert np.hypot(*over_the_wire.position) == pytest.approx(22 * MM, abs=1.5 * MM)
    assert over_the_wire.method is Method.SOURCE_MODEL
    assert not over_the_wire.findings


def test_the_model_is_given_in_words_and_numbers(over_the_wire):
    (coil,) = over_the_wire.model.sources
    assert coil.strength == pytest.approx(4, rel=0.01)
    assert coil.centre == pytest.approx((0, 0, -4 * MM), abs=0.1 * MM)
    assert "loop" in over_the_wire.model.description
    assert "44.0 mm across" in over_the_wire.model.description


def test_the_estimate_survives_json_and_repeats(over_the_wire):
    assert TouchEstimate.from_json(json.loads(json.dumps(over_the_wire.to_json(), allow_nan=False))) == over_the_wire
    assert QUIET.estimate(PASSES_ON_ITS_AXIS) == over_the_wire


@pytest.mark.parametrize(
    "bench",
    [
        Bench(),
        Bench(axes=False),
        Bench(scatter_db=0.1),
        Bench(aperture=10 * MM),
        Bench(axis_gains_db=(0.4, -0.4, 0)),
        Bench(nearest=10 * MM),
    ],
    ids=["usual", "levels only", "scatter", "aperture", "imbalance", "close"],
)
def test_single_coils_are_never_half_a_decibel_low(bench):
    spread = errors(single_coil, bench, range(100, 105))
    assert spread.min() > -0.5
    assert np.median(spread) < 1


def test_pairs_of_charges():
    spread = errors(charge_pair, Bench(), range(6))
    assert spread.min() > -0.5
    assert np.median(spread) < 1


def test_a_large_thin_loop_is_not_taken_for_a_deep_one():
    side = Side.of(Loop((4.4 * MM, -0.8 * MM, -4.7 * MM), UP, 62.6 * MM, 10, 0.15))
    result = Bench(axes=False).estimate(side)
    assert [source.centre[2] for source in result.model.sources] == pytest.approx([-4.7 * MM], abs=0.5 * MM)
    assert decibels(result.level / side.true_maximum()) > -0.5


def test_the_separation_moves_the_surface():
    result = Bench().estimate(PASSES_ON_ITS_AXIS, separation=8 * MM)
    assert result.level == pytest.approx(PASSES_ON_ITS_AXIS.true_maximum(8 * MM), rel=0.02)


def test_harmonics_lost_in_the_noise_do_not_bend_the_fit():
    side = PASSES_ON_ITS_AXIS.scaled_to(45)
    result = Bench(harmonics=(0.1, 0.04), noise=0.05).estimate(side)
    assert not blocked(result.findings)
    assert abs(decibels(result.model.best_level / (45 * 1.14))) < 0.5
    assert result.level > 45 * 1.14


def test_a_source_at_its_own_frequency_is_not_taken_for_a_harmonic():
    for seed in range(4):
        plane, line = Bench().scan(two_frequencies(np.random.default_rng(seed)))
        samples = plane.joined(line)
        assert np.array_equal(samples.with_lost_harmonics().levels, samples.levels)


def test_one_stray_noise_peak_in_a_weak_reading_does_not_block():
    side = Side.of(Dipole((0, 0, -6 * MM), (1, 0, 0), 24 * MM, 1.5e-13), half_extent=(32 * MM, 32 * MM))
    plane, line = Bench(scatter_db=0.001, noise=0.001, axes=False).scan(side)
    line.levels[-1] += 0.015
    result = estimate(side, plane, line)
    assert result.model.explains
    assert not blocked(result.findings)


def test_a_wrong_declaration_does_not_lower_the_estimate(over_the_wire):
    result = QUIET.estimate(PASSES_ON_ITS_AXIS, hints=[Hint(size=70 * MM, depth=12 * MM, centre=(0.01, 0), normal=UP)])
    assert result.level == pytest.approx(over_the_wire.level, rel=0.01)


@pytest.mark.parametrize(
    ("hint", "blocks"), [(Hint(8 * MM), True), (Hint(8 * MM, 18 * MM), False), (Hint(30 * MM), False)]
)
def test_a_small_declared_antenna_that_does_not_show_blocks(hint, blocks):
    result = QUIET.estimate(PASSES_ON_ITS_AXIS, hints=[Hint(44 * MM), hint])
    assert rules(result) == ({"touch-unseen-antenna": True} if blocks else {})


@pytest.mark.parametrize("bench", [Bench(axes=False), Bench(scatter_db=0.1, noise=0.05)], ids=["levels only", "noisy"])
def test_a_charger_well_under_the_limit_is_blocked_on_no_side(bench):
    for seed, side in enumerate(charger(np.random.default_rng(1))):
        result = bench.estimate(side, seed)
        assert not blocked(result.findings)
        assert 0.85 * side.true_maximum() < result.level < side.limit


@pytest.mark.parametrize("family", AWKWARD)
def test_no_awkward_source_above_the_limit_complies(family):
    result = Bench().estimate(family(np.random.default_rng(100)).scaled_to(1.02 * 90))
    assert result.level > 90 or blocked(result.findings)


def test_two_opposed_coils_are_both_found():
    left, right = (Loop((u, 0, -5 * MM), UP, 36 * MM, 10, 0.1) for u in (-24 * MM, 24 * MM))
    side = Side((((left, 1), (right, -0.7)),), (65 * MM, 40 * MM))
    result = Bench().estimate(side)
    assert sorted(source.centre[0] for source in result.model.sources) == pytest.approx([-0.024, 0.024], abs=0.5 * MM)
    assert -0.5 < decibels(result.level / side.true_maximum()) < 1


@pytest.mark.parametrize(("inner", "blocks"), [(1 * MM, True), (20 * MM, False)])
def test_a_spiral_without_an_opening_needs_a_margin(inner, blocks):
    side = Side.of(Loop((0, 0, -5 * MM), UP, 50 * MM, 20, 0.1, inner)).scaled_to(60)
    assert blocked(QUIET.estimate(side).findings) == blocks


def test_an_estimate_just_under_the_limit_blocks_when_the_readings_allow_more():
    samples = Bench(scatter_db=0.1).scan(PASSES_ON_ITS_AXIS)
    level = estimate(PASSES_ON_ITS_AXIS, *samples).level
    assert rules(estimate(PASSES_ON_ITS_AXIS, *samples, limit=1.01 * level))["touch-too-close"]
    assert not blocked(estimate(PASSES_ON_ITS_AXIS, *samples, limit=0.99 * level).findings)
    assert not blocked(estimate(PASSES_ON_ITS_AXIS, *samples, limit=1.5 * level).findings)


@pytest.fixture(scope="module")
def unexplained():
    side = figure_of_eight(np.random.default_rng(0)).scaled_to(90)
    return side, *QUIET.scan(side)


def test_an_unexplained_source_blocks_unless_ten_decibels_under(unexplained):
    level = estimate(*unexplained).level
    for margin_db, blocks in ((9.9, True), (10.1, False)):
        result = estimate(*unexplained, limit=level * 10 ** (margin_db / 20))
        assert result.level >= max(row.estimate for row in result.table if row.explains)
        assert not result.model.explains
        assert rules(result) == {"touch-unexplained": blocks}


def test_the_line_method_takes_the_highest_curve_that_explains_and_says_so(unexplained):
    result = estimate(*unexplained, line_method=True)
    assert result.level == max(row.estimate for row in result.table if row.explains)
    assert result.method is Method.LINE_FIT
    assert rules(result) == {"touch-line-method": False}


def test_the_line_method_does_not_override_a_model_that_explains(over_the_wire):
    assert QUIET.estimate(PASSES_ON_ITS_AXIS, line_method=True) == over_the_wire


@pytest.mark.parametrize(("noise", "blocks"), [(0.05, False), (1.0, True)])
def test_noise_alone_gives_a_bound(noise, blocks):
    # Its field at the plane is a tenth of the noise.
    faint = Side.of(Dipole((0, 0, -3 * MM), (1, 0, 0), 20 * MM, noise * 6e-15))
    result = Bench(noise=noise).estimate(faint)
    assert result.method is Method.NOISE_BOUND
    assert result.level > faint.true_maximum()
    assert rules(result) == {"touch-noise": blocks}


def test_a_lost_reading_blocks():
    plane, line = Bench().scan(PASSES_ON_ITS_AXIS)
    plane.levels[3] = np.nan
    result = estimate(PASSES_ON_ITS_AXIS, plane, line)
    assert rules(result)["touch-samples"]
    assert result.level > 160


@pytest.mark.parametrize(("count", "enough"), [(9, False), (10, True)])
def test_the_line_needs_ten_distances(count, enough):
    plane, line = Bench(axes=False).scan(PASSES_ON_ITS_AXIS)
    result = estimate(PASSES_ON_ITS_AXIS, plane, Samples(line.positions[:count], line.levels[:count]))
    assert blocked(result.findings) != enough
    assert isnan(result.level) != enough


def test_readings_of_zero_never_comply():
    plane, line = (replace(part, levels=0 * part.levels) for part in Bench().scan(PASSES_ON_ITS_AXIS))
    result = estimate(PASSES_ON_ITS_AXIS, plane, line)
    assert isnan(result.level)
    assert rules(result) == {"touch-samples": True}
