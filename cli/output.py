"""What every command prints with. Users' text is never taken for markup."""

import json
import math
from collections.abc import Iterable
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..standard.findings import Finding, Verdict

EXIT_STATUS = {Verdict.COMPLIES: 0, Verdict.EXCEEDS: 3, Verdict.INCOMPLETE: 4}
VERDICT_STYLE = {Verdict.COMPLIES: "bold green", Verdict.EXCEEDS: "bold red", Verdict.INCOMPLETE: "bold yellow"}


def _console(stderr: bool) -> Console:
    made = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not made.is_terminal:
        made.width = 120
    return made


console = _console(stderr=False)
errors = _console(stderr=True)


def say(text: str | Text = "", style: str | None = None) -> None:
    """One line, never folded, so that a path in it can be copied."""
    console.print(text, style=style, soft_wrap=True)


def say_wrapped(text: str | Text, style: str | None = None) -> None:
    """Sentences: broken between words on a terminal, and one line in a log."""
    console.print(text, style=style, soft_wrap=not console.is_terminal)


def print_json(value: Any) -> None:
    print(json.dumps(_finite(value), indent=2))


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_findings(findings: Iterable[Finding]) -> None:
    rows = [(Text("BLOCKS", "bold red") if f.blocking else Text("note", "dim"), f.clause, f.message) for f in findings]
    if not rows:
        return
    say("\nFindings", "bold")
    if not console.is_terminal:
        for mark, clause, message in rows:
            say(f"  {mark.plain:<6} {clause:<8} {message}")
        return
    table = Table.grid(padding=(0, 2))
    for wraps in (False, False, True):
        table.add_column(no_wrap=not wraps, overflow="fold")
    for mark, clause, message in rows:
        table.add_row(mark, clause, Text(message))
    console.print(table)
