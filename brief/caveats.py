"""What the software took on trust. The lab checks each against its own documents, and records that it has."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ..sessions.results.records import Task, events, fold
from ..sessions.results.run import StoredRun
from ..standard.limit_sets import LIMIT_SETS
from ..standard.total_exposure import RULE
from .checklist import is_estimated
from .wording import listed

_KEYS = ("reference-levels", "total-exposure", "figures", "curve-fitting", "instruments")


@dataclass(frozen=True)
class Caveat:
    """`checked` is the lab's record, from `report: checked` under the `key`."""

    key: str
    title: str
    text: str
    checked: str | None


def instruments_used(run: StoredRun) -> dict[str, events.InstrumentRecord]:
    """By role: the identity, settings and unconfirmed facts, as last recorded."""
    return {role: found for event in run.journal.sittings for role, found in event.instruments.items()}


def caveats_of(run: StoredRun, tasks: Sequence[Task]) -> list[Caveat]:
    records = {fold(key): text for key, text in run.inputs.session.report.checked.items()}
    return [Caveat(key, title, text, records.get(fold(key))) for key, title, text in _taken_on_trust(run, tasks)]


def unknown_keys(checked: Mapping[str, str]) -> Iterator[str]:
    known = [*_KEYS, *(name for name, limits in LIMIT_SETS.items() if limits.to_confirm)]
    for key in checked:
        if fold(key) not in map(fold, known):
            yield f"`report: checked` has no point named {key}, so it records nothing. Use {', '.join(known)}."


def _taken_on_trust(run: StoredRun, tasks: Sequence[Task]) -> Iterator[tuple[str, str, str]]:
    session = run.inputs.session
    yield (
        "reference-levels",
        "The reference levels",
        "The standard's table 2 gives 90 A/m. The other three, 83 V/m, 170 V/m and 180 A/m, belong to RSS-102 and "
        "Safety Code 6, and were confirmed in secondary sources only. Check them against RSS-102.",
    )
    yield (
        "total-exposure",
        "The rule for the total exposure ratio",
        f"The brief uses {RULE}. The standard refers to section 8 of RSS-102, against which this rule has not been "
        "checked. Check it there.",
    )
    averaged = {
        field for condition in session.conditions if condition.averaging for field in condition.averaging.fields
    }
    figures = [
        "d_ant, taken as the distance from the EUT's antenna to the probe's measurement centre (figure 1)",
        "E" in averaged and "the heights of figure B1",
        "H" in averaged and "the points of figure B2",
        *session.eut.profile.figures,
    ]
    yield (
        "figures",
        "The standard's figures",
        "The software was written from the standard's text without its figures. "
        f"Check against them: {listed(figures, '; ')}.",
    )
    if any(map(is_estimated, tasks)):
        yield (
            "curve-fitting",
            "The notices on curve fitting",
            "Only the first parts of notices 2024-DRS0004 and 2024-DRS0014 were at hand, so the rule that chooses a "
            "curve is the software's own. The estimate over the whole surface goes beyond the notices, and has been "
            "tested on simulated devices only. Check the rule against the notices, and that ISED accepts the estimate.",
        )
    for limits in (other.limits for other in run.other_limits):
        if limits.to_confirm:
            yield limits.name, f"The {limits.title}", limits.to_confirm
    used = instruments_used(run)
    if assumed := [
        f"{role.capitalize()}: {' '.join(used[role].unconfirmed)}" for role in used if used[role].unconfirmed
    ]:
        text = "The software could not confirm these by reading back. Check them against the instruments' manuals."
        yield "instruments", "The instruments' behaviour", "\n".join([text, *assumed])
