"""The EUT's output over a run, from the checks at the reference points. The runner and the results read it alike."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf, log10
from typing import NamedTuple

from ...numerics.units import format_duration
from ...procedures.captures.assessing import assess
from ...procedures.facts import step_facts
from ...procedures.procedure import Purpose
from ...procedures.reading import Reading
from ...standard.assessment import Assessment
from ...standard.findings import Finding, blocker, note
from ..inputs.load import Inputs
from ..planning.plan import Setup
from ..storage.journal import Journal
from ..storage.store import RunStore, StepRecord
from .drift import LONGEST_DELAY, WHOLE, Change, Level, can_be_reference, changes, levels_of
from .droop import AddedBack, Course, Moment, Sample, share_of

COMPARED = "baseline IS NOT NULL OR id IN (SELECT baseline FROM steps)"  # in SQL: the checks and their baselines
MOST_DB = 6.0  # at half its output, an EUT is in another state than the one to assess
_LEAST_DB, _LEAST_BY_HAND_DB = 0.1, 0.5
_TRIAL_SHARE = 0.1  # of the time over which a fall came: it must be seen to go on for this long
_TRIAL_PACE = (0.4, 3.0)  # of the pace that it had
_TRIAL_LOOKS = 3
_REMEDY = "Get the EUT to run steadily, then measure this again with `nsmeas resume --again`."


def moment_of(step: StepRecord, reading: Reading, *, begun: bool = False) -> Moment:
    """A reading counts at its end, when a drooping EUT is weakest."""
    clock = step_facts(reading).get("clock")
    return Moment(step.id, clock[0 if begun else 1] if clock else None)


class ReferenceLook(NamedTuple):
    """A reading at a reference point."""

    moment: Moment
    levels: Mapping[str, Level]
    delay: float = 0.0

    @classmethod
    def at(cls, moment: Moment, assessment: Assessment) -> "ReferenceLook":
        return cls(moment, levels_of(assessment))


class Failure(NamedTuple):
    """It casts doubt on a set-up's steps after `since`, up to `until`."""

    since: int
    until: int
    finding: Finding


@dataclass
class _Trial:
    """A fall beyond the tolerance. It is a droop if it goes on, and a sudden drop if not."""

    look: ReferenceLook
    samples: Mapping[str, Sample]
    change: Change
    looks: int = 0


