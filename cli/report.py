"""A run's results and a session's plan, as the terminal shows them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from rich.text import Text

from ..brief.checklist import Item, annex_a
from ..instruments.errors import InputError
from ..numerics.units import format_duration, format_length
from ..sessions.inputs.scene_checks import leftovers
from ..sessions.planning.forecast import Forecast, forecast
from ..sessions.planning.plan import Plan
from ..sessions.results.measurements import Result
from ..sessions.results.run import StoredRun
from ..sessions.results.system_check import failures
from ..sessions.running.queue import SessionOutcome
from ..sessions.storage.system_checks import latest_check
from ..standard.findings import Finding, Verdict, format_bounds, format_ratio
from .other_limits import STANDING_STYLE, print_other_limits
from .output import VERDICT_STYLE, console, print_findings, say, say_wrapped
from .tables import plain_table

_MANY_PLACEMENTS = 60
_NEXT = {
    Verdict.COMPLIES: "",
    Verdict.EXCEEDS: " An assessment against the basic restrictions is due (4.4.2).",
    Verdict.INCOMPLETE: " See the findings that block it.",
}


def print_run(run: StoredRun) -> None:
    print_results(run)
    for other in run.other_limits:
        print_other_limits(other)
    print_findings(run.findings)
    print_verdict(run)


def print_results(run: StoredRun) -> None:
    for condition in dict.fromkeys(result.condition for result in run.results):
        say_wrapped(f"\n{condition}" + (" (SIMULATED)" if run.simulated else ""), "bold")
        table = plain_table(
            "Side", "Field", "Domain", "Ratio", "Level", "At (mm)", "Points", "", right=("Ratio", "Level", "Points")
        )
        for result in run.results:
            if result.condition == condition:
                table.add_row(*result_row(result))
        console.print(table)


def verdict_line(run: StoredRun) -> Text:
    ratio = run.total_exposure_ratio
    total = "Nothing is measured yet." if ratio is None else f"Total exposure ratio {format_ratio(ratio)}."
    if (bounds := run.total_bounds) and bounds[0] != bounds[1]:
        total += f" Its bounds are {format_bounds(*bounds)}."
    marks = ", ".join(["SIMULATED"] * run.simulated + [run.status] * (run.status != "finished"))
    verdict = Text(f"Verdict: {run.verdict}", VERDICT_STYLE[run.verdict])
    return Text.assemble(verdict, f" ({marks}). " if marks else ". ", total)


def print_verdict(run: StoredRun, gap: str = "\n") -> None:
    say_wrapped(Text.assemble(gap, verdict_line(run), _NEXT[run.verdict]))
    for finding in run.left_out_findings:
        say_wrapped(finding.message, "bold red")
    for other in run.other_limits:
        say_wrapped(f"{other.statement} This is no part of the verdict.", STANDING_STYLE[other.standing])


def result_row(result: Result) -> list[Text]:
    ratio, unit = result.exposure_ratio, result.task.field.unit
    if ratio is None or result.position is None:
        return [*map(Text, (result.side, result.field, result.domain, "", "", "", "0")), Text("not measured", "yellow")]
    level = result.highest_reading if result.below_sensitivity else result.level
    remarks = ["below sensitivity"] * result.below_sensitivity + [result.method] * (result.method != "maximum")
    if result.doubt and result.bounds:
        remarks.append(format_bounds(*result.bounds))
    remarks += [str(result.task.region)] * (result.field == "H" and result.task.region != "head-torso")
    finished = all(part.conclusion for part in result.parts)
    remarks += ["not valid" if finished else "not finished"] * (not result.valid)
    return [
        *map(Text, (result.side, result.field, result.domain)),
        Text(format_ratio(ratio), "bold red" if ratio > 1 else ""),
        Text(f"{level:#.3g}".rstrip(".") + f" {unit}" if (level or 0) < 999 else f"{level:.0f} {unit}"),
        Text(", ".join(f"{round(1e3 * value)}" for value in result.position)),
        Text(str(result.points)),
        Text(", ".join(remarks), "dim" if result.valid else "yellow"),
    ]


def print_plan(plan: Plan, findings: Sequence[Finding]) -> None:
    forecasts, prompts = forecast(plan), list(plan.prompts())
    say(f"Plan for {plan.inputs.session.eut.name}", "bold")
    table = plain_table("", "Measure", "Domain", "Distance", "Steps", "Time", right=("", "Steps", "Time"))
    for number, task in enumerate(plan.tasks, 1):
        expected, distance = forecasts[task.key], format_length(task.surface.distance)
        if task.kind == "exposure" and task.surface.distance > task.separation:
            distance += f", fitted to {format_length(task.separation)}"
        cells = (
            number,
            task.label,
            task.domain,
            distance,
            expected.steps,
            format_duration(expected.seconds + expected.person_seconds),
        )
        table.add_row(*(Text(str(cell)) for cell in cells))
    console.print(table)
    if len(plan.inputs.probes) > 1 and not plan.inputs.bench.swaps:
        say("\nThe probes are taken to share one head. If they do not, set `swap_probes: true` in the bench file.")
    if question := plan.table_question:
        say(f"\n{question} A real run asks first.")
    _print_labour(plan, forecasts)
    say("\nPrompts" if prompts else "\nPrompts: none.", "bold" if prompts else None)
    for task, _, instruction in prompts:
        say(f"  Before {plan.tasks.index(task) + 1}: {instruction}")
    print_findings(findings)
    _print_brief_needs(plan)
    duration = format_duration(sum(task.seconds + task.person_seconds for task in forecasts.values()))
    say(f"\nPredicted duration: {duration}" + (", and the time that the prompts take." if prompts else "."))
    print_leftovers(plan)


def _print_labour(plan: Plan, forecasts: Mapping[str, Forecast]) -> None:
    placements = sum(task.placements for task in forecasts.values())
    if not (seconds := sum(task.person_seconds for task in forecasts.values())):
        return
    work = (
        f"places the probe about {placements} times"
        if placements
        else "reads the meter or turns the probe at every step"
    )
    say(f"\nA person {work}. The times include about {format_duration(seconds)} of their work.")
    if placements <= _MANY_PLACEMENTS:
        return
    if any(task.kind == "exposure" and task.surface.distance > task.separation for task in plan.tasks):
        say(
            "That is a great many by hand. An estimate at a distance that the probe cannot reach needs a whole plane "
            "of readings on each side. Use a positioner or a smaller probe, ask ISED for a separation that this "
            "probe reaches (4.2), or assess by simulation (RSS-102.NS.SIM).",
            "yellow",
        )
    elif any(probe.entry.element_offsets for probe in plan.inputs.probes.values()):
        say(
            "Each result takes three, since the probe's elements are not concentric. A positioner saves them.", "yellow"
        )


def print_outlook(findings: Sequence[Finding]) -> None:
    """The last line of `check`."""
    clauses = [finding.clause for finding in findings if finding.blocking]
    if not clauses:
        say("\nReady to run: nothing in these files keeps the run from complying.", "green")
        return
    blocks = "1 finding blocks" if len(clauses) == 1 else f"{len(clauses)} findings block"
    listed = ", ".join(dict.fromkeys(clauses))
    say(f"\nThis run cannot comply: {blocks} it ({listed}). Mend what is marked BLOCKS above.", "bold red")


def print_failed_check(plan: Plan, dry_run: bool) -> None:
    """Said before the run, so that no night is spent on it. The run itself reports a record that cannot be read."""
    with suppress(InputError):
        check = latest_check(plan.inputs, dry_run or plan.inputs.bench.simulated)
        for finding in failures([check] if check else [], plan.inputs):
            say(f"Warning: this run cannot comply. {finding.message}", "bold red")


def print_leftovers(plan: Plan) -> None:
    for message in leftovers(plan.inputs):
        say(f"Warning: {message}", "yellow")


def _print_brief_needs(plan: Plan) -> None:
    from ..brief.attachments import Attachments

    problems = Attachments(plan.inputs).problems
    print_missing_items(annex_a(plan.inputs, plan.tasks, problems))
    for problem in problems.values():
        say(f"  {problem}", "yellow")


def print_missing_items(checklist: Sequence[Item]) -> None:
    if missing := [item for item in checklist if item.lacking]:
        say("\nAnnex A items missing from the brief (descriptions can be added after the run)", "bold")
    for item in missing:
        say(f"  {item.table}  {item.name} ({item.clause}). Lacks {'; '.join(item.lacking)}.")


def print_queue(outcomes: Sequence[SessionOutcome]) -> None:
    say("\nSummary", "bold")
    table = plain_table("Session", "Verdict", "Ratio", "Run", right=("Ratio",))
    for outcome in outcomes:
        run = outcome.run
        ratio = run.total_exposure_ratio if run else None
        verdict = f"{outcome.verdict}" + (" (SIMULATED)" if run and run.simulated else "")
        table.add_row(
            Text(str(outcome.session)),
            Text(verdict, VERDICT_STYLE[outcome.verdict]),
            "" if ratio is None else format_ratio(ratio),
            Text(str(outcome.folder) if run else outcome.error or ""),
        )
    console.print(table)
