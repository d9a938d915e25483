"""Bad input gets every problem at once, with file, line and remedy."""

from pathlib import Path

import pytest

from nsmeas.sessions import InputError, open_bench
from support.lab import CARRIER, DROP, condition, write


def problems(session, **options):
    with pytest.raises(InputError) as raised:
        open_bench(session, **options)
    return raised.value.problems


def line_of(problem):
    return Path(problem.file).read_text(encoding="utf-8").splitlines()[problem.line - 1].strip()


def test_every_files_problems_come_at_once(tmp_path):
    bench = {
        "instruments": {"analyser": {"driver": "keysigt-x-series"}},
        "probes": {"H": {"flatnes": "1 dB", "factor": "no.csv"}},
    }
    session = write(tmp_path, condition(separation="20 kHz"), bench=bench, scene="gone.yaml", enviroment="controlled")
    found = {line_of(problem): problem.message for problem in problems(session, dry_run=True)}
    assert len(found) == 6
    assert "environment" in found["enviroment: controlled"]
    assert "mm" in found["separation: 20 kHz"]
    assert "flatness" in found["flatnes: 1 dB"]
    assert "keysight-x-series" in found["driver: keysigt-x-series"]
    assert "no.csv" in found["factor: no.csv"]
    assert "gone.yaml" in found["scene: gone.yaml"]


def instrument(role, **changes):
    return {"bench": {"instruments": {role: changes}}}


def probe(**changes):
    return {"bench": {"probes": {"H": changes}}}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"conditions": [condition(separation="12 mm", fields=["H"])]}, "its 10 mm antenna needs 17 mm (5.3.6.1)"),
        ({"conditions": [condition(), condition()]}, "two conditions are named On"),
        ({"conditions": [condition(inaccessible={"top": "x"})]}, "both measured and inaccessible"),
        ({"conditions": [condition(transmitters=["EUX"])]}, "Did you mean EUT?"),
        ({"conditions": [condition(fields=[])]}, "nothing to measure"),
        ({"conditions": [condition(frequency_range=["1 kHz", "1 MHz"])]}, "3 kHz to 10 MHz"),
        ({"conditions": [condition(search={"method": "rastr"})]}, "Did you mean raster?"),
        ({"conditions": [condition(search={"pitch": "0.001 mm"})]}, "the limit is 100,000"),
        ({"eut": {"size": ["900 mm", "800 mm", "10 mm"]}}, "cannot be reached"),
        (
            {"eut": {"emissions": [CARRIER | {"modulation": "hopping"}]}, "bench": {"instruments": {"scope": DROP}}},
            "a scope",
        ),
        ({"conditions": [condition(domain="time")]} | instrument("scope", model="MSO54"), "has no channel 5"),
        ({"format": 2}, "format"),
        ({"total_exposure": {"elsewhere": [{"transmitter": "B", "source": "x", "e": 0.1}]}}, "both e and h"),
        (instrument("analyser", coupling="ac"), "coupling: dc"),
        (instrument("positioner", eut_origin=DROP), "eut_origin"),
        (instrument("switch", close=DROP), "needs the key close"),
        (probe(switch_routes={"z": DROP}), "has no z"),
        (probe(switch_routes={"z": 101}), "two axes share"),
        (probe(sensitivity="1 V/m"), "Give it in A/m"),
        ({"bench": {"probes": {"E": {"factor": "50 dB(S/m)"}}}}, "dB(S/m)"),
        ({"bench": {"probes": {"E": DROP}}}, "no E probe"),
    ],
)
def test_a_session_that_cannot_run_says_why(tmp_path, changes, words):
    changes = dict(changes)
    found = problems(write(tmp_path, *changes.pop("conditions", ()), **changes))
    assert any(words in problem.message for problem in found), found
    assert all(problem.line for problem in found)


@pytest.mark.parametrize(
    ("allowed", "waiver"),
    [({"eut": {"antennas": [{"name": "Coil", "size": "100 mm"}]}}, "a"), ({"nearest_metal": "18 mm"}, "b")],
)
def test_a_waiver_lets_the_probe_come_closer(tmp_path, allowed, waiver):
    near = condition(separation="12 mm", nearest_metal=allowed.get("nearest_metal", DROP))
    task = open_bench(write(tmp_path, near, eut=allowed.get("eut", {})))._plan.tasks[0]
    assert (task.surface.distance, task.waiver[0]) == (0.012, waiver)


def test_no_waiver_lets_the_housing_touch(tmp_path):
    [problem, _] = problems(write(tmp_path, condition(separation="7.5 mm", nearest_metal="1 m")))
    assert "housing and the margin need 8 mm" in problem.message
