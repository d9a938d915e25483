"""A lab with a meter alone, and probes whose elements are not concentric."""

from datetime import date
from unittest import mock

import pytest

from nsmeas.numerics.units import UnitError
from nsmeas.procedures.captures.sweep import moved
from nsmeas.sessions import InputError, resume_run
from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.planning.forecast import forecast
from nsmeas.sessions.planning.planner import make_plan
from nsmeas.sessions.results.review import review_plan
from nsmeas.sessions.results.run import StoredRun
from nsmeas.sessions.running.technician import SimulatedTechnician
from nsmeas.sessions.storage.events import Prompted
from nsmeas.standard.geometry import Side, side_surface
from support import lab
from support.lab import DROP

WIRED = dict.fromkeys(("scope_channels", "switch_routes", "factor"), DROP)
BY_HAND = {"driver": "manual"} | dict.fromkeys(("address", "travel", "eut_origin", "speed"), DROP)
STRONG = lab.LOOP | {"current": "40 A"}
APART = {"x": ["6 mm", "0 mm", "0 mm"], "y": ["0 mm", "6 mm", "0 mm"], "z": ["0 mm", "0 mm", "6 mm"]}
ON_AXIS = lab.on_axis(400, height=0.103) / 90


def meter_bench(meter=None, **probe):
    instruments = dict.fromkeys(("analyser", "scope", "switch"), DROP)
    instruments |= {"positioner": BY_HAND, "meter": meter or {"driver": "typed"}}
    return {"instruments": instruments, "probes": {name: WIRED | {"meter": "all"} | probe for name in "EH"}}


def swept(folder, sources=(STRONG, lab.DIPOLE), sides=("top",), bench=None, **changes):
    condition = lab.condition(sides=sides, separation="100 mm")
    return lab.rehearse(folder, condition, sources=sources, bench=bench or meter_bench(), **changes)


def prompts(folder):
    return [event.instruction for event in StoredRun(folder / "run").journal.of_kind(Prompted)]


def test_five_sides_take_few_placements_and_reach_a_verdict(tmp_path):
    run = swept(tmp_path, sides=lab.SIDES[:5])
    assert run.verdict == "complies"
    assert lab.decibels(run.result("top", "H").exposure_ratio, ON_AXIS) < 0.15
    assert {"swept-by-hand", "declaration-missing"} <= lab.rules(run, blocking=False)
    said = prompts(tmp_path)
    placements = sum("Hold the centre" in text or "Sweep the probe" in text for text in said)
    predicted = forecast(make_plan(load_inputs(tmp_path / "session.yaml"))).values()
    assert placements <= sum(task.placements for task in predicted) <= 30
    assert said[0].startswith("Top, placement 1 of about")
    assert sum("check that the EUT's output has held" in text for text in said) >= 4
    assert any(text.startswith("This reading checks that") for text in said)


def test_the_sweep_leaves_a_declared_antenna_for_the_true_maximum(tmp_path):
    antennas = [{"name": "Coil", "size": "44 mm", "centre": ["-28 mm", "15 mm", "7 mm"]}]
    result = swept(tmp_path, eut={"antennas": antennas}).result("top", "H")
    assert "28 mm left of the middle, 15 mm behind the middle" in prompts(tmp_path)[0]
    assert lab.decibels(result.exposure_ratio, ON_AXIS) < 0.1


def test_a_meter_on_a_gantry_is_rehearsed(tmp_path):
    bench = meter_bench()
    del bench["instruments"]["positioner"]
    result = lab.spot_check(tmp_path, lab.condition(fields=["H"]), bench=bench).result("top", "H")
    assert result.valid
    assert lab.decibels(result.exposure_ratio, lab.on_axis() / 90) < 0.2


@pytest.mark.slow
def test_a_sweep_of_one_field_that_is_measured_again_is_checked_for_drift(tmp_path):
    begin, run = SimulatedTechnician.begin, swept(tmp_path)

    def stopped(technician, task, period):
        technician._world.powered = False
        begin(technician, task, period)

    with mock.patch.object(SimulatedTechnician, "begin", stopped):
        assert "drift" in lab.rules(resume_run(run.folder, again=["H"]), blocking=True)


def test_a_stop_of_the_eut_between_two_sides_does_not_pass(tmp_path):
    begin = SimulatedTechnician.begin

    def stopping(technician, task, period):
        technician._world.powered &= task.side != "front"
        begin(technician, task, period)

    with mock.patch.object(SimulatedTechnician, "begin", stopping):
        run = swept(tmp_path, sides=("top", "front"))
    assert "drift" in lab.rules(run, blocking=True)


