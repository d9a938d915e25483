"""What widens a result's bounds, and what measuring again may not undo, on made-up readings."""

import pytest

from nsmeas.procedures.conclusion import HiddenPart
from nsmeas.sessions.storage import events
from nsmeas.standard.findings import blocker
from nsmeas.standard.touch_result import SurfaceEstimate, TouchEstimate
from support.lab import condition
from support.made_up import MadeUp, outcome

H, SPOT = "On/top/H", (0.0, 0.0, 0.01)


pytestmark = pytest.mark.usefixtures("as_given")


def estimate(made, read, top, bare, **more):
    """`top` and `bare` are each an estimate and its upper bound."""
    made.read(H, read)
    surfaces = (SurfaceEstimate(level, level / 2, high, SPOT) for level, high in (top, bare))
    made.conclude(H, "estimate", top[0], SPOT, estimate=TouchEstimate("continuation", *surfaces), **more)


def bounds_of(run, side):
    return next(result.bounds for result in run.results if (result.side, result.field) == (side, "H"))


@pytest.mark.parametrize(("left_out", "expected"), [(9, ("complies",)), (11, ("incomplete", "bounds-straddle-limit"))])
def test_what_was_taken_for_noise_raises_the_upper_bound(made, left_out, expected):
    made.measure(H, 80, left_out=left_out)
    run = made.run()
    assert outcome(run) == expected
    assert bounds_of(run, "top") == pytest.approx((80 / 90, (80 + left_out) / 90))


@pytest.mark.parametrize(("hidden", "high"), [(22, 70), (40, 120)])
def test_an_obstacle_may_hide_as_much_over_the_bare_top_as_over_the_client(made, hidden, high):
    estimate(made, 10, (20, 21), (60, 70), hidden=HiddenPart(0.1, ("a plug",), hidden))
    assert bounds_of(made.run(), "bare top")[1] == pytest.approx(high / 90)


@pytest.mark.parametrize(
    ("before", "bare", "blocked"),
    [(10.4, (88, 89), True), (12, (60, 80), True), (12, (60, 70), False), (10.4, (60, 89), False)],
)
def test_a_weaker_second_run_undoes_neither_a_bare_top_nor_a_bound_over_the_limit(made, before, bare, blocked):
    """Within the drift's tolerance of 0.5 dB, only the estimate itself is held against the earlier reading."""
    made.measure(H, before)
    made.again(H)
    estimate(made, 10, (20, 25), bare)
    assert outcome(made.run()) == (("incomplete", "lower-again") if blocked else ("complies",))


def test_a_waiver_allows_for_a_pole_at_the_antennas_depth(tmp_path):
    """Over a disc of radius a, a pole's field at the distance r is 2 (1 - cos t) / tan² t of its peak."""
    probe = {"probes": {"H": {"antenna_size": "36 mm"}}}
    eut = {"antennas": [{"name": "Rod", "size": "400 mm", "depth": "4 mm"}]}
    made = MadeUp(tmp_path, condition(), bench=probe, eut=eut)
    made.measure(H, 45)
    share = 2 * (1 - 24 / 30) / (18 / 24) ** 2
    assert bounds_of(made.run(), "top") == pytest.approx((0.5, 0.5 / share))


def test_a_zero_from_missing_data_is_no_ratio(made):
    made.measure(H, 0, blocker("5.4", "missing-data", "A level is not a number."))
    run = made.run()
    assert run.results[0].exposure_ratio is None and run.verdict == "incomplete"


def test_a_condition_under_other_limits_alone_adds_nothing_to_the_total(tmp_path):
    made = MadeUp(tmp_path, condition(), condition("Far", limits=["fcc"], state="On"))
    made.measure(H, 45)
    made.measure("Far/top/H", 80)
    assert made.run().total_exposure_ratio == 0.5


def test_the_benchs_time_is_that_of_every_sitting(made):
    run = made.run(events.RunStopped("a test", 40.0), events.RunFinished(2.5, ""))
    assert run.to_json()["bench_seconds"] == 42.5
