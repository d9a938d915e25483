"""The command that sets two runs side by side."""

from math import log10
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ..sessions.results.measurements import Result
    from ..sessions.results.run import StoredRun

_Pairs = dict[str, dict[tuple[str, str], list["Result | None"]]]


def compare(
    first: Annotated[Path, typer.Argument(metavar="RUN", help="Run A, such as the earlier one.")],
    second: Annotated[Path, typer.Argument(metavar="RUN", help="Run B.")],
) -> None:
    """Show two runs' exposure ratios side by side, and the change from the first to the second in dB."""
    from rich.text import Text

    from ..sessions.results.run import StoredRun
    from .output import console, say, say_wrapped
    from .report import verdict_line
    from .tables import plain_table

    runs = StoredRun(first), StoredRun(second)
    for name, run in zip("AB", runs, strict=True):
        say(f"{name}: {run.folder}", "bold")
        say_wrapped(verdict_line(run))
    for condition, pairs in _paired(*runs).items():
        say_wrapped(f"\n{condition}", "bold")
        figures = ("Ratio A", "Ratio B", "Change (dB)")
        table = plain_table("Side", "Field", *figures, "", right=figures)
        for place, (a, b) in pairs.items():
            table.add_row(*map(Text, (*place, _ratio(a), _ratio(b), _change(a, b))), Text(_remarks(a, b), "yellow"))
        console.print(table)


def _paired(*runs: "StoredRun") -> _Pairs:
    """By condition, side and field. Two runs of one condition each are paired whatever its names."""
    names = [list(dict.fromkeys(result.condition for result in run.results)) for run in runs]
    renamed = all(len(own) == 1 for own in names) and names[0] != names[1]
    pairs: _Pairs = {}
    for index, run in enumerate(runs):
        for result in run.results:
            heading = f"{names[0][0]} (A) and {names[1][0]} (B)" if renamed else result.condition
            pairs.setdefault(heading, {}).setdefault((result.side, result.field), [None, None])[index] = result
    return pairs


def _ratio(result: "Result | None") -> str:
    from ..standard.findings import format_ratio

    return "" if result is None or result.exposure_ratio is None else format_ratio(result.exposure_ratio)


def _change(a: "Result | None", b: "Result | None") -> str:
    """A ratio of nerve stimulation is one of fields, not of powers."""
    if not (a and b and a.exposure_ratio and b.exposure_ratio):
        return ""
    return f"{20 * log10(b.exposure_ratio / a.exposure_ratio):+z.2f}"


def _remarks(a: "Result | None", b: "Result | None") -> str:
    """What would make the change mislead."""
    from ..standard.findings import format_bounds

    remarks = []
    for name, result in (("A", a), ("B", b)):
        if result is None or result.exposure_ratio is None:
            remarks.append(f"{name} not measured")
        elif not result.valid:
            remarks.append(f"{name} not valid")
        elif result.below_sensitivity:
            remarks.append(f"{name} below sensitivity")
        elif result.doubt and result.bounds:
            remarks.append(f"{name} {format_bounds(*result.bounds)}")
    if a and b:
        differs = {
            "separation": abs(a.task.separation - b.task.separation) > 1e-6,
            "limit": a.task.limit != b.task.limit,
            "domain": a.domain != b.domain,
            "method": a.valid and b.valid and a.method != b.method,
        }
        remarks += [f"other {what}" for what, differ in differs.items() if differ]
    return ", ".join(remarks)
