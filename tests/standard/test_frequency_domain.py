from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nsmeas.instruments.probe import Factor, dbm_to_volts
from nsmeas.numerics.units import parse_factor
from nsmeas.standard.assessment import Component
from nsmeas.standard.emissions import Emission, Modulation
from nsmeas.standard.frequency_domain import assess_components, assess_spectrum
from nsmeas.standard.limits import Band, Field
from nsmeas.standard.spectrum import Segment

EDGES = [3e3, 10e3, 30e3, 100e3, 300e3, 1e6, 3e6, 10e6]
GOOD = {"detector": "peak", "trace_mode": "max-hold", "held": 2.0, "converged": True, "overloaded": False}
FOUR = {128e3: (30, 20, 40), 384e3: (3, 2, 4), 640e3: (0.7, 0.7, 0.7), 896e3: (0.5, 0.3, 0.4)}
SQUARE = {n * 128e3: (40 / n, 0, 0) for n in range(1, 78, 2)}


def segment(tones, low, high, rbw, points=1001, **facts):
    """A Gaussian filter, 3 dB down at half its RBW. Under max-hold, tones within it add in amplitude."""
    frequencies = np.linspace(low, high, points)
    levels = np.full((3, points), 0.002)
    for frequency, axes in tones.items():
        levels += np.outer(axes, 10 ** (-3.0103 / 20 * (2 * (frequencies - frequency) / rbw) ** 2))
    return Segment(frequencies, dict(zip("xyz", levels, strict=True)), rbw, **GOOD | facts)


def spectrum(tones, overlap=3, **facts):
    spans = pairwise(EDGES)
    return [segment(tones, a - overlap * b / 100, b + overlap * b / 100, b / 100, **facts) for a, b in spans]


def blocking(segments, **more):
    return {finding.rule for finding in assess_spectrum(segments, Field.H, **more).findings if finding.blocking}


@pytest.mark.parametrize(("tones", "ratio"), [(FOUR, 0.6717), (SQUARE, 1.102)])
def test_worked_values_from_components_and_from_traces(tones, ratio):
    listed = assess_components([Component(f, axes) for f, axes in tones.items()], Field.H)
    assert listed.level / 90 == pytest.approx(ratio, abs=5e-4)
    swept = assess_spectrum(spectrum(tones), Field.H)
    assert swept.level / 90 == pytest.approx(ratio, rel=2e-3)
    assert swept.findings == ()


def test_the_threshold_applies_to_the_magnitude_and_not_to_the_search():
    assessment = assess_spectrum(spectrum(FOUR), Field.H)
    assert [component.counted for component in assessment.components] == [True, True, True, False]
    assert assessment.search_level - assessment.level == pytest.approx(0.707, abs=0.01)


def test_below_sensitivity_is_zero_with_the_highest_reading():
    assessment = assess_spectrum(spectrum({128e3: (0.5, 0, 0)}), Field.H)
    assert (assessment.level, assessment.findings) == (0, ())
    assert assessment.search_level == pytest.approx(0.5, rel=0.01)


def test_antenna_factor():
    assert dbm_to_volts(-40) * parse_factor("50 dB(S/m)", Field.H) == pytest.approx(0.707, abs=5e-4)
    table = Factor((10.0, 1.0), (1e4, 1e6))
    assert table.at(1e5) == pytest.approx(10**0.5)
    assert np.isnan(table.at([9.9e3, 1.01e6])).all()


@pytest.mark.parametrize("overlap", [0, 3])
@pytest.mark.parametrize("frequency", [3e3, 10e3, 97e3, 99.5e3, 100e3, 100.4e3, 102e3, 104e3, 1e6, 10e6])
def test_a_carrier_where_segments_meet_counts_once(frequency, overlap):
    segments = spectrum({frequency: (40, 0, 0)}, overlap)
    assert assess_spectrum(segments, Field.H).level == pytest.approx(40, rel=0.005)
    assert blocking(segments) == set()


