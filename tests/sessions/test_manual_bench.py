"""Jogging, stops, the instruments' states and the live reading.

The EUT is 60 × 40 × 10 mm at (-200, -150, -150) mm. The probe's radius is 7 mm, and the margin 1 mm.
"""

import random
import threading
from contextlib import suppress
from math import nan
from unittest.mock import patch

import numpy as np
import pytest

from nsmeas.instruments.errors import InputError
from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.planning.planner import make_plan
from nsmeas.sessions.running.connecting import try_instruments
from nsmeas.sessions.running.handle import RunHandle
from nsmeas.sessions.running.manual import STEPS, ManualBench, RefusedError
from nsmeas.sessions.running.stopping import Stopped
from nsmeas.sessions.running.walk import walk
from support import lab
from support.by_hand import at_the_bench, attended
from support.mishaps import Person, standing_bench

TOP = lab.condition(fields=["H"])
PLUG = {"name": "the plug", "centre": ["60 mm", "0 mm", "20 mm"], "size": ["4 mm", "10 mm", "40 mm"]}
CLAMP = {"name": "the clamp", "centre": ["0 mm", "-60 mm", "0 mm"], "size": ["20 mm", "10 mm", "30 mm"]}


def until_refused(manual, axis, step):
    with pytest.raises(RefusedError) as refusal:
        for _ in range(500):
            manual.jog(axis, step)
    return str(refusal.value)


def test_nothing_moves_until_it_is_asked_to_home(tmp_path):
    with at_the_bench(lab.write(tmp_path, TOP)) as (manual, bench):
        before = bench.world.locate()
        manual.instruments(), manual.read("H")
        for move in (manual.park, manual.approach, manual.begin_teaching, lambda: manual.jog("z", 0.001)):
            with pytest.raises(RefusedError, match="Home the positioner first"):
                move()
        assert (manual.position, bench.world.locate()) == (None, before)
        assert manual.home().machine == pytest.approx(bench.world.locate())


def test_a_jog_into_the_eut_is_refused(tmp_path):
    with at_the_bench(lab.write(tmp_path, TOP)) as (manual, bench):
        manual.home()
        assert manual.approach("top").eut == pytest.approx((0, 0, 0.037))
        with pytest.raises(RefusedError, match="steps of 1 mm or less"):
            manual.jog("z", -0.01)
        assert "would hit the EUT" in until_refused(manual, "z", -0.001)
        assert bench.world.locate() == pytest.approx((-0.2, -0.15, -0.132))
        assert (manual.position.gap, manual.position.nearest) == (pytest.approx(0.001), "the EUT")
        manual.jog("x", 0.01)  # along the top, and so no nearer
        assert manual.park().machine == pytest.approx((-0.19, -0.15, -0.015))


@pytest.mark.parametrize(("support", "lowest"), [({}, 0.008), ({"support_height": "15 mm"}, -0.007)])
def test_a_jog_into_the_table_is_refused(tmp_path, support, lowest):
    with at_the_bench(lab.write(tmp_path, TOP, bench=support)) as (manual, _):
        manual.home(), manual.approach("left")
        assert "would hit the table" in until_refused(manual, "z", -0.001)
        assert manual.position.eut[2] == pytest.approx(lowest)


def test_a_jog_through_an_obstacle_to_free_space_is_refused(tmp_path):
    with at_the_bench(lab.write(tmp_path, TOP, eut={"obstacles": [PLUG]})) as (manual, _):
        manual.home(), manual.approach("top"), manual.jog("x", 0.03)
        with pytest.raises(RefusedError, match="would hit the plug"):
            manual.jog("x", 0.05)
        with pytest.raises(RefusedError, match="The plug is too near"):
            manual.approach("right")


@pytest.mark.parametrize(
    ("axis", "step", "why"),
    [("z", 0.05, "outside the travel"), ("x", -0.051, "to 50 mm"), ("x", nan, "to 50 mm"), ("xy", 0.001, "x, y or z")],
)
def test_a_step_is_bounded(tmp_path, axis, step, why):
    with attended(lab.write(tmp_path, TOP), dry_run=True) as manual:
        home = manual.home()
        with pytest.raises(RefusedError, match=why):
            manual.jog(axis, step)
        assert manual.position == home


