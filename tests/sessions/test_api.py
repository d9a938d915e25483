import numpy as np
import pytest

from nsmeas.sessions import Conclusion, Procedure, Purpose, Step, open_bench, open_run
from nsmeas.sessions.results.run import StoredRun
from nsmeas.sessions.storage import events
from support import lab


@pytest.mark.slow
@lab.short_search()
def test_a_run_reads_back_as_arrays_and_quantities(virtual_bench, tmp_path):
    bench = virtual_bench(lab.write(tmp_path))
    assert bench.identities()["analyser"]["model"] == "N9020B"
    result = open_run(bench.run_session().folder).result("top", "H")
    assert result.level.m_as("mA/m") == pytest.approx(1e3 * lab.on_axis(), rel=0.01)
    assert result.position.m_as("mm") == pytest.approx([6, -4, 30], abs=2)
    positions, levels = result.scan()
    assert positions.shape == (len(levels), 3)
    frequencies, axes = result.spectrum()
    assert frequencies[axes[2].argmax()] == pytest.approx(128e3, rel=0.005)
    assert np.all(np.diff(frequencies) >= 0)


@pytest.mark.slow
@lab.short_search()
def test_a_hook_switches_the_state_in_place_of_a_prompt(virtual_bench, tmp_path):
    states, sources = [], [lab.LOOP | {"states": ["Full"]}, lab.LOOP | {"states": ["Idle"], "current": "0.1 A"}]
    session = lab.write(tmp_path, lab.condition("Full"), lab.condition("Idle"), sources=sources, ambient="measure")
    run = virtual_bench(session, on_state=states.append).run_session()
    assert states == [None, "Full", "Idle"]
    assert {event.answer for event in StoredRun(run.folder).journal.of_kind(events.Prompted)} == {"by script"}
    assert run.result("top", "H", "Idle").exposure_ratio == pytest.approx(lab.on_axis(1.0) / 90, rel=0.01)


def test_a_script_with_no_operator_stops_at_a_prompt(tmp_path):
    session = lab.write(tmp_path, lab.condition(sides=["bottom"]))
    with lab.served_here(session) as bench, pytest.raises(KeyboardInterrupt, match="no operator"):
        open_bench(session, bench=bench).run_session(tmp_path / "run")
    assert open_run(tmp_path / "run").status == "interrupted"


def own(steps):
    class Own(Procedure):
        def __init__(self, surface):
            self.surface = surface

        def reach(self):
            return self.surface.corners()

        def steps(self):
            for place, purpose in steps:
                yield Step(self.surface.point(*place), purpose)
            return Conclusion(level=0.0)

    return Own


@pytest.mark.parametrize(
    ("steps", "rule"),
    [
        ([((0, 0, 0.01), Purpose.FINAL)], "step-failed"),
        ([((0, 0), Purpose.SEARCH)], "not-measured"),
        ([], "not-measured"),
    ],
)
def test_a_labs_procedure_cannot_leave_its_reach_or_skip_the_full_reading(virtual_bench, tmp_path, steps, rule):
    session = lab.write(tmp_path, lab.condition(search={"method": "own"}))
    run = virtual_bench(session, procedures={"own": own(steps)}).run_session()
    assert rule in lab.rules(run, blocking=True)


def test_one_procedure_gives_its_highest_reading_and_no_verdict(virtual_bench, tmp_path):
    run = virtual_bench(lab.write(tmp_path)).run_procedure(own([((0.006, -0.004), Purpose.FINAL)]), "top", "H")
    assert run.verdict == "incomplete"
    assert run.total_exposure_ratio == pytest.approx(lab.on_axis() / 90, rel=0.01)