def test_ripple_on_the_top_adds_nothing():
    segments = spectrum({128e3: (40, 0, 0)})
    segments[3].axes["x"][::2] *= 0.9
    assert assess_spectrum(segments, Field.H).level == pytest.approx(40, rel=0.01)


@pytest.mark.slow
@settings(max_examples=300)
@given(st.floats(5e3, 8e6), st.floats(1.012, 1.2), st.floats(3, 40), st.sampled_from([0, 1]))
def test_two_emissions_are_both_summed_or_the_verdict_is_blocked(frequency, apart, second, axis):
    segments = spectrum({frequency: (40, 0, 0), frequency * apart: np.roll((second, 0, 0), axis)})
    level = assess_spectrum(segments, Field.H).level
    rbw = next(s.rbw for s in segments if s.rbw_suits(frequency * apart))
    if frequency * (apart - 1) > 2.5 * rbw:
        assert 0.99 < level / (40 + second) < 1.03  # each stands on the other's skirt
    elif axis == 0:
        # Undeclared lines under an RBW apart look like one: docs/method.md states this limit.
        assert blocking(segments) or 20 * np.log10((40 + second) / level) < 1.2


def test_declared_carriers_that_merge_block():
    declared = [Emission("A", 128e3), Emission("B", 129e3)]
    assert blocking(spectrum({128e3: (40, 0, 0), 129e3: (9, 0, 0)}), emissions=declared) == {"unresolved"}


def test_harmonics_that_run_together_point_to_the_time_domain():
    tones = {n * 5e3: (400 / n, 0, 0) for n in range(1, 200, 2)}
    findings = assess_spectrum(spectrum(tones), Field.H).findings
    assert any(finding.blocking and "time domain" in finding.message for finding in findings)


def test_a_carrier_that_moved_is_not_narrowband():
    moved = spectrum({128e3: (40, 0, 0)})
    for frequency in np.linspace(128e3, 131e3, 20):
        moved[3].axes["x"][:] = np.maximum(moved[3].axes["x"], spectrum({frequency: (40, 0, 0)})[3].axes["x"])
    assert blocking(moved) == {"not-narrowband"}


@pytest.mark.parametrize(("rbw", "allowed"), [(1.25e3, False), (1.28e3, True), (12.8e3, True), (13e3, False)])
def test_rbw_is_one_to_ten_per_cent(rbw, allowed):
    band = Band(60e3, 200e3)
    assert blocking([segment({128e3: (40, 0, 0)}, *band, rbw)], band=band) == (set() if allowed else {"rbw"})


@pytest.mark.parametrize(
    ("facts", "rule"),
    [
        ({"detector": "sample"}, "detector"),
        ({"trace_mode": "clear-write"}, "trace-mode"),
        ({"held": 0.99}, "hold-too-short"),
        ({"converged": False}, "not-converged"),
        ({"overloaded": True}, "overload"),
        ({"vbw": 30.0}, "vbw"),
        ({"points": 41}, "bin-spacing"),
    ],
)
def test_each_broken_rule_blocks(facts, rule):
    assert rule in blocking(spectrum(FOUR, **facts))
    assert blocking(spectrum(FOUR, held=1.0)) == set()


def test_missing_data_blocks():
    no_axis, gap = spectrum(FOUR), spectrum(FOUR)
    del no_axis[0].axes["y"]
    gap[5].axes["z"][7] = np.nan
    assert blocking(no_axis) == {"missing-axis"}
    assert blocking(gap) == {"missing-data"}
    assert blocking(spectrum(FOUR)[1:]) == {"range-not-covered"}


def test_the_hold_must_outlast_a_burst_period():
    slow = [Emission("Ping", 128e3, Modulation.BURST, burst_period=2.5, burst_length=0.5)]
    assert blocking(spectrum(FOUR), emissions=slow) == {"hold-too-short"}
    assert blocking(spectrum(FOUR, held=3.0), emissions=slow) == set()
    assert blocking(spectrum(FOUR, held=3.0, sweep_time=0.6), emissions=slow) == {"burst-missed"}
