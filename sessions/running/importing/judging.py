"""What the points of one side and field show of the level at the separation distance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ....numerics.arrays import Point
from ....numerics.fields.layers import Aperture
from ....numerics.units import format_length
from ....procedures.captures.imported import LISTED, has_totals
from ....procedures.conclusion import Conclusion, ImportedSearch
from ....procedures.facts import imported_facts
from ....procedures.procedure import Purpose
from ....procedures.reading import Reading
from ....procedures.scans.given_readings import GivenReadings
from ....standard.assessment import Assessment
from ....standard.averaging import refused
from ....standard.emissions import ON_FREQUENCY, SAME_CARRIER, Domain, Emission
from ....standard.findings import Finding, blocker, note
from ....standard.geometry import Box, Side
from ....standard.limits import SENSITIVITY, Field
from ....standard.probe_rules import check_at_one_place, least_distance, size_waiver
from ...inputs.load import Inputs
from ...planning.clients import occupied
from ...planning.plan import Task
from ...planning.touch import continuation_of
from .points import SheetPoint

SAME_DISTANCE = 1e-4
_MOST_NAMED = 5
_RISE = 10 ** (1 / 20)
_STEEPEST = 4  # the power of the distance by which two opposed point sources in the face itself fall


@dataclass(frozen=True, eq=False)
class ImportedPoint:
    point: SheetPoint
    reading: Reading
    assessment: Assessment
    position: Point
    time: float | None


@dataclass(frozen=True)
class Judged:
    """The task as it was measured, and its points, each with the purpose that it serves."""

    task: Task
    steps: Sequence[tuple[ImportedPoint, Purpose]]
    conclusion: Conclusion


def gap_at(inputs: Inputs, task: Task, position: Point) -> float:
    """From the probe's centre to the nearest part of the EUT, or of its client."""
    return occupied(inputs.session.eut, task.setup.client).gap(Box(position, position))


def judge(inputs: Inputs, task: Task, points: Sequence[ImportedPoint]) -> Judged:
    """Readings at the separation decide. Failing those, the next ones nearer do; and failing those, an estimate."""
    distances = [each.point.distance for each in points]
    reached = [distance for distance in distances if distance <= task.separation + SAME_DISTANCE]
    nearest = max(reached) if reached else min(distances)
    used = [each for each in points if each.point.distance >= nearest - SAME_DISTANCE]
    task, findings = _as_measured(inputs, task, used)
    findings += [*_check_emissions(inputs, task, used), *_check_on_side(task, used), *_check_averaging(inputs, task)]
    if at_once := [each for each in used if each.reading.kind == "waveform" or _has_totals(each)]:
        findings += check_at_one_place(task.probe, inputs.probes[task.probe].entry.figures(), _lines(at_once))
    steps = [(each, Purpose.FINAL if each in used else Purpose.LINE) for each in points]
    highest = max(each.assessment.level for each in used)
    read_at = f"The readings are at {format_length(nearest)}, and the separation is {format_length(task.separation)}."
    if reached and _is_face(inputs, task):
        findings += _check_falling(task, used, nearest)
        findings += _check_nearer(task, [each for each in points if each not in used], used, nearest)
    if abs(nearest - task.separation) <= SAME_DISTANCE:
        conclusion = Conclusion(findings=tuple(findings), search=ImportedSearch())
        return Judged(_at(task, task.separation), steps, conclusion)
    if reached:
        beyond = [each.assessment.level for each in used if each.point.distance > task.separation]
        findings.append(note("4.2", "read-nearer", f"{read_at} The field is higher there, so the result errs high."))
        conclusion = Conclusion(findings=tuple(findings), search=ImportedSearch(max(beyond, default=0.0)))
        return Judged(_at(task, nearest), steps, conclusion)
    if not _may_estimate(inputs, task):
        # One that exceeds further out has shown enough.
        message = f"{read_at} Read the field at the separation, or add `curve_fit: true` and a series of distances."
        findings.append(Finding("4.2", "read-too-far", highest <= task.limit, message))
        return Judged(task, steps, Conclusion(findings=tuple(findings), search=ImportedSearch()))
    task = _at(task, nearest)
    estimate, doubts = _given(inputs, task, used).estimate()
    assert estimate.surface
    findings += [replace(doubt, blocking=doubt.blocking and highest <= task.limit) for doubt in doubts]
    level, position = estimate.surface.level, estimate.surface.position
    conclusion = Conclusion("estimate", level, position, tuple(findings), search=ImportedSearch(), estimate=estimate)
    return Judged(task, steps, conclusion)


