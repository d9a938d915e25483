"""Whether a reduced frequency range is justified by its full-range spectra (5.3.4)."""

from collections.abc import Iterator, Mapping, Sequence

from ...numerics.units import format_frequency
from ...procedures.procedure import Purpose
from ...standard.assessment import Assessment
from ...standard.findings import Finding, blocker
from ...standard.frequency_range import check_reduced_range
from ...standard.limit_sets import NS, LimitSet
from ...standard.limit_sets.limit_set import total_of
from ...standard.limit_sets.rating import NOTICEABLE
from ...standard.limits import Field
from ..inputs.load import Inputs
from ..planning.routing import can_survey
from ..storage.store import StepRecord
from .measurements import Measurement
from .review import about, is_reduced

Surveys = Mapping[StepRecord, Assessment]
_SPOILING = ("overload", "noise-floor", "missing-data")


def survey_steps(measurement: Measurement) -> list[StepRecord]:
    return [step for step in measurement.steps if step.purpose is Purpose.SURVEY]


def check_surveys(
    inputs: Inputs, limits: LimitSet, measurements: Sequence[Measurement], surveys: Surveys
) -> Iterator[Finding]:
    """For each condition and field, one example of each broken rule, at its strongest."""
    session = inputs.session
    for condition in session.under(limits.name).conditions:
        for field in (field for field in Field if is_reduced(session, condition, limits, field)):
            own = [m for m in measurements if (m.task.condition, m.task.field) == (condition.name, field)]
            taken = [surveys[step] for measurement in own for step in survey_steps(measurement)]
            found = [*_outside(inputs, limits, own[0], taken)] if taken else []
            found += [finding for survey in taken for finding in survey.findings if finding.rule in _SPOILING]
            due = [m for m in own if m.conclusion and can_survey(inputs, inputs.probes[m.task.probe])]
            if due and not (taken or condition.range_evidence):
                message = "none was taken. Measure this again, or describe one under `range_evidence`."
                found.append(blocker("5.3.4", "reduced-range-unproven", message))
            first = {finding.rule: finding for finding in reversed(found)}
            yield from (about(f"{condition.name}, full-range spectrum of {field}", f) for f in reversed(first.values()))


def _outside(inputs: Inputs, limits: LimitSet, one: Measurement, taken: Sequence[Assessment]) -> Iterator[Finding]:
    task, band = one.task, inputs.session.condition(one.task.condition).band
    if limits is NS:
        components = sorted((c for survey in taken for c in survey.components), key=lambda c: -c.magnitude)
        yield from check_reduced_range(components, band, task.field)
        return
    for survey in sorted(taken, key=lambda survey: -survey.search_level):
        outside = [c for c in survey.components if not band.low * 0.995 <= c.frequency <= band.high * 1.005]
        terms = [term for term in limits.terms(outside, task.field, task.environment) if term.counted]
        # Limits that name no sensitivity level count the faintest line.
        if any(term.threshold for term in terms) or total_of(terms) > NOTICEABLE:
            worst = max(terms, key=lambda term: term.share)
            seen = f"{worst.magnitude:.3g} {task.field.unit} at {format_frequency(worst.frequency)}"
            message = f"{seen} counts for these limits, and lies outside the reduced range. Widen it."
            yield blocker("5.3.4", "reduced-range-b", message)
