"""One attempt at a task: replay what is stored, measure what is not, and store each step before the next."""

from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ...numerics.arrays import Point
from ...procedures.captures.assessing import assess
from ...procedures.movement.motion import UnsafeMoveError
from ...procedures.procedure import Conclusion, Purpose, Step
from ...procedures.reading import Measurand, Reading
from ...procedures.scans.surface_scan import AGREEMENT_DB
from ...standard.assessment import Assessment
from ...standard.findings import Finding, blocked
from ..planning.plan import Revision, Task
from ..planning.revising import check_watches, revision_for
from ..planning.shared_stops import shared_stops
from ..planning.tasks import watches_late
from ..results.drift import can_be_reference, fell, held, shows_eut, strength, vanished
from ..results.output_log import moment_of
from ..storage.store import StepRecord
from .ledger import Ledger
from .opening import likeliest_place, restored_after_delay
from .position_check import TOLERANCE_DB, Marks, lost_steps_finding, shift_on_homing, witnesses
from .taken import Handed, Taken
from .turning_check import check_turning
from .weak_search import WeakSearch

_PAUSE_WAITS = (0.0, 2.0, 5.0, 15.0, 40.0)
_BETTER_REFERENCE = 4.0
_DROOP_EVERY, _TRIAL_EVERY = 10, 5  # points between checks while the EUT droops, and while a fall may be a droop
_EARLY_CHECKS = 5  # a set-up's first checks come as often
_DOUBT_EVERY = 3
_MISLEADING_DB = 0.02
_SLACK = 2e-6


class DriftedError(Exception):
    """The EUT's level did not hold."""


class StaleError(Exception):
    """The stored steps cannot be built on."""


class RevisedError(Exception):
    """A watch showed a waveform that the task did not allow for."""

    def __init__(self, revision: Revision) -> None:
        super().__init__(f"the field has {revision.seen}")
        self.revision = revision


