"""A run's readings against the limits other than nerve stimulation. Nothing here bears on the verdict."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

from ...numerics.arrays import Point
from ...numerics.units import format_frequency
from ...procedures.captures.spectrum import segments_of
from ...procedures.conclusion import SparseSearch
from ...procedures.facts import imported_facts
from ...procedures.reading import Reading
from ...standard.assessment import Assessment, Component
from ...standard.emissions import Domain, Emission, is_harmonic
from ...standard.findings import Finding, blocked, blocker, note
from ...standard.limit_sets import LimitSet
from ...standard.limit_sets.limit_set import larger_at_each_frequency, total_of
from ...standard.limit_sets.rating import NOTICEABLE, Gauge, Rating, Standing, statement
from ...standard.limits import Field
from ...standard.spectrum import faintest_peak
from ...standard.total_exposure import Contribution, totals
from ..inputs.load import Inputs
from ..planning.plan import Task
from ..storage.store import StepRecord
from .bounds import margins_of
from .measurements import Measurement, Result
from .review import about, review_limits

ReadingOf = Callable[[StepRecord], Reading]
_LOW_READINGS = (
    "probe-saturated",
    "dead-axis",
    "read-too-far",
    "touch-few-samples",
    "touch-line-rises",
    "bare-top-missing",
    "table-in-the-way",
)


@dataclass(frozen=True)
class OtherResult:
    """One condition, side and field. `gain` took the levels at `position` to an estimated surface."""

    task: Task
    rating: Rating | None  # None before its first full reading
    position: Point | None = None
    gain: float = 1.0
    findings: tuple[Finding, ...] = ()  # those of the limit set, beside those of the readings themselves
    valid: bool = False


@dataclass(frozen=True)
class OtherLimits:
    """Every condition that names one set of limits."""

    limits: LimitSet
    inputs: Inputs
    results: tuple[OtherResult, ...]
    findings: tuple[Finding, ...]

    def by_side(self, results: Sequence[OtherResult]) -> Iterator[tuple[Task, dict[Field, Rating]]]:
        """Where the set adds the two fields, their sum stands as H."""
        sides: dict[tuple[str, str], list[OtherResult]] = defaultdict(list)
        for result in results:
            sides[result.task.condition, result.task.side].append(result)
        for group in sides.values():
            ratings = {result.task.field: result.rating for result in group if result.rating}
            if self.limits.adds_fields and ratings:
                ratings = {Field.H: _both_fields(list(ratings.values()))}
            yield group[0].task, ratings

    def _total(self, results: Sequence[OtherResult], figure: Callable[[Rating], float | None]) -> float | None:
        session = self.inputs.session
        contributions = [
            Contribution(session.transmitters_in(session.condition(task.condition)), **{field.lower(): value})
            for task, ratings in self.by_side(results)
            for field, rating in ratings.items()
            if (value := figure(rating)) is not None
        ]
        return max((total.ratio for total in totals(contributions, session.total_exposure.together)), default=None)

    @cached_property
    def exposure_ratio(self) -> float | None:
        """The worst total over the transmitters that can operate together, of the results that give a figure."""
        return self._total(self.results, lambda rating: rating.ratio)

    @cached_property
    def bounds(self) -> tuple[float, float] | None:
        low, high = self._total(self.results, lambda r: r.low), self._total(self.results, lambda r: r.high)
        return None if low is None or high is None else (low, high)

    @cached_property
    def standing(self) -> Standing:
        if (self._total([result for result in self.results if result.valid], lambda r: r.low) or 0.0) > 1:
            return Standing.EXCEEDED
        return (
            Standing.WITHIN
            if self.bounds and self.bounds[1] <= 1 and not blocked(self.findings)
            else Standing.UNDECIDED
        )

    @property
    def statement(self) -> str:
        said = statement(self.limits, self.standing, self.exposure_ratio, self.bounds)
        partly = self.exposure_ratio is not None and any(r.rating and r.rating.ratio is None for r in self.results)
        return said + " Some readings give bounds only." * partly

    def to_json(self) -> dict[str, Any]:
        return {
            "limits": self.limits.name,
            "exposure_ratio": self.exposure_ratio,
            "bounds": self.bounds and list(self.bounds),
            "standing": str(self.standing),
            "results": [_result_json(result, result.rating) for result in self.results if result.rating],
            "findings": [asdict(finding) for finding in self.findings],
        }


def _result_json(result: OtherResult, rating: Rating) -> dict[str, Any]:
    return {
        "condition": result.task.condition,
        "side": result.task.side,
        "field": str(result.task.field),
        "exposure_ratio": rating.ratio,
        "bounds": [rating.low, rating.high],
        "position_mm": [round(1e3 * value, 3) for value in result.position or ()],
        "valid": result.valid,
    }


def _both_fields(ratings: Sequence[Rating]) -> Rating:
    """Each field's maximum is taken wherever it lies, which cannot read low."""
    if len(ratings) == 1:
        return ratings[0]
    one, other = ratings
    if one.ratio is None or other.ratio is None:
        known = one.ratio if other.ratio is None else other.ratio
        return Rating(known or None, max(one.low, other.low), one.high + other.high)
    ratio = larger_at_each_frequency(one.terms, other.terms)
    once = one.ratio + other.ratio - ratio
    return Rating(ratio, max(one.low + other.low - once, one.low, other.low), one.high + other.high - once)


