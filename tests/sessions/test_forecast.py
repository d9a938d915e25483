"""The predicted duration follows each model's own speed. benchmarks/prediction.py compares whole runs."""

import socket

import pytest

from nsmeas.instruments import registry
from nsmeas.instruments.spec import DriverSpec
from nsmeas.procedures.procedure import Purpose
from nsmeas.sessions import Driver
from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.planning import stopwatch
from nsmeas.sessions.planning.forecast import forecast
from nsmeas.sessions.planning.planner import make_plan
from nsmeas.sessions.planning.stopwatch import gantry_times, reading_seconds
from nsmeas.sessions.results.run import StoredRun
from nsmeas.simulator.pace import Pace
from nsmeas.simulator.twins.switch import SwitchTwin
from support import lab
from support.rig import ABOVE, POSITIONERS

H_ONLY = lab.condition(fields=["H"])
RIGOL = {"instruments": {"analyser": {"driver": "rigol-dsa800", "model": "DSA815", "coupling": lab.DROP}}}


@pytest.fixture(autouse=True)
def timed_afresh(monkeypatch):
    monkeypatch.setattr(stopwatch, "_kept", {})


def plan_for(folder, bench=None):
    """As for a real run: without the scene."""
    return make_plan(load_inputs(lab.write(folder, H_ONLY, bench=bench)))


def check_seconds(plan):
    return reading_seconds(plan.inputs, plan.tasks[0], Purpose.REFERENCE)


@pytest.mark.parametrize("bench", [None, pytest.param(RIGOL, marks=pytest.mark.slow)])
def test_a_full_reading_takes_about_the_predicted_time(tmp_path, bench):
    sources = [lab.LOOP | {"harmonics": {3: 0.1}, "normal": [1, 1, 3]}]
    lab.spot_check(tmp_path, H_ONLY, bench=bench, sources=sources)
    run = StoredRun(tmp_path / "run")
    [final] = [step for step in run.steps if step.purpose is Purpose.FINAL]
    began, ended = run.reading(final).facts["clock"]
    assert reading_seconds(run.inputs, run.journal.tasks[0], Purpose.FINAL) == pytest.approx(ended - began, rel=0.1)


def test_slower_messages_reach_the_prediction(tmp_path, monkeypatch):
    """A reading of three axes changes the route at least twice."""
    plan = plan_for(tmp_path)
    usual = check_seconds(plan)
    monkeypatch.setattr(SwitchTwin, "pace", Pace(latency=1.0))
    stopwatch._kept.clear()
    assert check_seconds(plan) > usual + 2


def test_a_swept_analyser_is_predicted_to_be_slower(tmp_path):
    assert check_seconds(plan_for(tmp_path, RIGOL)) > 2 * check_seconds(plan_for(tmp_path))


def test_no_address_is_opened_and_no_other_packages_driver_is_run(tmp_path, monkeypatch):
    class Relays(Driver):
        role = "switch"

        def connect(self):
            raise AssertionError("it may reach its instrument by a library of its own")

    usual = check_seconds(plan_for(tmp_path))
    monkeypatch.setattr(registry, "_plugins", lambda: {"relays": None})
    monkeypatch.setattr(registry, "_plugin_spec", lambda name: DriverSpec("switch", Relays, registry.VISA))
    monkeypatch.setattr(socket, "socket", None)
    switch = {"driver": "relays"} | dict.fromkeys(("open_all", "close", "is_closed"), lab.DROP)
    plan = plan_for(tmp_path, {"instruments": {"switch": switch}})
    assert check_seconds(plan) == pytest.approx(usual, rel=0.2)
    assert all(task.seconds > 0 for task in forecast(plan).values())


@pytest.mark.parametrize("name", POSITIONERS)
def test_a_gantrys_messages_and_its_homing_are_timed(name):
    """From ABOVE, z has 120 mm to rise at no more than 50 mm/s."""
    times = gantry_times(POSITIONERS[name], ABOVE)
    assert 2e-3 < times.each_move < 0.3
    assert times.homing > 0.12 / 0.05
