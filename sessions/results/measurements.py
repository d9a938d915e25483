"""From a task's stored readings to its level, and from the tasks of one side and field to a result."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import islice, pairwise
from math import inf

from ...numerics.arrays import Point
from ...numerics.units import format_frequency
from ...procedures.captures.assessing import assess
from ...procedures.conclusion import Conclusion
from ...procedures.procedure import Purpose
from ...standard.ambient import removable
from ...standard.assessment import Assessment, Component
from ...standard.findings import Finding, blocked, blocker, format_ratio, note
from ...standard.frequency_range import counted_twice
from ...standard.probe_rules import check_linear
from ...standard.touch import check_estimate
from ...standard.variation import Watch
from ..inputs.load import Inputs
from ..planning.plan import Task
from ..planning.revising import check_watches
from ..storage.journal import Journal
from ..storage.store import RunStore, StepRecord
from .bounds import Doubt, Margins, bare_margins, has_numbers, margins_of, with_noise
from .dead_axes import check_axes
from .droop import AddedBack
from .output_log import OutputLog, droop_note, moment_of
from .review import review_task
from .system_check import failures

_MOST_FLAGGED = 3
_NOTED_DB = 0.005


@dataclass(frozen=True)
class Measurement:
    """One task's latest attempt. `worst` is the full reading that the level rests on, with its `assessment`.

    While a task is unfinished, its level is the highest so far, and None before its first reading.
    `level` has the `droop` added back, and `assessment` is as it was read. `late_droop_db` is the part that the
    procedure did not know of, and that its conclusion therefore lacks.
    """

    task: Task
    steps: tuple[StepRecord, ...]
    conclusion: Conclusion | None
    worst: StepRecord | None
    assessment: Assessment | None
    level: float | None
    position: Point | None
    findings: tuple[Finding, ...]
    removed: tuple[Component, ...] = ()
    droop: AddedBack = field(default_factory=AddedBack)
    late_droop_db: float = 0.0
    restored_level: float = 0.0  # of the `worst` reading, with the droop added back
    margins: Margins = field(default_factory=Margins)
    bare: bool = False  # it is a charger's top beside the client, from the readings over the client
    watches: tuple[Watch, ...] = ()
    finals: tuple[tuple[StepRecord, Assessment], ...] = ()  # every full reading, with the droop added back
    withdrawn: tuple[Assessment, ...] = ()  # the sound full readings from before it was measured again, likewise

    def as_before(self) -> Iterator["Measurement"]:
        """With each withdrawn reading in the place of its own. An estimate or an average scales with that reading."""
        if not (self.conclusion and self.worst and self.level is not None):
            return
        now = dict(self.finals)[self.worst]
        for before in self.withdrawn:
            by_sum = now.level and not self.conclusion.estimate
            scale = before.level / now.level if by_sum else before.search_level / (now.search_level or inf)
            below, above, doubt = self.margins
            yield replace(
                self,
                level=scale * self.level if self.conclusion.level else before.level,
                margins=Margins(scale * below, scale * above if scale else above, doubt),
                finals=((self.worst, before),),
                restored_level=before.level,
            )

    @property
    def readings(self) -> list[StepRecord]:
        """Without the checks of the EUT's level and of its waveform."""
        return [s for s in self.steps if s.purpose is not Purpose.REFERENCE and not s.purpose.checks_waveform]

    @property
    def points(self) -> set[Point]:
        return {step.position for step in self.readings}


