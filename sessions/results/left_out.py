"""What the readings of a condition without ns say of the nerve-stimulation assessment.

They enter no total, so they never make a run exceed. But 5.4.1 asks for the worst case of the space that a user can
reach, and a valid reading in that space can show that the assessment missed it.
"""

from collections.abc import Callable, Iterator, Sequence

from ...numerics.units import format_length
from ...procedures.scans.surface_scan import AGREEMENT_DB
from ...standard.emissions import Domain
from ...standard.findings import Finding, blocker, format_ratio, note
from ...standard.limits import SENSITIVITY
from ...standard.total_exposure import Contribution, totals
from ..inputs.session_file import Session
from .measurements import Result
from .review import about

TotalWith = Callable[[Contribution], float]


def check_left_out(
    session: Session, left_out: Sequence[Result], assessed: Sequence[Result], total_with: TotalWith
) -> Iterator[Finding]:
    """`total_with` is the total of the assessment's lower bounds, with one more contribution."""
    for result in left_out:
        alike = _comparable(session, result, assessed)
        reached = [own for own in alike if own.task.separation <= result.task.separation]
        shown = (_contradiction(session, result, own, assessed, total_with) for own in reached if result.valid)
        at = f"{result.task.label}, at {format_length(result.task.separation)}"
        if what := next(filter(None, shown), None):
            message = (
                f"{what}. That condition enters no total, but it shows that the NS assessment missed a worse case. "
                "Assess its state for NS too or, if the set-up was at fault, start a new run."
            )
            yield about(at, blocker("5.4.1", "contradicts-ns", message))
        elif (ratio := result.exposure_ratio or 0.0) > 1:
            message = (
                f"the reading is {format_ratio(ratio)} times the NS reference level. It takes no part in the verdict, "
                f"since {_why_not(result, alike, reached)}."
            )
            yield about(at, note("4.2", "above-ns-limit", message))


def _why_not(result: Result, alike: Sequence[Result], reached: Sequence[Result]) -> str:
    if not alike:
        return "no NS condition has this side, with these transmitters and this use of the source"
    if not reached:
        return f"it is nearer than the NS separation of {format_length(min(own.task.separation for own in alike))}"
    if not result.valid:
        return "it is not valid"
    return "it shows no excess with its bounds and the NS result's own domain, body region and averaging"


def _comparable(session: Session, result: Result, assessed: Sequence[Result]) -> list[Result]:
    """Of the same side and field. A state or an installation that has its own NS separation is held to that."""
    condition = session.condition(result.condition)
    measured = {name for own in assessed for name in session.transmitters_in(session.condition(own.condition))}
    alike = [
        own
        for own in assessed
        if (own.side, own.field) == (result.side, result.field)
        and session.condition(own.condition).source == condition.source
        and session.transmitters_in(condition) <= measured
    ]
    for key in ("installation", "state"):
        alike = [own for own in alike if getattr(own.task.setup, key) == getattr(result.task.setup, key)] or alike
    return alike


def _contradiction(
    session: Session, result: Result, own: Result, assessed: Sequence[Result], total_with: TotalWith
) -> str | None:
    if not (result.bounds and own.bounds):
        return None
    # Equation 8 reads a sine up to √2 above its spectrum.
    peaks = result.domain == Domain.TIME and own.domain == Domain.FREQUENCY
    level, unit = result.bounds[0] * result.task.limit / (2**0.5 if peaks else 1), result.task.field.unit
    ratio = level * _averaged(own) / _averaged(result) / own.task.limit
    transmitters = session.transmitters_in(session.condition(result.condition))
    read = f"{result.level:.4g} {unit} was read"
    named = f"{own.condition} ({own.level:.4g} {unit} at {format_length(own.task.separation)})"
    total = total_with(Contribution(transmitters, **{result.field.lower(): ratio}))
    if total > max(total_with(Contribution(transmitters)), 1):
        return f"{read}, no nearer than {named}, which would put the total at {format_ratio(total)}"
    if result.task.separation > own.task.separation and level > _highest(session, assessed, own.field):
        return f"{read}, farther away than {named} and above every NS result, so it is higher still at that distance"
    return None


def _averaged(result: Result) -> float:
    """The result as a share of its surface's maximum."""
    [part, *_] = result.parts
    return min(part.level / part.restored_level, 1) if result.method == "average" and part.level else 1.0


def _highest(session: Session, assessed: Sequence[Result], field: str) -> float:
    """The most that the assessment allows for, with all transmitters on, and room for two readings to differ."""
    levels = [
        Contribution(
            session.transmitters_in(session.condition(own.condition)),
            h=max(own.bounds[1] * own.task.limit / _averaged(own), own.highest_reading or 0.0, SENSITIVITY),
        )
        for own in assessed
        if own.field == field and own.bounds
    ]
    return float(totals(levels)[0].ratio * 10 ** (AGREEMENT_DB / 20))
