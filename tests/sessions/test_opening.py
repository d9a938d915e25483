"""A fall of the EUT's output before a set-up's first readings, or while it is turned. The true ratio is 1.1."""

import time
from itertools import count

import numpy as np
import pytest

from nsmeas.instruments.errors import InstrumentError
from nsmeas.procedures.captures.spectrum import SpectrumCapture
from nsmeas.procedures.movement.client_motion import ClientStage
from nsmeas.procedures.movement.motion import MotorStage
from nsmeas.sessions import resume_run
from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.planning.planner import make_plan
from nsmeas.sessions.running.lifecycle import Conduct, start
from nsmeas.sessions.running.resume import resume
from nsmeas.sessions.running.station import Station
from nsmeas.sessions.storage.events import StepFault
from nsmeas.simulator.scene import Droop
from nsmeas.simulator.world import World
from support import lab
from support.false_pass import dipole_field

COIL = lab.LOOP | {"current": f"{0.5 * 1.1 * 90 / lab.on_axis():.5f} A"}


def drooping(folder, droop, condition, **changes):
    session = lab.write(folder, condition, **changes)
    scene = folder / "scene.yaml"
    scene.write_text(f"droop: {droop}\n{scene.read_text()}")
    return session


def dry_run(session, operator=None, **conduct):
    plan = make_plan(load_inputs(session, with_scene=True))
    return start(plan, session.parent / "run", Conduct(True, operator, **conduct))


class Mender:
    """Brings the EUT back to its full output when a prompt has these words."""

    def __init__(self, words):
        self.words, self.mended = words, False

    def confirm(self, instruction):
        self.mended |= self.words in instruction


@pytest.mark.slow
@pytest.mark.parametrize("by_hand", [False, True])
def test_a_silent_field_does_not_use_up_the_time_of_full_output(tmp_path, by_hand):
    line = np.column_stack([np.linspace(0, 0.03, 121), np.zeros(121), np.full(121, 0.03)])
    highest = np.linalg.norm(dipole_field(np.array([0, 0, 0.005]), (1, 0, 0), 0.03, line), axis=1).max()
    plates = lab.DIPOLE | {"charge": f"{1e12 * 1.1 * 83 / highest:.5f} pC"}
    manual = dict.fromkeys(lab.BENCH["instruments"]["positioner"], lab.DROP) | {"driver": "manual"}
    bench = {"instruments": {"positioner": manual}} if by_hand else {}
    droop = f"{{by: 30 %, over: {'10 s, after: 8 s' if by_hand else '25 s, after: 20 s'}}}"
    run = dry_run(drooping(tmp_path, droop, lab.condition(), sources=[plates], bench=bench))
    assert run.journal.task_of(run.steps[0]).field == "E"
    assert run.verdict != "complies"


@pytest.mark.slow
def test_a_long_eut_is_first_read_over_its_antenna(tmp_path):
    centre = ["0 mm", "110 mm", "7 mm"]
    eut = {"size": ["20 mm", "25 cm", "1 cm"], "antennas": [{"name": "Coil", "size": "44 mm", "centre": centre}]}
    condition, sources = lab.condition(fields=["H"]), [COIL | {"centre": centre}]
    run = dry_run(drooping(tmp_path, "{by: 15 %, over: 20 s, after: 20 s}", condition, sources=sources, eut=eut))
    first = next(step for step in run.steps if step.purpose.quick)
    assert first.position[1] == pytest.approx(0.11, abs=0.015)
    assert "drift" in lab.rules(run, blocking=True) or run.verdict == "exceeds"


@pytest.fixture(params=["fails", "aligns"])
def late_analyser(monkeypatch, request):
    """In the first sitting, it is ready only after two minutes."""
    connect, failures = Station.connect, [120.0]

    def slowly(station, roles):
        if "analyser" in roles and failures:
            station.clock.sleep(failures.pop())
            if request.param == "fails":
                raise InstrumentError("analyser: no answer.")
        connect(station, roles)

    monkeypatch.setattr(Station, "connect", slowly)


@lab.short_search()
def test_a_fault_that_delays_the_first_reading_blocks_until_it_is_measured_again(tmp_path, late_analyser):
    session = drooping(tmp_path, "{by: 40 %, over: 5 s, after: 100 s}", lab.condition(fields=["H"]), sources=[COIL])
    run = dry_run(session, unattended=True)
    assert lab.decibels(run.total_exposure_ratio, 0.66) < 0.1
    assert "first-reading-late" in lab.rules(run, blocking=True)
    assert resume_run(run.folder, again=["top"]).verdict == "exceeds"


@lab.short_search()
def test_a_person_who_is_there_restores_the_eut_after_such_a_delay(tmp_path, late_analyser):
    session = drooping(tmp_path, "{by: 40 %, over: 5 s, after: 100 s}", lab.condition(fields=["H"]), sources=[COIL])
    run = dry_run(session, person := Mender("full output"))
    assert person.mended
    assert lab.decibels(run.total_exposure_ratio, 1.1) < 0.1
    assert "first-reading-late" not in lab.rules(run)


def turned(folder, monkeypatch, gain_after, person=None):
    """The coil lies low, so that only the bottom exceeds."""
    tell, over = Station.tell_simulator, []

    def watching(station, change):
        if "rotation" in change:
            over[:] = [True] * (change["rotation"][2][2] < 0)
        tell(station, change)

    monkeypatch.setattr(Station, "tell_simulator", watching)
    monkeypatch.setattr(Droop, "gain", lambda *_: gain_after if over and not (person and person.mended) else 1.0)
    condition = lab.condition(sides=("front", "bottom"), fields=["H"])
    low = COIL | {"centre": ["6 mm", "4 mm", "3 mm"]}
    with lab.short_search():
        return dry_run(drooping(folder, "{by: 0 %, over: 1 s}", condition, sources=[low]), person)


