"""Interruptions, faults and an EUT that stops."""

import math
import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, nullcontext
from dataclasses import replace

import pytest

from nsmeas.sessions import InputError, open_run, resume_run
from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.planning.planner import make_plan
from nsmeas.sessions.results.evidence import seal_of
from nsmeas.sessions.results.run import StoredRun
from nsmeas.sessions.running import lifecycle, runner
from nsmeas.sessions.running import resume as resuming
from nsmeas.sessions.running.handle import RunHandle, TaskEnded
from nsmeas.sessions.running.lifecycle import Conduct, start
from nsmeas.sessions.storage import events
from nsmeas.simulator.world import World
from support import lab, soak
from support.mishaps import After

IN_E = 45  # steps: the top's H-field is done, and its E-field is not
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


def interrupt():
    raise KeyboardInterrupt


def run_with(session, handle):
    return start(make_plan(load_inputs(session, with_scene=True)), session.parent / "run", Conduct(True, handle=handle))


def interrupted(session, steps):
    with pytest.raises(KeyboardInterrupt):
        run_with(session, After(steps, interrupt))
    return session.parent / "run"


def stored_steps(folder):
    if not (folder / "run.sqlite").exists():
        return 0
    with closing(sqlite3.connect(folder / "run.sqlite", timeout=30)) as db:
        return db.execute("SELECT count(*) FROM steps").fetchone()[0]


@pytest.fixture(scope="module")
def calm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calm")
    return soak.dry(soak.write(folder), folder / "run")


@pytest.fixture
def worlds(monkeypatch):
    """The virtual world of each sitting, so that a test can tamper with the EUT."""
    made, station = [], lifecycle.Station

    def recording(*arguments, **options):
        opened = station(*arguments, **options)
        made.append(opened.world)
        return opened

    monkeypatch.setattr(lifecycle, "Station", recording)
    return made


@pytest.mark.slow
@pytest.mark.parametrize("steps", [1, 40])
def test_a_resumed_run_loses_and_doubles_nothing(tmp_path, calm, steps):
    folder = interrupted(soak.write(tmp_path), steps)
    before = StoredRun(folder)
    assert (before.status, len(before.steps)) == ("interrupted", steps)
    assert before.verdict != "complies"
    resume_run(folder)
    after = StoredRun(folder)
    assert after.steps[:steps] == before.steps
    assert soak.judge(after, calm) == "same"
    assert [
        event.kind for event in after.journal.of_kind(events.RunStopped, events.RunResumed, events.TaskRepeated)
    ] == ["stopped", "resumed"]


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [("session", "20 mm", "25 mm"), ("bench", "50 dB(S/m)", "40 dB(S/m)"), ("scene", "0.5 A", "0.1 A")],
)
def test_changed_inputs_are_refused(tmp_path, name, old, new):
    folder, file = interrupted(lab.write(tmp_path), 5), tmp_path / f"{name}.yaml"
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"{name}.yaml.*has changed"):
        resume_run(folder)
    assert len(StoredRun(folder).steps) == 5


@lab.short_search()
def test_a_run_resumes_without_its_input_files(tmp_path):
    folder = interrupted(lab.write(tmp_path), 5)
    for file in tmp_path.glob("*.yaml"):
        file.unlink()
    assert resume_run(folder).verdict == "complies"


def test_another_instrument_is_refused(tmp_path):
    folder = interrupted(lab.write(tmp_path), 5)
    with closing(sqlite3.connect(folder / "run.sqlite")) as db, db:
        db.execute("""UPDATE events SET facts = replace(facts, '"serial": "SIMULATED"', '"serial": "MY1"')""")
    with pytest.raises(InputError, match=r"began with .*MY1"):
        resume_run(folder)


