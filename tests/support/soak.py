"""One disturbed run at a time, judged against the undisturbed one. The soak benchmark makes hundreds."""

import random
import subprocess

import pytest

from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.planning.planner import make_plan
from nsmeas.sessions.results.run import StoredRun
from nsmeas.sessions.running.lifecycle import Conduct, start
from nsmeas.sessions.running.resume import resume
from nsmeas.sessions.running.stopping import Stopped
from nsmeas.sessions.storage import events
from nsmeas.simulator.faults import KINDS, Faults
from support import lab
from support.mishaps import Person, standing_bench

MISHAPS = ("stop", "lost-steps", "dead-switch", "leftover-settings")
GANTRIES = (
    {"driver": "grbl"},
    {"driver": "grbl", "model": "grblHAL"},
    {"driver": "marlin", "z_homes": "up"},
    {"driver": "zaber", "z_homes": "up", "steps_per_mm": "2015.75"},
    {"driver": "newport-esp301", "z_homes": "up"},
)


def write(folder, sides=("top",), gantry=None):
    """An EUT just over its limit, so that any reading lost at the maximum would be a false pass."""
    coil = lab.LOOP | {"current": "1.08 A", "harmonics": {3: 0.1}, "normal": [0.2, 0.1, 1]}
    patient = {role: {"timeout": "1 s"} for role in ("analyser", "switch", "positioner")}
    patient["positioner"] |= gantry or {}
    condition = lab.condition(sides=sides)
    return lab.write(folder, condition, sources=[coil, lab.DIPOLE], bench={"instruments": patient}, drift={"every": 15})


def write_like(folder, undisturbed, gantry=None):
    return write(folder, list(dict.fromkeys(result.side for result in undisturbed.results)), gantry)


def dry(session, out, faults=None, **conduct):
    """A limit alarm during homing needs a person, who resumes the run."""
    try:
        return start(make_plan(load_inputs(session, with_scene=True)), out, Conduct(True, faults=faults, **conduct))
    except Stopped as stop:
        if "homing failed" not in str(stop):
            raise
        return resume(out, Conduct(**conduct))


def judge(run, undisturbed):
    """Returns "same" or "incomplete", and fails on anything else."""
    assert run.status == "finished"
    assert run.verdict != "complies"
    assert "collision" not in lab.rules(run)
    for result, expected in zip(run.results, undisturbed.results, strict=True):
        if result.valid:
            assert abs(result.exposure_ratio - expected.exposure_ratio) <= 0.0115 * expected.exposure_ratio, result.task
    return "incomplete" if lab.rules(run, blocking=True) else "same"


def killed(folder, undisturbed, stop, await_moment):
    """Send the signal `stop` to a real process once `await_moment(run_folder)` returns, and resume over real sockets.

    Returns the judgement, and whether the signal interrupted the run.
    """
    session, out = write_like(folder, undisturbed), folder / "run"
    with lab.served_here(session) as bench:
        words = ["run", session, "--bench", bench, "--out", out]
        with subprocess.Popen(
            [*lab.NSMEAS, *map(str, words)], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
        ) as run:
            lab.wait_for(lambda: out.exists() or run.poll() is not None)
            await_moment(out)
            run.send_signal(stop)
            run.communicate(timeout=60)
        before = StoredRun(out) if (out / "run.sqlite").exists() else None
        assert before is None or before.status != "running"
        resumed = lab.nsmeas_here(*(["resume", out] if before else words))
    assert resumed.returncode in (3, 4), resumed.stderr
    after = StoredRun(out)
    if before:
        assert after.steps[: len(before.steps)] == before.steps
        assert bool(after.journal.of_kind(events.RunResumed)) == (before.status == "interrupted")
    # A step taken twice would break the replay, which would begin its task again.
    assert not after.journal.of_kind(events.TaskRepeated)
    return judge(after, undisturbed), bool(before and before.status == "interrupted")


def faulty(folder, seed, undisturbed, serve=False):
    """Every kind of fault, at a random rate. Returns the judgement and how many faults the run had to recover from."""
    session, rate = write_like(folder, undisturbed), 10 ** random.Random(seed).uniform(-3.2, -2.2)
    if serve:
        with lab.served_here(session, faults=Faults(KINDS, rate / 2, seed)) as bench:
            # A bench that is faulty from the start is refused, and the technician tries again.
            for _ in range(3):
                if (done := lab.nsmeas_here("run", session, "--bench", bench, "--out", folder / "run")).returncode != 2:
                    break
            if "homing failed" in done.stderr:
                resume(folder / "run", Conduct(operator=Person()))
        assert done.returncode in (3, 4), done.stderr
        run = StoredRun(folder / "run")
    else:
        run = dry(session, folder / "run", Faults(KINDS, rate, seed))
    return judge(run, undisturbed), len(run.journal.of_kind(events.StepFault, events.TaskRepeated))


def mishap(folder, seed, undisturbed, kind):
    """One of MISHAPS at a random moment of a run with --yes, on each gantry in turn, while other instruments fail too.

    Returns the judgement once a person has mended the bench and resumed, and whether the run met the mishap.
    """
    chance, out = random.Random(f"{kind} {seed}"), folder / "run"
    session = write_like(folder, undisturbed, GANTRIES[seed % len(GANTRIES)])
    plan = make_plan(load_inputs(session, with_scene=True))
    faults = Faults(["restart", "overload", *[kind] * (kind == "leftover-settings")], 6e-4, seed)
    with standing_bench(session, faults) as bench:
        gantry, pressed = bench.twins["positioner"], []

        def press():
            ignored = ["hold"] * gantry.homing  # by the firmware
            pressed.append(chance.choice([control for control in gantry.controls if control not in ignored]))
            bench.press("positioner", pressed[0])

        def slip():
            axis, size = chance.choice((0, 1, 2, 2, 2)), chance.choice((-1, 1)) * 10 ** chance.uniform(-4, -2.5)
            gantry.slip([size * (n == axis) for n in range(3)])

        actions = {"stop": press, "lost-steps": slip, "dead-switch": lambda: gantry.dead_switches.add(seed % 3)}
        if kind in actions:
            bench.at(chance.uniform(8.0, 0.8 * undisturbed.journal.last_turn.bench_seconds), actions[kind])
        try:
            run = start(plan, out, Conduct(faults=faults))
            assert not (pressed or gantry.end_stop_hits), "it went on after a stop"
            met = run.journal.misplaced or any(fault.kind == kind for fault in faults.injected)
        except Stopped:
            met = bool(pressed or gantry.dead_switches)
            assert met, "it stopped for nothing"
            gantry.door_open = gantry.disabled = False
            with pytest.raises(Stopped):
                resume(out, Conduct())
            assert (StoredRun(out).status, bench.travel_since_stop) == ("interrupted", 0)
            assert gantry.end_stop_hits <= 1
            gantry.dead_switches.clear()
            run = resume(out, Conduct(operator=Person()))
    assert not bench.world.collisions
    return judge(run, undisturbed), bool(met)
