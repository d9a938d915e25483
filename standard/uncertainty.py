"""The uncertainty budget. It is reported, and never moves the verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from math import hypot, sqrt

from .findings import Finding, format_ratio, note
from .probe_rules import ProbeFigures

COVERAGE_FACTOR = 2


class Distribution(StrEnum):
    NORMAL = "normal"  # stated with k = 2, as certificates do
    RECTANGULAR = "rectangular"
    TRIANGULAR = "triangular"
    U_SHAPED = "u-shaped"


_DIVISORS = {
    Distribution.NORMAL: 2.0,
    Distribution.RECTANGULAR: sqrt(3),
    Distribution.TRIANGULAR: sqrt(6),
    Distribution.U_SHAPED: sqrt(2),
}


@dataclass(frozen=True)
class BudgetTerm:
    name: str
    half_width_db: float
    distribution: Distribution = Distribution.RECTANGULAR

    @property
    def divisor(self) -> float:
        return _DIVISORS[self.distribution]

    @property
    def standard_db(self) -> float:
        return abs(self.half_width_db) / self.divisor


@dataclass(frozen=True)
class Budget:
    contributions: tuple[BudgetTerm, ...]

    @property
    def combined_db(self) -> float:
        return hypot(*(contribution.standard_db for contribution in self.contributions))

    @property
    def expanded_db(self) -> float:
        return COVERAGE_FACTOR * self.combined_db


def budget(probe: ProbeFigures, others: Sequence[BudgetTerm]) -> Budget:
    """The probe's own figures, then the lab's contributions."""
    figures = {
        "Probe flatness": probe.flatness_db,
        "Probe linearity": probe.linearity_error_db,
        "Probe isotropy": probe.isotropy_db,
    }
    return Budget((*(BudgetTerm(name, value) for name, value in figures.items() if value), *others))


def check_margin(ratio: float, expanded_db: float) -> Iterator[Finding]:
    if 10 ** (-expanded_db / 20) <= ratio <= 10 ** (expanded_db / 20):
        yield note(
            "5.5",
            "within-uncertainty",
            f"The total of {format_ratio(ratio)} is within the expanded uncertainty ({expanded_db:.2f} dB) of the "
            "limit. The verdict does not allow for it.",
        )