@pytest.mark.slow
@lab.short_search()
def test_a_side_is_measured_again_and_the_old_readings_stay(tmp_path):
    folder = soak.dry(soak.write(tmp_path, ["top", "front"]), tmp_path / "run").folder
    before = StoredRun(folder)
    resume_run(folder, again=["front/H"])
    after = StoredRun(folder)
    assert after.steps[: len(before.steps)] == before.steps
    assert {(step.task, step.attempt) for step in after.steps[len(before.steps) :]} == {("On/front/H/H", 1)}
    assert soak.judge(after, before) == "same"
    with pytest.raises(InputError, match="Did you mean front"):
        resume_run(folder, again=["fornt"])


@lab.short_search()
def test_descriptions_can_be_amended_but_not_what_was_measured(tmp_path):
    run = lab.rehearse(tmp_path, sources=[])
    digest = StoredRun(run.folder).digest()
    lab.write(tmp_path, lab.condition(transmission_confirmed="Its lamp was lit."), sources=[])
    assert resuming.amend(run.folder)
    assert (run.verdict, open_run(run.folder).verdict) == ("incomplete", "complies")
    assert seal_of(run.folder).earlier == (digest,)
    assert StoredRun(run.folder).journal.of_kind(events.RunAmended)[0].keys == ("conditions.1.transmission_confirmed",)
    lab.write(tmp_path, sources=[], environment="controlled")
    with pytest.raises(InputError, match="environment has changed"):
        resuming.amend(run.folder)


@pytest.mark.slow
@pytest.mark.parametrize(("steps", "gain"), [(8, 0.0), (18, 0.85), (IN_E, 0.0), (IN_E, 1.2)])
def test_an_eut_that_changes_for_good_blocks_what_it_affects(tmp_path, worlds, calm, steps, gain):
    def change():
        worlds[0].gains.append((worlds[0].clock.now(), math.inf, gain))

    run = run_with(soak.write(tmp_path), After(steps, change))
    assert soak.judge(run, calm) == "incomplete"
    assert "drift" in lab.rules(run, blocking=True)
    assert run.results[0].valid == (steps == IN_E and gain < 1)


@pytest.mark.slow
@pytest.mark.parametrize(("steps", "seconds", "gain"), [(1, 12, 0.0), (30, 8, 0.0), (10, 25, 0.8)])
def test_an_eut_that_pauses_is_waited_for(tmp_path, worlds, calm, steps, seconds, gain):
    def pause():
        worlds[0].gains.append((worlds[0].clock.now(), worlds[0].clock.now() + seconds, gain))

    assert soak.judge(run_with(soak.write(tmp_path), After(steps, pause)), calm) == "same"


@pytest.mark.slow
def test_a_dead_instrument_fails_its_results_and_resume_mends_them(tmp_path, worlds, calm):
    def unplug():
        worlds[0].closed_routes = type("Stuck", (set,), dict.fromkeys(("add", "update"), lambda *_: None))()

    run = run_with(soak.write(tmp_path), After(IN_E, unplug))
    assert soak.judge(run, calm) == "incomplete"
    assert run.results[0].valid
    assert "step-failed" in lab.rules(run, blocking=True)
    resume_run(run.folder)
    assert soak.judge(StoredRun(run.folder), calm) == "same"


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 5])
def test_random_faults(tmp_path, calm, seed):
    _, recoveries = soak.faulty(tmp_path, seed, calm)
    assert recoveries


@pytest.mark.slow
@posix
def test_random_faults_over_real_sockets(tmp_path, calm):
    assert soak.faulty(tmp_path, 0, calm, serve=True)[1]


@pytest.mark.slow
@posix
@pytest.mark.parametrize(("name", "steps"), [("SIGKILL", 25), ("SIGTERM", 3), ("SIGINT", 40)])
def test_a_real_process_is_killed_and_resumed(tmp_path, calm, name, steps):
    def await_steps(folder):
        lab.wait_for(lambda: stored_steps(folder) >= steps)

    outcome, interrupted = soak.killed(tmp_path, calm, signal.Signals[name], await_steps)
    assert (outcome, interrupted) == ("same", True)
    after = StoredRun(tmp_path / "run")
    [resumed] = after.journal.of_kind(events.RunResumed)
    assert steps <= sum(step.time < resumed.time for step in after.steps) < len(after.steps)