def _at(task: Task, distance: float) -> Task:
    surface, more = task.surface, distance - task.surface.distance
    half_u, half_v = (max(half + more, 0.0) if half else 0.0 for half in (surface.half_u, surface.half_v))
    return replace(task, surface=replace(surface, distance=distance, half_u=half_u, half_v=half_v))


def _may_estimate(inputs: Inputs, task: Task) -> bool:
    asked = task.separation == 0 or inputs.session.condition(task.condition).curve_fit
    return asked and _is_face(inputs, task)


def _is_face(inputs: Inputs, task: Task) -> bool:
    """And not a zone away from the EUT."""
    return gap_at(inputs, task, task.surface.origin) < SAME_DISTANCE


def _check_falling(task: Task, points: Sequence[ImportedPoint], nearest: float) -> Iterator[Finding]:
    near = max(each.assessment.search_level for each in points if each.point.distance <= nearest + SAME_DISTANCE)
    worst = max(points, key=lambda each: each.assessment.level)
    if task.limit >= worst.assessment.level > _RISE * near:
        message = (
            f"The reading at {_lines([worst])} is higher than any at {format_length(nearest)}, although it is further "
            "out, so those missed the maximum. Search the side again."
        )
        yield blocker("5.4.1", "maximum-missed", message)


def _check_nearer(
    task: Task, nearer: Sequence[ImportedPoint], used: Sequence[ImportedPoint], nearest: float
) -> Iterator[Finding]:
    """The rows that decide may be at a weak place, and the side's maximum only among those that are set aside."""
    highest = max(SENSITIVITY, *(each.assessment.search_level for each in used))
    missed = [
        each
        for each in nearer
        if each.assessment.level * (each.point.distance / nearest) ** _STEEPEST > _RISE * highest
    ]
    if missed and max(each.assessment.level for each in used) <= task.limit:
        message = (
            f"The field at {_lines(missed)} cannot fall to {highest:.3g} {task.field.unit} by "
            f"{format_length(nearest)}, so the readings there missed the maximum. Read that place at the separation."
        )
        yield blocker("5.4.1", "maximum-missed", message)


def _given(inputs: Inputs, task: Task, points: Sequence[ImportedPoint]) -> GivenReadings:
    entry = inputs.probes[task.probe].entry
    # A gantry's axes are the EUT's only while that stands upright, which it surely does for its top.
    aligned = entry.aligned and "aligned" in entry.model_fields_set
    aligned = aligned or (inputs.bench.has_aligned(task.probe) and task.side == Side.TOP)
    assumed = any(finding.rule == "axes-assumed" for each in points for finding in each.assessment.findings)
    with_axes = not (assumed or any(map(_has_totals, points)))
    return GivenReadings(
        [(each.position, each.assessment) for each in points],
        task.surface,
        continuation_of(inputs, task),
        Aperture(entry.antenna_size, task.field is Field.H),
        task.separation,
        task.surface.frame if aligned and with_axes else None,
    )


def _has_totals(point: ImportedPoint) -> bool:
    facts = imported_facts.get(point.reading)
    return bool(facts and has_totals(facts))


