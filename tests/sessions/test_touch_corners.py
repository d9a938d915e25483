"""The touch position in unusual sessions, on plans and made-up readings."""

from dataclasses import replace

import numpy as np
import pytest

from nsmeas.procedures.conclusion import HiddenPart
from nsmeas.sessions import Assessment, Purpose
from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.planning.planner import make_plan
from nsmeas.standard.assessment import Component
from nsmeas.standard.touch_result import SurfaceEstimate, TouchEstimate
from support import lab, made_up
from support.made_up import MadeUp, outcome

H, SPOT = "On/top/H", (0.0, 0.0, 0.01)


def charger(length):
    client = {"size": [length, "20 mm", "6 mm"]}
    return {"type": "wireless-power", "wireless_power": {"client": client, "user_interacts": False}}


def scan_of(folder, key, *conditions, **session):
    plan = make_plan(load_inputs(lab.write(folder, *conditions, **session)))
    return next(procedure for name, procedure in plan.procedures.items() if name.startswith(key))


@pytest.mark.parametrize(
    ("energised", "bare"),
    [
        ({}, False),
        ({"separation": "100 mm"}, True),
        ({"sides": ["front"]}, True),
        ({"fields": ["E"]}, True),
        ({"limits": ["fcc"]}, True),
        ({"body_region": "hand-foot"}, True),
    ],
)
def test_only_a_source_that_is_held_to_the_same_limit_at_touch_stands_for_the_bare_top(tmp_path, energised, bare):
    held = lab.condition("Held", source="energised", **{"separation": "0 mm"} | energised)
    scan = scan_of(tmp_path, H, lab.condition(separation="0 mm"), held, eut=charger("20 mm"))
    assert len(scan.continuation.surfaces) == 1 + bare


@pytest.mark.parametrize(("client", "distances"), [("80 mm", {0.02}), ("120 mm", {0.02, 0.05})])
def test_a_fitted_separation_counts_from_the_source_under_a_client_that_overhangs(tmp_path, client, distances):
    """The source is 60 mm long. Where the client reaches further than the separation, that counts from the client."""
    fitted = lab.condition(sides=["left"], separation="20 mm", curve_fit=True)
    [faces] = scan_of(tmp_path, "On/left/H", fitted, eut=charger(client)).continuation.surfaces
    assert {round(face.w, 6) for face in faces} == distances


def concluded(scan, reading_at):
    steps, reading = scan.steps(), None
    with pytest.raises(StopIteration) as end:
        while True:
            reading = reading_at(steps.send(reading))
    return end.value.value


@pytest.fixture
def scan(tmp_path):
    scan = scan_of(tmp_path, H, lab.condition(separation="0 mm"))
    return replace(scan, plane=replace(scan.plane, comparable=False, watch=False), harmless=np.inf)


def dipole(point):
    """20 mm under the top, where it gives 60 A/m."""
    apart = np.subtract(point, (0, 0, -0.01))
    distance = float(np.linalg.norm(apart))
    return 30 * (0.02 / distance) ** 3 * (1 + 3 * (apart[2] / distance) ** 2) ** 0.5


def test_a_search_that_reads_high_cannot_lift_the_lower_bound(scan):
    def reading_at(step):
        level = dipole(step.position) * (4 if step.purpose.quick else 1)
        return Assessment(level, level)

    surface = concluded(scan, reading_at).estimate.surface
    assert surface.low < 60 < surface.high


def test_a_line_that_an_obstacle_keeps_in_the_plane_has_no_curves(scan):
    def reading_at(step):
        plane = scan.plane.surface
        place = plane.point(*plane.local(step.position)[:2])
        return Assessment(dipole(place), dipole(place), taken_at=place if step.purpose is Purpose.LINE else None)

    assert concluded(scan, reading_at).estimate.table == ()


@pytest.fixture
def made(tmp_path, monkeypatch):
    made_up.assessed_as_given(monkeypatch)
    return lambda **session: MadeUp(tmp_path, **session)


def estimate(made, name, levels, bare=None, **more):
    main, beside = (each and SurfaceEstimate(each[1], each[0], each[2], SPOT) for each in (levels, bare))
    made.conclude(name, "estimate", main.level, SPOT, estimate=TouchEstimate("continuation", main, beside), **more)


@pytest.mark.parametrize(
    ("before", "levels", "bare", "expected"),
    [
        (15, (20, 25, 30), (60, 70, 85), ("incomplete", "lower-again")),
        (13, (50, 60, 85), None, ("incomplete", "lower-again")),
        (10.1, (50, 60, 89.9), None, ("complies",)),
        (13, (20, 25, 30), (40, 50, 60), ("complies",)),
    ],
)
def test_a_weaker_second_try_undoes_neither_a_bare_top_nor_an_upper_bound(made, before, levels, bare, expected):
    made = made()
    made.measure(H, before)
    made.again(H)
    made.read(H, 10)
    estimate(made, H, levels, bare)
    assert outcome(made.run()) == expected


def test_an_obstacle_hides_the_bare_top_too(made):
    made = made()
    made.read(H, 10)
    estimate(made, H, (15, 20, 25), (50, 60, 80), hidden=HiddenPart(0.2, ("a clamp",), 40.0))
    run = made.run()
    assert (outcome(run), run.total_bounds[1]) == (("incomplete", "bounds-straddle-limit"), pytest.approx(120 / 90))


def test_a_carrier_that_two_probes_estimate_cannot_exceed_by_counting_twice(made):
    made = made(bench=made_up.TWO_H_PROBES)
    for probe in ("H", "Upper"):
        made.read(f"{H}/{probe}", 10, components=(Component(384e3, (10.0, 0.0, 0.0), 4e3),))
        estimate(made, f"{H}/{probe}", (60, 70, 80))
    run = made.run()
    assert run.verdict == "incomplete" and 90 * run.total_bounds[0] <= 60.001
