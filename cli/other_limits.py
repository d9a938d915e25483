"""The results against limits other than nerve stimulation, as the terminal shows them."""

from rich.text import Text

from ..numerics.units import format_length
from ..sessions.results.other_limits import OtherLimits
from ..sessions.results.other_ratings import OtherResult
from ..standard.findings import format_bounds, format_ratio
from ..standard.limit_sets.rating import Standing
from .output import console, say_wrapped
from .tables import plain_table

STANDING_STYLE = {Standing.WITHIN: "green", Standing.EXCEEDED: "bold red", Standing.UNDECIDED: "yellow"}


def print_other_limits(other: OtherLimits) -> None:
    say_wrapped(f"\n{other.limits.title} ({other.limits.name})", "bold")
    figures = ("Distance", "Ratio", "Bounds")
    table = plain_table("Condition", "Side", "Field", *figures, "", right=figures)
    for result in other.results:
        task = result.task
        where = (task.condition, task.side, task.field, format_length(task.separation))
        table.add_row(*map(Text, where), *_figures(result))
    for transmitter, ratio in other.elsewhere:
        table.add_row(*map(Text, (transmitter, "", "", "", format_ratio(ratio), "", "assessed elsewhere")))
    console.print(table)
    for finding in other.findings:
        effect = "blocks" if finding.blocking else "note"
        say_wrapped(f"  {effect:6} {finding.clause}  {finding.message}", "yellow" if finding.blocking else "dim")


def _figures(result: OtherResult) -> list[Text]:
    if not (rating := result.rating):
        return [Text(), Text(), Text("not measured", "yellow")]
    ratio = Text("none") if rating.ratio is None else Text(format_ratio(rating.ratio), "bold red" * (rating.ratio > 1))
    return [ratio, Text(format_bounds(rating.low, rating.high)), Text("" if result.valid else "not valid", "yellow")]