def _lines(points: Sequence[ImportedPoint]) -> str:
    rows = [f"{Path(each.point.row.table).name}:{each.point.row.line}" for each in points]
    return ", ".join(rows[:_MOST_NAMED]) + f" and {len(rows) - _MOST_NAMED} more" * (len(rows) > _MOST_NAMED)


def _as_measured(inputs: Inputs, task: Task, points: Sequence[ImportedPoint]) -> tuple[Task, list[Finding]]:
    """With the domain and the waiver of equation 1 that the readings really had."""
    condition, size = inputs.session.condition(task.condition), inputs.probes[task.probe].entry.antenna_size
    least = least_distance(size, None)
    close = [each for each in points if gap_at(inputs, task, each.position) < least - 1e-6]
    source = max((antenna.size for antenna in inputs.session.antennas_in(condition)), default=None)
    task, findings = replace(task, waiver=size_waiver(size, source, condition.nearest_metal) if close else None), []
    if close and not task.waiver:
        message = (
            f"Probe {task.probe}'s {format_length(size)} antenna needs {format_length(least)} from the EUT, and was "
            f"closer at {_lines(close)}. Leave those rows out or, if no other metal was near, give `nearest_metal`."
        )
        findings.append(blocker("5.3.6.1", "too-close", message))
    domain = Domain.TIME if all(each.reading.kind == "waveform" for each in points) else Domain.FREQUENCY
    if domain is not task.domain:
        reason = f"the imported readings are in it; the plan had the {task.domain} domain, since {task.domain_reason}"
        task = replace(task, domain=domain, domain_reason=reason)
    return task, findings


def _check_emissions(inputs: Inputs, task: Task, points: Sequence[ImportedPoint]) -> Iterator[Finding]:
    """A trace or a waveform holds whatever was there. A list holds only what was written down."""
    emissions = [emission for emission in task.measurand(inputs).emissions if emission.within(task.band)]
    lists = [each for each in points if any(finding.rule == LISTED for finding in each.assessment.findings)]
    for emission in emissions:
        if lacking := [each for each in lists if not _is_listed(emission, emissions, each.assessment)]:
            message = (
                f"There is no row for {emission.name} ({emission.frequency_text}) at {_lines(lacking)}. Every point "
                f"needs each declared emission: write <{SENSITIVITY:g} where it is too weak to read."
            )
            yield blocker("5.4.2", "missing-emission", message)
    if nothing := [each for each in lists if not each.assessment.search_level]:
        message = f"The level is exactly 0 at {_lines(nothing)}, which no meter reads. Give the reading, or write <1."
        yield blocker("5.4.2", "zero-reading", message)


def _is_listed(emission: Emission, emissions: Sequence[Emission], assessment: Assessment) -> bool:
    """A row that is plainly another emission's does not stand for this one too."""
    frequencies = [component.frequency for component in assessment.components]
    return any(emission.covers(frequency, ON_FREQUENCY) for frequency in frequencies) or any(
        emission.covers(frequency, SAME_CARRIER) and not any(e.covers(frequency, ON_FREQUENCY) for e in emissions)
        for frequency in frequencies
    )


def _check_on_side(task: Task, points: Sequence[ImportedPoint]) -> Iterator[Finding]:
    worst = max(points, key=lambda each: each.assessment.search_level)
    surface = _at(task, worst.point.distance).surface
    u, v, _ = surface.local(worst.position)
    if max(abs(u) - surface.half_u, abs(v) - surface.half_v) > 0.01 and worst.assessment.level:
        message = (
            f"The highest reading, at {_lines([worst])}, lies beyond the side's edge. Check the EUT's size, and that "
            "positions run from the centre of its bottom face."
        )
        yield blocker("5.4.1", "off-the-side", message)


def _check_averaging(inputs: Inputs, task: Task) -> Iterator[Finding]:
    averaging = inputs.session.condition(task.condition).averaging
    if averaging and task.field in averaging.fields:
        yield refused("the readings are imported")