@pytest.mark.slow
def test_no_run_of_random_jogs_collides(tmp_path):
    session = lab.write(tmp_path, TOP, eut={"obstacles": [PLUG]}, bench={"fixtures": [CLAMP], "support_height": "9 mm"})
    chance, closest = random.Random(1), {}
    with at_the_bench(session) as (manual, _):
        manual.home()
        for aim in [(0, 0, 0), (0.06, 0, 0), (0, -0.06, 0), (-0.06, 0, -0.05)]:
            manual.approach("top")
            for _ in range(220):
                axis = chance.randrange(3)
                towards = np.sign(aim[axis] - manual.position.eut[axis]) or 1
                with suppress(RefusedError):
                    at = manual.jog("xyz"[axis], towards * chance.choice([STEPS[1], *STEPS[1:]]))
                    closest[at.nearest] = min(closest.get(at.nearest, 1), at.gap)
    assert len(closest) >= 3 and 0.00099 < min(closest.values()) < 0.002


def test_a_second_holder_of_the_bench_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr("nsmeas.sessions.storage.locks._PATIENCE", 0.0)
    plan = make_plan(load_inputs(lab.write(tmp_path, TOP)))
    first = ManualBench(plan)
    opener = threading.Thread(target=first.__enter__)
    opener.start(), opener.join()
    for second in (ManualBench(plan).__enter__, lambda: try_instruments(plan)):
        with pytest.raises(InputError, match="the bench is in use"):
            second()
    first.__exit__()
    with ManualBench(plan), pytest.raises(RefusedError, match="closed"):
        first.home()


def test_one_dead_instrument_hides_no_other(tmp_path):
    session = lab.write(tmp_path, TOP)
    with at_the_bench(session) as (manual, bench):
        home = manual.home()
        assert not any(state.problem for state in manual.instruments())
        bench.doors["analyser"].receive = lambda data: None
        states = {state.role: state for state in manual.instruments()}
        assert [role for role, state in states.items() if state.problem or not state.identity] == ["analyser"]
        assert "MSO56" in states["scope"].identity
        with pytest.raises(RefusedError, match="analyser"):
            manual.read("H")
        assert manual.position == home
        del bench.doors["analyser"].receive
        assert manual.read("H").trace


@pytest.mark.parametrize("control", ["hold", "door", "abort"])
@pytest.mark.parametrize("moving", [True, False])
def test_only_a_person_undoes_a_persons_stop(tmp_path, control, moving):
    told = []
    with at_the_bench(lab.write(tmp_path, TOP), told) as (manual, bench):
        manual.home()
        bench.at(bench.clock.now() + 1, lambda: bench.press("positioner", control))
        bench.clock.sleep(0 if moving else 2)
        with pytest.raises(RefusedError, match="The motion was stopped"):
            manual.jog("z", -0.05)
        manual.instruments()
        for move in (manual.park, lambda: manual.jog("z", 0.001)):
            with pytest.raises(RefusedError):
                move()
        assert (bench.travel_since_stop, (tmp_path / "bench.yaml.stopped").exists()) == (0, True)
        if control == "door":
            with pytest.raises(RefusedError, match="door"):
                manual.home()
            assert bench.travel_since_stop == 0
        else:
            manual.home(), manual.jog("z", -0.01)
            assert "Find out why" in told[-1] and not (tmp_path / "bench.yaml.stopped").exists()


def test_a_stop_of_the_idle_bench_reaches_the_next_command(tmp_path):
    with at_the_bench(lab.write(tmp_path, TOP)) as (manual, bench):
        manual.home()
        bench.press("positioner", "hold")
    assert "feed hold" in (tmp_path / "bench.yaml.stopped").read_text()


def test_stop_from_another_thread_halts_a_jog_and_no_motion_queues(tmp_path):
    with at_the_bench(lab.write(tmp_path, TOP)) as (manual, bench):
        top, refusals = manual.home().machine[2], []

        def meanwhile():
            with pytest.raises(RefusedError) as refusal:
                manual.jog("x", -0.001)
            refusals.append(str(refusal.value))
            manual.stop()

        other = threading.Thread(target=meanwhile)
        bench.at(bench.clock.now() + 1, lambda: (other.start(), other.join()))
        with pytest.raises(RefusedError, match=r"Stopped\. Home"):
            manual.jog("z", -0.05)
        bench.clock.sleep(10)
        assert 0.005 < top - bench.world.locate()[2] < 0.015  # a second at 10 mm/s
        assert "has not ended" in refusals[0]
        manual.home(), manual.stop()
        assert manual.jog("z", -0.01).machine[2] == pytest.approx(top - 0.01)


