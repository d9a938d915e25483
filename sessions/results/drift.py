"""The EUT can stop too. A run returns to a reference point to see that its level has held."""

from collections.abc import Mapping
from math import log10
from typing import NamedTuple

from ...procedures.procedure import Purpose
from ...standard.assessment import Assessment
from ...standard.limits import SENSITIVITY
from ..planning.plan import Task
from ..storage.store import StepRecord

_NOISE_ALLOWANCE = 0.1 * SENSITIVITY
_VANISHED = 0.1
_FAR_BELOW = 0.25
SHOWS_EUT = 2 * SENSITIVITY
LONGEST_DELAY = 15.0  # seconds for which faults may keep a running EUT from its first reading
WHOLE = ""  # in place of a carrier's name: the sum of everything


class Level(NamedTuple):
    level: float
    noise: float

    def raised(self, db: float) -> "Level":
        return Level(self.level * 10 ** (db / 20), self.noise)


class Change(NamedTuple):
    of: str
    before: float
    after: float

    @property
    def db(self) -> float:
        return 20 * log10(max(self.after, 1e-9) / max(self.before, 1e-9))


def shows_eut(step: StepRecord) -> bool:
    """Noise says nothing of the EUT."""
    return bool(step.carriers or step.level > SHOWS_EUT)


def may_matter(task: Task, highest: float) -> bool:
    """Whether a fraction of a dB could bear on the verdict. An estimate may be far above its readings."""
    return task.surface.distance > task.separation or highest > _FAR_BELOW * task.limit


def can_be_reference(step: StepRecord) -> bool:
    purposes = (Purpose.SEARCH, Purpose.PREVIEW, Purpose.REFERENCE)
    return step.purpose in purposes and not step.flagged and shows_eut(step)


def vanished(previous: StepRecord, step: StepRecord) -> bool:
    """Whether the carrier that the last point had is all but gone at this one."""
    return step.purpose.quick and shows_eut(previous) and step.search_level < _VANISHED * previous.search_level


def strength(assessment: Assessment) -> float:
    """How good a reference a point makes. An ambient signal says nothing of the EUT."""
    return sum(carrier.level for carrier in assessment.carrier_levels) or assessment.search_level


def held(baseline: Assessment, check: Assessment, tolerance_db: float) -> bool:
    return not changes(levels_of(baseline), levels_of(check), tolerance_db)


def fell(baseline: Assessment, check: Assessment, tolerance_db: float) -> bool:
    """By the carriers alone, where they are known: a first reading is widely ranged, and its noise is in the sum."""
    found = changes(levels_of(baseline), levels_of(check), tolerance_db)
    return any(c.after < c.before for c in found if c.of != WHOLE or not baseline.carrier_levels)


def levels_of(assessment: Assessment) -> dict[str, Level]:
    """Each carrier must hold by itself too: the sum would hide a weak one behind a strong one, or behind ambient."""
    whole = Level(assessment.search_level, min(_NOISE_ALLOWANCE, assessment.search_level / 2))
    return {WHOLE: whole} | {carrier.name: Level(carrier.level, carrier.noise) for carrier in assessment.carrier_levels}


def changes(
    before: Mapping[str, Level],
    after: Mapping[str, Level],
    tolerance_db: float,
    droop_db: Mapping[str, float] | None = None,
) -> list[Change]:
    """Those beyond the tolerance and the noise. A fall may be larger by the droop that is expected."""
    found = []
    for name in (name for name in before if name in after):
        old, new = before[name], after[name]
        allowed_db = tolerance_db + (droop_db.get(name, 0.0) if droop_db and new.level < old.level else 0.0)
        noise = old.noise if name == WHOLE else max(old.noise, new.noise)
        if abs(new.level - old.level) > (10 ** (allowed_db / 20) - 1) * min(old.level, new.level) + noise:
            found.append(Change(name, old.level, new.level))
    return found