@pytest.mark.slow
@posix
def test_a_full_disk_stops_the_run_and_loses_nothing(tmp_path, calm):
    import resource

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (600_000, 600_000))

    done = lab.nsmeas("run", soak.write(tmp_path), "--dry-run", "--out", tmp_path / "run", preexec_fn=small_disk)
    assert done.returncode == 4
    assert "Free some space" in done.stderr
    assert "Traceback" not in done.stderr
    before = StoredRun(tmp_path / "run")
    assert (before.status, before.verdict, bool(before.steps)) == ("interrupted", "incomplete", True)
    resume_run(tmp_path / "run")
    assert soak.judge(StoredRun(tmp_path / "run"), calm) == "same"


@pytest.mark.slow
@posix
def test_one_run_holds_the_bench_until_its_process_dies(tmp_path):
    session, out = lab.write(tmp_path, lab.condition(fields=["H"])), tmp_path / "run"
    with lab.served_here(session, speed=5) as bench:
        command = [*lab.NSMEAS, "run", str(session), "--bench", str(bench), "--out", str(out)]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, env=os.environ) as first:
            lab.wait_for(lambda: stored_steps(out))
            shown = open_run(out)
            second = lab.nsmeas_here("run", session, "--bench", bench, "--out", tmp_path / "second")
            first.kill()
        assert (shown.status, shown.verdict) == ("running", "incomplete")
        assert (second.returncode, "the bench is in use" in second.stderr) == (2, True)
        assert open_run(out).status == "interrupted"
        assert lab.nsmeas_here("check", session, "--bench", bench, "--connect").returncode == 0


WATCHED = 1  # a scan's first step watches the waveform
WIDE = {"size": ["200 mm", "100 mm", "10 mm"]}
HOT = lab.LOOP | {"current": "1.5 A", "centre": ["60 mm", "20 mm", "7 mm"]}  # exceeds, far from the first point
AMBIENT = lab.LOOP | {"diameter": "4 m", "turns": 1, "current": "20 A", "frequency": "60 kHz", "ambient": True}


@pytest.mark.slow
@pytest.mark.parametrize(("sources", "steps", "gain"), [([HOT], 1, 0.0), ([HOT], 3, 0.6), ([HOT, AMBIENT], 5, 0.0)])
def test_an_eut_that_falls_while_only_its_fringe_has_been_seen(tmp_path, worlds, sources, steps, gain):
    def fall():
        worlds[0].gains.append((worlds[0].clock.now(), math.inf, gain))

    # The adaptive search's own grid, without the hundreds of points that it would add on an even ambient field.
    grid = lab.condition(fields=["H"], search={"method": "raster", "pitch": "25 mm"})
    run = run_with(lab.write(tmp_path, grid, sources=sources, eut=WIDE), After(WATCHED + steps, fall))
    assert "drift" in lab.rules(run, blocking=True)


@pytest.mark.slow
@pytest.mark.parametrize(("sources", "steps"), [([HOT], 1), ([HOT, AMBIENT], 5)])
@lab.short_search((-0.05, -0.04))
def test_an_eut_that_dies_soon_after_the_time_domains_preview(tmp_path, worlds, monkeypatch, sources, steps):
    def die():
        worlds[0].gains.append((worlds[0].clock.now(), math.inf, 0.0))

    monkeypatch.setattr(runner, "_DRIFT_WAITS", ())
    narrow = {"probes": {"H": {"frequency_range": ["50 kHz", "200 kHz"]}}}  # for a lower sample rate
    session = lab.write(tmp_path, lab.condition(fields=["H"], domain="time"), sources=sources, bench=narrow)
    assert "drift" in lab.rules(run_with(session, After(WATCHED + steps, die)), blocking=True)


