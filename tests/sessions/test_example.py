"""The reference example, whose true maxima were computed apart from the product."""

import math

import pytest
import yaml

from nsmeas.sessions import open_bench
from nsmeas.sessions.planning.forecast import forecast
from nsmeas.sessions.results.run import StoredRun
from support import lab

TRUE = {
    ("top", "H"): (0.4754, [(12, -7, 30)]),
    ("top", "E"): (0.1398, [(-53, 10, 30), (-27, 10, 30)]),
    ("front", "H"): (0.0311, [(12, -70, 7)]),
    ("back", "H"): (0.0162, [(12, 70, 7)]),
    ("back", "E"): (0.0138, [(-51, 70, 5), (-29, 70, 5)]),
    ("left", "E"): (0.0136, [(-120, 10, 5)]),
}


def test_every_side_and_the_predicted_duration(shared, tmp_path):
    bench = open_bench(shared / "example" / "session.yaml", dry_run=True)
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
    assert sum(task.seconds for task in forecast(bench._plan).values()) == pytest.approx(taken, rel=0.15)


def top_h(shared, folder, bench=None, **condition):
    """The example, cut down to one side and one field."""
    for name, changes in {"session": {}, "bench": bench or {}, "scene": {}}.items():
        content = lab.merged(yaml.safe_load((shared / "example" / f"{name}.yaml").read_text()), changes)
        if name == "session":
            content["conditions"][0] |= {"sides": ["top"], "fields": ["H"], **condition}
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(content))
    return folder / "session.yaml"


def test_the_served_bench_gives_the_same_result(shared, tmp_path):
    session = top_h(shared, tmp_path)
    with lab.served(session) as bench:
        run = open_bench(session, bench=bench).run_session(tmp_path / "served")
    dry = open_bench(session, dry_run=True).run_session(tmp_path / "dry")
    assert run.simulated
    assert lab.decibels(run.total_exposure_ratio, 0.4754) < 0.2
    assert lab.decibels(run.total_exposure_ratio, dry.total_exposure_ratio) < 0.05


SOCKET, NO_COUPLING = "TCPIP::127.0.0.1::5027::SOCKET", {"coupling": lab.DROP}
UP = {"z_homes": "up"}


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
        ("scope", "rigol-scope", "MSO5074", {}),
        ("scope", "rigol-scope", "DHO924S", {}),
        ("scope", "siglent-sds2000x", "SDS2104X Plus", {}),
    ],
)
def test_every_driver_gives_the_top_side(shared, tmp_path, role, driver, model, options):
    changes = {"instruments": {role: {"driver": driver, "model": model} | options}, "probes": {"E": lab.DROP}}
    if driver == "rigol-scope":
        changes["probes"]["H"] = {"load": "1 Mohm"}
    session = top_h(shared, tmp_path, changes, domain="time" if role == "scope" else "frequency")
    run = open_bench(session, dry_run=True).run_session(tmp_path / "run")
    assert run.results[0].valid, run.results[0].findings
    assert lab.decibels(run.total_exposure_ratio, 0.554 if role == "scope" else 0.4754) < 0.2
    assert "collision" not in lab.rules(run)
