"""Whole runs that take too long for the tests: `pytest -n 2 benchmarks/whole_runs.py`. Needs the test extra."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

import nsmeas.sim_configs
from nsmeas.brief import write_brief
from nsmeas.sessions import open_bench
from nsmeas.sessions.planning.forecast import forecast
from nsmeas.sessions.results.run import StoredRun
from nsmeas.sessions.running.lifecycle import Conduct, start
from nsmeas.standard.device_types import DeviceType
from support import briefs, lab
from support.devices import check_against_the_scene, plan_of, starter

DEMO = Path(nsmeas.sim_configs.__file__).with_name("demo")
# The example's true maxima, which were computed apart from the product.
TRUE = {
    ("top", "H"): (0.4754, [(12, -7, 30)]),
    ("top", "E"): (0.1398, [(-53, 10, 30), (-27, 10, 30)]),
    ("front", "H"): (0.0311, [(12, -70, 7)]),
    ("back", "H"): (0.0162, [(12, 70, 7)]),
    ("back", "E"): (0.0138, [(-51, 70, 5), (-29, 70, 5)]),
    ("left", "E"): (0.0136, [(-120, 10, 5)]),
}


def complying(plan, folder):
    run = start(plan, folder / "run", Conduct(dry_run=True))
    assert run.verdict == "complies", [finding for finding in run.findings if finding.blocking]
    check_against_the_scene(run)
    return run


@pytest.mark.parametrize("device", DeviceType)
def test_a_starter_runs_as_written_and_finds_the_scenes_true_value(device, tmp_path):
    complying(plan_of(starter(tmp_path, device)), tmp_path)


def test_the_demo_complies_at_touch_with_nothing_undeclared_in_the_time_predicted(tmp_path):
    plan = plan_of(DEMO / "session.yaml")
    run = complying(plan, tmp_path)
    assert {result.task.separation for result in run.results if result.task.condition != "Seated user"} == {0}
    assert "declaration-missing" not in {finding.rule for finding in run.findings}
    predicted = sum(task.seconds for task in forecast(plan).values())
    assert predicted == pytest.approx(run.journal.last_turn.bench_seconds, rel=0.1)
    # The scene's 300 ms and the simulated operator's 200 ms, bounded from above.
    assert 0.5 <= run.timings[0].shutdown.time < 0.6
    assert [other.standing for other in run.other_limits] == ["within"]
    write_brief(run.folder)
    assert len(briefs.Brief(run.folder).body) <= 12


def test_the_examples_every_side_and_the_predicted_duration(tmp_path):
    bench = open_bench(lab.EXAMPLE / "session.yaml", dry_run=True)
    shown = bench.run_session(tmp_path / "run").to_json()
    assert (shown["status"], shown["simulated"], shown["verdict"]) == ("finished", True, "complies")
    assert lab.decibels(shown["total_exposure_ratio"], 0.4754) < 0.2
    assert len(shown["results"]) == 10
    for result in shown["results"]:
        if (result["side"], result["field"]) in TRUE:
            ratio, places = TRUE[result["side"], result["field"]]
            assert lab.decibels(result["exposure_ratio"], ratio) < 0.2
            assert min(math.dist(result["position_mm"], place) for place in places) < 10
        else:
            assert (result["exposure_ratio"], result["below_sensitivity"]) == (0, True)
    taken = StoredRun(tmp_path / "run").journal.last_turn.bench_seconds
    assert sum(task.seconds for task in forecast(bench._plan).values()) == pytest.approx(taken, rel=0.1)
    assert taken <= 730
    assert sum(path.stat().st_size for path in (tmp_path / "run").rglob("*") if path.is_file()) <= 10e6


def test_a_sweep_that_was_declared_steady_is_measured_in_the_time_domain(tmp_path):
    run = lab.spot_check(tmp_path, sources=[lab.LOOP | {"sweep": {"to": "140 kHz", "period": "30 ms"}}])
    assert (run.verdict, run.results[0].domain) == ("complies", "time")
    assert lab.decibels(run.total_exposure_ratio, 2**0.5 * lab.on_axis() / 90) < 0.1


def test_an_undeclared_burst_beside_a_steady_carrier_exceeds(tmp_path):
    burst = {"length": "8 ms", "period": "1.93 s", "delay": "540 ms"}
    hot = lab.LOOP | {"current": "1.5 A", "centre": ["60 mm", "20 mm", "7 mm"], "frequency": "360 kHz", "burst": burst}
    sources, eut = [lab.LOOP | {"centre": ["0 mm", "-10 mm", "7 mm"]}, hot], {"size": ["200 mm", "100 mm", "10 mm"]}
    run = lab.rehearse(tmp_path, lab.condition(fields=["H"]), sources=sources, eut=eut)
    assert (run.verdict, run.results[0].domain) == ("exceeds", "time")
    assert lab.decibels(run.total_exposure_ratio, 2**0.5 * lab.on_axis(15) / 90) < 0.2


def square_wave(domain):
    """The example's coil, by equation 5 or by equation 8 on the harmonics up to 10 MHz."""
    orders, times = np.arange(1, 78, 2), np.arange(0, 1 / 128e3, 1e-9)
    levels = lab.on_axis() / orders
    field = 2**0.5 * levels @ np.sin(2 * np.pi * 128e3 * np.outer(orders, times))
    crest = np.sqrt(np.convolve(field**2, np.ones(100) / 100, "valid").max())
    return (crest if domain == "time" else levels[levels > 1].sum()) / 90


@pytest.mark.parametrize("square", [False, True])
@pytest.mark.parametrize(("domain", "true"), [("frequency", 0.4754), ("time", 0.554)])
def test_the_example_with_passive_loops(tmp_path, domain, true, square):
    session, cases = lab.example_top(tmp_path, domain=domain), lab.EXAMPLE.with_name("cases")
    shutil.copy(cases / "loop-factor.csv", tmp_path)
    shutil.copy(cases / "passive-loop.bench.yaml", tmp_path / "bench.yaml")
    if square:
        scene, true = yaml.safe_load((tmp_path / "scene.yaml").read_text(encoding="utf-8")), square_wave(domain)
        scene["sources"][0] = lab.merged(scene["sources"][0], {"harmonics": lab.DROP, "shape": "square"})
        (tmp_path / "scene.yaml").write_text(yaml.safe_dump(scene), encoding="utf-8")
    result = open_bench(session, dry_run=True).run_session(tmp_path / "run").result("top", "H")
    error, bound = (20 * math.log10(ratio / true) for ratio in (result.exposure_ratio, result.bounds[1]))
    print(f"{domain} domain, square wave {square}: {error:+.2f} dB, and at most {bound:+.1f} dB")
    assert result.valid
    assert abs(error) < 0.2
