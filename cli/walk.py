"""The command that walks the probe round the EUT."""

import typer

from .commands import DryRun
from .options import BenchFile, SessionFile


class _Reader:
    """In a rehearsal, each instruction is printed and nobody answers."""

    def confirm(self, instruction: str) -> None:
        print(instruction)

    def ask(self, question: str) -> str:
        return ""


def walk(session: SessionFile, bench: BenchFile = None, dry_run: DryRun = False) -> None:
    """Take the probe slowly over the EUT's middle, corners and obstacles, to confirm the set-up by eye."""
    from ..sessions.inputs.load import load_inputs
    from ..sessions.planning.planner import make_plan
    from ..sessions.running.walk import walk as walk_round
    from ..standard.findings import Verdict
    from .live import Terminal
    from .output import EXIT_STATUS, errors, say

    plan = make_plan(load_inputs(session, bench, with_scene=dry_run))
    if not dry_run:
        say("If the probe is not where it should be, press Ctrl-C, and correct eut_origin or the sizes.")
    try:
        collisions = walk_round(plan, _Reader() if dry_run else Terminal(), dry_run=dry_run)
    except KeyboardInterrupt as stop:
        errors.print(f"Stopped by {str(stop) or 'Ctrl-C'}.", style="red", soft_wrap=True)
        raise typer.Exit(EXIT_STATUS[Verdict.INCOMPLETE]) from None
    for collision in collisions:
        errors.print(f"Collision: {collision}.", soft_wrap=True)
    say("The walk is done, and the probe is parked.")
    raise typer.Exit(1 if collisions else 0)
