"""A check or a watch that is skipped to save time must still come when the EUT or the bench calls for it."""

import math

import numpy as np
import pytest

from nsmeas.procedures.procedure import Purpose
from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.planning.planner import make_plan
from nsmeas.sessions.running.lifecycle import Conduct, start
from nsmeas.sessions.running.resume import resume
from nsmeas.sessions.running.step import Measurer
from support import lab
from support.false_pass import dipole_field
from support.mishaps import standing_bench

pytestmark = pytest.mark.slow
CREST = 1.2793  # as equation 8 reads a carrier at a quarter of the range's top
LOW_BAND = {"fields": ["H"], "frequency_range": ["3 kHz", "96 kHz"], "range_evidence": "Report 7."}
LOW_CARRIER = lab.CARRIER | {"frequency": "24 kHz"}


def run_with(folder, monkeypatch, before_step, *conditions, **changes):
    """`before_step` gets the bench, the task and the step of every reading."""
    session, measure = lab.write(folder, *conditions, **changes), Measurer.measure

    def measuring(measurer, task, step):
        before_step(bench, task, step)
        return measure(measurer, task, step)

    monkeypatch.setattr(Measurer, "measure", measuring)
    with standing_bench(session) as bench:
        try:
            return start(make_plan(load_inputs(session, with_scene=True)), folder / "run", Conduct())
        except KeyboardInterrupt:
            return resume(folder / "run", Conduct())


def result(run, side, field):
    return next(each for each in run.results if (each.side, each.field) == (side, field))


def small_coil(level, **more):
    """It gives this many A/m on its axis, 20 mm above the top."""
    coil = {"kind": "loop", "centre": ["0 mm", "0 mm", "7 mm"], "diameter": "8 mm", "frequency": "24 kHz"}
    return coil | {"current": f"{level / lab.on_axis(1, 0.004):.5f} A"} | more


@pytest.mark.parametrize("gain", [0.15, 0.05, 0.0])
def test_a_sag_or_pause_that_spans_a_later_side_does_not_pass(tmp_path, monkeypatch, gain):
    """It begins with the top's search, and ends on the way to the first check after its full reading."""
    seen = []

    def sag(bench, task, step):
        if task.key == "On/top/H/H" and not seen:
            bench.world.gains.append((bench.clock.now(), math.inf, gain))
        if seen or task.key == "On/top/H/H":
            seen.append(step.purpose)
        if Purpose.REFERENCE in seen[-1:] and (Purpose.FINAL in seen or len(seen) > 60):
            bench.world.gains.clear()
        elif seen and not seen[1:]:
            bench.at(bench.clock.now() + 200, bench.world.gains.clear)

    loop = lab.LOOP | {"current": f"{0.5 * 110 / lab.on_axis():.4f} A"}
    sides = lab.condition(sides=["front", "back", "left", "top"])
    run = run_with(tmp_path, monkeypatch, sag, sides, sources=[loop])
    assert run.verdict == "exceeds" and lab.decibels(run.total_exposure_ratio, 110 / 90) < 0.1


def test_lost_steps_that_only_e_shows_leave_no_low_readings_in_its_estimate(tmp_path, monkeypatch):
    """H is silent, and the reference lies on a peak of the top, which a slip towards the front hardly changes."""
    on_top = lab.DIPOLE | {"centre": ["0 mm", "0 mm", "52 mm"], "direction": [0, 0, 1], "length": "6 mm"}
    in_front = lab.DIPOLE | {"centre": ["0 mm", "-14 mm", "8 mm"], "length": "10 mm", "charge": "0.42 pC"}
    stops, slips = [], [(0, -0.0008, 0)]

    def slip(bench, task, step):
        stops.append(task.key)
        if stops.count("On/front/H/H") == 2 and slips:
            bench.twins["positioner"].slip(slips.pop())

    touch = lab.condition(sides=["top", "front"], separation="0 mm")
    sources, eut = [on_top | {"charge": "0.3 pC"}, in_front], {"size": ["30 mm", "40 mm", "60 mm"]}
    run = run_with(tmp_path, monkeypatch, slip, touch, sources=sources, eut=eut)
    steps = [step for step in run.steps if step.task == "On/front/E/E" and step.purpose is Purpose.SEARCH]
    places = np.array([step.position for step in steps])
    field = 0.42e-12 * dipole_field(np.array([0, -0.014, 0.008]), (1, 0, 0), 0.01, places)
    field += 0.3e-12 * dipole_field(np.array([0, 0, 0.052]), (0, 0, 1), 0.006, places)
    pairs = zip(steps, np.linalg.norm(field, axis=1), strict=True)
    assert not slips and max(lab.decibels(step.search_level, true) for step, true in pairs if true > 2) < 0.3


@pytest.mark.parametrize("stopped", [False, True])
def test_undeclared_bursts_do_not_block_a_later_side(tmp_path, monkeypatch, stopped):
    """Read without a dwell, they would make a reference that never holds."""
    stops = [KeyboardInterrupt] * stopped

    def stop(bench, task, step):
        if stops and task.side == "top" and step.purpose is Purpose.FINAL:
            raise stops.pop()

    source = small_coil(25, burst={"length": "0.6 s", "period": "1.3 s"})
    eut = {"size": ["30 mm", "60 mm", "10 mm"], "emissions": [LOW_CARRIER]}
    run = run_with(
        tmp_path, monkeypatch, stop, lab.condition(sides=["front", "top"], **LOW_BAND), sources=[source], eut=eut
    )
    top = result(run, "top", "H")
    assert top.valid and lab.decibels(top.exposure_ratio, CREST * 25 / 90) < 0.1
    assert run.journal.attempts["On/top/H/H"] == 1


def test_bursts_that_the_first_side_does_not_show_do_not_block_a_later_one(tmp_path, monkeypatch):
    steady = small_coil(8, centre=["0 mm", "-95 mm", "7 mm"])
    bursts = small_coil(50, centre=["0 mm", "95 mm", "7 mm"], burst={"length": "0.6 s", "period": "1.3 s"})
    eut = {"size": ["10 mm", "200 mm", "10 mm"], "emissions": [LOW_CARRIER]}
    sides = lab.condition(sides=["front", "top"], **LOW_BAND)
    run = run_with(tmp_path, monkeypatch, lambda *_: None, sides, sources=[steady, bursts], eut=eut)
    top = result(run, "top", "H")
    assert top.valid and lab.decibels(top.exposure_ratio, CREST * 50 / 90) < 0.1
    assert run.journal.attempts["On/top/H/H"] == 1
