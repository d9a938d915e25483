"""A stored run, read back: its results, total exposure and verdict are functions of the stored file."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import asdict, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

from ...procedures.captures.assessing import assess
from ...procedures.captures.shutdown import shutdown_of
from ...procedures.procedure import Purpose
from ...procedures.reading import Reading
from ...standard import uncertainty
from ...standard.ambient import check_ambient
from ...standard.findings import Finding, Verdict, blocker, note, verdict
from ...standard.frequency_range import check_other_assessments
from ...standard.limit_sets import NS, SAR, LimitSet
from ...standard.limits import FULL_BAND, Field
from ...standard.total_exposure import Contribution, Total, check_stricter_rule, totals
from ..inputs.load import restore_inputs
from ..planning.plan import Task
from ..storage.events import FindingMade, RunFinished, RunStopped
from ..storage.journal import Journal
from ..storage.locks import being_written
from ..storage.store import FILE_NAME, RunStore, StepRecord
from ..storage.system_checks import SystemCheck
from .bounds import check_bounds
from .device_review import Timing, check_shutdown
from .left_out import check_left_out
from .measurements import (
    Measurement,
    Result,
    against_withdrawn,
    lower_again,
    measure_from,
    with_bare_top,
    without_ambient,
)
from .other_limits import OtherLimits, assess_other
from .output_log import OutputLog, moment_of
from .review import about, other_limit_sets, review_limits, review_session, under
from .surveys import check_surveys
from .system_check import of_another_bench, standing
from .transmission import check_transmission


class StoredRun:
    """The run as it stood when it was opened."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        alive = (folder / FILE_NAME).is_file() and being_written(folder)
        with closing(RunStore.open(folder)) as store, store.transaction():
            self.journal = journal = Journal(store.events())
            self.inputs = restore_inputs(store.files())
            self.steps = store.steps()
            self.measurements = self._measure(store)
            self.surveys = {
                step: assess(store.reading(step.id), measurement.task.measurand(self.inputs, Purpose.SURVEY))
                for measurement in self.measurements
                for step in measurement.steps
                if step.purpose is Purpose.SURVEY
            }
            self.timings = [
                Timing(measurement.task, step, shutdown_of(store.reading(step.id)))
                for measurement in self.measurements
                for step in measurement.steps
                if step.purpose is Purpose.SHUTDOWN
            ]
        running = alive and not isinstance(journal.last_turn, RunStopped)
        self.status = "finished" if journal.finished else "running" if running else "interrupted"
        self.simulated = journal.simulated

    def _measure(self, store: RunStore) -> list[Measurement]:
        journal, inputs = self.journal, self.inputs
        steps: dict[tuple[str, int], list[StepRecord]] = defaultdict(list)
        for step in self.steps:
            steps[step.task, step.attempt].append(step)

        log = OutputLog.of(store, inputs, journal)
        drifted = log.drifted(self.steps)
        measurements = []
        for task in (journal.known[planned.key] for planned in journal.tasks):
            attempt = (task.key, journal.attempts[task.key])
            measurement = measure_from(store, inputs, journal, task, steps[attempt], log)
            if attempt in drifted:
                measurement = replace(measurement, findings=(*measurement.findings, drifted[attempt]))
            sound = [n for n in range(journal.withdrawn.get(task.key, -1) + 1) if (task.key, n) not in drifted]
            measurand = task.measurand(inputs)
            withdrawn = [
                (step, store.reading(step.id))
                for number in sound
                for step in steps[task.key, number]
                if step.purpose is Purpose.FINAL and not step.flagged
            ]
            earlier = [
                log.added_back(task.setup, moment_of(step, reading)).to(assess(reading, measurand), measurand.emissions)
                for step, reading in withdrawn
            ]
            measurement = against_withdrawn(measurement, earlier, inputs.drift.tolerance)
            measurements.append(measurement)
        return measurements

    @cached_property
    def ambient(self) -> list[Measurement]:
        return [measurement for measurement in self.measurements if measurement.task.kind == "ambient"]

    @cached_property
    def results(self) -> tuple[Result, ...]:
        """Of nerve stimulation: one for each planned condition, side and field, measured or not."""
        return self._results_under(NS)

    def _names(self, task: Task, limits: LimitSet) -> bool:
        return limits.name in self.inputs.session.condition(task.condition).limits

    def _results_under(self, limits: LimitSet) -> tuple[Result, ...]:
        return tuple(result for result in self.all_results if self._names(result.task, limits))

    def _exposure_under(self, limits: LimitSet) -> list[Measurement]:
        return [m for m in self.measurements if m.task.kind == "exposure" and self._names(m.task, limits)]

    @cached_property
    def other_limits(self) -> tuple[OtherLimits, ...]:
        return tuple(map(self._assess_other, other_limit_sets(self.inputs.session)))

    def _assess_other(self, limits: LimitSet) -> OtherLimits:
        exposure = self._exposure_under(limits)
        found = [
            *(event.finding for event in self.journal.of_kind(FindingMade)),
            *check_transmission(under(self.inputs, limits), exposure),
            *review_limits(self.inputs, limits, [measurement.task for measurement in exposure]),
            *check_surveys(self.inputs, limits, exposure, self.surveys),
        ]
        # A note is given once.
        of_the_run = [finding for finding in found if finding.blocking or finding not in self.findings]
        return assess_other(limits, self.inputs, self._results_under(limits), of_the_run, self.reading)

    @cached_property
    def all_results(self) -> tuple[Result, ...]:
        """With those of the conditions that take no part in the verdict."""
        session = self.inputs.session
        ambient = {(m.task.probe, m.task.setup.installation): m for m in self.ambient}
        parts: dict[tuple[str, str, Field], list[Measurement]] = defaultdict(list)
        for measurement in self.measurements:
            task = measurement.task
            if task.kind == "exposure":
                if session.ambient == "remove" and (off := ambient.get((task.probe, task.setup.installation))):
                    measurement = without_ambient(measurement, off, self.inputs)
                for part in with_bare_top(measurement):
                    parts[task.condition, part.task.side, task.field].append(part)
        conditions = [condition.name for condition in session.conditions]
        sides = list(dict.fromkeys(side for _, side, _ in parts))
        order = sorted(parts, key=lambda key: (conditions.index(key[0]), sides.index(key[1]), key[2] is Field.E))
        return tuple(Result(tuple(parts[key])) for key in order)

    def _totals_of(self, results: Sequence[Result], bound: int | None = None, *more: Contribution) -> list[Total]:
        """Of the ratios or, with a `bound` of 0 or 1, of their lower or upper bounds."""
        session = self.inputs.session
        contributions = [
            Contribution(session.transmitters_in(session.condition(result.condition)), **{result.field.lower(): ratio})
            for result in results
            if result.bounds and (ratio := result.exposure_ratio if bound is None else result.bounds[bound]) is not None
        ]
        contributions += [
            Contribution(frozenset([entry.transmitter]), entry.e or 0.0, entry.h or 0.0, entry.basic_restriction or 0.0)
            for entry in session.total_exposure.elsewhere
        ]
        return totals([*contributions, *more], session.total_exposure.together)

    @cached_property
    def totals(self) -> list[Total]:
        return self._totals_of(self.results)

    @property
    def total_exposure_ratio(self) -> float | None:
        """The worst over the combinations of transmitters; None before the first reading."""
        return self.totals[0].ratio if self.totals else None

    @cached_property
    def total_bounds(self) -> tuple[float, float] | None:
        low, high = (self._totals_of(self.results, bound) for bound in (0, 1))
        return (low[0].ratio, high[0].ratio) if self.totals else None

    @cached_property
    def verdict(self) -> Verdict:
        """Only the lower bounds can exceed. Upper bounds over the limit are among the findings that block."""
        valid = self._totals_of([result for result in self.results if result.valid], bound=0)
        return verdict(valid[0].ratio if valid else float("nan"), self.findings)

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """Those that block the verdict come first."""
        exposure, inputs = self._exposure_under(NS), under(self.inputs, NS)
        found = [
            *self._status_findings(),
            *(event.finding for event in self.journal.of_kind(FindingMade)),
            *self._result_findings(),
            *check_transmission(inputs, exposure),
            *check_surveys(self.inputs, NS, exposure, self.surveys),
            *review_session(inputs, [measurement.task for measurement in exposure], self.simulated),
            *check_shutdown(inputs.session, self.journal.tasks, self.timings),
            *self._check_findings([measurement.task for measurement in exposure]),
            *self._total_findings(),
            *self._withdrawn_findings(),
            *self.left_out_findings,
        ]
        return tuple(sorted(dict.fromkeys(found), key=lambda finding: not finding.blocking))

    @property
    def system_check(self) -> SystemCheck | None:
        """The latest that the run carries of its own bench, unless an earlier one failed."""
        own = [check for check in self.journal.system_checks if not of_another_bench(check, self.inputs)]
        return min(reversed(own), key=lambda check: check.passed, default=None)

    def _check_findings(self, tasks: Sequence[Task]) -> Iterator[Finding]:
        """A failed check is among each result's own findings."""
        check = self.system_check or next(iter(self.journal.system_checks), None)
        day = date.fromtimestamp(self.steps[-1].time if self.steps else self.journal.created.time)
        yield from standing(check, self.inputs, tasks, day, self.journal.serials)

    def _status_findings(self) -> Iterator[Finding]:
        if self.simulated:
            yield note("5.3", "simulated", "These results are simulated. They say nothing about a real EUT.")
        unwatched = [m.task.label for m in self.measurements if m.conclusion and m.worst and not m.watches]
        if unwatched and self.journal.created.software == "0.1.0":
            message = (
                f"Release 0.1.0 measured {'; '.join(unwatched)}. It did not watch for undeclared bursts, and averaged "
                "only one antenna. Unless you can rule both out, measure again with `nsmeas resume --again`."
            )
            yield note("5.3.3", "earlier-release", message)
        if self.status == "running":
            yield blocker("5.4.1", "running", "The run is still going.")
        elif self.status == "interrupted":
            turn = self.journal.last_turn
            why = turn.reason if isinstance(turn, RunStopped) else "its process died"
            yield blocker("5.4.1", "interrupted", f"The run was interrupted: {why}. Go on with `nsmeas resume`.")

    def _result_findings(self) -> Iterator[Finding]:
        """A finding that several results share is given once, with their names."""
        subjects: dict[Finding, list[str]] = defaultdict(list)
        for result in self.results:
            for finding in result.findings:
                subjects[finding].append(result.task.label)
        used = {(part.task.probe, part.task.setup.installation) for result in self.results for part in result.parts}
        for measurement in (m for m in self.ambient if (m.task.probe, m.task.setup.installation) in used):
            present = check_ambient(measurement.assessment, measurement.task.field) if measurement.assessment else ()
            # The ambient reading is for information: only its absence blocks the verdict.
            for finding in (*present, *(() if measurement.conclusion else measurement.findings)):
                subjects[finding].append(measurement.task.label)
        for finding, labels in subjects.items():
            every = len(labels) == len(self.results) > 1
            yield about("Every result" if every else "; ".join(labels), finding)

    def _withdrawn_findings(self) -> Iterator[Finding]:
        """A result blocks by itself where its earlier readings alone could exceed. Here, their total could."""
        before = [result.as_before(self.inputs.drift.tolerance) for result in self.results]
        fallen = [now for now, then in zip(self.results, before, strict=True) if now.bounds != then.bounds]
        if self.total_bounds and fallen and all(result.valid for result in fallen):
            total = self._totals_of(before, 1)[0].ratio
            if total > 1 >= self.total_bounds[1]:
                yield lower_again("; ".join(result.task.label for result in fallen), total)

    @cached_property
    def left_out_findings(self) -> tuple[Finding, ...]:
        """Of the conditions without ns. They stand beside the verdict, whether or not they block it."""
        left_out = [result for result in self.all_results if not self._names(result.task, NS)]
        return tuple(
            check_left_out(
                self.inputs.session,
                left_out,
                self.results,
                lambda more: self._totals_of(self.results, 0, more)[0].ratio,
            )
        )

    def budget(self, probe: str) -> uncertainty.Budget:
        used = self.inputs.probes[probe]
        terms = [term for term in self.inputs.session.uncertainty if term.field in (None, used.field)]
        others = [uncertainty.BudgetTerm(term.name, term.value, term.distribution) for term in terms]
        return uncertainty.budget(used.entry.figures(), others)

    def _total_findings(self) -> Iterator[Finding]:
        seen = [
            c
            for m in self.measurements
            if m.assessment and m.task.setup.powered
            for c in m.assessment.components
            if c.counted or SAR.ratio([c], m.task.field, m.task.environment)
        ]
        yield from check_other_assessments([min(c.frequency, FULL_BAND.high) for c in seen])
        if self.totals:
            yield from check_stricter_rule(self.totals)
            doubted = [(result.bounds[1], result) for result in self.results if result.bounds and result.doubt]
            if doubted and self.total_bounds:
                highest = max(doubted, key=lambda pair: pair[0])[1]
                yield from check_bounds(*self.total_bounds, highest.task.label, highest.doubt)
            worst = max(self.results, key=lambda result: result.exposure_ratio or 0.0)
            yield from uncertainty.check_margin(self.totals[0].ratio, self.budget(worst.task.probe).expanded_db)

    def reading(self, step: StepRecord) -> Reading:
        with closing(RunStore.open(self.folder)) as store:
            return store.reading(step.id)

    def digest(self) -> str:
        """SHA-256 of the stored readings, as they are on the disk now."""
        with closing(RunStore.open(self.folder)) as store, store.transaction():
            return store.digest()

    @property
    def bench_seconds(self) -> float:
        """Of every sitting that has ended. One whose process died left no time."""
        stopped = sum(turn.bench_seconds or 0.0 for turn in self.journal.of_kind(RunStopped))
        return stopped + sum(turn.bench_seconds for turn in self.journal.of_kind(RunFinished))

    def to_json(self) -> dict[str, Any]:
        """What `nsmeas show --json` prints. A result appears once it has a reading."""
        return {
            "status": self.status,
            "simulated": self.simulated,
            "verdict": str(self.verdict),
            "total_exposure_ratio": self.total_exposure_ratio,
            "bench_seconds": self.bench_seconds,
            "total_bounds": self.total_bounds and list(self.total_bounds),
            "results": [_result_json(result) for result in self.results if result.position],
            "other_limits": [other.to_json() for other in self.other_limits],
            "system_check": self.system_check and self.system_check.to_json(),
            "findings": [asdict(finding) for finding in self.findings],
        }


def _result_json(result: Result) -> dict[str, Any]:
    return {
        "condition": result.condition,
        "side": result.side,
        "field": result.field,
        "domain": result.domain,
        "exposure_ratio": result.exposure_ratio,
        "bounds": result.bounds and list(result.bounds),
        "position_mm": [round(1e3 * value, 3) for value in result.position or ()],
        "points": result.points,
        "level": result.level,
        "highest_reading": result.highest_reading,
        "droop_db": result.droop_db,
        "reference_level": result.task.limit,
        "unit": result.task.field.unit,
        "body_region": str(result.task.region),
        "method": result.method,
        "estimated": result.method == "estimate",
        "below_sensitivity": result.below_sensitivity,
        "valid": result.valid,
    }