def test_an_eut_that_weakens_when_it_is_turned_blocks(tmp_path, monkeypatch):
    run = turned(tmp_path, monkeypatch, 0.5)
    assert "lower-after-turning" in lab.rules(run, blocking=True)
    assert "lower-after-turning" in lab.rules(resume_run(run.folder, again=["bottom"]), blocking=True)


def test_whoever_turned_it_is_asked_to_mend_it(tmp_path, monkeypatch):
    run = turned(tmp_path, monkeypatch, 0.5, Mender("lower since the EUT was turned"))
    assert run.verdict == "exceeds"
    assert "lower-after-turning" not in lab.rules(run)


def test_what_a_millimetre_of_placing_explains_does_not_block(tmp_path, monkeypatch):
    assert "lower-after-turning" not in lab.rules(turned(tmp_path, monkeypatch, (20 / 21) ** 3))


@pytest.mark.slow
def test_an_eut_that_is_stronger_after_the_turn_was_weak_before_it(tmp_path, monkeypatch):
    assert "higher-after-turning" in lab.rules(turned(tmp_path, monkeypatch, 2.0), blocking=True)


@pytest.mark.slow
def test_readings_taken_after_a_fall_accuse_no_other_pose(tmp_path, monkeypatch):
    run = resume_run(turned(tmp_path, monkeypatch, 0.5).folder, again=["front"])
    assert "higher-after-turning" not in lab.rules(run)


@pytest.fixture
def lowest_tip(monkeypatch):
    """Gives how far above the EUT's underside the probe's tip has stayed."""
    travel, heights = World.travel, []
    monkeypatch.setattr(World, "travel", lambda *move: heights.append(move[2][2]) or travel(*move))
    return lambda: min(heights) - 0.007 + 0.15


@pytest.mark.slow
@lab.short_search((0.039, 0))
def test_the_check_does_not_go_down_beside_the_support(tmp_path, lowest_tip):
    condition = lab.condition(sides=("top", "bottom"), fields=["H"])
    dry_run(lab.write(tmp_path, condition, sources=[COIL], bench={"support_height": "60 mm"}))
    assert lowest_tip() > 0


@pytest.mark.slow
@lab.short_search((0.039, 0))
def test_the_check_leaves_room_to_bring_each_element_to_its_point(tmp_path):
    offsets = {"x": ["6 mm", "0 mm", "0 mm"], "y": ["0 mm", "6 mm", "0 mm"], "z": ["0 mm", "0 mm", "6 mm"]}
    bench = {"support_height": "60 mm", "probes": {"H": {"element_offsets": offsets}}}
    condition = lab.condition(sides=("top", "front", "bottom"), fields=["H"])
    sources = [COIL | {"centre": ["6 mm", "4 mm", "7 mm"]}]
    assert not dry_run(lab.write(tmp_path, condition, sources=sources, bench=bench)).journal.failures


@pytest.mark.slow
@pytest.mark.parametrize("between", [False, True], ids=["in a search", "while the client is moved"])
@lab.short_search()
def test_a_fault_delays_only_the_set_up_that_it_falls_in(tmp_path, monkeypatch, between):
    """A second positioner moves the client, so no prompt parts the set-ups."""
    owner = ClientStage if between else MotorStage
    go, moves = owner.go, count(1)

    def failing(stage, *where):
        if next(moves) == (2 if between else 6):
            stage._clock.sleep(60)
            raise InstrumentError("no answer.")
        go(stage, *where)

    monkeypatch.setattr(owner, "go", failing)
    travel = {axis: ["-30 mm", "0 mm"] for axis in "xyz"}
    carrier = {"driver": "grbl", "address": "COM8", "travel": travel, "eut_origin": ["-25 mm"] * 3}
    displacements = [{"name": "off centre", "offset": ["5 mm", "0 mm", "0 mm"]}]
    power = {"client": {"size": ["30 mm", "30 mm", "5 mm"]}, "user_interacts": False, "displacements": displacements}
    eut, bench = {"type": "wireless-power", "wireless_power": power}, {"client_positioner": carrier, "scope": lab.DROP}
    session = lab.write(tmp_path, lab.condition(fields=["H"]), eut=eut, bench={"instruments": bench})
    run = dry_run(session, unattended=True)
    assert run.journal.of_kind(StepFault)
    assert ("first-reading-late" in lab.rules(run)) == between


@pytest.mark.slow
@pytest.mark.parametrize("unattended", [False, True])
@lab.short_search()
def test_resuming_does_not_forget_that_the_first_reading_was_held_up(tmp_path, monkeypatch, unattended):
    def dead(*_):
        raise InstrumentError("analyser: no answer.")

    an_hour_ago = time.time() - 3600
    with monkeypatch.context() as patch:
        patch.setattr(SpectrumCapture, "_capture", dead)
        patch.setattr(time, "time", lambda: an_hour_ago)
        first = dry_run(lab.write(tmp_path, lab.condition(fields=["H"])))
    assert first.journal.failures
    run = resume(
        first.folder, Conduct(operator=(person := Mender("full output")), unattended=unattended), rehearse_prompts=True
    )
    assert (person.mended, "first-reading-late" in lab.rules(run)) == (not unattended, unattended)
