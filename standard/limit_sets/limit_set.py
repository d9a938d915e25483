"""What a set of limits is: the frequencies that it covers, what counts, and how components add up to a ratio."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..assessment import Component
from ..limits import Band, BodyRegion, Environment, Field

_EDGE_RBWS = 0.15  # an emission at the very edge of a band is found to within about a tenth of its RBW
_SAME_LINE = 0.005


class Term(NamedTuple):
    """One component's share of a ratio. Levels are in V/m or A/m."""

    frequency: float
    magnitude: float
    limit: float
    threshold: float
    power: int

    @property
    def counted(self) -> bool:
        return self.magnitude > self.threshold

    @property
    def share(self) -> float:
        return (self.magnitude / self.limit) ** self.power


def _no_threshold(frequency: float) -> float:
    return 0.0


@dataclass(frozen=True)
class Summation:
    """Σ (magnitude / limit) ^ power over the components in `band` that are above the threshold. Frequencies are in Hz.

    `formula` gives the limit in words, for the brief.
    """

    band: Band
    limit: Callable[[float], float]
    power: int
    formula: str
    threshold: Callable[[float], float] = _no_threshold

    def terms(self, components: Iterable[Component], gain: float = 1.0) -> list[Term]:
        terms = []
        for component in components:
            inside = min(max(component.frequency, self.band.low), self.band.high)
            if abs(component.frequency - inside) <= _EDGE_RBWS * (component.rbw or 0.0):
                levels = (gain * component.magnitude, self.limit(inside), self.threshold(inside))
                terms.append(Term(component.frequency, *levels, self.power))
        return terms

    def samples(self, within: Band) -> list[float]:
        """Frequencies all over the part of `within` that it covers, if any."""
        low, high = max(self.band.low, within.low), min(self.band.high, within.high)
        return [float(each) for each in np.geomspace(low, high, 40)] if low < high else []


def total_of(terms: Iterable[Term]) -> float:
    return float(sum(term.share for term in terms if term.counted))


class LimitSet(ABC):
    """A subclass gives the texts and `summations`, and is registered in this package's `LIMIT_SETS`."""

    name: str  # as a condition's `limits` has it
    title: str
    basis: str  # where the limits come from, for the brief
    to_confirm: str | None = None  # what was not read in the source itself, for the signer
    adds_fields = False  # at each frequency the larger of the E and H shares counts; otherwise they are judged apart

    @abstractmethod
    def summations(
        self, field: Field, environment: Environment, region: BodyRegion = BodyRegion.HEAD_TORSO
    ) -> Sequence[Summation]:
        """Each is held against 1 on its own."""

    def band(self, field: Field, environment: Environment) -> Band:
        bands = [summation.band for summation in self.summations(field, environment)]
        return Band(min(band.low for band in bands), max(band.high for band in bands))

    def threshold(self, field: Field, environment: Environment, frequency: float) -> float | None:
        """None outside the band."""
        covering = [s for s in self.summations(field, environment) if s.band.low <= frequency <= s.band.high]
        return min((summation.threshold(frequency) for summation in covering), default=None)

    def terms(
        self,
        components: Sequence[Component],
        field: Field,
        environment: Environment,
        region: BodyRegion = BodyRegion.HEAD_TORSO,
        gain: float = 1.0,
    ) -> list[Term]:
        """Those of the highest summation, with every level multiplied by `gain`."""
        each = [summation.terms(components, gain) for summation in self.summations(field, environment, region)]
        return max(each, key=lambda terms: (total_of(terms), len(terms)))

    def ratio(
        self,
        components: Sequence[Component],
        field: Field,
        environment: Environment,
        region: BodyRegion = BodyRegion.HEAD_TORSO,
    ) -> float:
        return total_of(self.terms(components, field, environment, region))


def larger_at_each_frequency(e_terms: Sequence[Term], h_terms: Sequence[Term]) -> float:
    """The sum over both fields, in which an emission that both saw counts once."""
    total, unmatched = total_of([*e_terms, *h_terms]), [term for term in h_terms if term.counted]
    for term in (term for term in e_terms if term.counted):
        near = [other for other in unmatched if abs(other.frequency / term.frequency - 1) <= _SAME_LINE]
        if near:
            unmatched.remove(near[0])
            total -= min(term.share, near[0].share)
    return total
