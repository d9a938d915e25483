"""The command that measures the bench's reference source."""

from typing import TYPE_CHECKING, Annotated

import typer

from .options import BenchFile, Json, SessionFile, Yes

if TYPE_CHECKING:
    from ..sessions.running.system_check import CheckOutcome

_FAILED, _UNFINISHED = 3, 4


def system_check(
    session: SessionFile,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Use simulated instruments.")] = False,
    bench: BenchFile = None,
    yes: Yes = False,
    as_json: Json = False,
) -> None:
    """Measure the bench's reference source, and name any fault. Exit status: 0 passed, 3 failed, 4 unfinished."""
    from ..sessions.inputs.load import load_inputs
    from ..sessions.running.handle import Notice, Prompt, RunEvent
    from ..sessions.running.system_check import check_system
    from .live import Terminal
    from .output import errors, print_json

    inputs = load_inputs(session, bench, with_scene=None if dry_run else False)

    class CheckTerminal(Terminal):
        """A check has no exposure ratios to show."""

        def _show(self) -> None:
            pass

        def hear(self, event: RunEvent) -> None:
            if isinstance(event, Notice):
                errors.print(event.text, style="yellow", soft_wrap=True)
            elif isinstance(event, Prompt):
                super().hear(event)

    try:
        outcome = check_system(inputs, CheckTerminal(attended=not (yes or dry_run)).conduct(dry_run))
    except KeyboardInterrupt as stop:
        errors.print(f"Stopped by {str(stop) or 'Ctrl-C'}. The system check is not finished.", style="red")
        raise typer.Exit(_UNFINISHED) from None
    failed = not all(chain.passed for chain in outcome.check.chains)
    status = _FAILED if failed else _UNFINISHED if outcome.unfinished else 0
    if as_json:
        print_json(outcome.check.to_json() | {"passed": not status, "unfinished": outcome.unfinished})
    else:
        _print(outcome, status)
    raise typer.Exit(status)


def _print(outcome: "CheckOutcome", status: int) -> None:
    from rich.text import Text

    from ..brief.system_check_rows import COLUMNS, figures, heading, rows
    from .output import console, print_findings, say
    from .tables import plain_table

    for chain in outcome.check.chains:
        say(f"\n{heading(chain)}", "bold")
        table = plain_table(*COLUMNS, right=COLUMNS[1:])
        for row in rows(chain):
            table.add_row(*map(Text, row))
        console.print(table)
        if fitted := figures(chain):
            say(fitted)
        print_findings(chain.findings)
    for reason in outcome.unfinished:
        say(f"\nNot measured: {reason}", "yellow")
    say(f"\nKept in {outcome.file}" if outcome.file else "\nIt was not kept, so any earlier check still stands.")
    runs = "Simulated runs" if outcome.check.simulated else "Runs"
    words, style = {
        0: ("passed.", "bold green"),
        _FAILED: (f"FAILED. {runs} on this bench cannot comply until a check passes.", "bold red"),
        _UNFINISHED: ("not finished.", "bold yellow"),
    }[status]
    say(f"System check{' (SIMULATED)' * outcome.check.simulated}: {words}", style)