@pytest.mark.slow
def test_one_of_two_carriers_stops(tmp_path, worlds):
    def stop():
        worlds[0].scene = replace(worlds[0].scene, sources=worlds[0].scene.sources[:1])

    first = lab.LOOP | {"centre": ["-70 mm", "-30 mm", "7 mm"], "current": "1 A"}  # it has the reference point
    sources = [first, HOT | {"frequency": "360 kHz"}]
    eut = WIDE | {"emissions": [lab.CARRIER, {"name": "Second", "frequency": "360 kHz"}]}
    run = run_with(lab.write(tmp_path, lab.condition(fields=["H"]), sources=sources, eut=eut), After(25, stop))
    assert any(f.rule == "drift" and "The level of Second" in f.message for f in run.findings)


@lab.short_search()
def test_the_probe_stays_clear_of_an_eut_that_nobody_turned(tmp_path, monkeypatch):
    monkeypatch.setattr(lifecycle.Station, "simulated", False)
    monkeypatch.setattr(lifecycle.Station, "tell_simulator", lambda *_: None)
    monkeypatch.setattr(lifecycle, "_awake", lambda wanted: nullcontext())
    folder = lab.rehearse(tmp_path, lab.condition(sides=["top", "bottom"], fields=["H"])).folder
    resume_run(folder)
    run = StoredRun(folder)
    assert {step.task for step in run.steps} == {"On/top/H/H"}
    assert "bottom facing up" in run.journal.failures["On/bottom/H/H"]


@lab.short_search()
def test_one_of_two_carriers_stays_off_after_a_turn(tmp_path, worlds):
    def turning(event):
        if isinstance(event, TaskEnded):
            worlds[0].scene = replace(worlds[0].scene, sources=worlds[0].scene.sources[:1])

    eut = {"emissions": [lab.CARRIER, {"name": "Second", "frequency": "360 kHz"}]}
    sides, sources = (
        lab.condition(sides=["top", "bottom"], fields=["H"]),
        [lab.LOOP, lab.LOOP | {"frequency": "360 kHz"}],
    )
    run = run_with(lab.write(tmp_path, sides, sources=sources, eut=eut), RunHandle(turning))
    assert any(f.blocking and "Second was seen elsewhere" in f.message for f in run.findings)


@pytest.mark.slow
@pytest.mark.parametrize(("current", "verdict"), [("1.5 A", "incomplete"), ("0.5 A", "complies")])
@lab.short_search()
def test_measuring_again_at_a_lower_output_does_not_undo_an_excess(tmp_path, monkeypatch, current, verdict):
    folder = lab.rehearse(tmp_path, sources=[lab.LOOP | {"current": current}]).folder
    monkeypatch.setattr(World, "_drive", lambda world, times: 0.5 + 0 * times)
    run = resume_run(folder, again=["top"])
    assert (run.verdict, "lower-again" in lab.rules(run)) == (verdict, True)


@pytest.mark.slow
def test_an_eut_that_sagged_before_the_stop_and_was_mended(tmp_path, worlds):
    def sag():
        worlds[0].gains.append((worlds[0].clock.now(), math.inf, 0.22))
        handle.left, handle.action = 30, interrupt

    handle, lesser = After(50, sag), lab.LOOP | {"centre": ["-60 mm", "-30 mm", "7 mm"], "current": "1.1 A"}
    sources = [HOT | {"centre": ["60 mm", "45 mm", "7 mm"]}, lesser]
    with pytest.raises(KeyboardInterrupt):
        run_with(lab.write(tmp_path, lab.condition(fields=["H"]), sources=sources, eut=WIDE), handle)
    assert lab.decibels(resume_run(tmp_path / "run").total_exposure_ratio, lab.on_axis(15) / 90) < 0.1
