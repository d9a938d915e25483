"""Only a person undoes a person's stop: in a run, its resumption, and whatever runs next on the bench."""

import signal
import sys
import threading
import time
from contextlib import contextmanager
from unittest.mock import Mock

import pytest

from nsmeas.cli.running import Shift
from nsmeas.instruments.clock import WallClock
from nsmeas.sessions import InstrumentError, MotionStoppedError
from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.planning.planner import make_plan
from nsmeas.sessions.results.run import StoredRun
from nsmeas.sessions.running.interlock import Interlock
from nsmeas.sessions.running.lifecycle import Conduct, start
from nsmeas.sessions.running.prompts import Prompter
from nsmeas.sessions.running.resume import resume
from nsmeas.sessions.running.stopping import StoppableClock, Stopped, StopRequest
from nsmeas.sessions.running.walk import walk
from support import lab
from support.mishaps import After, Person, standing_bench

TOP = lab.condition(fields=["H"], separation="40 mm")
CHARGER = {
    "type": "wireless-power",
    "wireless_power": {"client": {"size": ["30 mm", "30 mm", "5 mm"]}, "user_interacts": False},
}
_TRAVEL = {"x": ["-50 mm", "0 mm"], "y": ["-50 mm", "0 mm"], "z": ["-30 mm", "0 mm"]}
_CARRIER = {"driver": "grbl", "address": "COM8", "travel": _TRAVEL, "eut_origin": ["-25 mm", "-25 mm", "-25 mm"]}
CARRIED = {"instruments": {"client_positioner": _CARRIER, "scope": lab.DROP}}


def plan_of(session):
    return make_plan(load_inputs(session, with_scene=True))


@contextmanager
def stopped_run(folder, role="positioner", control="hold", condition=TOP, **changes):
    session = lab.write(folder, condition, **changes)
    with standing_bench(session) as bench:
        pressing = After(5, lambda: bench.press(role, control))
        with pytest.raises(Stopped, match="Nothing moves until a person confirms"):
            start(plan_of(session), folder / "run", Conduct(handle=pressing))
        yield session, bench
        assert not bench.world.collisions


@pytest.mark.slow
def test_yes_and_unattended_never_confirm_a_stop(tmp_path):
    with stopped_run(tmp_path) as (session, bench):
        stopped = StoredRun(tmp_path / "run")
        assert (stopped.status, stopped.verdict) == ("interrupted", "incomplete")
        assert "feed hold" in stopped.findings[0].message
        person = Person()
        for go_on in (
            lambda: resume(tmp_path / "run", Conduct()),
            lambda: start(plan_of(session), tmp_path / "yes", Conduct()),
            lambda: start(plan_of(session), tmp_path / "night", Conduct(operator=person, unattended=True)),
        ):
            with pytest.raises(Stopped, match="feed hold"):
                go_on()
        assert (bench.travel_since_stop, person.told) == (0, [])
        assert resume(tmp_path / "run", Conduct(operator=person)).results[0].valid
        assert ["feed hold" in text for text in person.told] == [True]
        assert start(plan_of(session), tmp_path / "next", Conduct()).status == "finished"


def test_the_run_itself_remembers_the_stop(tmp_path):
    with stopped_run(tmp_path, control="abort") as (_, bench):
        for _ in range(2):
            (tmp_path / "bench.yaml.stopped").unlink()
            with pytest.raises(Stopped):
                resume(tmp_path / "run", Conduct())
        assert bench.travel_since_stop == 0


@pytest.mark.parametrize("role", ["positioner", "switch"])
def test_a_stop_holds_both_the_gantry_and_the_rotary_axis(tmp_path, role):
    rotary = dict.fromkeys(("open_all", "close", "is_closed"), lab.DROP) | {"driver": "rotary-axis", "address": "COM9"}
    probes = {"H": {"switch_routes": {"x": 0, "y": 120, "z": 240}}, "E": lab.DROP}
    with stopped_run(tmp_path, role, bench={"instruments": {"switch": rotary}, "probes": probes}) as (_, bench):
        assert bench.travel_since_stop == 0


def test_a_stop_of_the_clients_idle_positioner_holds_the_probe(tmp_path):
    with stopped_run(tmp_path, "client_positioner", "door", eut=CHARGER, bench=CARRIED) as (_, bench):
        assert bench.travel_since_stop == 0


def test_a_stop_ends_the_queue_and_notifies(tmp_path):
    class Notes:
        def send(self, event, **facts):
            told.append((event, facts["message"]))

    session, told = lab.write(tmp_path, TOP), []
    with standing_bench(session) as bench:
        bench.at(15.0, lambda: bench.press("positioner", "abort"))
        folders, shift = [tmp_path / "1", tmp_path / "2"], Shift(yes=True, notifier=Notes())
        assert shift.run_all([session] * 2, [plan_of(session)] * 2, folders, None) == 4
    assert (StoredRun(folders[0]).status, folders[1].exists(), bench.travel_since_stop) == ("interrupted", False, 0)
    assert [event for event, _ in told] == ["fault", "end"]
    assert "until a person confirms" in told[0][1]


def test_a_dead_switch_is_driven_into_once(tmp_path):
    session = lab.write(tmp_path)
    with standing_bench(session) as bench:
        bench.twins["positioner"].dead_switches = {2}
        for name in ("run", "next"):
            with pytest.raises(Stopped, match="homing failed"):
                start(plan_of(session), tmp_path / name, Conduct())
    assert bench.twins["positioner"].end_stop_hits == 1


@pytest.mark.parametrize("error", [InstrumentError, MotionStoppedError])
def test_another_packages_positioner_is_not_homed_again(error):
    driver, interlock = Mock(), Interlock(Mock(identities={}), Prompter(None, StopRequest()), None)
    driver.home.side_effect = error("no switch")
    guarded = interlock.guard("positioner", driver)
    for _ in range(2):
        with pytest.raises(Stopped, match="no switch"):
            guarded.home()
    assert driver.home.call_count == 1


def test_the_walk_puts_a_carried_client_in_its_place_first(tmp_path):
    session, places = lab.write(tmp_path, TOP, eut=CHARGER, bench=CARRIED), []
    with standing_bench(session) as bench:
        looking = Mock(confirm=lambda text: places.append(bench.twins["client_positioner"].carriage.position()))
        walk(plan_of(session), looking)
    assert places[1] == pytest.approx((-0.025,) * 3)
    assert not bench.world.collisions


def test_unwise_settings_are_noted_in_the_run(tmp_path):
    session = lab.write(tmp_path, TOP)
    with standing_bench(session) as bench:
        bench.twins["positioner"].settings[20] = 0
        run = start(plan_of(session), tmp_path / "run", Conduct())
    assert [finding.blocking for finding in run.findings if "$20=1" in finding.message] == [False]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_is_acknowledged_and_cuts_short_a_drivers_wait():
    heard, main = [], threading.main_thread().ident
    stop = StopRequest(lambda: heard.append(time.monotonic()))
    with stop.on_signals(), pytest.raises(Stopped):
        threading.Timer(0.05, signal.pthread_kill, (main, signal.SIGINT)).start()
        StoppableClock(WallClock(), stop).sleep(60)
    assert len(heard) == 1
