"""How far the true level may lie from a result, and what that means for the verdict."""

from collections.abc import Iterator
from enum import Enum
from math import isfinite, isnan, log10
from typing import NamedTuple

from ...numerics.arrays import Point
from ...procedures.conclusion import Conclusion, HiddenPart, ImportedSearch, SparseSearch
from ...standard.findings import Finding, blocker, format_ratio, note
from ...standard.geometry import Box
from ...standard.touch import averaging_loss
from ...standard.touch_result import SurfaceEstimate
from ..inputs.load import Inputs
from ..planning.clients import occupied
from ..planning.plan import Task
from ..planning.touch import shallowest_antenna, smallest_antenna


class Doubt(Enum):
    """Why a result has bounds, with what would narrow them."""

    ESTIMATE = (
        "Measure closer with a smaller probe or under waiver b, declare each antenna's `centre` and `depth`, lower "
        "the bench's `distance_error`, or assess this side by simulation (RSS-102.NS.SIM)."
    )
    ONE_LINE = "Read the whole of the nearest plane, and not one line: `nsmeas check --sheet` lists the points."
    NEARER = "It was read nearer than the separation. Read it at the separation."
    BARE_TOP = "Add a condition with `source: energised`, which measures the bare top from close by, at full power."
    FEW_POINTS = "Measure again with a finer `search: pitch` or, on a side, with `search: method: adaptive`."
    WAIVER = "The probe is closer than equation 1 allows, and averages the field over its antenna. Use a smaller one."
    HIDDEN = "Raise the EUT or move the obstacle that hides a part of this side."
    NOISE = "The probe is weak at low frequencies. Use a preamplifier, a quieter scope or a flat probe."
    DROOP = "The EUT's output fell during an earlier set-up. Restore it, and measure this again."


class Margins(NamedTuple):
    """Below and above the level, in V/m or A/m. `doubt` is the cause of the widest."""

    below: float = 0.0
    above: float = 0.0
    doubt: Doubt | None = None


def has_numbers(conclusion: Conclusion) -> bool:
    """A NaN would drop out of a maximum unseen. A bound may be infinite."""
    estimate = conclusion.estimate
    surfaces = [surface for surface in (estimate.surface, estimate.bare) if surface] if estimate else []
    levels = [conclusion.level or 0.0, *(surface.level for surface in surfaces)]
    bounds = [bound for surface in surfaces for bound in (surface.low, surface.high)]
    bounds += [
        part.bound for part in (conclusion.search, conclusion.hidden) if isinstance(part, SparseSearch | HiddenPart)
    ]
    return all(map(isfinite, levels)) and not any(map(isnan, bounds))


def margins_of(
    inputs: Inputs, task: Task, conclusion: Conclusion, level: float, position: Point, late: float, carried: float
) -> Margins:
    """`late` is the factor for droop that the conclusion lacks, and `carried` the one that was assumed, not seen."""
    low, highs = level, {}
    if conclusion.estimate and (surface := conclusion.estimate.surface):
        doubt = Doubt.ONE_LINE if conclusion.estimate.method == "line" else Doubt.ESTIMATE
        low, highs[doubt] = late * surface.low, late * surface.high
    if isinstance(conclusion.search, SparseSearch):
        highs[Doubt.FEW_POINTS] = late * conclusion.search.bound
    if conclusion.hidden:
        highs[Doubt.HIDDEN] = late * conclusion.hidden.bound
    high = max([level, *highs.values()])
    widths = {doubt: bound - level for doubt, bound in highs.items()} | {Doubt.DROOP: low - low / carried}
    if isinstance(conclusion.search, ImportedSearch) and conclusion.search.least is not None:
        low, widths[Doubt.NEARER] = conclusion.search.least, level - conclusion.search.least
    if task.waiver and not conclusion.estimate:
        gap = occupied(inputs.session.eut, task.setup.client).gap(Box(position, position))
        size = inputs.probes[task.probe].entry.antenna_size
        loss = averaging_loss(size, gap + shallowest_antenna(inputs, task), smallest_antenna(inputs, task))
        high, widths[Doubt.WAIVER] = high * loss, high * (loss - 1)
    doubt = max(widths, key=widths.__getitem__)
    return Margins(max(level - low / carried, 0.0), high - level, doubt if widths[doubt] > 0 else None)


def with_noise(margins: Margins, share: float, level: float) -> Margins:
    """A `share` of the worst reading was taken for noise, and may have been field."""
    more = share * level
    return Margins(margins.below, margins.above + more, Doubt.NOISE if more > margins.above else margins.doubt)


def bare_margins(conclusion: Conclusion, bare: SurfaceEstimate, late: float, carried: float) -> Margins:
    """What an obstacle hides may lie over the bare top as well as over the client."""
    hidden = conclusion.hidden.bound * bare.level / conclusion.level if conclusion.hidden and conclusion.level else 0.0
    high, doubt = (hidden, Doubt.HIDDEN) if hidden > bare.high else (bare.high, Doubt.BARE_TOP)
    return Margins(late * (bare.level - bare.low / carried), late * (high - bare.level), doubt)


def check_bounds(low: float, high: float, subject: str, doubt: Doubt | None) -> Iterator[Finding]:
    """`low` and `high` are the totals of the bounds. `subject` is the result that reaches highest, by its `doubt`."""
    if low > 1 or not doubt:
        return
    if doubt is Doubt.FEW_POINTS:
        what = f"A search with few points can miss a narrow peak. The total could be up to {format_ratio(high)}"
        if high <= 1:
            yield note("5.4.1", "few-points", f"{what}, which still complies.")
        else:
            yield blocker("5.4.1", "too-few-points", f"{what}. {doubt.value}")
    elif not high <= 1:
        yield blocker(
            "5.3.1",
            "bounds-straddle-limit",
            f"The total lies between {format_ratio(low)} and {format_ratio(high)}, so the readings show neither that "
            f"the EUT complies nor that it exceeds. To comply, the upper bound must fall by {20 * log10(high):.1f} dB. "
            f"Begin with {subject}. {doubt.value}",
        )