class Spell:
    """A stretch of one set-up over which each check is tied to the one before it."""

    def __init__(
        self,
        setup: Setup,
        start: Moment,
        first: ReferenceLook,
        after: "Spell | None",
        tolerance_db: float,
        least_db: float,
    ) -> None:
        self.setup, self.start = setup, start
        self.failures: list[Failure] = []
        self.checks = 0
        # Once a set-up has been read, a fault no longer hides a fall.
        self.delay: float = max(after.delay if after else 0.0, 0.0 if after and after.setup == setup else first.delay)
        self._after, self._tolerance, self._least_db = after, tolerance_db, least_db
        self.baseline = self._trusted = self.latest = first
        self._since = first.moment.step  # the last check that held
        self._offsets: dict[str, float] = defaultdict(float)
        self._samples: dict[str, list[Sample]] = defaultdict(list)
        self._extremes = (0.0, 0.0)
        self._courses: dict[str, Course] | None = None
        self._trial: _Trial | None = None
        self._last_two = (self._sampled(first),) * 2
        self._keep(self._last_two[1])

    @property
    def trial_seconds(self) -> float | None:
        """While a fall is on trial: about how long to wait for the answer."""
        if not self._trial:
            return None
        return max((self._trial.look.moment.seconds_since(self._trusted.moment) or 0.0) / 4, 5.0)

    @property
    def changing(self) -> bool:
        return any(course.changing for course in self.courses.values())

    @property
    def courses(self) -> Mapping[str, Course]:
        """Those that have changed."""
        if self._courses is None:
            moved = self._extremes[1] - self._extremes[0] > self._least_db
            found = {name: Course(s, self.start, self._least_db) for name, s in self._samples.items() if moved}
            self._courses = {name: course for name, course in found.items() if course.changed}
        return self._courses

    def added_back(self, moment: Moment) -> AddedBack:
        carried = self._carried_db()
        own = {name: course.shortfall(moment) for name, course in self.courses.items()}
        by_carrier = {name: own.get(name, 0.0) + carried for name in self._samples if name != WHOLE}
        return AddedBack(max(own.values(), default=0.0) + carried, by_carrier, carried)

    def _carried_db(self) -> float:
        """No reading ties one set-up to the next, so a droop is taken to last, and to go on meanwhile."""
        if not (before := self._after):
            return 0.0
        gap = self.start.seconds_since(before.latest.moment) or 0.0
        meanwhile = [course.fall_in(gap) for course in before.courses.values()]
        meanwhile += [course.fall_in(gap, at_end=False) for course in self.courses.values()]
        return before.added_back(before.latest.moment).most_db + max(meanwhile, default=0.0)

    def surprises(self, look: ReferenceLook) -> list[Change]:
        """How a look at the present reference differs from the last good one, beyond the droop that is known."""
        seconds = look.moment.seconds_since(self._trusted.moment) or 0.0
        droop = {name: course.fall_in(seconds) for name, course in self.courses.items()}
        return changes(self._trusted.levels, look.levels, self._tolerance, droop)

    def add(self, look: ReferenceLook, baseline: ReferenceLook) -> None:
        if baseline.moment != self.baseline.moment:
            self._hand_over(baseline)
        samples = self._sampled(look)
        self.checks += 1
        self.latest, self._last_two = look, (self._last_two[1], samples)
        if self._trial and not self._tried(self._trial, samples):
            return
        found = self.surprises(look)
        if risen := self._risen(look, samples):
            self._fail(0, look, self._jumped(risen))
        elif not found:
            self._trust(look, samples)
        elif all(change.after > change.before for change in found):
            # It is back at an earlier level, but nothing says since when.
            self._fail(self._since, look, self._jumped(found[0]))
            self._trust(look, samples)
        elif self._may_be_droop(found, samples):
            self._trial = _Trial(look, samples, found[0])
        else:
            self._fail(self._since, look, self._jumped(found[0]))

    def doubts(self) -> Iterator[Failure]:
        yield from self.failures
        if trial := self._trial:
            yield Failure(self._since, self.latest.moment.step, self._jumped(trial.change))

    def _may_be_droop(self, found: list[Change], samples: Mapping[str, Sample]) -> bool:
        fresh = not self.failures or self.failures[-1].until <= self._since
        return fresh and all(c.of in samples and -MOST_DB < c.db < 0 for c in found)

    def _tried(self, trial: _Trial, samples: Mapping[str, Sample]) -> bool:
        """Whether the trial has ended."""
        fallen, now = trial.samples[trial.change.of], samples.get(trial.change.of)
        share = share_of((trial.look.moment, self.latest.moment), (self._trusted.moment, trial.look.moment))
        trial.looks += 1
        if share < _TRIAL_SHARE and trial.looks < _TRIAL_LOOKS:
            return False
        self._trial = None
        slowest, fastest = (pace * share * -trial.change.db for pace in _TRIAL_PACE)
        if now and max(slowest, now.noise_db, self._least_db / 3) <= fallen.db - now.db <= fastest + self._tolerance:
            self._keep(trial.samples)
            self._trust(self.latest, samples)
        else:
            self._fail(self._since, trial.look, self._jumped(trial.change))
        return True

    def _risen(self, look: ReferenceLook, samples: Mapping[str, Sample]) -> Change | None:
        """Above the first level: then the EUT was not at its full output for anything before."""
        first = {name: level.raised(max(-self._offsets[name], 0.0)) for name, level in self.baseline.levels.items()}
        return next((c for c in changes(first, look.levels, self._tolerance) if c.after > c.before), None)

    def _trust(self, look: ReferenceLook, samples: Mapping[str, Sample]) -> None:
        if look.moment.step <= self._since:
            return
        since, self._trusted, self._since = self._since, look, look.moment.step
        self._keep(samples)
        if (db := self.added_back(look.moment).most_db) > MOST_DB:
            message = (
                f"The EUT's output has drooped by {db:.1f} dB, and no more than {MOST_DB:g} dB is added back. "
                "Restore it, for example with an empty battery, then measure this again with `nsmeas resume --again`."
            )
            self._fail(since, look, blocker("5.4.1", "drift", message))

    def _fail(self, since: int, look: ReferenceLook, finding: Finding) -> None:
        self.failures.append(Failure(since, look.moment.step, finding))

    def _jumped(self, change: Change) -> Finding:
        of = "The level" if change.of == WHOLE else f"The level of {change.of}"
        return blocker(
            "5.4.1",
            "drift",
            f"{of} at the reference point went from {change.before:.4g} to {change.after:.4g} "
            f"({change.db:+.2f} dB, where {self._tolerance:g} dB is allowed). {_REMEDY}",
        )

    def _hand_over(self, baseline: ReferenceLook) -> None:
        """A new reference is read just before the old one's last check."""
        before, last = self._last_two
        offsets = {}
        for name, sample in last.items():
            earlier = before.get(name, sample)
            share = share_of((baseline.moment, sample.moment), (earlier.moment, sample.moment))
            offsets[name] = sample.db + min(max(share, 0.0), 1.0) * (earlier.db - sample.db)
        lowest = min(offsets.values(), default=0.0)
        trusted = self._trusted is self.latest
        self._offsets, self.baseline = defaultdict(lambda: lowest, offsets), baseline
        self._trusted = ReferenceLook(self._trusted.moment if self._trial else baseline.moment, baseline.levels)
        if trusted:
            self._keep(
                {
                    name: sample._replace(moment=self.latest.moment, db=last[name].db if name in last else sample.db)
                    for name, sample in self._sampled(baseline).items()
                }
            )

    def _sampled(self, look: ReferenceLook) -> dict[str, Sample]:
        """Only of what stands out of the noise at this reference."""
        return {
            name: Sample(
                look.moment,
                self._offsets[name] + Change(name, first.level, look.levels[name].level).db,
                20 * log10(1 + first.noise / first.level),
                self.baseline.moment.step,
            )
            for name, first in self.baseline.levels.items()
            if first.level > first.noise and name in look.levels
        }

    def _keep(self, samples: Mapping[str, Sample]) -> None:
        for name, sample in samples.items():
            self._samples[name].append(sample)
            self._extremes = (min(self._extremes[0], sample.db), max(self._extremes[1], sample.db))
        self._courses = None