def measure_from(
    store: RunStore, inputs: Inputs, journal: Journal, task: Task, steps: Sequence[StepRecord], log: OutputLog
) -> Measurement:
    measurand, conclusion = task.measurand(inputs), journal.conclusions.get(task.key)
    if conclusion and not has_numbers(conclusion):
        missing = blocker("5.4", "missing-data", "The procedure gave no number. Measure this again.")
        conclusion = Conclusion(conclusion.method, findings=(*conclusion.findings, missing))
    own = [step for step in steps if step.purpose in (Purpose.SEARCH, Purpose.LINE, Purpose.FINAL)]

    def lacking(step: StepRecord) -> AddedBack:
        return log.added_back(task.setup, moment_of(step, store.reading(step.id)))

    finals = {step: assess(store.reading(step.id), measurand) for step in own if step.purpose is Purpose.FINAL}
    restored = {step: lacking(step).to(assessment, measurand.emissions) for step, assessment in finals.items()}
    worst = max(finals, key=lambda step: (restored[step].level, restored[step].search_level), default=None)
    droop, late_db = lacking(worst) if worst else AddedBack(), 0.0
    flagged = (assess(store.reading(step.id), measurand) for step in own if step.flagged and step.purpose.quick)
    spoilt = islice((each for each in flagged if blocked(each.findings)), _MOST_FLAGGED)
    checks = {step: assess(store.reading(step.id), measurand) for step in steps if step.purpose.checks_waveform}
    findings = [
        *check_watches(inputs, task, [seen for check in checks.values() for seen in check.variations]),
        *(finals[worst].findings if worst else ()),
        *(f for assessment in (*finals.values(), *spoilt) for f in assessment.findings if f.blocking),
        *(conclusion.findings if conclusion else ()),
    ]
    if steps:
        findings += review_task(inputs, task, date.fromtimestamp(steps[-1].time))
        findings += failures(journal.system_checks, inputs)
    level, position = (restored[worst].level, worst.position) if worst else (None, None)
    if conclusion and worst:
        last = next(step for step in reversed(steps) if step.purpose is not Purpose.REFERENCE)
        late_db = max(lacking(last).most_db - conclusion.droop_db, 0.0)
        if conclusion.level is not None:
            level, position = conclusion.level * _factor(late_db), conclusion.position or position
    else:
        findings.append(_unfinished(journal.failures.get(task.key), bool(steps)))
        if highest := max(own, key=lambda step: (step.level, step.search_level), default=None):
            level, position = highest.level, highest.position
    margins = Margins()
    if conclusion and worst and level is not None and position:
        margins = margins_of(inputs, task, conclusion, level, position, _factor(late_db), _factor(droop.carried_db))
        if finals[worst].left_out and finals[worst].level:
            margins = with_noise(margins, finals[worst].left_out / finals[worst].level, level)
        if conclusion.estimate:
            rules = {finding.rule for finding in conclusion.findings}
            findings += check_estimate(conclusion.estimate, task.limit, task.field.unit, "touch-line-method" in rules)
    if worst and level is not None:
        saturated = check_linear(task.probe, inputs.probes[task.probe].entry.figures(), task.field, finals[worst].level)
        dead = check_axes(store, inputs, task, own) if conclusion else ()
        late = log.unwatched(task.setup, steps[-1].id)
        # What may read low and still exceeds has shown enough.
        findings += [replace(finding, blocking=level <= task.limit) for finding in (*saturated, *dead, *late)]
    if level == 0 and any(finding.rule == "missing-data" for finding in findings):
        level = None
    assessment = finals[worst] if worst else None
    unique = tuple(dict.fromkeys([*findings, *([droop_note(droop)] if level and droop.most_db >= _NOTED_DB else [])]))
    measurement = Measurement(task, tuple(steps), conclusion, worst, assessment, level, position, unique)
    restored_level = restored[worst].level if worst else 0.0
    watches = tuple(check.watch for step, check in checks.items() if step.purpose is Purpose.WATCH and check.watch)
    return replace(
        measurement,
        droop=droop,
        finals=tuple(restored.items()),
        late_droop_db=late_db,
        restored_level=restored_level,
        margins=margins,
        watches=watches,
    )


def _factor(db: float) -> float:
    return float(10 ** (db / 20))


def with_bare_top(measurement: Measurement) -> Iterator[Measurement]:
    """C.2.2: whatever can be touched is a result, so a charger's uncovered top follows the top of its client."""
    yield measurement
    conclusion, task = measurement.conclusion, measurement.task
    if conclusion and conclusion.estimate and (bare := conclusion.estimate.bare):
        late, carried = _factor(measurement.late_droop_db), _factor(measurement.droop.carried_db)
        yield replace(
            measurement,
            task=replace(task, side=f"bare {task.side}"),
            level=late * bare.level,
            position=bare.position,
            margins=bare_margins(conclusion, bare, late, carried),
            bare=True,
        )


def _unfinished(failure: str | None, begun: bool) -> Finding:
    if failure:
        return blocker("5.4.1", "step-failed", f"A step kept failing ({failure}). Mend that, then resume the run.")
    return blocker("5.4.1", "not-measured", "Not finished." if begun else "Not measured.")


def against_withdrawn(measurement: Measurement, earlier: Sequence[Assessment], tolerance_db: float) -> Measurement:
    """Measuring again, perhaps with a battery that has filled meanwhile, does not undo a sound reading."""
    measurement = replace(measurement, withdrawn=tuple(earlier))
    before = max((reading.level for reading in earlier), default=0.0)
    if not (measurement.conclusion and measurement.worst and measurement.level is not None):
        return measurement
    now, task = measurement.restored_level, measurement.task
    # An estimate or an average scales with the readings that it rests on.
    parts, fell = list(with_bare_top(measurement)), before > now * _factor(tolerance_db)
    levels = [max(part.level or 0.0 for part in parts)]
    levels += [max((part.level or 0.0) + part.margins.above for part in parts)] * fell
    turned = any(level <= task.limit < before * (level / now if now else 1.0) for level in levels)
    if not (turned or fell):
        return measurement
    message = f"Before it was measured again, this read {before:.4g} {task.field.unit}, and now {now:.4g}. " + (
        "That could exceed. If it was a mistake of the set-up, start a new run."
        if turned
        else "Check that the EUT was at its full output."
    )
    return replace(measurement, findings=(*measurement.findings, Finding("5.4.1", "lower-again", turned, message)))


