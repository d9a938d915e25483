"""Results with bounds, on made-up readings: only the lower bound can exceed, and only the upper can comply."""

from math import log10, nan

import pytest

from nsmeas.procedures.conclusion import HiddenPart, SparseSearch
from nsmeas.sessions import Purpose
from nsmeas.sessions.results.bounds import Doubt
from nsmeas.sessions.results.droop import AddedBack
from nsmeas.sessions.results.output_log import OutputLog
from nsmeas.standard.findings import note
from nsmeas.standard.touch_result import SurfaceEstimate, TouchEstimate
from support import made_up
from support.lab import condition, rules
from support.made_up import MadeUp, outcome

H, E = "On/top/H", "On/top/E"
SPOT, EDGE = (0.0, 0.0, 0.01), (0.03, 0.0, 0.01)
STRADDLES = ("incomplete", "bounds-straddle-limit")


pytestmark = pytest.mark.usefixtures("as_given")


def estimate(made, name, low, level, high, bare=None, seen=made_up.CARRIER, **more):
    made.read(name, 10, seen=seen)
    beside = bare and SurfaceEstimate(bare[1], bare[0], bare[2], EDGE)
    found = TouchEstimate("continuation", SurfaceEstimate(level, low, high, SPOT), beside)
    made.conclude(name, "estimate", level, SPOT, estimate=found, **more)


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        ((45, 72, 90), ("complies",)),
        ((45, 72, 91), STRADDLES),
        ((90, 99, 135), STRADDLES),
        ((91, 99, 135), ("exceeds",)),
    ],
)
@pytest.mark.parametrize("bare", [False, True])
def test_the_bounds_decide_and_not_the_estimate(made, levels, expected, bare):
    estimate(made, H, *((10, 20, 30, levels) if bare else levels))
    run, (low, best, high) = made.run(), (level / 90 for level in levels)
    result = next(result for result in run.results if result.side == ("bare top" if bare else "top"))
    assert outcome(run) == expected
    assert (*result.bounds, *run.total_bounds) == pytest.approx((low, high) * 2)
    assert (run.total_exposure_ratio, result.position) == (best, EDGE if bare else SPOT)


def test_a_plain_reading_is_its_own_bounds(made):
    made.measure(H, 45)
    result = made.run().results[0]
    assert (result.bounds, result.doubt) == ((0.5, 0.5), None)


def test_an_upper_bound_blocks_beside_a_higher_result_that_has_none(made):
    made.measure(H, 85)
    estimate(made, E, 10, 20, 84)
    assert outcome(made.run()) == STRADDLES


@pytest.mark.parametrize(
    ("levels", "expected"), [((9, 27, 44), ("complies",)), ((9, 27, 46), STRADDLES), ((46, 54, 63), ("exceeds",))]
)
def test_the_bounds_of_transmitters_are_added(tmp_path, levels, expected):
    emissions = [
        {"name": name, "transmitter": name, "frequency": f} for name, f in (("A", "128 kHz"), ("B", "360 kHz"))
    ]
    made = MadeUp(tmp_path, *(condition(name, transmitters=[name]) for name in "AB"), eut={"emissions": emissions})
    for name in "AB":
        estimate(made, f"{name}/top/H", *levels, seen=name)
        made.measure(f"{name}/top/E", 2, seen=name)
    assert outcome(made.run()) == expected


def test_the_bounds_of_set_ups_that_share_the_range_are_added(tmp_path):
    made = MadeUp(tmp_path, bench=made_up.TWO_H_PROBES)
    estimate(made, f"{H}/H", 36, 45, 72)
    made.measure(f"{H}/Upper", 27, seen=())
    run = made.run()
    assert (outcome(run), run.results[0].bounds) == (STRADDLES, pytest.approx((0.7, 1.1)))


@pytest.mark.parametrize(("bound", "expected"), [(10, ("complies",)), (90, ("complies",)), (91, STRADDLES)])
def test_a_hidden_part_counts_at_its_bound(made, bound, expected):
    made.read(H, 45)
    made.conclude(H, hidden=HiddenPart(0.2, ("the table",), bound))
    run = made.run()
    assert (outcome(run), run.results[0].bounds) == (expected, (0.5, max(bound, 45) / 90))


def test_the_remedy_is_that_of_the_widest_doubt_of_the_highest_bound(made):
    estimate(made, H, 40, 45, 50, search=SparseSearch(100, 0.0))
    estimate(made, E, 10, 20, 30)
    assert outcome(made.run()) == ("incomplete", "too-few-points")


