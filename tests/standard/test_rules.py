from dataclasses import replace
from datetime import date

import pytest

from nsmeas.standard import ambient, frequency_range, probe_rules, uncertainty
from nsmeas.standard.assessment import Component
from nsmeas.standard.emissions import Emission, Modulation, choose_domain
from nsmeas.standard.findings import blocker, format_ratio, note, verdict
from nsmeas.standard.limits import FULL_BAND, Band, BodyRegion, Environment, Field, reference_level
from nsmeas.standard.total_exposure import Contribution, check_stricter_rule, totals

TODAY = date(2026, 6, 1)
PROBE = probe_rules.ProbeFigures(0.01, 1.0, 1.0, (28.4, 160.1), 0.5, 1.0, 0.0005, TODAY)


def rules(findings):
    return {finding.rule for finding in findings}


def line(frequency, level, rbw=3e3):
    return Component(frequency, (level, 0, 0), rbw)


def test_reference_levels():
    def levels(field, environment):
        return [reference_level(field, environment, region) for region in BodyRegion]

    assert levels(Field.H, Environment.UNCONTROLLED) == [90, 135, 225, 450]
    assert levels(Field.H, Environment.CONTROLLED) == [180, 180, 225, 450]
    assert levels(Field.E, Environment.UNCONTROLLED) == [83] * 4
    assert levels(Field.E, Environment.CONTROLLED) == [170] * 4


def test_verdict():
    assert verdict(1.0, [note("", "", "")]) == "complies"
    assert verdict(1.0001, [blocker("", "", "")]) == "exceeds"
    assert verdict(0.1, [blocker("", "", "")]) == verdict(float("nan"), []) == "incomplete"


def test_a_ratio_above_one_never_prints_as_one():
    assert [format_ratio(r) for r in (0.4754, 1.0, 1.0004, 1.0000007)] == ["0.475", "1.000", "1.0004", "1.000001"]


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"sensitivity": 1.01}, "probe-sensitivity"),
        ({"sensitivity": None}, "probe-sensitivity"),
        ({"flatness_db": 1.01}, "probe-flatness"),
        ({"linear_range": (28.5, 160.1)}, "probe-linear-range"),
        ({"linear_range": (28.4, 160.0)}, "probe-linear-range"),
        ({"linearity_error_db": -0.51}, "probe-linearity-error"),
        ({"isotropy_db": 1.01}, "probe-isotropy"),
        ({"centre_spread": 0.00051}, "probe-centre-spread"),
        ({"calibration_due": date(2026, 5, 31)}, "probe-calibration"),
        ({"calibrated": date(2026, 7, 1), "calibration_due": date(2027, 7, 1)}, "probe-calibration"),
    ],
)
def test_each_probe_rule_on_both_sides_of_its_boundary(change, rule):
    assert not list(probe_rules.check_probe("H", PROBE, Field.H, 90, TODAY))
    assert rules(probe_rules.check_probe("H", replace(PROBE, **change), Field.H, 90, TODAY)) == {rule}


def test_the_linear_range_follows_the_relaxed_level():
    assert rules(probe_rules.check_probe("H", PROBE, Field.H, 135, TODAY)) == {"probe-linear-range"}


def test_sar_sensitivity_is_only_a_note():
    assert not list(probe_rules.check_sar_sensitivity("H", replace(PROBE, sensitivity=0.01), FULL_BAND))
    [finding] = probe_rules.check_sar_sensitivity("H", replace(PROBE, sensitivity=0.011), FULL_BAND)
    assert not finding.blocking


def test_equation_1_and_its_waivers():
    assert probe_rules.least_distance(0.012, None) == 0.0204
    assert probe_rules.size_waiver(0.012, 0.119, 0.0204) is None
    assert probe_rules.size_waiver(0.012, 0.120, None).startswith("a")
    assert probe_rules.size_waiver(0.012, None, 0.0205).startswith("b")


@pytest.mark.parametrize(
    ("declared", "domain"),
    [
        ({}, "frequency"),
        ({"modulation": Modulation.FSK, "obw": 999.0}, "frequency"),
        ({"modulation": Modulation.FSK, "obw": 1000.0}, "time"),
        ({"modulation": Modulation.FSK}, "time"),
        ({"modulation": Modulation.HOPPING, "obw": 10.0}, "time"),
        ({"burst_period": 0.7, "burst_length": 0.1}, "time"),
    ],
)
def test_choice_of_domain(declared, domain):
    assert choose_domain([Emission("Steady", 1e6), Emission("Carrier", 100e3, **declared)])[0] == domain


def by(names, **ratios):
    return Contribution(frozenset(names), **ratios)


