"""E is read at the stops of the H search, and those readings count only if all was well then."""

import math

import numpy as np
import pytest

from nsmeas.instruments.errors import InstrumentError
from nsmeas.procedures.captures.spectrum import SpectrumCapture
from nsmeas.procedures.procedure import Purpose
from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.planning.planner import make_plan
from nsmeas.sessions.running.lifecycle import Conduct, start
from nsmeas.sessions.running.resume import resume
from nsmeas.sessions.storage.store import RunStore
from support import lab
from support.false_pass import dipole_field
from support.mishaps import After, standing_bench

H, E = "On/top/H/H", "On/top/E/E"
LINE = np.column_stack([np.linspace(0, 0.03, 121), np.zeros(121), np.full(121, 0.03)])
TRUE_E = 1e-12 * np.linalg.norm(dipole_field(np.array([0, 0, 0.005]), (1, 0, 0), 0.03, LINE), axis=1).max() / 83


def interrupt():
    raise KeyboardInterrupt


def run_with(folder, action=lambda bench: None, after=8, **changes):
    """The action comes amid the H search's first points."""
    session = lab.write(folder, **changes)
    plan = make_plan(load_inputs(session, with_scene=True))
    with standing_bench(session) as bench:
        try:
            return start(plan, folder / "run", Conduct(handle=After(after, lambda: action(bench))))
        except KeyboardInterrupt:
            return resume(folder / "run", Conduct())


def read_ahead(run):
    """The places of E readings that were taken before the last H reading. All must be from H's last attempt."""
    store = RunStore.open(run.folder)
    clocks = {step: store.reading(step.id).facts["clock"][1] for step in run.steps}
    store.close()
    of_h = [step for step in run.steps if step.task == H]
    began = min(clocks[step] for step in of_h if step.attempt == of_h[-1].attempt)
    early = {s: clock for s, clock in clocks.items() if s.task == E and clock < clocks[of_h[-1]]}
    assert all(clock > began and step.purpose is Purpose.SEARCH for step, clock in early.items())
    return [step.position for step in early]


def assert_true(run):
    assert run.verdict == "complies"
    assert lab.decibels(run.results[1].exposure_ratio, TRUE_E) < 0.1


def test_the_first_points_of_e_are_read_at_the_stops_of_h(tmp_path):
    run = run_with(tmp_path)
    assert_true(run)
    places = read_ahead(run)
    assert len(places) == len(set(places)) >= 5
    assert set(places) <= {step.position for step in run.steps if step.task == H}


@pytest.mark.slow
def test_readings_from_before_lost_steps_are_not_used(tmp_path):
    run = run_with(tmp_path, lambda bench: bench.twins["positioner"].slip((0, 0, 0.003)))
    assert run.journal.misplaced and read_ahead(run)
    assert_true(run)


@pytest.mark.slow
def test_readings_from_a_sag_are_not_used(tmp_path):
    def sag(bench):
        bench.world.gains.append((bench.clock.now(), bench.clock.now() + 25, 0.5))

    run = run_with(tmp_path, sag)
    assert run.journal.attempts[H] and read_ahead(run)
    assert_true(run)


@pytest.mark.slow
def test_readings_from_a_drooping_eut_are_not_used(tmp_path):
    def droop(bench):
        bench.world.gains += [(bench.clock.now() + second, math.inf, 0.999) for second in range(400)]

    run = run_with(tmp_path, droop)
    assert "droop" in lab.rules(run) and not read_ahead(run)
    # A full reading holds its first moment and is raised for its last, under 20 s later.
    assert 0.99 < run.results[1].exposure_ratio / TRUE_E < 0.999**-20


@pytest.mark.slow
def test_a_run_that_is_stopped_between_them_reads_e_anew(tmp_path):
    assert_true(run_with(tmp_path, lambda bench: interrupt()))


@pytest.mark.slow
def test_a_dead_route_of_e_does_not_cost_the_h_result(tmp_path, monkeypatch):
    quick = SpectrumCapture.quick

    def only_h(capture):
        if capture._measurand.field == "E":
            raise InstrumentError("switch: route 104 did not close")
        return quick(capture)

    monkeypatch.setattr(SpectrumCapture, "quick", only_h)
    run = run_with(tmp_path)
    assert (run.verdict, list(run.journal.failures)) == ("incomplete", [E])
    assert run.results[0].valid and lab.decibels(run.results[0].exposure_ratio, lab.on_axis() / 90) < 0.1
