"""The last screen of a run. What does not fit is printed above it, and the screen keeps what matters most."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import partial
from textwrap import wrap

from rich.text import Text

from ..sessions.results.run import StoredRun
from ..standard.findings import Finding
from .other_limits import print_other_limits
from .output import console, print_findings, say, say_wrapped
from .report import print_results, print_run, print_verdict, result_row
from .tables import plain_table

_LINES_AFTER = 2  # the run's folder, and the shell's prompt
_ROWS_KEPT = 4  # while a finding can still be cut instead


def print_ending(run: StoredRun) -> None:
    """A log gets everything."""
    if not console.is_terminal:
        print_run(run)
        return
    for other in run.other_limits:
        print_other_limits(other)
    blockers = [finding for finding in run.findings if finding.blocking]

    def in_full() -> None:
        print_results(run)
        print_findings(blockers)

    in_full()
    if not _fits(run, in_full):
        _fullest_digest(run, blockers)()
    _print_close(run)


def _fits(run: StoredRun, body: Callable[[], None]) -> bool:
    with console.capture() as trial:
        body()
        _print_close(run)
    return trial.get().lstrip("\n").count("\n") <= console.height - _LINES_AFTER


def _fullest_digest(run: StoredRun, blockers: Sequence[Finding]) -> Callable[[], None]:
    """The lower results go first, then the ends of the findings, and then the last findings."""

    def digest(rows: int, lines: int | None, count: int = len(blockers)) -> Callable[[], None]:
        return partial(_print_digest, run, rows, blockers, lines, count)

    def most(highest: int, body: Callable[[int], Callable[[], None]]) -> int:
        return bisect_left(range(1, min(highest, console.height) + 1), True, key=lambda n: not _fits(run, body(n)))

    few = min(len(run.results), _ROWS_KEPT)
    for lines in (None, 2, 1):
        if _fits(run, digest(few, lines)):
            return digest(most(len(run.results), partial(digest, lines=lines)), lines)
    count = most(len(blockers) - 1, partial(digest, few, 1))
    return digest(few if count else 1, 1, count)


def _print_digest(run: StoredRun, rows: int, blockers: Sequence[Finding], lines: int | None, count: int) -> None:
    """The `rows` highest results, and `count` blocking findings, whole or cut to so many `lines`."""
    highest = sorted(run.results, key=lambda result: (result.exposure_ratio is None, -(result.exposure_ratio or 0)))
    title = f"The {rows} highest of {len(highest)} results" if rows < len(highest) else "The results, highest first"
    if missing := sum(result.exposure_ratio is None for result in highest):
        title += f"; {missing} not measured"
    say_wrapped(f"\n{title}{' (SIMULATED)' * run.simulated}. Everything is in full above.", "bold")
    table = plain_table("Condition", "Side", "Field", "Ratio", "", right=("Ratio",))
    for result in highest[:rows]:
        side, field, _, ratio, *_, remarks = result_row(result)
        table.add_row(Text(result.condition), side, field, ratio, remarks)
    console.print(table)
    if lines is None:
        print_findings(blockers)
        return
    for finding in blockers[:count]:
        text = "\n".join(
            wrap(f"BLOCKS {finding.clause} {_gist(finding)}", console.width, max_lines=lines, break_on_hyphens=False)
        )
        say(Text.assemble(("BLOCKS", "bold red"), text.removeprefix("BLOCKS")))
    if rest := blockers[count:]:
        clauses = ", ".join(dict.fromkeys(finding.clause for finding in rest))
        say_wrapped(f"BLOCKS: {len(rest)}{' more' * bool(count)} ({clauses}).", "bold red")


def _gist(finding: Finding) -> str:
    """A finding that several results share begins with a list of them, which would crowd out its cause."""
    places, colon, cause = finding.message.partition(": ")
    return cause if colon and "; " in places else finding.message


def _print_close(run: StoredRun) -> None:
    say()
    if notes := sum(not finding.blocking for finding in run.findings):
        say(f"{notes} note{'s' * (notes > 1)}: see `nsmeas show`.", "dim")
    print_verdict(run, gap="")
