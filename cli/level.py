"""The command that shows the field at the probe."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count as forever
from typing import TYPE_CHECKING, Annotated

import typer

from .commands import DryRun
from .options import BenchFile, SessionFile

if TYPE_CHECKING:
    from rich.text import Text

    from ..sessions.running.live_reading import LiveReading
    from ..sessions.running.manual import ManualBench

_SHORTEST_ROUND = 0.3  # seconds; faster figures cannot be read

FieldName = Annotated[str | None, typer.Option("--field", metavar="E|H", help="One field; by default both.")]
ConditionName = Annotated[
    str | None, typer.Option("--condition", metavar="NAME", help="Whose range and limit apply; by default the first's.")
]
Count = Annotated[int | None, typer.Option("--count", min=1, metavar="N", help="End after N readings of each field.")]


@dataclass
class _Meter:
    """One field's latest reading, or why there is none, and its highest."""

    field: str
    latest: "LiveReading"
    highest: "LiveReading"
    fault: str | None = None

    def read(self, bench: "ManualBench", condition: str | None) -> None:
        from ..sessions.running.manual import RefusedError

        try:
            self.latest, self.fault = bench.read(self.field, condition), None
        except RefusedError as error:
            self.fault = str(error)
        top = max(self.highest, self.latest, key=lambda reading: reading.level)
        # One clipped reading may have hidden the true maximum.
        self.highest = replace(top, problems=self.highest.problems or self.latest.problems)

    def lines(self) -> Iterator["Text"]:
        from rich.text import Text

        now = Text("no reading", "yellow") if self.fault else _figures(self.latest)
        yield Text.assemble(f"{self.field}  ", now, "    highest ", _figures(self.highest))
        for problem in [self.fault] if self.fault else self.latest.problems:
            yield Text(problem, "red")


def _figures(reading: "LiveReading") -> "Text":
    from rich.text import Text

    from ..standard.findings import format_ratio

    level = f"{'over ' * bool(reading.problems)}{reading.level:#.4g}".rstrip(".")
    style = "bold red" if reading.exposure_ratio > 1 or reading.problems else "bold"
    return Text(f"{level:>8} {reading.unit}, ratio {format_ratio(reading.exposure_ratio)}", style)


def live(
    session: SessionFile,
    bench: BenchFile = None,
    field: FieldName = None,
    condition: ConditionName = None,
    count: Count = None,
    dry_run: DryRun = False,
) -> None:
    """Show the field at the probe, and hold its maximum, until Ctrl-C. Nothing moves, and nothing is stored."""
    from ..instruments.errors import InputError
    from ..sessions.inputs.load import load_inputs
    from ..sessions.planning.planner import make_plan
    from ..sessions.running.handle import Prompt, RunEvent
    from ..sessions.running.manual import ManualBench, RefusedError
    from .live import Terminal
    from .output import say_wrapped

    def hear(event: RunEvent) -> None:
        if isinstance(event, Prompt):
            if not dry_run:
                terminal = Terminal()
                with terminal.showing():
                    terminal.confirm(event.text)
            manual.answer(event.id)

    plan = make_plan(load_inputs(session, bench, with_scene=dry_run))
    measured = {str(t.field) for t in plan.tasks if t.kind == "exposure" and condition in (None, t.condition)}
    fields = [field.upper()] if field else sorted(measured or "H", reverse=True)[: 1 if plan.inputs.bench.swaps else 2]
    with ManualBench(plan, dry_run=dry_run, on_event=hear, still=True) as manual, suppress(KeyboardInterrupt):
        try:
            first = [manual.read(name, condition) for name in fields]
        except RefusedError as error:
            raise InputError.at(session, str(error)) from None
        mark = " (SIMULATED)" * manual.simulated
        say_wrapped(f"The field at the probe{mark}. A quick reading is no result. Ctrl-C ends it.", "bold")
        for each in first:
            limit = f"{each.field}: probe {each.probe}, against {each.limit:g} {each.unit} for '{each.condition}'."
            say_wrapped(" ".join([limit, *each.notes]))
        _follow(manual, [_Meter(each.field, each, each) for each in first], condition, count)


def _follow(bench: "ManualBench", meters: list[_Meter], condition: str | None, count: int | None) -> None:
    """In place on a terminal, and line after line in a log."""
    from rich.console import Group
    from rich.live import Live

    from .output import console, say

    with Live(console=console, auto_refresh=False) as display:
        for number in forever(1):
            lines = [line for meter in meters for line in meter.lines()]
            if console.is_terminal:
                display.update(Group(*lines), refresh=True)
            else:
                for line in lines:
                    say(line)
            if number == count:
                return
            began = time.monotonic()
            for meter in meters:
                meter.read(bench, condition)
            time.sleep(max(began + _SHORTEST_ROUND - time.monotonic(), 0.0))
