"""A run in one thread, with its answers and its stop from another."""

import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from queue import SimpleQueue
from threading import Event

import pytest

from nsmeas.instruments.errors import InstrumentError
from nsmeas.instruments.positioners.grbl_protocol import GrblProtocol
from nsmeas.sessions import Notice, Prompt, RunHandle, TaskEnded, open_bench, open_run, resume_run
from nsmeas.sessions.planning import forecast
from nsmeas.sessions.planning.stopwatch import GantryTimes
from nsmeas.sessions.results.run import StoredRun
from nsmeas.sessions.running import step
from nsmeas.sessions.storage.events import Prompted
from support import lab
from support.mishaps import After, Person, standing_bench

PATIENCE = 60  # only against a hang
TOP = lab.condition(fields=["H"], separation="40 mm")
TURNED = lab.condition(sides=["bottom"], fields=["H"], separation="40 mm")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a pty")


@pytest.fixture(autouse=True)
def only_the_run_drives_a_gantry(monkeypatch):
    """Some of these tests change the driver's class, which the forecast would use too."""
    monkeypatch.setattr(forecast, "gantry_times", lambda *_: GantryTimes(0.0, 0.0))


@contextmanager
def running(work, *arguments, attended=True):
    """Yields the handle, the run's future, and a function that waits for the next event of a kind."""
    events = SimpleQueue()
    handle = RunHandle(events.put, attended=attended)

    def next_of(kind):
        while not isinstance(event := events.get(timeout=PATIENCE), kind):
            assert event is not future, f"the run ended: {future.exception()!r}"
        return event

    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work, *arguments, handle=handle)
        future.add_done_callback(events.put)
        try:
            yield handle, future, next_of
        finally:
            handle.stop()


def assert_stopped(future, folder, reason):
    error = future.exception(PATIENCE)
    assert isinstance(error, KeyboardInterrupt)
    assert reason in str(error)
    run = open_run(folder)
    assert (run.status, run.verdict) == ("interrupted", "incomplete")
    assert reason in StoredRun(folder).journal.last_turn.reason


@lab.short_search()
def test_another_thread_hears_the_events_and_answers_each_prompt_once(tmp_path):
    bench = open_bench(lab.write(tmp_path, TURNED), dry_run=True)
    with running(bench.run_session, tmp_path / "run") as (handle, future, next_of):
        ended, answered = [], []
        while not ended:
            if isinstance(event := next_of(Prompt | TaskEnded), TaskEnded):
                ended.append(event)
                continue
            assert not any(handle.answer(stale) for stale in ["", *(prompt.id for prompt in answered)])
            assert handle.prompt == event
            assert (handle.answer(event.id), handle.answer(event.id)) == (True, False)
            answered.append(event)
        run = future.result(PATIENCE)
    recorded = [(event.instruction, event.answer) for event in StoredRun(run.folder).journal.of_kind(Prompted)]
    assert recorded == [(prompt.text, "confirmed") for prompt in answered] != []
    assert (run.status, [(end.progress.number, end.error) for end in ended]) == ("finished", [(1, None)])
    assert ended[-1].progress.fraction == pytest.approx(1)
    assert ended[-1].progress.worst_ratio == pytest.approx(run.total_exposure_ratio, rel=0.05)


@lab.short_search()
def test_a_stop_ends_a_prompt_and_no_answer_undoes_it(tmp_path):
    bench = open_bench(lab.write(tmp_path, TURNED), dry_run=True)
    with running(bench.run_session, tmp_path / "run") as (handle, future, next_of):
        prompt = next_of(Prompt)
        handle.stop("the red button")
        assert (handle.prompt, handle.answer(prompt.id)) == (None, False)
        assert_stopped(future, tmp_path / "run", "the red button")
    assert not list(StoredRun(tmp_path / "run").journal.of_kind(Prompted))
    with pytest.raises(KeyboardInterrupt, match="the red button"):
        resume_run(tmp_path / "run", handle=handle)


