"""An EUT whose output falls slowly, as a battery fills. Its true ratio, at its full output, is 1.05."""

import math
from statistics import fmean

import numpy as np
import pytest

from nsmeas.procedures.procedure import Conclusion, Procedure, Purpose, Step
from nsmeas.sessions import open_bench, resume_run
from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.planning.planner import make_plan
from nsmeas.sessions.results.droop import AddedBack, Course, Moment, Sample
from nsmeas.sessions.results.run import StoredRun
from nsmeas.sessions.running.lifecycle import Conduct, start
from nsmeas.simulator.scene import Droop
from nsmeas.standard.assessment import Assessment, Component
from nsmeas.standard.emissions import Emission
from support import lab
from support.mishaps import Stepping

AMPERES = 0.5 * 1.05 * 90 / lab.on_axis()
COIL = lab.LOOP | {"current": f"{AMPERES:.5f} A"}


def drooping(folder, droop, sides=("top",), **changes):
    session = lab.write(folder, lab.condition(sides=sides, fields=["H"]), **({"sources": [COIL]} | changes))
    scene = folder / "scene.yaml"
    scene.write_text(f"droop: {droop}\n{scene.read_text()}")
    return session


def run_of(session):
    return open_bench(session, dry_run=True).run_session(session.parent / "run")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("droop", "tolerance"),
    [
        ("{by: 5 %, over: 90 s}", "0.5 dB"),
        ("{by: 10 %, over: 90 s}", "0.2 dB"),
    ],
)
def test_a_droop_neither_blocks_nor_passes(tmp_path, droop, tolerance):
    run = run_of(drooping(tmp_path, droop, drift={"tolerance": tolerance}))
    assert run.verdict == "exceeds"
    assert lab.decibels(run.total_exposure_ratio, 1.05) < 0.15
    assert "droop" in lab.rules(run, blocking=False)
    assert run.to_json()["results"][0]["droop_db"] > 0.3


@pytest.mark.slow
def test_a_droop_is_followed_back_to_before_the_first_reference(tmp_path):
    far = COIL | {"centre": ["0 mm", "100 mm", "7 mm"]}
    run = run_of(
        drooping(tmp_path, "{by: 30 %, over: 12 min}", sources=[far], eut={"size": ["50 mm", "24 cm", "1 cm"]})
    )
    assert run.verdict == "exceeds"
    assert lab.decibels(run.total_exposure_ratio, 1.05) < 0.15


@pytest.mark.slow
def test_a_droop_lasts_across_a_prompt(tmp_path):
    low = COIL | {"centre": ["6 mm", "-4 mm", "3 mm"]}
    run = run_of(drooping(tmp_path, "{by: 20 %, over: 100 s}", ("top", "bottom"), sources=[low]))
    bottom = run.result("bottom", "H")
    assert bottom.valid
    assert lab.decibels(bottom.exposure_ratio, 1.05) < 0.15
    assert any("lost before this set-up" in finding.message for finding in bottom.findings)


@pytest.mark.slow
@pytest.mark.parametrize("droop", ["{by: 10 %, over: 1 ms, after: 50 s}", "{by: 80 %, over: 130 s}"])
def test_a_sudden_or_a_deep_fall_blocks(tmp_path, droop):
    run = run_of(drooping(tmp_path, droop))
    assert (run.verdict, "drift" in lab.rules(run, blocking=True)) == ("incomplete", True)


@pytest.mark.slow
def test_a_quick_fall_that_a_check_meets_half_way_is_added_back_or_blocks(tmp_path):
    run = run_of(drooping(tmp_path, "{by: 10 %, over: 1 s, after: 50 s}"))
    assert "drift" in lab.rules(run, blocking=True) or run.total_exposure_ratio >= 1.05


@pytest.mark.slow
def test_a_dip_between_two_checks_does_not_hide_the_stronger_coil(tmp_path, monkeypatch):
    class Dip(Stepping):
        points = 0

        def stepped(self, progress):
            self.points += 1

    dip, lesser = Dip(), lab.LOOP | {"centre": ["-50 mm", "-20 mm", "7 mm"], "current": f"{0.85 * AMPERES:.5f} A"}
    sources = [COIL | {"centre": ["50 mm", "20 mm", "7 mm"]}, lesser]
    session = drooping(tmp_path, "{by: 0 %, over: 1 s}", sources=sources, eut={"size": ["16 cm", "8 cm", "1 cm"]})
    began = []

    def gain(droop, seconds):
        began.extend([seconds] * (dip.points >= 53 and not began))
        return 0.8 if began and seconds < began[0] + 25 else 1.0

    monkeypatch.setattr(Droop, "gain", gain)
    run = start(make_plan(load_inputs(session, with_scene=True)), tmp_path / "run", Conduct(True, handle=dip))
    assert run.verdict == "exceeds"
    assert any(run.journal.attempts.values())


