"""The command that sets two runs side by side."""

from pathlib import Path
from typing import Annotated

import typer


def compare(
    first: Annotated[Path, typer.Argument(metavar="RUN", help="Run A, such as the earlier one.")],
    second: Annotated[Path, typer.Argument(metavar="RUN", help="Run B.")],
) -> None:
    """Show two runs' exposure ratios side by side, and the change from the first to the second in dB."""
    from rich.text import Text

    from ..sessions.results.comparison import caveats, change_text, paired, ratio_text
    from ..sessions.results.run import StoredRun
    from .output import console, say, say_wrapped
    from .report import verdict_line
    from .tables import plain_table

    runs = StoredRun(first), StoredRun(second)
    for condition, pairs in paired(*runs).items():
        say_wrapped(f"\n{condition}", "bold")
        figures = ("Ratio A", "Ratio B", "Change (dB)")
        table = plain_table("Side", "Field", *figures, "", right=figures)
        for place, (a, b) in pairs.items():
            cells = (*place, ratio_text(a), ratio_text(b), change_text(a, b))
            table.add_row(*map(Text, cells), Text(caveats(a, b), "yellow"))
        console.print(table)
    say()
    for name, run in zip("AB", runs, strict=True):
        say(f"{name}: {run.folder}", "bold")
        say_wrapped(verdict_line(run))
        for finding in run.left_out_findings:
            say_wrapped(finding.message, "bold red")
