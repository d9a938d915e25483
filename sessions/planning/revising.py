"""A task whose watch contradicts the declaration is begun again with a longer dwell, or in the time domain."""

from collections.abc import Iterable, Iterator

from ...standard.emissions import Domain
from ...standard.findings import Finding, blocker, note
from ...standard.variation import Pattern, Variation
from ...standard.watch_rules import defeats_any_dwell, described, dwell_for, outlasts, rules_out_spectrum
from ..inputs.load import Inputs
from .plan import Revision, Task
from .routing import can_record

_DECLARE = "Declare it under eut.emissions, with `burst_period` and `burst_length`, or `modulation` and `obw`."


def revision_for(inputs: Inputs, task: Task, variations: Iterable[Variation]) -> Revision | None:
    """None when the task allows for them already, or when no change to it would."""
    for seen in sorted(variations, key=lambda seen: seen.severity, reverse=True):
        to_time, saw = _needs_time(inputs, task, seen), described(seen, task.field.unit)
        if seen.pattern is Pattern.IRREGULAR or (to_time and _bar_to_time(inputs, task)):
            return None
        if to_time or _needs_dwell(inputs, task, seen):
            period = max(task.revision.period if task.revision else 0.0, dwell_for(seen))
            return Revision(saw, Domain.TIME if to_time else task.domain, period)
    return None


def check_watches(inputs: Inputs, task: Task, variations: Iterable[Variation]) -> Iterator[Finding]:
    """What was changed for the waveform's sake, and the worst that the task still does not allow for."""
    if task.revision:
        how = f"in the {task.domain} domain, with a longer dwell at each point"
        yield note("4.3.3", "waveform-observed", f"A watch saw {task.revision.seen}. It was measured {how}. {_DECLARE}")
    if inputs.probes[task.probe].entry.meter == "all" and task.kind == "exposure":
        message = "A meter cannot be watched for undeclared bursts. Confirm the waveform with a scope or an analyser."
        yield note("4.3.3", "waveform-not-watched", message)
    for seen in sorted(variations, key=lambda seen: seen.severity, reverse=True):
        if finding := _objection(inputs, task, seen):
            yield finding
            return


def _objection(inputs: Inputs, task: Task, seen: Variation) -> Finding | None:
    saw = f"A watch saw {described(seen, task.field.unit)}"
    if seen.pattern is Pattern.IRREGULAR:
        if not defeats_any_dwell(seen, task.measurand(inputs).emissions, task.domain):
            return None
        remedy = "Get the EUT to run steadily and rule out interference, or declare the `burst_period`."
        return blocker("5.4.1", "waveform-irregular", f"{saw}, so any reading could have missed it. {remedy}")
    if _needs_time(inputs, task, seen):
        bar = _bar_to_time(inputs, task) or "it was not used"
        return blocker("5.3.3", "waveform-undeclared", f"{saw}. That needs the time domain, but {bar}. {_DECLARE}")
    if _needs_dwell(inputs, task, seen):
        return blocker("5.4.1", "waveform-undeclared", f"{saw}, which the search's readings could miss. {_DECLARE}")
    return None


def _needs_time(inputs: Inputs, task: Task, seen: Variation) -> bool:
    return task.domain is Domain.FREQUENCY and rules_out_spectrum(seen, task.measurand(inputs).emissions)


def _needs_dwell(inputs: Inputs, task: Task, seen: Variation) -> bool:
    """A broadband meter is too slow for bursts, declared or not, and serves no search that has been revised."""
    by_meter = inputs.probes[task.probe].entry.meter == "search" and not task.revision
    return outlasts(seen, 0.0 if by_meter else task.measurand(inputs).period)


def _bar_to_time(inputs: Inputs, task: Task) -> str | None:
    condition = inputs.session.condition(task.condition)
    if not can_record(inputs, inputs.probes[task.probe]):
        return f"no scope is wired to probe {task.probe} and suits it"
    if condition.domain != "auto":
        return "the condition asks for the frequency domain"
    return None if task.band == condition.band else f"probe {task.probe} is used for only a part of the range"
