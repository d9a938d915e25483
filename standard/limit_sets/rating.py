"""A ratio against any set of limits, with its bounds, from what a reading can tell of the field's spectrum."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

from ...numerics.units import format_frequency
from ..assessment import Assessment, Component
from ..findings import Finding, blocker, format_bounds, format_ratio
from ..limits import Band, Environment, Field, reference_level
from .limit_set import LimitSet, Summation, Term, total_of

NOTICEABLE = 0.005  # of a ratio


class Standing(StrEnum):
    """Not a verdict: only nerve stimulation has one."""

    WITHIN = "within"
    EXCEEDED = "exceeded"
    UNDECIDED = "undecided"


class Rating(NamedTuple):
    """Without a `ratio`, the readings give bounds alone."""

    ratio: float | None
    low: float
    high: float
    terms: tuple[Term, ...] = ()

    def standing(self, valid: bool) -> Standing:
        if valid and self.low > 1:
            return Standing.EXCEEDED
        return Standing.WITHIN if valid and self.high <= 1 else Standing.UNDECIDED


def statement(
    limits: LimitSet, standing: Standing, ratio: float | str | None, bounds: tuple[float, float] | None, scope: str
) -> str:
    """Words may stand for a `ratio` of 0. `scope` says where and in which state."""
    number = 0.0 if isinstance(ratio, str) else ratio
    worst = "the readings give no ratio" if number is None else f"the worst ratio is {format_ratio(number)}"
    figures = [ratio if isinstance(ratio, str) else worst]
    if bounds and (number is None or bounds[1] - bounds[0] > NOTICEABLE * max(number, 1.0)):
        figures.append(f"{'only' if number is None else 'with'} the bounds {format_bounds(*bounds)}")
    word = {Standing.EXCEEDED: "EXCEEDED", Standing.WITHIN: "met", Standing.UNDECIDED: "not shown to be met"}
    return f"The {limits.title} are {word[standing]} {scope}: {', '.join(figures)}."


@dataclass(frozen=True)
class Gauge:
    """One field, as measured over `band`, against one set of limits. No limb is given a relaxed limit."""

    limits: LimitSet
    field: Field
    environment: Environment
    band: Band

    @property
    def summations(self) -> list[Summation]:
        return [s for s in self.limits.summations(self.field, self.environment) if s.samples(self.band)]

    def of_spectrum(self, components: Sequence[Component], gains: tuple[float, float, float] = (1, 1, 1)) -> Rating:
        """`gains` multiply every level: for the ratio, its lower bound and its upper bound."""
        best, low, high = (self.limits.terms(components, self.field, self.environment, gain=gain) for gain in gains)
        return Rating(total_of(best), total_of(low), total_of(high), tuple(best))

    def of_total(self, level: float, low: float, high: float, frequencies: Sequence[float] = ()) -> Rating:
        """Of a sum of magnitudes whose parts are not known, or only their `frequencies`.

        The upper bound puts it all where the limit is strictest. Only a flat limit, added linearly, gives a ratio.
        """
        frequencies = frequencies or [f for summation in self.summations for f in summation.samples(self.band)]
        lines = [Component(frequency, (1.0,)) for frequency in frequencies]
        units = [term for summation in self.summations for term in summation.terms(lines)]
        most = max((term._replace(magnitude=high).share for term in units), default=0.0)
        whole = len(self.summations) == 1 and self.summations[0].band.low <= self.band.low
        if whole and len({term.limit for term in units}) == 1 and units[0].power == 1:
            return Rating(level / units[0].limit, low / units[0].limit, most)
        return Rating(None, 0.0, most)

    def of_waveform(self, level: float, low: float, high: float) -> Rating:
        """Equation 8's maximum is no less than the RMS field, and for a sine up to √2 more."""
        return self.of_total(level, low / 2**0.5, high)

    def unseen(self, faintest: Callable[[float], float], gain: float = 1.0) -> Term | None:
        """The most that one emission could add which is too weak to be seen, and yet would count."""
        terms = [
            term
            for summation in self.summations
            for term in summation.terms([Component(f, (faintest(f),)) for f in summation.samples(self.band)], gain)
            if term.magnitude > term.threshold * (1 + 1e-6)
        ]
        return max(terms, key=lambda term: term.share, default=None)

    def check_sensitivity(self, probe: str, sensitivity: float | None) -> Iterator[Finding]:
        """5.3.5.1. Such a probe can still show that the limits are exceeded."""
        thresholds = [(s.threshold(f), f) for s in self.summations for f in s.samples(self.band) if s.threshold(f)]
        if thresholds and sensitivity and sensitivity > (needed := min(thresholds))[0] * (1 + 1e-6):
            yield blocker(
                "5.3.5.1",
                "sensitivity",
                f"Probe {probe}'s sensitivity is {sensitivity:g} {self.field.unit}, and these limits need "
                f"{needed[0]:.3g} {self.field.unit} at {format_frequency(needed[1])}. It can show that they are "
                "exceeded, but not that they are met. Use a more sensitive probe.",
            )

    def weighted(self, reading: Assessment) -> Assessment:
        """For a search: levels that grow in step with the field, and reach the NS limit where this ratio is 1."""
        limit = reference_level(self.field, self.environment)
        sums = [(summation.terms(reading.components), 1 / summation.power) for summation in self.summations]
        level = max((total_of(terms) ** root for terms, root in sums), default=0.0)
        search_level = max((sum(term.share for term in terms) ** root for terms, root in sums), default=0.0)
        return replace(reading, level=limit * level, search_level=limit * search_level)
