"""The EUT can stop too. A run returns to a reference point to see that its level has held."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from math import log10
from typing import NamedTuple

from ...procedures.procedure import Purpose
from ...standard.assessment import Assessment
from ...standard.findings import Finding, blocker
from ...standard.limits import SENSITIVITY
from ..planning.plan import Setup, Task
from ..storage.store import StepRecord

_NOISE_ALLOWANCE = 0.1 * SENSITIVITY
_VANISHED = 0.1
_WHOLE = "The level"


class _Change(NamedTuple):
    of: str
    before: float
    after: float


def _shows_eut(step: StepRecord) -> bool:
    """Noise says nothing of the EUT."""
    return bool(step.carriers or step.level > 2 * SENSITIVITY)


def can_be_reference(step: StepRecord) -> bool:
    return step.purpose in (Purpose.SEARCH, Purpose.PREVIEW) and not step.flagged and _shows_eut(step)


def vanished(previous: StepRecord, step: StepRecord) -> bool:
    """Whether the carrier that the last point had is all but gone at this one."""
    return step.purpose.quick and _shows_eut(previous) and step.search_level < _VANISHED * previous.search_level


def strength(assessment: Assessment) -> float:
    """How good a reference a point makes. An ambient signal says nothing of the EUT."""
    return sum(carrier.level for carrier in assessment.carrier_levels) or assessment.search_level


def held(baseline: Assessment, check: Assessment, tolerance_db: float) -> bool:
    return not _changes(baseline, check, tolerance_db)


def fell(baseline: Assessment, check: Assessment, tolerance_db: float) -> bool:
    """By the carriers alone, where they are known: a first reading is widely ranged, and its noise is in the sum."""
    changes = _changes(baseline, check, tolerance_db)
    return any(c.after < c.before for c in changes if c.of != _WHOLE or not baseline.carrier_levels)


def _changes(baseline: Assessment, check: Assessment, tolerance_db: float) -> list[_Change]:
    """Each carrier must hold by itself too: the sum would hide a weak one behind a strong one, or behind ambient."""
    whole = _Change(_WHOLE, baseline.search_level, check.search_level)
    compared = [(whole, min(_NOISE_ALLOWANCE, baseline.search_level / 2))] + [
        (_Change(f"The level of {old.name}", old.level, new.level), max(old.noise, new.noise))
        for old, new in zip(baseline.carrier_levels, check.carrier_levels, strict=False)
    ]
    share = 10 ** (tolerance_db / 20) - 1
    return [c for c, noise in compared if abs(c.after - c.before) > share * min(c.before, c.after) + noise]


def drift_findings(
    steps: Sequence[StepRecord],
    tasks: Mapping[str, Task],
    assessed: Callable[[StepRecord], Assessment],
    tolerance_db: float,
) -> Iterator[tuple[tuple[str, int], Finding]]:
    """Each attempt of a task that a failed check casts doubt on. `steps` are all of the run's, in order.

    A fall affects what was measured since the last good check. A rise affects all that came before it.
    """
    by_id = {step.id: step for step in steps}
    last_good: dict[Setup, int] = {}
    for check in steps:
        if check.baseline is None:
            continue
        baseline, setup = by_id[check.baseline], tasks[check.task].setup
        if not (changes := _changes(assessed(baseline), assessed(check), tolerance_db)):
            last_good[setup] = check.id
            continue
        since = 0 if any(c.after > c.before for c in changes) else max(last_good.get(setup, 0), baseline.id)
        affected = {(s.task, s.attempt) for s in steps if since < s.id <= check.id and tasks[s.task].setup == setup}
        finding = _finding(changes[0], tolerance_db)
        yield from ((attempt, finding) for attempt in affected)


def _finding(change: _Change, tolerance_db: float) -> Finding:
    decibels = 20 * log10(max(change.after, 1e-9) / max(change.before, 1e-9))
    return blocker(
        "5.4.1",
        "drift",
        f"{change.of} at the reference point went from {change.before:.4g} to {change.after:.4g} "
        f"({decibels:+.2f} dB, where {tolerance_db:g} dB is allowed). Get the EUT to run steadily, then measure this "
        "again with `nsmeas resume --again`.",
    )
