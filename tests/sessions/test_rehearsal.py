"""`check --connect` tries what a reading needs, and moves nothing."""

import pytest

from nsmeas.instruments.errors import InputError
from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.planning.planner import make_plan
from nsmeas.sessions.running.connecting import try_instruments
from nsmeas.simulator.twins.keysight import KeysightTwin
from nsmeas.simulator.twins.tektronix_scope import TektronixScopeTwin
from support import lab
from support.scopes import SCOPES


def check(folder, instruments=None, probes=None, domain="time", rehearsing=True):
    bench = {"instruments": instruments or {}, "probes": probes or {}}
    session = lab.write(folder, lab.condition(domain=domain, fields=["H"]), bench=bench)
    plan = make_plan(load_inputs(session, with_scene=True))
    return try_instruments(plan, folder / "said.txt", dry_run=True, rehearsing=rehearsing)


def sent(folder, role):
    rows = [line.split("\t") for line in (folder / "said.txt").read_text().splitlines()]
    return [row[3] for row in rows if row[1:3] == [role, ">"]]


def test_each_route_a_hold_and_a_record_are_tried(tmp_path):
    found = check(tmp_path)
    assert {role: facts["rehearsed"] for role, facts in found.items()} == {
        "analyser": "one max-hold",
        "scope": "a short record of probe H",
        "switch": "routes 101; 102; 103; 104; 105; 106",
        "positioner": "",
    }
    assert {f"ROUT:CLOS (@{route})\\n" for route in range(101, 107)} <= set(sent(tmp_path, "switch"))
    assert any("TRAC:DATA?" in line for line in sent(tmp_path, "analyser"))
    assert sum("CURV?" in line for line in sent(tmp_path, "scope")) == 3
    assert (tmp_path / "said.txt").stat().st_size < 200_000


@pytest.mark.parametrize(
    "switch", [{"driver": "rotary-axis", "address": "COM9"}, {"driver": "operator", "address": lab.DROP}]
)
def test_nothing_moves_and_nobody_is_asked(tmp_path, switch):
    switch = switch | dict.fromkeys(("open_all", "close", "is_closed"), lab.DROP)
    turned = {"switch_routes": {"x": "0", "y": "120", "z": "240"}}
    setting = ({"switch": switch}, {"H": turned, "E": lab.DROP}, "frequency")
    assert check(tmp_path / "rehearsed", *setting)["analyser"]["rehearsed"]
    check(tmp_path / "connected", *setting, rehearsing=False)
    for role in ("positioner", "switch"):
        assert sent(tmp_path / "rehearsed", role) == sent(tmp_path / "connected", role)


@pytest.mark.parametrize("name", SCOPES)
def test_every_scope_passes(tmp_path, name):
    config = SCOPES[name]
    scope = {"driver": config.driver, "model": config.model, **config.options}
    assert check(tmp_path, {"scope": scope}, {"E": lab.DROP})["scope"]["rehearsed"]


def test_faults_that_connecting_misses_are_reported_together(tmp_path, monkeypatch):
    monkeypatch.setattr(KeysightTwin, "legacy_hold", True)
    monkeypatch.setattr(TektronixScopeTwin, "memory", 10_000_000)
    switch = {"switch": {"open_all": "ROUT:OPEN (@101:105)"}}
    check(tmp_path / "connected", switch, rehearsing=False)
    with pytest.raises(InputError) as raised:
        check(tmp_path / "rehearsed", switch)
    analyser, scope, switch = (str(problem) for problem in raised.value.problems)
    assert "legacy" in analyser and "set memory" in scope and "route 106 did not open" in switch
    assert all(problem.line for problem in raised.value.problems)


def test_a_scope_that_the_session_does_not_use_is_only_connected(tmp_path):
    assert check(tmp_path, domain="frequency")["scope"]["rehearsed"]  # it watches the waveform
    unwired = {"H": {"scope_channels": lab.DROP}}
    assert check(tmp_path / "unwired", probes=unwired, domain="frequency")["scope"]["rehearsed"] == ""
