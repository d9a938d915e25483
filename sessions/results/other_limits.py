"""A run's readings against the limits other than nerve stimulation. Nothing here bears on the verdict."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

from ...numerics.units import format_length
from ...standard.findings import Finding, blocked
from ...standard.limit_sets import LimitSet
from ...standard.limit_sets.limit_set import larger_at_each_frequency
from ...standard.limit_sets.rating import Rating, Standing, statement
from ...standard.limits import Field
from ...standard.total_exposure import Contribution, totals
from ..inputs.load import Inputs
from ..planning.plan import Task
from .measurements import Result, lower_again
from .other_ratings import OtherResult, ReadingOf, rate
from .review import about, check_sensitivity, states_left_out

_LOW_READINGS = (
    "probe-saturated",
    "dead-axis",
    "read-too-far",
    "touch-few-samples",
    "touch-line-rises",
    "bare-top-missing",
    "table-in-the-way",
)


@dataclass(frozen=True)
class OtherLimits:
    """Every condition that names one set of limits."""

    limits: LimitSet
    inputs: Inputs
    results: tuple[OtherResult, ...]
    findings: tuple[Finding, ...]

    def by_side(self, results: Sequence[OtherResult]) -> Iterator[tuple[Task, dict[Field, Rating]]]:
        """Where the set adds the two fields, their sum stands as H."""
        sides: dict[tuple[str, str], list[OtherResult]] = defaultdict(list)
        for result in results:
            sides[result.task.condition, result.task.side].append(result)
        for group in sides.values():
            ratings = {result.task.field: result.rating for result in group if result.rating}
            if self.limits.adds_fields and ratings:
                ratings = {Field.H: _both_fields(list(ratings.values()))}
            yield group[0].task, ratings

    @property
    def elsewhere(self) -> list[tuple[str, float]]:
        """Each transmitter's ratio, as the lab entered it."""
        entries, name = self.inputs.session.total_exposure.elsewhere, self.limits.name
        return [(entry.transmitter, entry.limits[name]) for entry in entries if name in entry.limits]

    def _total(self, results: Sequence[OtherResult], figure: Callable[[Rating], float | None]) -> float | None:
        session = self.inputs.session
        contributions = [
            Contribution(session.transmitters_in(session.condition(task.condition)), **{field.lower(): value})
            for task, ratings in self.by_side(results)
            for field, rating in ratings.items()
            if (value := figure(rating)) is not None
        ]
        given = [Contribution(frozenset([name]), basic_restriction=ratio) for name, ratio in self.elsewhere]
        contributions += given if contributions else []
        return max((total.ratio for total in totals(contributions, session.total_exposure.together)), default=None)

    @cached_property
    def exposure_ratio(self) -> float | None:
        """The worst total over the transmitters that can operate together, of the results that give a figure."""
        return self._total(self.results, lambda rating: rating.ratio)

    @cached_property
    def bounds(self) -> tuple[float, float] | None:
        low, high = self._total(self.results, lambda r: r.low), self._total(self.results, lambda r: r.high)
        return None if low is None or high is None else (low, high)

    def _least(self, results: Sequence[OtherResult]) -> float:
        return self._total(results, lambda rating: rating.low) or 0.0

    @cached_property
    def standing(self) -> Standing:
        if self._least([result for result in self.results if result.valid]) > 1:
            return Standing.EXCEEDED
        return (
            Standing.WITHIN
            if self.bounds and self.bounds[1] <= 1 and not blocked(self.findings)
            else Standing.UNDECIDED
        )

    @property
    def statement(self) -> str:
        """It says where and in which states, since another limit need not be assessed wherever NS is."""
        ratings = [result.rating for result in self.results if result.rating]
        figure: float | str | None = self.exposure_ratio
        if figure == 0 and all(rating.ratio == 0 for rating in ratings):
            figure = "no emission is above the sensitivity level"
        said = statement(self.limits, self.standing, figure, self.bounds, self._scope())
        said += " Some readings give bounds only." * (figure is not None and any(r.ratio is None for r in ratings))
        states = states_left_out(self.inputs.session, self.limits)
        return f"{said} They were not assessed in {_states(states)}." if states else said

    def _scope(self) -> str:
        """An excess is put down to the conditions that exceed by themselves, if any do."""
        session = self.inputs.session
        conditions = session.under(self.limits.name).conditions
        if self.standing is Standing.EXCEEDED:
            valid = {c.name: [r for r in self.results if r.valid and r.task.condition == c.name] for c in conditions}
            conditions = tuple(c for c in conditions if self._least(valid[c.name]) > 1) or conditions
        distances: dict[str, list[float]] = defaultdict(list)
        for condition in conditions:
            own = [result.task.separation for result in self.results if result.task.condition == condition.name]
            distances[condition.state_name] += own or [condition.separation]
        states: dict[str, list[str]] = defaultdict(list)
        for state, own in distances.items():
            at = f"at {_and([format_length(distance) for distance in sorted(own)])}"
            states["over the zones" if session.eut.profile.zoned else at].append(state)
        return ", and ".join(f"{where} in {_states(names)}" for where, names in states.items())

    def to_json(self) -> dict[str, Any]:
        return {
            "limits": self.limits.name,
            "exposure_ratio": self.exposure_ratio,
            "bounds": self.bounds and list(self.bounds),
            "standing": str(self.standing),
            "results": [_result_json(result, result.rating) for result in self.results if result.rating],
            "findings": [asdict(finding) for finding in self.findings],
        }