@pytest.mark.parametrize(("level", "expected"), [(45, ("complies",)), (89, STRADDLES)])
def test_a_probe_that_is_too_close_by_a_waiver_may_read_low(tmp_path, level, expected):
    made = MadeUp(tmp_path, condition(separation="12 mm", nearest_metal="100 mm"))
    made.measure(H, level)
    run = made.run()
    assert (outcome(run), run.results[0].bounds[0]) == (expected, level / 90)
    assert 1.01 < run.results[0].bounds[1] / (level / 90) < 1.1  # 5 mm of radius, over 20 mm from the coil


def test_an_estimate_allows_for_its_own_waiver(tmp_path):
    made = MadeUp(tmp_path, condition(separation="12 mm", nearest_metal="100 mm"))
    estimate(made, H, 45, 72, 90)
    assert outcome(made.run()) == ("complies",)


@pytest.mark.parametrize(("bound", "doubt"), [(45.1, Doubt.WAIVER), (55, Doubt.FEW_POINTS)])
def test_a_waiver_is_named_only_when_it_is_the_widest_doubt(tmp_path, bound, doubt):
    made = MadeUp(tmp_path, condition(separation="12 mm", nearest_metal="100 mm"))
    made.read(H, 45)
    made.conclude(H, search=SparseSearch(bound, 0.0))
    assert made.run().results[0].doubt is doubt


def drooped(monkeypatch, factor, carried=1.0):
    """The first two readings lack `factor`, of which `carried` is assumed from an earlier set-up."""
    lacking = AddedBack(20 * log10(factor), {}, 20 * log10(carried))
    monkeypatch.setattr(OutputLog, "added_back", lambda log, setup, at: lacking if at.step <= 2 else AddedBack())


@pytest.mark.parametrize(("carried", "low", "expected"), [(1.0, 96, ("exceeds",)), (1.2, 80, STRADDLES)])
def test_a_droop_is_added_back_but_one_that_is_assumed_cannot_exceed(made, monkeypatch, carried, low, expected):
    drooped(monkeypatch, 1.2, carried)
    made.measure(H, 80)
    run = made.run()
    assert (outcome(run), run.results[0].bounds) == (expected, pytest.approx((low / 90, 96 / 90)))
    assert (run.results[0].doubt, "droop" in rules(run)) == (Doubt.DROOP if carried > 1 else None, True)


@pytest.mark.parametrize(("known", "late"), [(1.0, 1.5), (1.2, 1.25), (2.0, 1.0)])
def test_an_estimate_gets_the_droop_that_its_procedure_did_not_know_of(made, monkeypatch, known, late):
    drooped(monkeypatch, 1.5, carried=1.1)
    made.read(H, 10, purpose=Purpose.SEARCH)
    estimate(made, H, 11, 20, 30, bare=(22, 40, 50), droop_db=20 * log10(known))
    made.read(H, 10, purpose=Purpose.REFERENCE)
    found = [
        (result.level, *(90 * bound for bound in result.bounds)) for result in made.run().results if result.field == "H"
    ]
    assert found == [pytest.approx([late * level for level in levels]) for levels in ((20, 10, 30), (40, 20, 50))]


def test_a_withdrawn_reading_counts_with_its_droop(made, monkeypatch):
    drooped(monkeypatch, 1.2)
    made.measure(H, 80)
    made.again(H)
    made.read(H, 80, purpose=Purpose.SEARCH)
    made.measure(H, 80)
    assert outcome(made.run()) == ("incomplete", "lower-again")


@pytest.mark.parametrize(("by_line", "verdict"), [(False, "complies"), (True, "incomplete")])
def test_an_old_estimate_from_one_line_cannot_comply(made, by_line, verdict):
    made.read(H, 10)
    findings = (note("5.3.1", "touch-line-method", "By the line."),) * by_line
    made.conclude(H, "estimate", 45.0, SPOT, findings, estimate=TouchEstimate("coil fit"))
    assert made.run().verdict == verdict


@pytest.mark.parametrize(
    "spoil",
    [
        lambda made: estimate(made, H, 40, 45, nan),
        lambda made: estimate(made, H, nan, 45, 50),
        lambda made: estimate(made, H, 40, 45, 50, bare=(40, nan, 50)),
        lambda made: estimate(made, H, 40, 45, 50, search=SparseSearch(nan, 0.0)),
        lambda made: estimate(made, H, 40, 45, 50, hidden=HiddenPart(0.2, (), nan)),
    ],
)
def test_a_bound_that_is_no_number_shows_nothing(made, spoil):
    spoil(made)
    run = made.run()
    assert (run.verdict, "missing-data" in rules(run, blocking=True)) == ("incomplete", True)
