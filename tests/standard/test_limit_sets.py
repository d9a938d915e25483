"""Expected values are worked out by hand from the limits' formulas."""

import pytest

from nsmeas.standard.assessment import Component
from nsmeas.standard.frequency_domain import summed_level
from nsmeas.standard.limit_sets import LIMIT_SETS, NS
from nsmeas.standard.limit_sets.limit_set import larger_at_each_frequency
from nsmeas.standard.limit_sets.rating import Gauge
from nsmeas.standard.limits import FULL_BAND, Band, BodyRegion, Environment, Field

E, H = Field.E, Field.H
PUBLIC, CONTROLLED = Environment.UNCONTROLLED, Environment.CONTROLLED


def lines(*pairs, rbw=None):
    return [Component(1e3 * khz, (level, 0.0, 0.0), rbw) for khz, level in pairs]


TOP = lines((128, 37.53), (384, 3.753), (640, 1.501))


@pytest.mark.parametrize(("name", "ratio"), [("sar", 48.9), ("fcc", 536), ("icnirp-2010", 2.04), ("ns", 0.4754)])
def test_the_examples_top_side(name, ratio):
    assert float(f"{LIMIT_SETS[name].ratio(TOP, H, PUBLIC):.4g}") == pytest.approx(ratio, rel=2e-3)


@pytest.mark.parametrize(
    ("name", "field", "environment", "pairs", "ratio"),
    [
        ("sar", H, CONTROLLED, [(200, 4.0)], 0.25),
        ("sar", H, PUBLIC, [(85, 50.0)], 0.0),  # under its band
        ("sar", H, PUBLIC, [(5000, 0.073)], 0.25),  # far under 1 A/m, and it counts
        ("sar", H, PUBLIC, [(200, 0.49)], 0.0),  # under 0.1/f
        ("sar", E, PUBLIC, [(1000, 80.0), (4000, 21.75)], 0.25),
        ("sar", E, CONTROLLED, [(1200, 80.0), (4000, 48.25)], 0.25),
        ("fcc", H, PUBLIC, [(1300, 0.815), (2000, 0.5475)], 0.5),
        ("fcc", H, CONTROLLED, [(2000, 0.815), (6000, 0.4075)], 0.5),
        ("fcc", E, PUBLIC, [(128, 307.0), (8240, 50.0)], 0.5),
        ("fcc", E, CONTROLLED, [(2000, 307.0), (9210, 100.0)], 0.5),
        ("fcc", H, PUBLIC, [(30, 27.0), (90, 9.0), (150, 0.815)], 0.4),  # the higher of two sums
        ("icnirp-2010", H, CONTROLLED, [(20, 39.5), (60, 0.5)], 0.5),
        ("icnirp-2010", E, PUBLIC, [(20, 41.5)], 0.5),
    ],
)
def test_bands_thresholds_and_sums(name, field, environment, pairs, ratio):
    assert LIMIT_SETS[name].ratio(lines(*pairs), field, environment) == pytest.approx(ratio)


def test_a_carrier_at_the_edge_of_a_band_counts_though_it_reads_just_outside():
    assert LIMIT_SETS["sar"].ratio(lines((99.9, 7.3), rbw=1e3), H, PUBLIC) == pytest.approx(1.0)
    assert LIMIT_SETS["fcc"].ratio(lines((99.9, 1.63), rbw=1e3), H, PUBLIC) == pytest.approx(1.0)


def test_ns_is_equations_4_and_5():
    components = lines((128, 40), (384, 1.2), (640, 0.9))
    assert NS.ratio(components, H, PUBLIC, BodyRegion.ARM) == pytest.approx(41.2 / 225)
    assert summed_level(components) == pytest.approx(41.2)
    assert (NS.band(E, PUBLIC), NS.threshold(E, PUBLIC, 5e3)) == (FULL_BAND, 1.0)


def test_sar_takes_the_larger_field_at_each_frequency():
    sar = LIMIT_SETS["sar"]
    h = sar.terms(lines((1000, 0.365), (4000, 0.09125), (9000, 0.73 / 90)), H, PUBLIC)  # 0.25, 0.25, under threshold
    e = sar.terms(lines((4001, 34.8), (9000, 5.8)), E, PUBLIC)  # 0.64 and 0.04
    assert larger_at_each_frequency(e, h) == pytest.approx(0.25 + 0.64 + 0.04, rel=1e-3)


def test_a_waveform_gives_a_ratio_only_against_a_flat_limit_that_adds_linearly():
    def rating(name, band=FULL_BAND):
        return Gauge(LIMIT_SETS[name], H, PUBLIC, band).of_waveform(0.73, 0.73, 0.73)[:3]

    assert rating("sar") == (None, 0, pytest.approx(100))
    assert rating("sar", Band(3e3, 5e5)) == (None, 0, pytest.approx(0.25))
    assert rating("fcc", Band(3e3, 5e5)) == (None, 0, pytest.approx((0.73 / 1.63) ** 2))
    assert rating("icnirp-2010") == pytest.approx((0.73 / 21, 0.73 / 21 / 2**0.5, 0.73 / 21))