def lower_again(subject: str, before: float) -> Finding:
    message = (
        f"{subject} read lower when measured again. With the earlier readings the total could be "
        f"{format_ratio(before)}. If they were a mistake of the set-up, start a new run."
    )
    return blocker("5.4.1", "lower-again", message)


def without_ambient(measurement: Measurement, ambient: Measurement, inputs: Inputs) -> Measurement:
    """5.3.2, on request. Only a component of a directly measured spectrum can be told from the EUT's own."""
    assessment, conclusion, level = measurement.assessment, measurement.conclusion, measurement.level
    if not (assessment and ambient.assessment and conclusion and level) or blocked(ambient.findings):
        return measurement
    if conclusion.level is not None or not assessment.components:
        kept = note("5.3.2", "ambient-kept", "Ambient signals cannot be removed from this kind of result.")
        return replace(measurement, findings=(*measurement.findings, *([kept] if ambient.level else [])))
    removed = removable(
        assessment.components, ambient.assessment.components, measurement.task.measurand(inputs).emissions
    )
    unit = measurement.task.field.unit
    notes = [
        note(
            "5.3.2",
            "ambient-removed",
            f"{c.magnitude:.3g} {unit} at {format_frequency(c.frequency)} is ambient: removed.",
        )
        for c in removed
    ]
    level = max(level - sum(component.magnitude for component in removed), 0.0)
    return replace(measurement, level=level, removed=tuple(removed), findings=(*measurement.findings, *notes))


@dataclass(frozen=True)
class Result:
    """One condition, side and field. It has several `parts` when set-ups share the frequency range."""

    parts: tuple[Measurement, ...]

    @property
    def _main(self) -> Measurement:
        return max(self.parts, key=lambda part: -1.0 if part.level is None else part.level)

    @property
    def task(self) -> Task:
        return self._main.task

    @property
    def condition(self) -> str:
        return self.task.condition

    @property
    def side(self) -> str:
        return self.task.side

    @property
    def field(self) -> str:
        return str(self.task.field)

    @property
    def domain(self) -> str:
        return str(self.task.domain)

    @property
    def level(self) -> float | None:
        """In V/m or A/m. The parts' maxima are added wherever each lies, which cannot read low."""
        levels = [part.level for part in self.parts if part.level is not None]
        return sum(levels) - sum(self._overlaps()) if levels else None

    def _overlaps(self) -> Iterator[float]:
        for lower, upper in pairwise(sorted(self.parts, key=lambda part: part.task.band)):
            if lower.assessment and upper.assessment:
                yield counted_twice(lower.assessment.components, upper.assessment.components, lower.task.band.high)

    @property
    def exposure_ratio(self) -> float | None:
        return None if self.level is None else self.level / self.task.limit

    @property
    def bounds(self) -> tuple[float, float] | None:
        """Round the ratio. Both equal it for a plain reading."""
        if (level := self.level) is None:
            return None
        below, above = sum(part.margins.below for part in self.parts), sum(part.margins.above for part in self.parts)
        # An emission that two estimates share is in each at its level on the surface, and not as it was read.
        bounded = (part for part in self.parts if part.margins.doubt)
        rises = [p.level / p.assessment.level for p in bounded if p.level and p.assessment and p.assessment.level]
        below += sum(self._overlaps()) * max(min(rises, default=1.0) - 1, 0.0)
        return max(level - below, 0.0) / self.task.limit, (level + above) / self.task.limit

    def as_before(self, tolerance_db: float) -> "Result":
        """At its highest, with the readings that were withdrawn. Within the tolerance, they bring no margin."""

        def cases(part: Measurement) -> Iterator[Measurement]:
            for before in part.as_before():
                fell = before.restored_level > part.restored_level * _factor(tolerance_db)
                yield before if fell else replace(before, margins=Margins())

        return Result(
            tuple(max([part, *cases(part)], key=lambda m: (m.level or 0.0) + m.margins.above) for part in self.parts)
        )

    @property
    def doubt(self) -> Doubt | None:
        return max((part.margins for part in self.parts), key=lambda margins: margins.above + margins.below).doubt

    @property
    def droop_db(self) -> float:
        """What was added back for a droop of the EUT."""
        return self._main.droop.most_db

    @property
    def highest_reading(self) -> float | None:
        """Without the threshold: what to show for a result that is below sensitivity."""
        return max((part.assessment.search_level for part in self.parts if part.assessment), default=None)

    @property
    def position(self) -> Point | None:
        return self._main.position

    @property
    def points(self) -> int:
        return len(set().union(*(part.points for part in self.parts)))

    @property
    def method(self) -> str:
        """maximum, estimate or average."""
        return self._main.conclusion.method if self._main.conclusion else "maximum"

    @property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(dict.fromkeys(finding for part in self.parts for finding in part.findings))

    @property
    def valid(self) -> bool:
        return self.level is not None and not blocked(self.findings)

    @property
    def below_sensitivity(self) -> bool:
        return self.level == 0 and all(part.conclusion for part in self.parts)