class Attempt:
    """One pass through a task's procedure, with the drift checks woven in. All of it replays alike."""

    def __init__(self, ledger: Ledger, task: Task, give_up_on_drift: bool, revisable: bool) -> None:
        self._ledger = ledger
        self._store = ledger.store
        self._task = task
        self._number = ledger.journal.attempts[task.key]
        self._give_up_on_drift = give_up_on_drift
        self._revisable = revisable
        self._drift = ledger.plan.inputs.drift
        self._measurands: dict[tuple[str, Purpose], Measurand] = {}
        self._reference = self._inherited_reference()
        self._stored = ledger.stored_steps(task)
        self._next_stored = next(self._stored, None)
        self._inherits = self._reference is not None
        self._last_strong: Taken | None = None
        self._homings: int | None = None  # so far, when that was read; None if it was in an earlier sitting
        self._log = ledger.log_before(task)
        # More checks by hand would cost much, and show little but the hand's own scatter.
        self._follows_droop = task.kind == "exposure" and not ledger.plan.inputs.bench.by_hand
        self._handed: list[Handed] = []
        self._previous: StepRecord | None = None
        self._count = self._checked_at = 0
        self._begun = self._searching = False
        self._weak = WeakSearch(ledger.plan, task)
        self._unwatched = watches_late(ledger.plan.procedures[task.key])
        self._is_there = False  # whether the probe went to the last step
        self._sharers = list(shared_stops(ledger.plan, task))
        stored = self._next_stored
        self._just_checked = not stored.baseline if stored else ledger.just_checked == task.setup
        ledger.just_checked = None

    def run(self) -> Conclusion:
        ledger = self._ledger
        try:
            conclusion = self._concluded()
        except Exception:
            ledger.ahead.forget()
            raise
        if self._log.is_steady(self._task.setup) and not blocked(conclusion.findings):
            ledger.ahead.trust()
            ledger.just_checked = self._task.setup if self._follows_droop else None
        else:
            ledger.ahead.forget()
        return conclusion

    def _concluded(self) -> Conclusion:
        turned = check_turning(self._ledger, self._task, self._log)
        try:
            conclusion = self._carry_out()
        except DriftedError:
            self._confirm_position()
            raise
        return replace(conclusion, findings=(*conclusion.findings, *turned, *self._confirm_position(conclusion)))

    def _carry_out(self) -> Conclusion:
        """A droop is known only afterwards. If it misled the procedure, that goes over its readings once more."""
        # Each check costs a sweep by hand a placement, so one after each side must do.
        if not (self._task.swept or self._just_checked):
            self._check()
        conclusion = self._follow(self._measured)
        ledger = self._ledger
        if not (self._inherits and ledger.plan.shares_placement(self._task) and ledger.is_followed(self._task)):
            self._close()
        if self._misled():
            taken: dict[Step, deque[StepRecord]] = defaultdict(deque)
            for step, record, _, _ in self._handed:
                taken[step].append(record)
            self._handed.clear()
            conclusion = self._follow(
                lambda step: self._recalled(taken[step].popleft()) if taken[step] else self._checked(step)
            )
        last = max(self._handed, key=lambda handed: handed.record.id, default=None)
        return replace(conclusion, droop_db=last.added_db if last else 0.0)

    def _follow(self, take: Callable[[Step], Taken]) -> Conclusion:
        procedure = self._ledger.plan.procedures[self._task.key]
        bounds = [(min(values) - _SLACK, max(values) + _SLACK) for values in zip(*procedure.reach(), strict=True)]
        steps = procedure.steps()
        assessment: Assessment | None = None
        while True:
            try:
                step = next(steps) if assessment is None else steps.send(assessment)
            except StopIteration as end:
                conclusion: Conclusion = end.value
                return conclusion
            if not all(low <= value <= high for value, (low, high) in zip(step.position, bounds, strict=True)):
                raise UnsafeMoveError(f"The procedure asked for {step.position} m, outside the reach that it declared.")
            taken = take(step)
            self._revise(step.purpose, taken.assessment)
            added = self._log.added_back(self._task.setup, taken.moment)
            self._handed.append(Handed(step, taken.record, taken.moment, added.most_db))
            assessment = added.to(taken.assessment, self._measurand(self._task, step.purpose).emissions)

    def _revise(self, purpose: Purpose, assessment: Assessment) -> None:
        if self._revisable and (revision := revision_for(self._ledger.plan.inputs, self._task, purpose, assessment)):
            raise RevisedError(revision)
        if assessment.variations and blocked(
            check_watches(self._ledger.plan.inputs, self._task, assessment.variations)
        ):
            self._give_up_on_drift = False  # waiting would not make this result valid

    def _measured(self, step: Step) -> Taken:
        if step.purpose is Purpose.SEARCH and not self._searching:
            self._searching = True
            if not self._reference or self._ledger.has_revisions(self._task):
                self._watch_now(likeliest_place(self._ledger.plan, self._task))
            if not self._reference:
                self._open()
        self._unwatched &= step.purpose is not Purpose.WATCH
        if self._merits_a_check(step):
            self._check()
        taken = self._take(step, self._task)
        if self._previous and vanished(self._previous, taken.record):
            self._await_eut()
            taken = self._take(step, self._task)
            if not vanished(self._previous, taken.record):
                self._watch_now(step.position)
        self._previous = taken.record
        self._weak.add(taken.assessment)
        if step.purpose is Purpose.SEARCH and self._is_there:
            self._ledger.read_ahead(self._sharers, step)
        self._count += 1
        if self._count % self._drift.every == 0 or self._needs_following(step):
            self._check()
        self._consider_as_reference(taken)
        return taken

    def _open(self) -> None:
        """A search may begin far from any source, so a reference is first sought where one is likeliest."""
        ledger, stored = self._ledger, self._next_stored
        # A run that an earlier release began has no such reading.
        if self._follows_droop and (not stored or stored.purpose is Purpose.REFERENCE):
            place = stored.position if stored else likeliest_place(ledger.plan, self._task)
            self._consider_as_reference(self._take(Step(place, Purpose.REFERENCE), self._task))
        if not self._next_stored and restored_after_delay(ledger, self._task):
            raise StaleError("a fault delayed its first reading")

    def _watch_now(self, place: Point) -> None:
        """Bursts would lead a search astray and spoil a reference, so a watch that was put off may be needed sooner."""
        if self._unwatched and (not self._next_stored or self._next_stored.purpose is Purpose.WATCH):
            self._unwatched = False
            self._revise(Purpose.WATCH, self._take(Step(place, Purpose.WATCH), self._task).assessment)

    def _checked(self, step: Step) -> Taken:
        taken = self._take(step, self._task)
        self._close()
        return taken

    def _merits_a_check(self, step: Step) -> bool:
        """Before this step: where a droop would begin unseen, or a passing dip would mislead the search."""
        since, previous = self._count - self._checked_at, self._previous
        # A run that an earlier release began has no such check.
        if not (self._follows_droop and previous and since) or (self._next_stored and not self._next_stored.baseline):
            return False
        spell = self._log.spell(self._task.setup)
        return (
            (since >= _DROOP_EVERY and (not spell or spell.checks < _EARLY_CHECKS))
            or (since >= _TRIAL_EVERY and step.purpose is Purpose.FINAL and not self._weak.is_certain)
            # A search reads a point again at once when it was lower than its neighbours predict.
            or (since >= _DOUBT_EVERY and step == Step(previous.position, previous.purpose) and step.purpose.quick)
        )

    def _needs_following(self, step: Step) -> bool:
        if not (self._follows_droop and (spell := self._log.spell(self._task.setup))):
            return False
        due = not step.purpose.quick or self._count % (_TRIAL_EVERY if spell.trial_seconds else _DROOP_EVERY) == 0
        return due and bool(spell.trial_seconds or spell.changing)

    def _misled(self) -> bool:
        added_back = partial(self._log.added_back, self._task.setup)
        return self._follows_droop and any(
            abs(added_back(handed.moment).most_db - handed.added_db) > _MISLEADING_DB for handed in self._handed
        )

    def _measurand(self, via: Task, purpose: Purpose) -> Measurand:
        if (via.key, purpose) not in self._measurands:
            self._measurands[via.key, purpose] = via.measurand(self._ledger.plan.inputs, purpose)
        return self._measurands[via.key, purpose]

    def _take(self, step: Step, via: Task, baseline: int | None = None, wait: float = 0.0) -> Taken:
        measurand = self._measurand(via, step.purpose)
        if record := self._next_stored:
            self._next_stored = next(self._stored, None)
            if (record.purpose, record.position, record.baseline) != (step.purpose, tuple(step.position), baseline):
                raise StaleError("its stored steps do not fit the procedure")  # as after an upgrade
            reading = self._store.reading(record.id)
            assessment = assess(reading, measurand)
        else:
            if wait:
                self._ledger.bench.wait(wait)
            reading = self._read(step, via)
            assessment = assess(reading, measurand)
            seen = assessment.carriers
            summary = StepRecord(
                0,
                self._task.key,
                self._number,
                step.purpose,
                step.position,
                assessment.level,
                assessment.search_level,
                sum(1 << bit for bit, emission in enumerate(measurand.emissions[:63]) if emission.name in seen),
                blocked(assessment.findings),
                via.key if step.purpose is Purpose.REFERENCE else None,
                baseline,
            )
            record = self._store.add_step(summary, reading)
        if step.purpose is Purpose.SEARCH and shows_eut(record):
            self._last_strong = Taken(record, assessment, moment_of(record, reading))
        if not self._begun:
            self._log.begin(record, moment_of(record, reading, begun=True))
            self._begun = True
        self._ledger.on_step(self._task, record, reading)
        return Taken(record, assessment, moment_of(record, reading))

    def _read(self, step: Step, via: Task) -> Reading:
        ledger, steady = self._ledger, step.purpose is Purpose.SEARCH and self._log.is_steady(via.setup)
        if steady and (reading := ledger.read_earlier(via, step.position, self._glance)):
            self._weak.checked([step.position])
            self._is_there, self._homings = False, ledger.bench.homings  # the attempt that took it checked its position
            return reading
        reading, self._is_there = ledger.bench.measure(via, step), True
        self._check_after_homing()
        return reading

    def _via(self, record: StepRecord) -> Task:
        return self._ledger.journal.known[record.via or record.task]

    def _recalled(self, record: StepRecord) -> Taken:
        reading, measurand = self._store.reading(record.id), self._measurand(self._via(record), record.purpose)
        return Taken(record, assess(reading, measurand), moment_of(record, reading))

    def _held(self, baseline: Taken, check: Taken) -> bool:
        return held(baseline.assessment, check.assessment, self._drift.tolerance)

    def _inherited_reference(self) -> Taken | None:
        """The reference of this set-up's earlier tasks, unless a technician has withdrawn them all."""
        earlier = self._ledger.earlier_checks(self._task)
        by_id = {step.id: step for step in earlier}
        usable = [step for step in earlier if self._ledger.can_build_on(step, self._task)]
        for step in reversed(usable):
            if step.baseline is not None:
                baseline = self._recalled(by_id[step.baseline])
                if baseline.record in usable:
                    return baseline
                if self._held(baseline, check := self._recalled(step)):
                    return check
        return None

    def _look_at(self, reference: StepRecord, baseline: int | None = None, wait: float = 0.0) -> Taken:
        return self._take(Step(reference.position, Purpose.REFERENCE), self._via(reference), baseline, wait)

    def _check(self, wait: float = 0.0) -> None:
        if reference := self._reference:
            check, self._checked_at = self._look_at(reference.record, reference.record.id, wait), self._count
            self._weak.checked(handed.step.position for handed in self._handed)
            if not self._log.check(check.record, check.look, reference.look) and self._give_up_on_drift:
                raise DriftedError

    def _close(self) -> None:
        """A check that leaves no fall on trial."""
        self._check()
        while self._reference and (spell := self._log.spell(self._task.setup)) and spell.trial_seconds:
            self._check(spell.trial_seconds)

    def _glance(self, via: Task, position: Point) -> Assessment:
        """A reading that is not stored, and so is not replayed."""
        reading = self._ledger.bench.measure(via, Step(position, Purpose.REFERENCE))
        return assess(reading, self._measurand(via, Purpose.REFERENCE))

    def _check_after_homing(self) -> None:
        """Homing after a fault or a stop hides lost steps, and a run is often stopped to mend an EUT that sagged."""
        bench, last, tolerance = self._ledger.bench, self._last_strong, self._drift.tolerance / 2
        homed = self._homings != bench.homings and not self._ledger.plan.inputs.bench.by_hand
        if homed:
            self._ledger.ahead.doubt()
        if last and homed and fell(self._glance(self._task, last.record.position), last.assessment, tolerance):
            raise StaleError("its readings were lower before an interruption")
        self._homings = bench.homings

    def _confirm_position(self, conclusion: Conclusion | None = None) -> list[Finding]:
        """Home, and see that the task's highest point and the reference point read as they did just before."""
        ledger, task, reference = self._ledger, self._task, self._reference
        if task.kind != "exposure" or ledger.plan.inputs.bench.by_hand:
            return []
        records, followed = [handed.record for handed in self._handed], ledger.is_followed(task)
        result = (conclusion and conclusion.level) or 0.0
        if followed and ledger.marks and ledger.marks.vouch_for(task, records, result, self._glance):
            self._check_after_homing()
            return []
        flanked = followed or task.surface.distance > task.separation
        own = [(task, point) for point in witnesses(records, task.surface, with_flanks=flanked)]
        places = [(self._via(reference.record), reference.record.position)] if reference else []
        places += [place for place in own if place not in places]
        if not places:
            return []
        before = [self._glance(*place) for place in places]
        self._check_after_homing()
        latest: list[Assessment] = []

        def home_and_read() -> list[Assessment]:
            ledger.bench.forget_position()
            latest[:] = reversed([self._glance(*place) for place in reversed(places)])
            return list(latest)

        if not (change := shift_on_homing(before, home_and_read, self._drift.tolerance)):
            ledger.marks = Marks.of(task, {place[1]: latest[places.index(place)] for place in own}) or ledger.marks
            return []
        # A lower level now may be the EUT's own doing, and only an earlier task's reference would go on showing that.
        lower = fell(reference.assessment, latest[0], TOLERANCE_DB) if reference else change.db < 0
        if (self._inherits or not lower) and ledger.note_lost_steps(task, change.db):
            raise StaleError("the positioner had lost steps")
        return [lost_steps_finding(change.db)]

    def _await_eut(self) -> None:
        """The EUT may have paused. If it comes back at its old level, no earlier reading is in doubt."""
        if reference := self._reference:
            for wait in _PAUSE_WAITS:
                look = self._look_at(reference.record, wait=wait).look
                if self._log.as_expected(self._task.setup, look, reference.look):
                    self._weak.checked(handed.step.position for handed in self._handed if not wait)
                    return
                self._ledger.ahead.doubt()
            self._check()

    def _consider_as_reference(self, first: Taken) -> None:
        """A much stronger point takes over, once a second reading agrees and the old reference has held."""
        if self._task.swept and self._reference:
            return
        strongest = strength(self._reference.assessment) if self._reference else 0.0
        if can_be_reference(first.record) and strength(first.assessment) > _BETTER_REFERENCE * strongest:
            self._watch_now(first.record.position)
            second = self._look_at(first.record)
            # A preview is a full reading, which a quick one matches less closely.
            tolerance = self._drift.tolerance if first.record.purpose.quick else AGREEMENT_DB
            if held(first.assessment, second.assessment, tolerance):
                self._close()
                self._reference = second
            elif not self._reference and fell(first.assessment, second.assessment, tolerance):
                # The EUT fell right after it was first seen, and nothing later would show that.
                self._reference = first
                self._await_eut()
