"""What a check found, and the verdict that follows."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from math import ceil, floor


@dataclass(frozen=True)
class Finding:
    """One result of a check. `rule` is a stable name for scripts; `message` gives the figures and the remedy."""

    clause: str
    rule: str
    blocking: bool
    message: str


class Verdict(StrEnum):
    COMPLIES = "complies"
    EXCEEDS = "exceeds"
    INCOMPLETE = "incomplete"


def blocker(clause: str, rule: str, message: str) -> Finding:
    return Finding(clause, rule, True, message)


def note(clause: str, rule: str, message: str) -> Finding:
    return Finding(clause, rule, False, message)


def blocked(findings: Iterable[Finding]) -> bool:
    return any(finding.blocking for finding in findings)


def verdict(valid_ratio: float, findings: Iterable[Finding]) -> Verdict:
    """5.5. `valid_ratio` is the total from valid measurements alone; a NaN never complies."""
    if valid_ratio > 1:
        return Verdict.EXCEEDS
    return Verdict.COMPLIES if valid_ratio <= 1 and not blocked(findings) else Verdict.INCOMPLETE


def format_ratio(ratio: float) -> str:
    """Three decimals, or as many more as it takes for a ratio above 1 not to look like 1."""
    decimals = 3
    while ratio > 1 and round(ratio, decimals) <= 1:
        decimals += 1
    return f"{ratio:.{decimals}f}"


def format_bounds(low: float, high: float) -> str:
    """Rounded outward."""
    return f"{floor(1e3 * low + 1e-9) / 1e3:.3f} to {ceil(1e3 * high - 1e-9) / 1e3:.3f}"