def test_undeclared_pings_do_not_pass(tmp_path):
    pings = STRONG | {"frequency": "175 kHz", "current": "5 A", "burst": {"length": "20 ms", "period": "4 s"}}
    run = swept(tmp_path, sources=[lab.LOOP | {"current": "5 A"}, pings])
    assert run.verdict == "incomplete"
    assert "waveform-undeclared" in lab.rules(run, blocking=True)


def test_pings_at_the_carriers_frequency_do_not_pass_on_a_gantry(tmp_path):
    bench = meter_bench()
    del bench["instruments"]["positioner"]
    pings = lab.LOOP | {"centre": ["-20 mm", "0 mm", "7 mm"], "current": "1.5 A"}  # 1.25 times the limit
    pings["burst"] = {"length": "20 ms", "period": "9 s"}
    run = lab.spot_check(tmp_path, lab.condition(fields=["H"]), bench=bench, sources=[lab.LOOP, pings])
    assert "waveform-undeclared" in lab.rules(run, blocking=True)


def test_a_sweep_is_told_to_wait_for_declared_bursts(tmp_path):
    timing = {"length": "100 ms", "period": "1.5 s"}
    eut = {"emissions": [lab.CARRIER | {f"burst_{key}": value for key, value in timing.items()}]}
    changes = {"sources": [STRONG | {"burst": timing}], "eut": eut, "bench": meter_bench()}
    with pytest.raises(InputError, match="`domain: frequency`"):
        swept(tmp_path, **changes)
    result = lab.rehearse(tmp_path, lab.condition(separation="100 mm", domain="frequency"), **changes).result(
        "top", "H"
    )
    assert "only every 1.5 s" in prompts(tmp_path)[1]
    assert lab.decibels(result.exposure_ratio, ON_AXIS) < 0.15


@pytest.mark.slow
@pytest.mark.parametrize(
    "layout",
    [
        {"rbw": "10 kHz"},
        {"components": "yes", "frequency_column": "1", "frequency_unit": "kHz", "total_column": "5", "h_unit": "uT"},
    ],
)
def test_a_watched_folder_is_rehearsed_in_a_folder_of_its_own(layout, tmp_path):
    run = swept(tmp_path, bench=meter_bench({"driver": "watched-folder", "address": "exports", **layout}))
    assert run.verdict == "complies", [finding for finding in run.findings if finding.blocking]
    assert lab.decibels(run.result("top", "H").exposure_ratio, ON_AXIS) < 0.15
    assert not (tmp_path / "exports").exists()


@pytest.mark.parametrize(
    ("typed", "end"),
    [("", (0, 0.005)), ("right 30 up 10", (0.03, 0.015)), ("2 cm left, 5,5 mm down", (-0.02, -0.0005))],
)
def test_a_move_is_read_as_people_type_it(typed, end):
    front = side_surface((0.06, 0.04, 0.01), Side.FRONT, 0.1)
    assert moved(typed, front.point(0, 0), front) == pytest.approx((end[0], -0.12, end[1]))


@pytest.mark.parametrize("typed", ["30 10", "right", "back 20", "right 500", "left 5 right 5", "5 up 5"])
def test_a_move_that_is_unclear_or_leaves_the_side_is_refused(typed):
    front = side_surface((0.06, 0.04, 0.01), Side.FRONT, 0.1)
    with pytest.raises(UnitError):
        moved(typed, front.point(0, 0), front)


def test_a_meters_elements_are_brought_to_the_point_by_hand(tmp_path):
    run = swept(tmp_path, bench=meter_bench(element_offsets=APART))
    assert run.verdict == "complies"
    # Left where it was, the z element would read 1.4 dB low.
    assert lab.decibels(run.result("top", "H").exposure_ratio, ON_AXIS) < 0.3
    assert sum("brings the z element" in text for text in prompts(tmp_path)) == 2


def test_a_gantry_brings_each_element_to_the_point(tmp_path):
    bench = {"probes": {"H": {"element_offsets": APART, "centre_spread": DROP}}}
    result = lab.spot_check(tmp_path, lab.condition(fields=["H"]), bench=bench).result("top", "H")
    assert result.valid
    assert lab.decibels(result.exposure_ratio, lab.on_axis() / 90) < 0.2


@pytest.mark.parametrize(
    ("probe", "domain", "option"),
    [({"centre_spread": "8 mm"}, "auto", "element_offsets"), ({"element_offsets": APART}, "time", "steady carrier")],
)
def test_elements_that_cannot_meet_at_the_point_block_with_the_options(probe, domain, option, tmp_path):
    session = lab.write(tmp_path, lab.condition(domain=domain), bench={"probes": {"H": probe}})
    plan = make_plan(load_inputs(session))
    (finding,) = (each for each in review_plan(plan.inputs, plan.tasks, date.today()) if "centre-spread" in each.rule)
    assert finding.blocking
    assert option in finding.message
