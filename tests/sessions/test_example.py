"""The reference example, whose true maxima were computed apart from the product."""

import math

import pytest

from nsmeas.sessions import Conclusion, Procedure, Step, open_bench
from nsmeas.sessions.planning.forecast import forecast
from nsmeas.sessions.results.run import StoredRun
from support import lab

PEAK = (0.012, -0.007)


@pytest.mark.slow
def test_the_top_side_and_the_predicted_duration(tmp_path):
    """benchmarks/whole_runs.py measures every side."""
    bench = open_bench(lab.example_top(tmp_path), dry_run=True)
    [result] = bench.run_session(tmp_path / "run").to_json()["results"]
    assert lab.decibels(result["exposure_ratio"], 0.4754) < 0.2
    assert math.dist(result["position_mm"], (12, -7, 30)) < 10
    taken = StoredRun(tmp_path / "run").journal.last_turn.bench_seconds
    assert sum(task.seconds for task in forecast(bench._plan).values()) == pytest.approx(taken, rel=0.15)


@pytest.mark.slow
@lab.short_search(PEAK)
def test_the_served_bench_gives_the_same_result(tmp_path):
    session = lab.example_top(tmp_path)
    with lab.served(session) as bench:
        run = open_bench(session, bench=bench).run_session(tmp_path / "served")
    dry = open_bench(session, dry_run=True).run_session(tmp_path / "dry")
    assert run.simulated
    assert lab.decibels(run.total_exposure_ratio, 0.4754) < 0.2
    assert lab.decibels(run.total_exposure_ratio, dry.total_exposure_ratio) < 0.05


class AtThePeak(Procedure):
    def __init__(self, surface):
        self.point = surface.point(*PEAK)

    def reach(self):
        return [self.point]

    def steps(self):
        yield Step(self.point)
        return Conclusion()


NO_COUPLING = {"coupling": lab.DROP}
UP = {"z_homes": "up"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("role", "driver", "model", "options"),
    [
        ("analyser", "rs-fsv", "FSV-7", {}),
        ("analyser", "rs-fsw", "FSW-26", {}),
        ("analyser", "rs-fpl", "FPL1003", NO_COUPLING),
        ("analyser", "rigol-dsa800", "DSA815", NO_COUPLING),
        ("analyser", "siglent-ssa3000x", "SSA3021X", NO_COUPLING),
        ("positioner", "marlin", lab.DROP, UP),
        ("positioner", "zaber", lab.DROP, UP | {"steps_per_mm": 8000}),
        ("positioner", "newport-esp301", lab.DROP, UP),
        ("scope", "tektronix-mso", "MSO56", {}),
        ("scope", "keysight-infiniivision", "MSO-X 3034T", {}),
        ("scope", "rigol-scope", "DS1054Z", {}),
        ("scope", "siglent-sds2000x", "SDS2104X Plus", {}),
    ],
)
@lab.short_search(PEAK)
def test_every_driver_gives_the_top_side(tmp_path, role, driver, model, options):
    changes = {"instruments": {role: {"driver": driver, "model": model} | options}, "probes": {"E": lab.DROP}}
    if driver == "rigol-scope":
        changes["probes"]["H"] = {"load": "1 Mohm"}
    session = lab.example_top(tmp_path, changes, domain="time" if role == "scope" else "frequency")
    bench, out = open_bench(session, dry_run=True), tmp_path / "run"
    # A scan takes two full records of 60 million samples, where one shows as much of the driver.
    once = role == "scope" and model != "MSO56"
    run = bench.run_procedure(AtThePeak, "top", "H", out=out) if once else bench.run_session(out)
    assert run.results[0].valid, run.results[0].findings
    assert lab.decibels(run.total_exposure_ratio, 0.554 if role == "scope" else 0.4754) < 0.2
    assert "collision" not in lab.rules(run)