def assess_other(
    limits: LimitSet,
    inputs: Inputs,
    results: Sequence[Result],
    surveys: Sequence[tuple[Task, Assessment]],
    of_the_run: Sequence[Finding],
    reading_of: ReadingOf,
) -> OtherLimits:
    """`results` and `surveys` are those of the conditions that name the set. `of_the_run` holds for them all."""
    rated, subjects = [], defaultdict(list)
    for result in results:
        gauges = [Gauge(limits, part.task.field, part.task.environment, part.task.band) for part in result.parts]
        parts = [
            _Part(p, g, inputs, reading_of).rated() for p, g in zip(result.parts, gauges, strict=True) if g.summations
        ]
        if parts:
            rated.append(joined := _joined(parts))
            spoiling = (replace(f, blocking=True) for f in result.findings if f.blocking or _reads_low(result, f))
            for finding in (*joined.findings, *spoiling):
                subjects[finding].append(result.task.label)
    findings = [
        *of_the_run,
        *(about(_named(of, rated), f) for f, of in subjects.items()),
        *review_limits(inputs, limits, [part.task for result in results for part in result.parts]),
        *(finding for task, survey in surveys for finding in _check_survey(limits, inputs, task, survey)),
    ]
    ordered = sorted(dict.fromkeys(findings), key=lambda finding: not finding.blocking)
    return OtherLimits(limits, inputs, tuple(rated), tuple(ordered))


def _named(labels: Sequence[str], results: Sequence[OtherResult]) -> str:
    for name, fields in (("result", set(Field)), *((f"{field} result", {field}) for field in Field)):
        if len(labels) > 1 and set(labels) == {result.task.label for result in results if result.task.field in fields}:
            return f"Every {name}"
    return "; ".join(labels)


def _reads_low(result: Result, finding: Finding) -> bool:
    """Above the NS limit these do not block, since the reading has shown enough. Another limit may be higher."""
    return (result.exposure_ratio or 0.0) > 1 and finding.rule in _LOW_READINGS


def _joined(parts: Sequence[OtherResult]) -> OtherResult:
    """Set-ups that share the frequency range are added."""
    ratings = [part.rating for part in parts if part.rating]
    main = max(parts, key=lambda part: part.rating.high if part.rating else -1.0)
    findings = tuple(dict.fromkeys(finding for part in parts for finding in part.findings))
    main = replace(main, findings=findings, valid=all(part.valid for part in parts))
    if len(ratings) < 2:
        return main
    figures = [rating.ratio for rating in ratings if rating.ratio is not None]
    low, high = max(rating.low for rating in ratings), sum(rating.high for rating in ratings)
    terms = tuple(term for rating in ratings for term in rating.terms)
    return replace(main, rating=Rating(sum(figures) if len(figures) == len(ratings) else None, low, high, terms))


