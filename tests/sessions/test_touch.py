"""The touch position, from a session to its verdict."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest
import yaml

from nsmeas.sessions import FieldSource, open_bench
from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.planning.planner import make_plan
from nsmeas.sessions.results.review import review_plan
from nsmeas.sessions.running.lifecycle import Conduct, start
from support import lab, touch
from support.random_devices import draw_device
from support.reference_devices import Device, coil

PRINTED = Device((40, 30, 8), (coil((0, 0, 4.5), (34, 24), (28, 18), 3, corner=3),), 34)
NARROW_BAND = {"frequency_range": ["50 kHz", "500 kHz"]}


def blockers(run):
    return lab.rules(run, blocking=True) - {"missing-field"}


@pytest.mark.slow
def test_a_field_at_the_limit_gets_more_points_and_neither_verdict_even_with_the_line_method(tmp_path):
    run = touch.assess(tmp_path, touch.at_ratio(PRINTED, 1.02), 3.5, condition={"line_method": True})
    low, best, high = touch.errors_db(run, "top", 1.02)
    assert low < 0 < high < 3 and abs(best) < 1
    assert (run.verdict, blockers(run), run.results[0].valid) == ("incomplete", {"bounds-straddle-limit"}, True)
    assert run._stored.measurements[0].conclusion.estimate.added_points


@pytest.mark.slow
def test_the_bounds_hold_a_pad_that_its_phone_screens_from_a_distant_probe(tmp_path):
    _, phone, depth = draw_device(3128)
    flaws = touch.Errors((0.11, 0.01, -0.36), 0.1, 0.3, 3128)
    run = touch.assess(tmp_path, touch.at_ratio(phone, 0.7), depth - 1, flaws, probe="3 cm²")
    low, _, high = touch.errors_db(run, "top", 0.7)
    assert low < 0 < high


@pytest.mark.slow
def test_two_carriers_have_a_shape_each_and_a_harmonic_shares_one(tmp_path):
    parts = [coil((-8, 0, 4.5), 22, 16, 2), coil((8, 0, 4.5), 20, 14, 2, 0.8)]
    first, second = (Device((44, 28, 8), (part,), 20, gain=0.1) for part in parts)
    sources = [touch.source_of(first), touch.source_of(replace(first, gain=0.02), frequency=384e3)]
    run = touch.assess(tmp_path, first, 3.5, sources=[*sources, touch.source_of(second, frequency=210e3)])
    places = np.stack(np.meshgrid(np.linspace(-22, 22, 89), np.linspace(-14, 14, 57), [8]), -1).reshape(-1, 3)
    low, best, high = touch.errors_db(run, "top", (1.2 * first.level(places) + second.level(places)).max() / 90)
    assert low < 0 < high < 3 and abs(best) < 1
    assert len(run._stored.measurements[0].conclusion.estimate.emissions) == 2


@pytest.mark.slow
def test_a_scope_gives_the_peak_of_a_burst(tmp_path):
    """Over the wire of a loop of radius a, at a height h that is small beside it, H is about I / (2 pi h)."""
    loop = lab.LOOP | {"centre": ["0 mm", "0 mm", "4 mm"], "diameter": "28 mm", "turns": 1}
    loop |= {"burst": {"length": "0.4 ms", "period": "3 ms"}}
    burst = {"modulation": "burst", "burst_period": "3 ms", "burst_length": "0.4 ms"}
    device = Device((32, 32, 8), (coil((0, 0, 4), 28, 28, 1, 0.5),), 28)
    session = touch.session_for(
        tmp_path, device, 4, scene=[loop], probe_keys=NARROW_BAND, eut={"emissions": [lab.CARRIER | burst]}
    )
    run = open_bench(session, dry_run=True).run_session(tmp_path / "run")
    window = np.sqrt(1 + np.sinc(2 * 128 / 500))  # equation 8 over 2 µs
    low, best, high = touch.errors_db(run, "top", window * device.maximum()[0] / 90)
    assert low < 0 < high < 3 and abs(best) < 1
    assert run._stored.measurements[0].conclusion.estimate.settings.readings == "phases"


@pytest.mark.slow
def test_a_field_in_the_noise_has_only_an_upper_bound(tmp_path):
    silent = FieldSource("H", 128e3, np.zeros_like)
    [result] = touch.assess(tmp_path, PRINTED, 3.5, sources=[silent]).to_json()["results"]
    assert result["below_sensitivity"] and result["bounds"][0] == 0 < result["bounds"][1] < 0.05


@pytest.mark.slow
def test_a_winding_that_the_client_leaves_bare_is_a_result(tmp_path):
    device = touch.at_ratio(Device((44, 44, 8), (coil((0, 0, 4), 36, 26, 3),), 36), 1.6)
    wireless = {"client": {"size": ["20 mm", "20 mm", "6 mm"]}, "user_interacts": False}
    run = touch.assess(tmp_path, device, 4, eut={"type": "wireless-power", "wireless_power": wireless}, scope=False)
    low, best, high = touch.errors_db(run, "bare top", 1.6)
    assert low < 0 < high and abs(best) < 1.5
    assert run.result("top", "H").bounds[1] < 1 < run.total_exposure_ratio and run.verdict == "exceeds"


def test_a_large_probe_under_a_waiver_cannot_pass_what_it_averages_away(tmp_path):
    device = Device((60, 60, 6), (coil((0, 0, 3), 44, 44, 1),), 44).scaled_to(1.1 * 90, "top", 20)
    figures = {"antenna_size": "36 mm", "centre_to_tip": "19 mm"}
    with lab.short_search():
        run = touch.assess(tmp_path, device, 3, probe_keys=figures, condition={"separation": "20 mm"})
    [result] = run.results
    assert result.bounds[0] == result.exposure_ratio < 1 < 1.1 < result.bounds[1] < 1.5
    assert "bounds-straddle-limit" in blockers(run)


@pytest.mark.parametrize(
    ("options", "rules"),
    [
        ({}, set()),
        ({"close": False}, {"waiver-b-would-help"}),
        ({"probe": "92 mm"}, {"touch-too-far"}),
        ({"condition": {"search": {"pitch": "20 mm"}}}, {"pitch-too-coarse"}),
    ],
)
def test_check_says_beforehand_what_would_spoil_the_estimate(options, rules, tmp_path):
    plan = make_plan(load_inputs(touch.session_for(tmp_path, PRINTED, 3.5, **options)))
    found = {finding.rule for finding in review_plan(plan.inputs, plan.tasks, date(2030, 1, 1))}
    assert found & {"waiver-b-would-help", "touch-too-far", "pitch-too-coarse"} == rules


def test_each_probe_goes_as_close_as_its_own_housing_allows_when_they_are_swapped(tmp_path):
    bench = {"swap_probes": True, "probes": {"E": {"centre_to_tip": "30 mm"}}}
    session = lab.write(tmp_path, lab.condition(separation="0 mm", nearest_metal="50 mm"), bench=bench)
    distances = {task.probe: task.surface.distance for task in make_plan(load_inputs(session)).tasks}
    assert distances == pytest.approx({"H": 0.008, "E": 0.031})


@pytest.mark.slow
def test_the_first_demos_bare_top_joins_the_total(tmp_path):
    """Its client lies 8 mm forward, where the coil carries 0.34 A."""
    for file in (Path(__file__).parents[1] / "fixtures" / "first-demo").iterdir():
        (tmp_path / file.name).write_bytes(file.read_bytes())
    elsewhere = [{"transmitter": "Other", "source": "Report", "e": 0.05, "h": 0.2}]
    session = yaml.safe_load((tmp_path / "session.yaml").read_text(encoding="utf-8"))
    session["conditions"] = [session["conditions"][0] | {"sides": ["top"], "fields": ["H"]}]
    session["eut"]["emissions"].pop()
    (tmp_path / "session.yaml").write_text(yaml.safe_dump(session | {"total_exposure": {"elsewhere": elsewhere}}))
    plan = make_plan(load_inputs(tmp_path / "session.yaml", with_scene=True))
    displaced = tuple(task for task in plan.tasks if task.side == "top, moved forward")
    run = start(replace(plan, tasks=displaced), tmp_path / "run", Conduct(dry_run=True))
    pad = Device((64, 64, 10), (coil((0, 0, 5), 40 + 20 / 9, 20 - 20 / 9, 10, 1.06 * 0.34),), 40)
    true = pad.level(np.column_stack([np.linspace(-32, 32, 65), np.full(65, 16), np.full(65, 10)])).max() / 90
    low, best, high = touch.errors_db(run, "bare top, moved forward", true)
    assert low < 0 < high and abs(best) < 1
    assert run.total_exposure_ratio == pytest.approx(true + 0.2, abs=0.1) and blockers(run) >= {"bounds-straddle-limit"}
