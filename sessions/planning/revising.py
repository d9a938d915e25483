"""A task that finds the declaration wrong is begun again: with a longer dwell, a finer RBW, or in the time domain."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from math import isclose

from ...numerics.units import format_frequency
from ...procedures.captures.kinds import SPECTRUM
from ...procedures.captures.sweep_plan import crowded
from ...procedures.procedure import Purpose
from ...standard.assessment import Assessment, Component
from ...standard.emissions import ON_FREQUENCY, Domain, is_overtone
from ...standard.findings import Finding, blocker, note
from ...standard.variation import Pattern, Variation
from ...standard.watch_rules import defeats_any_dwell, described, dwell_for, outlasts, rules_out_spectrum
from ..inputs.load import Inputs
from .plan import Revision, Task
from .routing import can_record, capture_kind

_NEGLIGIBLE = 0.01
_DECLARE = "Declare each carrier under eut.emissions, with any `burst_period`, `burst_length`, `modulation` and `obw`."


def revision_for(inputs: Inputs, task: Task, purpose: Purpose, assessment: Assessment) -> Revision | None:
    """None when the task allows for what this reading shows, or when no change to it would."""
    so_far = task.revision or Revision("", task.domain)
    for seen in sorted(assessment.variations, key=lambda seen: seen.severity, reverse=True):
        to_time = _needs_time(inputs, task, seen)
        if seen.pattern is Pattern.IRREGULAR or (to_time and _bar_to_time(inputs, task)):
            return None
        if to_time or _needs_dwell(inputs, task, seen):
            domain, period = Domain.TIME if to_time else task.domain, max(so_far.period, dwell_for(seen))
            return replace(so_far, seen=described(seen, task.field.unit), domain=domain, period=period)
    if purpose is Purpose.FINAL and not so_far.lines and (lines := _crowded_lines(inputs, task, assessment.components)):
        listed = ", ".join(format_frequency(line, digits=3) for line in lines[:5])
        return replace(so_far, seen=so_far.seen or f"emissions close together, at {listed}", lines=lines)
    return None


def _crowded_lines(inputs: Inputs, task: Task, components: Sequence[Component]) -> tuple[float, ...]:
    """Of separate sources that the search could have read as one. A source's harmonics are strong where it is."""
    strongest = max((line.magnitude for line in components if line.counted), default=0.0)
    if not strongest or task.kind != "exposure" or capture_kind(inputs, task, Purpose.SEARCH) is not SPECTRUM:
        return ()
    own = [c for c in components if c.magnitude > _NEGLIGIBLE * strongest and not is_overtone(c, components)]
    lines, emissions = crowded([line.frequency for line in own]), task.measurand(inputs).emissions
    declared = crowded([emission.frequency for emission in emissions if not emission.tunable])
    allowed_for = all(any(isclose(line, known, rel_tol=ON_FREQUENCY) for known in declared) for line in lines)
    return () if allowed_for else tuple(lines)


def check_watches(inputs: Inputs, task: Task, variations: Iterable[Variation]) -> Iterator[Finding]:
    """What was changed for the waveform's sake, and the worst that the task still does not allow for."""
    if revision := task.revision:
        how = f"in the {task.domain} domain, with a longer dwell" if revision.period else "with a finer RBW"
        message = f"The field has {revision.seen}. So the search was made again {how}. {_DECLARE}"
        yield note("4.3.3", "waveform-observed", message)
    if inputs.probes[task.probe].entry.meter == "all" and task.kind == "exposure":
        message = "No instrument watched for undeclared bursts. The waveform is as the lab declares it."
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