def _check_survey(limits: LimitSet, inputs: Inputs, task: Task, survey: Assessment) -> Iterator[Finding]:
    yield from (about(task.label, f) for f in survey.findings if f.rule in ("overload", "noise-floor", "missing-data"))
    band = inputs.session.condition(task.condition).band
    outside = [c for c in survey.components if not band.low * 0.995 <= c.frequency <= band.high * 1.005]
    terms = [term for term in limits.terms(outside, task.field, task.environment) if term.counted]
    if (worst := max(terms, key=lambda term: term.share, default=None)) and worst.share > NOTICEABLE:
        seen = f"{worst.magnitude:.3g} {task.field.unit} at {format_frequency(worst.frequency)}"
        message = f"{task.label}: {seen} counts for these limits, and lies outside the reduced range. Widen it."
        yield blocker("5.3.4", "reduced-range-b", message)


@dataclass(frozen=True)
class _Part:
    measurement: Measurement
    gauge: Gauge
    inputs: Inputs
    reading_of: ReadingOf

    def rated(self) -> OtherResult:
        part, task = self.measurement, self.measurement.task
        if not (part.finals and part.level is not None):
            return OtherResult(task, None)
        sound = not blocked(part.findings)
        if task.domain is Domain.TIME:
            return self._from_waveform(part.level, sound)
        if part.conclusion and part.conclusion.estimate:
            return self._from_estimate(part.level, sound)
        step, reading = max(part.finals, key=lambda final: self._weight(final[1]))
        if part.level and not reading.components:  # a broadband meter's
            return OtherResult(task, self.gauge.of_total(part.level, part.level, part.level), part.position)
        low, high = self._gains()
        rating, findings = self._with_unseen(self.gauge.of_spectrum(reading.components, (1, low, high)), step, 1.0)
        if part.conclusion and part.conclusion.method == "average":
            findings.append(note("B.1", "not-averaged", "The maximum is used, and not the spatial average."))
        return OtherResult(task, rating, step.position, 1.0, (*findings, *self._check_search()), sound)

    def _weight(self, reading: Assessment) -> tuple[float, float]:
        weighted = self.gauge.weighted(reading)
        return weighted.level, weighted.search_level

    def _gains(self) -> tuple[float, float]:
        """What the field may be, under and over the worst full reading: as for NS, but for a sparse search's own."""
        part = self.measurement
        level = part.level or max(reading.search_level for _, reading in part.finals)
        if not (level and part.conclusion and part.position):
            return 1.0, 1.0
        conclusion, late = part.conclusion, 10 ** (part.late_droop_db / 20)
        if isinstance(search := conclusion.search, SparseSearch):
            gain = dict(search.gains).get(self.gauge.limits.name)
            conclusion = replace(conclusion, search=replace(search, bound=gain * level / late) if gain else search)
        carried = 10 ** (part.droop.carried_db / 20)
        margins = margins_of(self.inputs, part.task, conclusion, level, part.position, late, carried)
        return 1 - margins.below / level, 1 + margins.above / level

    def _from_waveform(self, level: float, sound: bool) -> OtherResult:
        part = self.measurement
        highest = max(level, part.restored_level) + part.margins.above
        rating = self.gauge.of_waveform(level, max(level - part.margins.below, 0.0), highest)
        message = (
            "A time-domain reading has no spectrum, and these limits vary with frequency or add squares. It gives no "
            "ratio, only an upper bound that puts the whole field at the strictest limit. A frequency-domain "
            "assessment gives a ratio."
            if rating.ratio is None
            else "The time-domain maximum is held against the RMS limit, which for a sine reads up to √2 high."
        )
        return OtherResult(part.task, rating, part.position, 1.0, (note("5.3.3", "time-domain", message),), sound)

    def _from_estimate(self, level: float, sound: bool) -> OtherResult:
        """Only one emission's harmonics keep their proportions from the scanned plane to the surface."""
        part = self.measurement
        step, reading = next(final for final in part.finals if final[0] == part.worst)
        levels = (level, max(level - part.margins.below, 0.0), level + part.margins.above)
        seen = [component for _, final in part.finals for component in final.components]
        estimate = part.conclusion and part.conclusion.estimate
        if level and reading.components and estimate and len(estimate.emissions) <= 1 and _one_emission(seen):
            best, low, high = (each / reading.search_level for each in levels)
            rating = self.gauge.of_spectrum(reading.components, (best, low, high))
            rating, findings = self._with_unseen(rating, step, high)
            message = "The spectrum at the scanned plane's worst point is scaled to the estimated surface."
            return OtherResult(
                part.task, rating, part.position, best, (note("5.3.1", "estimated", message), *findings), sound
            )
        declared = [f for e in part.task.measurand(self.inputs).emissions for f in (e.frequency, e.highest)]
        rating = self.gauge.of_total(*levels, [*(c.frequency for c in seen), *declared] if level else ())
        message = (
            "The estimate at the surface is of several emissions together, or of noise alone, so its spectrum is not "
            "known. It gives no ratio, only an upper bound. Measure at a distance that the probe can reach."
        )
        findings = [note("5.3.1", "estimated", message)] * (rating.ratio is None)
        return OtherResult(part.task, rating, part.position, 1.0, (*findings, *self._check_probe()), sound)

    def _with_unseen(self, rating: Rating, step: StepRecord, gain: float) -> tuple[Rating, list[Finding]]:
        task, reading = self.measurement.task, self.reading_of(step)
        segments = segments_of(reading, task.measurand(self.inputs)) if reading.kind == "spectrum" else []

        def faintest(frequency: float) -> float:
            floors = [faintest_peak(s) for s in segments if s.span.low <= frequency <= s.span.high]
            return max(self._sensitivity, min(floors, default=0.0))

        findings = list(self._check_probe())
        if listed := imported_facts.get(reading):
            # A level that the lab gave as less than a figure cannot show an excess.
            unread = {row["frequency"] for row in listed["rows"] if row["below"]}
            read = total_of(term for term in rating.terms if term.frequency not in unread)
            rating = rating._replace(low=rating.low * read / (rating.ratio or 1.0))
        if any(c.rbw is None for _, final in self.measurement.finals for c in final.components):
            message = "Only the emissions that were listed count. Harmonics under 1 A/m can matter for these limits."
            findings.append(note("5.3.5.1", "emissions-listed", message))
        if not (term := self.gauge.unseen(faintest, gain)):
            return rating, findings
        if term.share > NOTICEABLE * max(rating.high, 1.0):
            message = (
                "An emission under the probe's sensitivity or the trace's noise would not be seen, and could count. "
                "The upper bound allows for one, where it would weigh most."
            )
            findings.append(note("5.3.5.1", "could-be-unseen", message))
        return rating._replace(high=rating.high + term.share), findings

    @property
    def _sensitivity(self) -> float:
        return self.inputs.probes[self.measurement.task.probe].entry.figures().sensitivity or 0.0

    def _check_probe(self) -> Iterator[Finding]:
        return self.gauge.check_sensitivity(self.measurement.task.probe, self._sensitivity)

    def _check_search(self) -> Iterator[Finding]:
        part = self.measurement
        seen = [component for _, final in part.finals for component in final.components if component.counted]
        several = len(part.task.measurand(self.inputs).emissions) > 1 or not _one_emission(seen)
        if several and self.inputs.probes[part.task.probe].entry.meter == "search":
            message = "A broadband meter made the search, and cannot weigh several emissions. Search with the analyser."
            yield blocker("5.4.1", "search-not-weighted", message)


def _one_emission(components: Sequence[Component]) -> bool:
    lowest = min((component.frequency for component in components), default=None)
    return lowest is None or all(_is_multiple(component, lowest) for component in components)


def _is_multiple(component: Component, fundamental: float) -> bool:
    """From about the 25th, every frequency is within a carrier's tolerance of some multiple."""
    return component.frequency < 25 * fundamental and is_harmonic(component, [Emission("", fundamental)])