def test_stop_ends_a_prompt_that_nobody_answers(tmp_path):
    plan = make_plan(load_inputs(lab.write(tmp_path, TOP), with_scene=True))
    with ManualBench(plan, dry_run=True, on_event=lambda _: manual.stop()) as manual:
        with pytest.raises(RefusedError, match="Stopped"):
            manual.home()
        assert (manual.position, manual.prompt) == (None, None)


def test_a_handle_stops_the_walk_in_the_middle_of_a_move(tmp_path):
    session, handle, person = lab.write(tmp_path, TOP), RunHandle(), Person()

    def confirm(instruction):
        person.told.append(bench.clock.now())
        if len(person.told) == 2:  # 40 mm over the middle, and about to go lower
            bench.at(bench.clock.now() + 1, handle.stop)

    person.confirm = confirm
    with standing_bench(session) as bench, patch("nsmeas.sessions.running.walk.bench_lock"), pytest.raises(Stopped):
        walk(make_plan(load_inputs(session)), person, handle=handle)
    bench.clock.sleep(10)
    assert bench.world.locate()[2] == pytest.approx(-0.15 + 0.058 - 0.01, abs=0.004)


@pytest.mark.parametrize(("domain", "kind"), [("frequency", "spectrum"), ("time", "waveform")])
def test_the_live_reading_is_the_field_at_the_probe(tmp_path, domain, kind):
    with attended(lab.write(tmp_path, lab.condition(fields=["H"], domain=domain)), dry_run=True) as manual:
        manual.home(), manual.approach("top"), manual.jog("x", 0.006), manual.jog("y", -0.004)
        reading = manual.read("H")
    # Equation 8's window is far shorter than this carrier's cycle, so the time domain gives the crest.
    expected, trace = lab.on_axis(height=0.03) * (2**0.5 if domain == "time" else 1), reading.trace
    assert lab.decibels(reading.level, expected) < 0.3 and lab.decibels(reading.exposure_ratio, expected / 90) < 0.3
    assert (trace.kind, reading.problems) == (kind, [])
    if kind == "spectrum":
        assert trace.x[np.argmax(trace.series["total"])] == pytest.approx(128e3, abs=10e3)
    else:
        assert lab.decibels(max(trace.series["z"]), expected) < 0.5


@pytest.mark.parametrize(("domain", "word"), [("frequency", "overloaded"), ("time", "clip")])
def test_a_reading_beyond_the_instruments_range_says_so(tmp_path, domain, word):
    session = lab.write(tmp_path, lab.condition(fields=["H"], domain=domain), sources=[lab.LOOP | {"current": "900 A"}])
    with attended(session, dry_run=True, still=True) as manual:
        assert word in " ".join(manual.read("H").problems)


def test_probes_that_take_turns_are_mounted_before_they_are_read(tmp_path):
    told = []
    with attended(lab.write(tmp_path, bench={"swap_probes": True}), told, dry_run=True, still=True) as manual:
        levels = [manual.read(field).level for field in "HHE"]
    assert [text[:13] for text in told] == ["Mount probe H", "Mount probe E"] and min(levels) > 1


def test_a_motor_does_not_turn_the_probe_unasked(tmp_path):
    rotary = dict.fromkeys(("open_all", "close", "is_closed"), lab.DROP) | {"driver": "rotary-axis", "address": "COM9"}
    probes = {"H": {"switch_routes": {"x": 0, "y": 120, "z": 240}}, "E": lab.DROP}
    session = lab.write(tmp_path, TOP, bench={"instruments": {"switch": rotary}, "probes": probes})
    with at_the_bench(session) as (manual, _):
        with pytest.raises(RefusedError, match="A motor turns this probe"):
            manual.read("H")
        manual.home(), manual.approach("top")
        assert manual.read("H").level > 10
