"""The total exposure ratio (5.5) over the transmitters that can operate together."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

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
    groups = list(dict.fromkeys(contribution.transmitters for contribution in contributions))

    @cache
    def worst(names: frozenset[str]) -> Contribution:
        """What was measured together stands for the sum of its members, but not for some of them alone."""
        cases = [[contribution] for contribution in contributions if contribution.transmitters == names]
        cases += [[worst(part) for part in _largest_within(names - {name}, groups)] for name in names]
        return Contribution(
            names,
            max(sum(term.e for term in case) for case in cases),
            max(sum(term.h for term in case) for case in cases),
            max(sum(term.basic_restriction for term in case) for case in cases),
        )

    combinations = [frozenset[str]().union(*groups)] if together is None else [frozenset(names) for names in together]
    found = [
        Total(tuple(sorted(combination)), tuple(map(worst, _cover(combination, groups))))
        for combination in dict.fromkeys([*combinations, *groups])
    ]
    return sorted((total for total in found if total.terms), key=lambda total: -total.ratio)


def _largest_within(names: frozenset[str], groups: Sequence[frozenset[str]]) -> list[frozenset[str]]:
    return [group for group in groups if group <= names and not any(group < other <= names for other in groups)]


def _cover(combination: frozenset[str], groups: Sequence[frozenset[str]]) -> list[frozenset[str]]:
    """A transmitter that was only measured with outsiders brings their share too."""
    inside = _largest_within(combination, groups)
    left = combination.difference(*inside)
    chosen = inside + [group for group in groups if group & left]
    return [group for group in chosen if not any(group < other for other in chosen)]


def check_stricter_rule(found: Sequence[Total]) -> Iterator[Finding]:
    worst = max(found, key=lambda total: total.stricter_ratio, default=None)
    if worst and worst.stricter_ratio > 1 >= found[0].ratio:
        yield note(
            "5.5",
            "stricter-total",
            f"Adding each transmitter's higher ratio, E or H, gives {format_ratio(worst.stricter_ratio)} for "
            f"{' + '.join(worst.transmitters)}, which would exceed. Check section 8 of RSS-102 before filing.",
        )
