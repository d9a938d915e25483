"""One result's readings against limits other than nerve stimulation."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from ...numerics.arrays import Point
from ...procedures.captures.spectrum import segments_of
from ...procedures.conclusion import SparseSearch
from ...procedures.facts import imported_facts
from ...procedures.procedure import Purpose
from ...procedures.reading import Reading
from ...standard.assessment import Assessment, Component
from ...standard.emissions import Domain, Emission, is_harmonic
from ...standard.findings import Finding, blocked, blocker, note
from ...standard.limit_sets import LimitSet
from ...standard.limit_sets.limit_set import Term, total_of
from ...standard.limit_sets.rating import NOTICEABLE, Gauge, Rating
from ...standard.spectrum import Segment, faintest_peak
from ..inputs.load import Inputs
from ..planning.plan import Task
from ..storage.store import StepRecord
from .bounds import margins_of
from .measurements import Measurement, Result
from .review import check_sensitivity, vouched_band
from .surveys import survey_steps

ReadingOf = Callable[[StepRecord], Reading]


@dataclass(frozen=True)
class OtherResult:
    """One condition, side and field. `gain` took the levels at `position` to an estimated surface."""

    task: Task
    rating: Rating | None  # None before its first full reading
    position: Point | None = None
    gain: float = 1.0
    findings: tuple[Finding, ...] = ()  # those of the limit set, beside those of the readings themselves
    valid: bool = False
    unseen: tuple[Term, ...] = ()  # what the upper bound allows for


def rate(limits: LimitSet, inputs: Inputs, result: Result, reading_of: ReadingOf) -> tuple[OtherResult, ...]:
    """As it stands, and at its highest with the withdrawn readings. Nothing, if it lies outside the limits' range."""
    now, highest = [], []
    for part in result.parts:
        if (gauge := Gauge(limits, part.task.field, part.task.environment, part.task.band)).summations:
            cases = [_Part(case, gauge, inputs, reading_of).rated() for case in (part, *part.as_before())]
            now.append(cases[0])
            highest.append(max(cases, key=_high))
    return (_joined(now), _joined(highest)) if now else ()


def _high(result: OtherResult) -> float:
    return result.rating.high if result.rating else -1.0


def _joined(parts: Sequence[OtherResult]) -> OtherResult:
    """Set-ups that share the frequency range are added."""
    ratings = [part.rating for part in parts if part.rating]
    main = max(parts, key=_high)
    findings = tuple(dict.fromkeys(finding for part in parts for finding in part.findings))
    unseen = tuple(term for part in parts for term in part.unseen)
    main = replace(main, findings=findings, valid=all(part.valid for part in parts), unseen=unseen)
    if len(ratings) < 2:
        return main
    figures = [rating.ratio for rating in ratings if rating.ratio is not None]
    low, high = max(rating.low for rating in ratings), sum(rating.high for rating in ratings)
    terms = tuple(term for rating in ratings for term in rating.terms)
    return replace(main, rating=Rating(sum(figures) if len(figures) == len(ratings) else None, low, high, terms))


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
        rating, findings, unseen = self._with_unseen(
            self.gauge.of_spectrum(reading.components, (1, low, high)), step, 1.0
        )
        if part.conclusion and part.conclusion.method == "average":
            findings.append(note("B.1", "not-averaged", "The maximum is used, and not the spatial average."))
        return OtherResult(task, rating, step.position, 1.0, (*findings, *self._check_search()), sound, unseen)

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
            rating, findings, unseen = self._with_unseen(rating, step, high)
            message = "The spectrum at the scanned plane's worst point is scaled to the estimated surface."
            return OtherResult(
                part.task, rating, part.position, best, (note("5.3.1", "estimated", message), *findings), sound, unseen
            )
        declared = [f for e in part.task.measurand(self.inputs).emissions for f in (e.frequency, e.highest)]
        rating = self.gauge.of_total(*levels, [*(c.frequency for c in seen), *declared] if level else ())
        message = (
            "The estimate at the surface is of several emissions together, or of noise alone, so its spectrum is not "
            "known. It gives no ratio, only an upper bound. Measure at a distance that the probe can reach."
        )
        findings = [note("5.3.1", "estimated", message)] * (rating.ratio is None)
        return OtherResult(part.task, rating, part.position, 1.0, (*findings, *self._check_probe()), sound)

    def _with_unseen(
        self, rating: Rating, step: StepRecord, gain: float
    ) -> tuple[Rating, list[Finding], tuple[Term, ...]]:
        task, reading = self.measurement.task, self.reading_of(step)
        segments = self._segments(step, Purpose.FINAL)
        gauge = replace(self.gauge, band=vouched_band(self.inputs, self.gauge.limits, task))
        surveyed = [s for survey in survey_steps(self.measurement) for s in self._segments(survey, Purpose.SURVEY)]

        def faintest(frequency: float) -> float:
            traces = segments if task.band.low <= frequency <= task.band.high else surveyed
            floors = [faintest_peak(s) for s in traces if s.span.low <= frequency <= s.span.high]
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
        if not (term := gauge.unseen(faintest, gain)):
            return rating, findings, ()
        if term.share > NOTICEABLE * max(rating.high, 1.0):
            message = (
                "An emission under the probe's sensitivity or the trace's noise would not be seen, and could count. "
                "The upper bound allows for one, where it would weigh most."
            )
            findings.append(note("5.3.5.1", "could-be-unseen", message))
        return rating._replace(high=rating.high + term.share), findings, (term,)

    def _segments(self, step: StepRecord, purpose: Purpose) -> list[Segment]:
        reading, measurand = self.reading_of(step), self.measurement.task.measurand(self.inputs, purpose)
        return segments_of(reading, measurand) if reading.kind == "spectrum" else []

    @property
    def _sensitivity(self) -> float:
        return self.inputs.probes[self.measurement.task.probe].entry.figures().sensitivity or 0.0

    def _check_probe(self) -> Iterator[Finding]:
        return check_sensitivity(self.inputs, self.gauge.limits, self.measurement.task)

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
