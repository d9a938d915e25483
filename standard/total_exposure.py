"""The total exposure ratio (5.5) over the transmitters that can operate together."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from .findings import Finding, format_ratio, note

RULE = "TER = Σ ER(basic restriction) + max(Σ ER_E, Σ ER_H)"


@dataclass(frozen=True)
class Contribution:
    """The ratios of some transmitters that were assessed as one, in one operating state."""

    transmitters: frozenset[str]
    e: float = 0.0
    h: float = 0.0
    basic_restriction: float = 0.0


@dataclass(frozen=True)
class Total:
    transmitters: tuple[str, ...]
    terms: tuple[Contribution, ...]

    @property
    def ratio(self) -> float:
        basic = sum(term.basic_restriction for term in self.terms)
        return basic + max(sum(term.e for term in self.terms), sum(term.h for term in self.terms))

    @property
    def stricter_ratio(self) -> float:
        return sum(term.basic_restriction + max(term.e, term.h) for term in self.terms)


def totals(contributions: Sequence[Contribution], together: Sequence[Collection[str]] | None = None) -> list[Total]:
    """One total for each combination, worst first. Without `together`, all transmitters can operate at once."""
    groups = {
        names: Contribution(
            names,
            max(c.e for c in contributions if c.transmitters == names),
            max(c.h for c in contributions if c.transmitters == names),
            max(c.basic_restriction for c in contributions if c.transmitters == names),
        )
        for names in (contribution.transmitters for contribution in contributions)
    }
    combinations = [frozenset().union(*groups)] if together is None else [frozenset(names) for names in together]
    found = []
    for combination in dict.fromkeys([*combinations, *groups]):
        found.append(Total(tuple(sorted(combination)), tuple(groups[names] for names in _cover(combination, groups))))
    return sorted((total for total in found if total.terms), key=lambda total: -total.ratio)


def _cover(combination: frozenset[str], groups: Collection[frozenset[str]]) -> list[frozenset[str]]:
    """What was measured together stands for its members. A member measured only with outsiders brings their share."""
    inside = [names for names in groups if names <= combination]
    left = combination.difference(*inside)
    chosen = inside + [names for names in groups if names & left]
    return [names for names in chosen if not any(names < other for other in chosen)]


def check_stricter_rule(found: Sequence[Total]) -> Iterator[Finding]:
    worst = max(found, key=lambda total: total.stricter_ratio, default=None)
    if worst and worst.stricter_ratio > 1 >= found[0].ratio:
        yield note(
            "5.5",
            "stricter-total",
            f"Adding each transmitter's higher ratio, E or H, gives {format_ratio(worst.stricter_ratio)} for "
            f"{' + '.join(worst.transmitters)}, which would exceed. Check section 8 of RSS-102 before filing.",
        )
