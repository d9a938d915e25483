"""The EUT can stop too. A run returns to a reference point to see that its level has held."""

from collections.abc import Iterator, Mapping, Sequence
from math import log10

from ..procedures.procedure import Purpose
from ..standard.findings import Finding, blocker
from ..standard.limits import SENSITIVITY
from .plan import Setup, Task
from .store import StepRecord

_NOISE_ALLOWANCE = 0.1 * SENSITIVITY
_VANISHED = 0.1


def _shows_eut(step: StepRecord) -> bool:
    """Noise says nothing of the EUT."""
    return bool(step.carriers or step.level > 2 * SENSITIVITY)


def can_be_reference(step: StepRecord) -> bool:
    return step.purpose is Purpose.SEARCH and not step.flagged and _shows_eut(step)


def vanished(previous: StepRecord, step: StepRecord) -> bool:
    """Whether the carrier that the last point had is all but gone at this one."""
    return step.purpose.quick and _shows_eut(previous) and step.search_level < _VANISHED * previous.search_level


def held(baseline: StepRecord, check: StepRecord, tolerance_db: float) -> bool:
    allowed = (10 ** (tolerance_db / 20) - 1) * min(baseline.search_level, check.search_level)
    return abs(check.search_level - baseline.search_level) <= allowed + min(_NOISE_ALLOWANCE, baseline.search_level / 2)


def drift_findings(
    steps: Sequence[StepRecord], tasks: Mapping[str, Task], tolerance_db: float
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
        if held(baseline, check, tolerance_db):
            last_good[setup] = check.id
            continue
        since = 0 if check.search_level > baseline.search_level else max(last_good.get(setup, 0), baseline.id)
        affected = {(s.task, s.attempt) for s in steps if since < s.id <= check.id and tasks[s.task].setup == setup}
        finding = _finding(baseline, check, tolerance_db)
        yield from ((attempt, finding) for attempt in affected)


def _finding(baseline: StepRecord, check: StepRecord, tolerance_db: float) -> Finding:
    change = 20 * log10(max(check.search_level / baseline.search_level, 1e-9))
    return blocker(
        "5.4.1",
        "drift",
        f"The level at the reference point went from {baseline.search_level:.4g} to {check.search_level:.4g} "
        f"({change:+.2f} dB, where {tolerance_db:g} dB is allowed). Get the EUT to run steadily, then measure this "
        "again with `nsmeas resume --again`.",
    )