class OutputLog:
    """Give it, in their order, each attempt's first step and every check."""

    def __init__(self, inputs: Inputs, journal: Journal) -> None:
        self._journal = journal
        self._tolerance = inputs.drift.tolerance
        self._least_db = _LEAST_BY_HAND_DB if inputs.bench.by_hand else _LEAST_DB
        self._spells: list[Spell] = []
        self._starts: dict[Setup, Moment] = {}

    @classmethod
    def of(cls, store: RunStore, inputs: Inputs, journal: Journal, before: float = inf) -> "OutputLog":
        """From the stored steps that came before this one."""
        log, looks = cls(inputs, journal), {}
        firsts = store.steps("id IN (SELECT min(id) FROM steps GROUP BY task, attempt) AND id < ?", before)
        for step in sorted({*firsts, *store.steps(f"({COMPARED}) AND id < ?", before)}):
            if (step.task, step.attempt) in journal.misplaced:
                continue
            reading = store.reading(step.id)
            if step in firsts:
                log.begin(step, moment_of(step, reading, begun=True))
            measurand = journal.known[step.via or step.task].measurand(inputs, step.purpose)
            if step.purpose is Purpose.REFERENCE or can_be_reference(step):
                look = ReferenceLook.at(moment_of(step, reading), assess(reading, measurand))
                looks[step.id] = look._replace(delay=step_facts(reading).get("delay", 0.0))
            if step.baseline is not None:
                log.check(step, looks[step.id], looks[step.baseline])
        return log

    def begin(self, step: StepRecord, moment: Moment) -> None:
        self._starts.setdefault(self._journal.task_of(step).setup, moment)

    def check(self, step: StepRecord, look: ReferenceLook, baseline: ReferenceLook) -> bool:
        """Whether it casts no doubt, or none as yet."""
        setup = self._journal.task_of(step).setup
        spell, start = self.spell(setup), self._starts.pop(setup, baseline.moment)
        if spell is None or baseline.moment.step > spell.latest.moment.step:
            # What a technician asks for again may be with an empty battery, so no droop is carried into it.
            earlier = [] if step.task in self._journal.withdrawn else self._spells
            after = next((s for s in reversed(earlier) if _same_running(s.setup, setup)), None)
            self._spells.append(spell := Spell(setup, start, baseline, after, self._tolerance, self._least_db))
        failures = len(spell.failures)
        spell.add(look, baseline)
        return len(spell.failures) == failures

    def as_expected(self, setup: Setup, look: ReferenceLook, baseline: ReferenceLook) -> bool:
        """For a look that is not entered as a check."""
        spell = self.spell(setup)
        if spell and spell.baseline.moment == baseline.moment:
            return not spell.surprises(look)
        return not changes(baseline.levels, look.levels, self._tolerance)

    def spell(self, setup: Setup, step: int | None = None) -> Spell | None:
        """The one that holds this step, or the latest."""
        own = (spell for spell in reversed(self._spells) if spell.setup == setup)
        return next((spell for spell in own if step is None or spell.start.step <= step), None)

    def is_steady(self, setup: Setup) -> bool:
        """Whether the set-up has been checked, and its level has neither moved nor come into doubt."""
        spell = self.spell(setup)
        return bool(spell and not spell.courses and not any(spell.doubts()))

    def added_back(self, setup: Setup, moment: Moment) -> AddedBack:
        spell = self.spell(setup, moment.step)
        return spell.added_back(moment) if spell else AddedBack()

    def unwatched(self, setup: Setup, step: int) -> Iterator[Finding]:
        """Whether the bench kept the running EUT from its first reading, so that a fall could have come before it."""
        if (spell := self.spell(setup, step)) and spell.delay > LONGEST_DELAY:
            yield blocker(
                "5.4.1",
                "first-reading-late",
                f"The running EUT's first reading was held up for {format_duration(spell.delay)}, so its output may "
                "have fallen unseen. Restore its output, then measure this again with `nsmeas resume --again`.",
            )

    def drifted(self, steps: Sequence[StepRecord]) -> dict[tuple[str, int], Finding]:
        """Each attempt of a task that a failed check casts doubt on."""
        return {
            (step.task, step.attempt): failure.finding
            for spell in self._spells
            for failure in spell.doubts()
            for step in steps
            if failure.since < step.id <= failure.until and self._journal.task_of(step).setup == spell.setup
        }


def _same_running(one: Setup, other: Setup) -> bool:
    """Whether the EUT may have run on from one to the other, while a person turned it or moved a probe or a client."""
    return replace(one, probe=other.probe, up=other.up, mounting=other.mounting, client=other.client) == other


def droop_note(added: AddedBack) -> Finding:
    message = (
        f"The EUT's output at the reference point was {added.most_db:.2f} dB ({100 - 100 / added.factor:.1f} %) under "
        "its highest. That is added back."
    )
    if added.carried_db:
        message += (
            f" {added.carried_db:.2f} dB of it was lost before this set-up, and is taken to have lasted. "
            "If the EUT had recovered, this reads that much high: measure it again with `nsmeas resume --again`."
        )
    return note("5.4.1", "droop", message)