def test_total_of_the_worked_pair_warns_of_the_stricter_sum():
    found = totals([by("A", e=0.6, h=0.1), by("B", e=0.1, h=0.6)])
    assert (found[0].ratio, found[0].stricter_ratio) == pytest.approx((0.7, 1.2))
    assert rules(check_stricter_rule(found)) == {"stricter-total"}
    assert not list(check_stricter_rule(totals([by("A", e=0.5, h=0.1), by("B", e=0.1, h=0.5)])))
    assert list(check_stricter_rule(totals([by("A", e=0.75, h=0.25), by("B", e=0.25, h=0.75)])))
    assert not list(check_stricter_rule([]))


@pytest.mark.parametrize(
    ("contributions", "together", "worst"),
    [
        ([by("A", h=0.3), by("A", h=0.5), by("B", h=0.4)], None, 0.9),
        ([by("A", h=0.5), by("B", h=0.4), by("C", h=0.3)], ["AC", "BC"], 0.8),
        ([by("A", h=0.5), by("B", h=0.4), by("AB", h=0.7)], None, 0.7),
        ([by("A", h=0.8), by("B", h=0.4), by("AB", h=0.7)], None, 0.8),
        ([by("AB", h=0.5), by("C", h=0.4)], ["AC"], 0.9),
        ([by("A", h=0.9), by("B", h=0.1), by("C", h=0.1)], ["BC"], 0.9),
        ([by("A", e=0.2, h=0.5), by("B", basic_restriction=0.3)], None, 0.8),
        ([by("A", h=0.8), by("AB", h=0.5), by("C", h=0.4)], None, 1.2),
        ([by("A", h=0.3), by("B", h=0.3), by("AB", h=0.4), by("ABC", h=0.5)], None, 0.5),
        ([by("A", h=0.3), by("AB", h=0.4), by("BC", h=0.1), by("ABCD", h=0.2)], None, 0.5),
        ([by("A", h=0.3), by("AB", h=0.4), by("C", h=0.1), by("BC", h=0.1), by("ABD", h=0.5)], ["AD"], 0.5),
    ],
)
def test_worst_combination(contributions, together, worst):
    assert totals(contributions, together)[0].ratio == pytest.approx(worst)


@pytest.mark.parametrize(
    ("inside", "outside", "broken"),
    [(5, 0.49, set()), (5, 0.51, {"reduced-range-a"}), (50, 0.99, set()), (50, 1.01, {"reduced-range-b"})],
)
def test_a_reduced_range_needs_both_conditions(inside, outside, broken):
    survey = [line(128e3, inside), line(640e3, outside)]
    assert rules(frequency_range.check_reduced_range(survey, Band(3e3, 400e3), Field.H)) == broken


def test_set_ups_share_the_range_without_overlap():
    parts = frequency_range.share([Band(100e3, 30e6), Band(1, 400e3), Band(9e3, 50e3)], FULL_BAND)
    assert parts == [Band(400e3, 10e6), Band(3e3, 400e3), None]
    assert frequency_range.gaps([Band(9e3, 400e3), Band(500e3, 10e6)], FULL_BAND) == [(3e3, 9e3), (400e3, 500e3)]
    assert frequency_range.counted_twice([line(400e3, 5)], [line(400e3, 6)], 400e3) == 5
    assert frequency_range.counted_twice([line(396e3, 5)], [line(404e3, 6)], 400e3) == 0


def test_other_assessments():
    assert rules(frequency_range.check_other_assessments([100e3])) == set()
    assert rules(frequency_range.check_other_assessments([10e6])) == {"sar-due"}
    assert rules(frequency_range.check_other_assessments([13.56e6])) == {"sar-due", "above-10-mhz"}


def test_ambient_removal_never_takes_the_euts_own():
    carrier, off = [Emission("Carrier", 128e3)], [line(60e3, 2, 1e3), line(200e3, 2), line(256e3, 2)]
    measured = [line(60e3, 2.1, 1e3), line(128e3, 30), line(200e3, 2.2), line(256e3, 2)]
    assert [component.frequency for component in ambient.removable(measured, off, carrier)] == [60e3]
    assert [bool(list(ambient.check_installations(count))) for count in (2, 3)] == [True, False]


def test_uncertainty_budget():
    budget = uncertainty.budget(PROBE, [uncertainty.BudgetTerm("Calibration", 1.0, uncertainty.Distribution.NORMAL)])
    assert budget.expanded_db == pytest.approx(2 * ((1 + 0.25 + 1) / 3 + 0.25) ** 0.5)
    assert [bool(list(uncertainty.check_margin(r, 2.0))) for r in (0.79, 0.80, 1.25, 1.26)] == [0, 1, 1, 0]