class Mean(Procedure):
    """Like an estimate, it concludes a level of its own from many readings."""

    place = (0.006, -0.004, 0.03)

    def __init__(self):
        self.got = []

    def reach(self):
        return [self.place]

    def steps(self):
        self.got = []
        for _ in range(60):
            self.got.append((yield Step(self.place, Purpose.SEARCH)))
        _ = yield Step(self.place)
        return Conclusion("estimate", fmean(assessment.search_level for assessment in self.got))


def mean_plan(session):
    plan = make_plan(load_inputs(session, with_scene=True))
    plan.procedures[plan.tasks[0].key] = Mean()
    return plan


@pytest.mark.slow
def test_a_procedure_gets_level_readings_and_is_not_corrected_twice(tmp_path):
    plan = mean_plan(drooping(tmp_path, "{by: 30 %, over: 4 min}"))
    run = start(plan, tmp_path / "run", Conduct(True))
    got = plan.procedures[plan.tasks[0].key].got
    along_z = [max(a.components, key=lambda c: c.magnitude).axes[2] for a in got]
    assert lab.decibels(max(along_z), min(along_z)) < 0.05
    assert lab.decibels(run.total_exposure_ratio, 1.05) < 0.05


@pytest.mark.slow
def test_a_run_resumes_in_the_middle_of_a_droop(tmp_path, monkeypatch):
    class Interrupt(Stepping):
        left = 62

        def stepped(self, progress):
            self.left -= 1
            if not self.left:
                raise KeyboardInterrupt

    session = drooping(tmp_path, "{by: 30 %, over: 10 min}", eut={"size": ["120 mm", "80 mm", "10 mm"]})
    with pytest.raises(KeyboardInterrupt):
        start(make_plan(load_inputs(session, with_scene=True)), tmp_path / "run", Conduct(True, handle=Interrupt()))
    before = StoredRun(tmp_path / "run")
    # The simulated EUT would start afresh.
    elapsed, gain = before.reading(before.steps[-1]).facts["clock"][1], Droop.gain
    monkeypatch.setattr(Droop, "gain", lambda droop, seconds: gain(droop, seconds + elapsed))
    run = resume_run(tmp_path / "run")
    assert not any(StoredRun(run.folder).journal.attempts.values())
    assert run.verdict == "exceeds"
    assert lab.decibels(run.total_exposure_ratio, 1.05) < 0.15


def course(levels_db, noise_db=0.0):
    samples = [Sample(Moment(10 * n, 60.0 * n), db, noise_db, 0) for n, db in enumerate(levels_db, 1)]
    return Course(samples, Moment(0, 0.0), 0.1)


def test_scatter_is_no_droop():
    draws = np.random.default_rng(1).normal(0, 0.1, (200, 12))
    assert sum(course(draw).changed for draw in draws) <= 20
    assert all(course(draw - np.linspace(0, 2, 12)).changed for draw in draws)
    assert not course([0, -0.3], noise_db=0.4).changed


def test_a_slow_rise_raises_the_early_readings():
    rising = course([0, 0.2, 0.4])
    assert [rising.shortfall(Moment(*at)) for at in ((5, 30.0), (15, 90.0), (30, 180.0))] == pytest.approx(
        [0.4, 0.3, 0]
    )


def test_each_carrier_gets_back_its_own_loss():
    lines = tuple(Component(frequency, (level, 0, 0)) for frequency, level in ((128e3, 10), (360e3, 20), (640e3, 0.9)))
    added = AddedBack(20 * math.log10(1.25), {"Pad": 20 * math.log10(1.25), "Reader": 0.0})
    restored = added.to(Assessment(30, 30.9, components=lines), [Emission("Pad", 128e3), Emission("Reader", 360e3)])
    assert restored.level == pytest.approx(12.5 + 20 + 1.125)