def _and(names: Sequence[str]) -> str:
    *others, last = dict.fromkeys(names)
    return f"{', '.join(others)} and {last}" if others else last


def _states(names: Sequence[str]) -> str:
    return f"the state{'s' * (len(names) > 1)} {_and(names)}"


def _result_json(result: OtherResult, rating: Rating) -> dict[str, Any]:
    return {
        "condition": result.task.condition,
        "side": result.task.side,
        "field": str(result.task.field),
        "state": result.task.setup.state,
        "separation_mm": round(1e3 * result.task.separation, 3),
        "exposure_ratio": rating.ratio,
        "bounds": [rating.low, rating.high],
        "position_mm": [round(1e3 * value, 3) for value in result.position or ()],
        "valid": result.valid,
    }


def _both_fields(ratings: Sequence[Rating]) -> Rating:
    """Each field's maximum is taken wherever it lies, which cannot read low."""
    if len(ratings) == 1:
        return ratings[0]
    one, other = ratings
    if one.ratio is None or other.ratio is None:
        known = one.ratio if other.ratio is None else other.ratio
        return Rating(known or None, max(one.low, other.low), one.high + other.high)
    ratio = larger_at_each_frequency(one.terms, other.terms)
    once = one.ratio + other.ratio - ratio
    return Rating(ratio, max(one.low + other.low - once, one.low, other.low), one.high + other.high - once)


def assess_other(
    limits: LimitSet, inputs: Inputs, results: Sequence[Result], of_the_run: Sequence[Finding], reading_of: ReadingOf
) -> OtherLimits:
    """`results` are those of the conditions that name the set. `of_the_run` holds for them all."""
    rated, before, subjects = [], [], defaultdict(list)
    for result in results:
        # A field that has no limit in the reduced range still has to show that nothing lies outside it.
        own = [*check_sensitivity(inputs, limits, result.task)]
        if cases := rate(limits, inputs, result, reading_of):
            rated.append(cases[0])
            before.append(cases[1])
            own = [*cases[0].findings]
        said = {finding.rule for finding in own}
        for finding in (*own, *(f for f in _carried(inputs, result) if f.blocking or f.rule not in said)):
            subjects[finding].append(result.task.label)
    findings = [*of_the_run, *(about(_named(of, rated), f) for f, of in subjects.items())]
    now, then = (OtherLimits(limits, inputs, tuple(each), ()).bounds for each in (rated, before))
    if now and then and then[1] > 1 >= now[1]:
        fallen = [one.task.label for one, other in zip(rated, before, strict=True) if one.rating != other.rating]
        findings.append(lower_again("; ".join(fallen), then[1]))
    ordered = sorted(dict.fromkeys(findings), key=lambda finding: not finding.blocking)
    return OtherLimits(limits, inputs, tuple(rated), tuple(ordered))


def _carried(inputs: Inputs, result: Result) -> Iterator[Finding]:
    """The readings' own findings. The notes of an NS result already stand among the run's."""
    for finding in result.findings:
        if finding.blocking or _reads_low(result, finding):
            yield replace(finding, blocking=True)
        elif finding.rule == "lower-again" or not inputs.session.condition(result.condition).decides:
            yield finding


def _named(labels: Sequence[str], results: Sequence[OtherResult]) -> str:
    for name, fields in (("result", set(Field)), *((f"{field} result", {field}) for field in Field)):
        if len(labels) > 1 and set(labels) == {result.task.label for result in results if result.task.field in fields}:
            return f"Every {name}"
    return "; ".join(labels)


def _reads_low(result: Result, finding: Finding) -> bool:
    """Above the NS limit these do not block, since the reading has shown enough. Another limit may be higher."""
    return (result.exposure_ratio or 0.0) > 1 and finding.rule in _LOW_READINGS
