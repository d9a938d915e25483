"""The commands that plan, run and show an assessment. Each imports what it needs late, so that --help is quick."""

from pathlib import Path
from typing import Annotated, Any

import typer

from .options import (
    FAULT_RATE,
    BenchFile,
    FaultKinds,
    FaultRate,
    FaultSeed,
    Json,
    Notify,
    Out,
    RunFolder,
    SessionFile,
    Yes,
)

DryRun = Annotated[bool, typer.Option("--dry-run", help="Use simulated instruments and the session's scene.")]


def demo(out: Out = None) -> None:
    """Run a complete simulated assessment and write its brief, with nothing to set up."""
    from ..sessions.running.queue import new_folder, plan_all
    from .brief import brief
    from .running import Shift

    sessions = [Path(__file__).parents[1] / "sim_configs" / "demo" / "session.yaml"]
    plans = plan_all(sessions, None, dry_run=True, unattended=False)
    folder, shift = out or new_folder("demo"), Shift(dry_run=True)
    status = shift.run_all([Path("the demo")], plans, [folder], None)
    if not shift.stopped:
        brief(folder)
    raise typer.Exit(status)


def check(
    session: SessionFile,
    bench: BenchFile = None,
    connect: Annotated[bool, typer.Option("--connect", help="Also try every instrument. Nothing moves.")] = False,
    record: Annotated[
        Path | None, typer.Option("--record", metavar="FILE", help="With --connect: save the traffic as a transcript.")
    ] = None,
    dry_run: DryRun = False,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with status 4 if the run cannot comply.")] = False,
    sheet: Annotated[
        Path | None, typer.Option("--sheet", metavar="FILE", help="Write an empty CSV or XLSX sheet for `import`.")
    ] = None,
) -> None:
    """List every problem in a session, then its plan, its prompts and its duration. Nothing moves."""
    from datetime import date

    from ..instruments.errors import InputError
    from ..sessions.inputs.load import load_inputs
    from ..sessions.planning.planner import make_plan
    from ..sessions.results.review import review_plan
    from ..sessions.running.connecting import try_instruments
    from ..standard.findings import Verdict, blocked
    from .importing import check_for_import
    from .output import EXIT_STATUS, say
    from .report import print_outlook, print_plan

    if record and not connect:
        raise InputError.at("--record", "there is no traffic without --connect. Give both.")
    if sheet and (connect or dry_run):
        raise InputError.at("--sheet", "it is for readings that nsmeas does not take. Omit --connect and --dry-run.")
    inputs = load_inputs(session, bench, with_scene=False if sheet else dry_run or None)
    if sheet or (inputs.bench.reads_nothing and not (connect or dry_run)):
        findings = check_for_import(inputs, sheet)
    else:
        plan = make_plan(inputs)
        findings = review_plan(plan.inputs, plan.tasks, date.today(), dry_run or plan.inputs.bench.simulated)
        findings += plan.hidden_parts()
        print_plan(plan, findings)
        if connect:
            say("\nInstruments", "bold")
            try_instruments(plan, record, dry_run=dry_run, rehearsing=True, show=_print_instrument)
    print_outlook(findings)
    if strict and blocked(findings):
        raise typer.Exit(EXIT_STATUS[Verdict.INCOMPLETE])


def _print_instrument(role: str, facts: dict[str, Any]) -> None:
    from .output import say

    say(f"  {role}: {', '.join(filter(None, facts['identity'].values()))}")
    if facts.get("rehearsed"):
        say(f"    Rehearsed: {facts['rehearsed']}.")
    for warning in facts["warnings"]:
        say(f"    Warning: {warning}", "yellow")


def run(
    sessions: Annotated[list[Path], typer.Argument(metavar="SESSION...", help="One session file, or a queue of them.")],
    dry_run: DryRun = False,
    bench: BenchFile = None,
    out: Out = None,
    yes: Yes = False,
    unattended: Annotated[bool, typer.Option("--unattended", help="Refuse a plan that needs a person.")] = False,
    junit: Annotated[
        Path | None, typer.Option("--junit", metavar="FILE", help="Write a JUnit XML report here.")
    ] = None,
    notify: Notify = None,
    faults: FaultKinds = None,
    fault_rate: FaultRate = FAULT_RATE,
    fault_seed: FaultSeed = 0,
) -> None:
    """Measure a session, or several in turn. Exit status: 0 complies, 3 exceeds, 4 incomplete."""
    from ..instruments.errors import InputError
    from ..sessions.running.queue import folders_for, plan_all
    from .notify import Notifier
    from .running import Shift, faults_from

    if faults and not dry_run:
        raise InputError.at("--faults", "faults are simulated. Add --dry-run, or give them to `nsmeas sim serve`.")
    shift = Shift(dry_run, yes, faults_from(faults, fault_rate, fault_seed), Notifier(notify), unattended)
    plans = plan_all(sessions, bench, dry_run=dry_run, unattended=unattended)
    raise typer.Exit(shift.run_all(sessions, plans, folders_for(sessions, out), junit))


def resume(
    folder: RunFolder,
    again: Annotated[
        list[str] | None,
        typer.Option("--again", metavar="WHAT", help='Measure a condition or side again, such as top or "Idle/top/H".'),
    ] = None,
    bench: Annotated[
        Path | None, typer.Option("--bench", metavar="FILE", help="The same bench, at other addresses.")
    ] = None,
    yes: Yes = False,
    notify: Notify = None,
) -> None:
    """Go on with a run that was stopped or killed, or measure part of one again. A dry run stays a dry run."""
    from ..sessions.running.resume import resume as go_on
    from .notify import Notifier
    from .running import Shift

    shift = Shift(yes=yes, notifier=Notifier(notify))
    outcome = shift.carry_out(folder, folder, lambda how: go_on(folder, how, bench=bench, again=again or ()))
    raise typer.Exit(shift.finish([outcome]))


def show(folder: RunFolder, as_json: Json = False) -> None:
    """Show a run's results so far, also while it runs."""
    from ..sessions.results.run import StoredRun
    from .output import print_json
    from .report import print_run

    stored = StoredRun(folder)
    if as_json:
        print_json(stored.to_json())
    else:
        print_run(stored)


def serve(
    session: SessionFile,
    bench_out: Annotated[Path, typer.Option("--bench-out", metavar="FILE", help="The bench file to write.")],
    bench: BenchFile = None,
    speed: Annotated[float, typer.Option(min=0.1, max=1e4, help="How many times faster than real time.")] = 50.0,
    faults: FaultKinds = None,
    fault_rate: FaultRate = FAULT_RATE,
    fault_seed: FaultSeed = 0,
) -> None:
    """Serve the simulated instruments on loopback ports and a pty, until stopped."""
    import time
    from contextlib import suppress

    from ..sessions.inputs.load import load_inputs
    from ..sessions.running.stopping import Stopped, StopRequest
    from ..sessions.running.virtual import serving
    from .output import errors, say
    from .running import faults_from

    inputs, stop = load_inputs(session, bench, with_scene=True), StopRequest()
    with stop.on_signals(), serving(inputs, bench_out, speed, faults_from(faults, fault_rate, fault_seed)) as world:
        say(f"Serving SIMULATED instruments. In another terminal: nsmeas run {session} --bench {bench_out}")
        say("Stop with Ctrl-C.")
        with suppress(Stopped), stop.at_once():
            while True:
                time.sleep(1)
    for collision in world.collisions:
        errors.print(f"Collision: {collision}.", soft_wrap=True)
    raise typer.Exit(1 if world.collisions else 0)