def test_a_stop_halts_a_move_short_of_its_target(tmp_path, monkeypatch):
    session, handle, move = lab.write(tmp_path, TOP), RunHandle(), GrblProtocol.move
    with standing_bench(session) as bench:
        carriage, targets = bench.twins["positioner"].carriage, []

        def stop():
            targets.append(carriage.destination())
            handle.stop()

        def moving(protocol, *arguments):
            bench.at(bench.clock.now() + 0.1, stop)
            move(protocol, *arguments)

        monkeypatch.setattr(GrblProtocol, "move", moving)
        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(open_bench(session, operator=Person()).run_session, tmp_path / "run", handle=handle)
            assert_stopped(future, tmp_path / "run", "a request")
        rest = tuple(carriage.position())
        bench.clock.sleep(60)
        assert tuple(carriage.position()) == rest != pytest.approx(tuple(targets[0]), abs=1e-3)
    assert not (tmp_path / "bench.yaml.stopped").exists()


@posix
def test_a_stop_cuts_short_the_silence_of_homing(tmp_path, monkeypatch):
    session, homing, homed, home = lab.write(tmp_path, TOP), Event(), Event(), GrblProtocol.command

    def command(protocol, line, timeout=None):
        if line != "$H":
            return home(protocol, line, timeout)
        protocol._wire.send(line)
        homing.set()
        protocol._wire.line(timeout)
        homed.set()

    monkeypatch.setattr(GrblProtocol, "command", command)
    with lab.served_here(session, speed=1) as served:
        bench = open_bench(session, bench=served, operator=Person())
        with running(bench.run_session, tmp_path / "run", attended=False) as (handle, future, _):
            assert homing.wait(PATIENCE)
            handle.stop()
            assert_stopped(future, tmp_path / "run", "a request")
    assert not homed.is_set()


@posix
def test_a_stop_cuts_short_the_wait_before_another_try(tmp_path, monkeypatch):
    def fail(*_):
        raise InstrumentError("positioner: no answer.")

    session = lab.write(tmp_path, TOP)
    monkeypatch.setattr(step, "RETRY_WAITS", (500 * 2.0 * PATIENCE,))
    monkeypatch.setattr(step.MotorStage, "go", fail)
    with lab.served_here(session, speed=500) as served:
        bench = open_bench(session, bench=served, operator=Person())
        with running(bench.run_session, tmp_path / "run", attended=False) as (handle, future, next_of):
            assert next_of(Notice).text.startswith("positioner: no answer. Trying again in")
            time.sleep(0.1)  # so that the wait has begun
            handle.stop()
            assert_stopped(future, tmp_path / "run", "a request")


@lab.short_search()
def test_only_a_person_at_the_handle_undoes_a_stop_of_the_positioner(tmp_path):
    session, folder = lab.write(tmp_path, TOP), tmp_path / "run"
    with standing_bench(session) as bench:
        pressing = After(2, lambda: bench.press("positioner", "hold"))
        with pytest.raises(KeyboardInterrupt, match="feed hold"):
            open_bench(session, operator=Person()).run_session(folder, handle=pressing)
        with pytest.raises(KeyboardInterrupt, match="feed hold"):
            resume_run(folder, handle=RunHandle())
        with running(resume_run, folder) as (handle, future, next_of):
            while "feed hold" not in (prompt := next_of(Prompt)).text:
                handle.answer(prompt.id)
            handle.stop()
            assert_stopped(future, folder, "a request")
        assert (bench.travel_since_stop, (tmp_path / "bench.yaml.stopped").exists()) == (0, True)
        with running(resume_run, folder) as (handle, future, next_of):
            while isinstance(event := next_of(Prompt | TaskEnded), Prompt):
                assert not handle.answer(prompt.id)
                handle.answer(event.id)
            assert future.result(PATIENCE).results[0].valid
