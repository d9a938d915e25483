"""The results against limits other than nerve stimulation, and their working."""

from collections.abc import Iterator
from itertools import groupby

from ..numerics.units import format_frequency, format_length
from ..sessions.results.other_limits import OtherLimits
from ..sessions.results.other_ratings import OtherResult
from ..standard.findings import format_bounds
from ..standard.frequency_range import format_band
from ..standard.limit_sets.rating import Standing
from ..standard.limits import Field
from .checklist import Chapter
from .document import Paragraph, Row, Styled, facts
from .draft import Blocks, Draft
from .findings import COLUMNS, finding_rows
from .wording import NONE, exact_ratio, listed, number, position, ratio, strong

_NO_FIGURE = {None: "bounds only", 0.0: "below sensitivity"}
_SHOWN = 1e-3  # of the sum: smaller shares are given as one


def statement(other: OtherLimits) -> Styled:
    return Styled(other.statement, "bad" if other.standing is Standing.EXCEEDED else "plain")


def other_limits(draft: Draft) -> Blocks:
    for other in draft.run.other_limits:
        yield draft.section(other.limits.title)
        yield Paragraph(statement(other))
        yield facts(
            [
                ("Basis", f"{other.limits.basis} Max-hold levels stand in for a time average, and no limb is relaxed."),
                ("Limits, with f in MHz", _limits(draft, other)),
            ]
        )
        columns = [draft.side_column(5.0), ("Field", 1.2), ("Distance", 2), ("Ratio", 1.8), ("Bounds", 3.6)]
        columns += [("At x, y, z (mm)", 4.4), ("Remarks", 3.4)]
        working = draft.reference(Chapter.MEASUREMENTS)
        caption = (
            f"Ratios against the {other.limits.title}. They take no part in the verdict. {working} has the working."
        )
        yield draft.table(caption, columns, [*_rows(draft, other)], right=range(2, 6))
        if rows := finding_rows(other.findings):
            caption = f"Findings on the {other.limits.title}. One that blocks keeps them from being shown to be met."
            yield draft.table(caption, COLUMNS, rows)


def _limits(draft: Draft, other: OtherLimits) -> str:
    return "\n".join(
        f"{field}, {format_band(summation.band)}: {summation.formula}"
        for field in (Field.H, Field.E)
        for summation in other.limits.summations(field, draft.session.environment)
    )


def _rows(draft: Draft, other: OtherLimits) -> Iterator[Row]:
    for condition, results in groupby(other.results, lambda result: result.task.condition):
        yield [strong(condition)]
        for result in results:
            task, rating = result.task, result.rating
            start = [task.side, str(task.field), format_length(task.separation)]
            if not rating:
                yield [*start, Styled("not measured", "missing")]
                continue
            remark = listed([_NO_FIGURE.get(rating.ratio), "not valid" * (not result.valid)])
            figures = [ratio(rating.ratio), format_bounds(rating.low, rating.high), position(result.position)]
            yield [*start, *figures, Styled(remark, "plain" if result.valid else "missing")]
        measured = {result.task.field for result in draft.results_of(condition)}
        for field in sorted(measured - {r.task.field for r in other.results if r.task.condition == condition}):
            where = draft.reference(Chapter.CONDITIONS)
            yield [
                Styled(f"{field} has no limit in the reduced range. {where} has the evidence for that range.", "quiet")
            ]
    for transmitter, given in other.elsewhere:
        yield [strong(f"Transmitter {transmitter}, as assessed elsewhere")]
        yield ["", "", "", ratio(given), "", "", ""]
    if other.bounds:
        yield [strong("Total"), "", "", ratio(other.exposure_ratio), format_bounds(*other.bounds), "", ""]


def other_working(draft: Draft, condition: str) -> Blocks:
    columns = [draft.side_column(3.4), ("Field", 1), ("Frequency", 2), ("Level", 2.4), ("Threshold", 2), ("Limit", 2)]
    columns += [("Power", 1.2), ("Share", 2)]
    for other in draft.run.other_limits:
        if rows := [row for result in other.results if result.task.condition == condition for row in _working(result)]:
            caption = (
                f"Working for the {other.limits.title}. A level above its threshold has the share "
                "(level ÷ limit) to the power given."
            )
            yield draft.table(caption, columns, rows, right=range(2, 8))


def _working(result: OtherResult) -> Iterator[Row]:
    rating, task = result.rating, result.task
    if not (rating and rating.ratio is not None and rating.terms):
        return
    counted, start = [term for term in rating.terms if term.counted], [task.side, str(task.field)]
    shown = [term for term in counted if term.share >= _SHOWN * rating.ratio]
    for term in shown or [max(rating.terms, key=lambda term: term.share)]:
        levels = [f"{number(term.magnitude, 5)} {task.field.unit}", number(term.threshold), number(term.limit, 5)]
        share = number(term.share) if term.counted else NONE
        yield [*start, format_frequency(term.frequency), *levels, str(term.power), share]
        start = ["", ""]
    rest = sum(term.share for term in counted if term not in shown)
    remarks = [
        rest and f"with {number(rest, 2)} from {len(counted) - len(shown)} weaker",
        result.gain != 1 and f"the levels being the plane's × {number(result.gain)}",
    ]
    yield ["", "", strong(listed([f"Sum of shares = {exact_ratio(rating.ratio)}", *remarks]))]
    for term in (term for term in result.unseen if term.share > _SHOWN * max(rating.ratio, 1)):
        unit = task.field.unit
        text = (
            f"The upper bound adds {number(term.share)} for what could go unseen: {number(term.magnitude)} {unit} at "
            f"{format_frequency(term.frequency)}, against {number(term.limit)} {unit}."
        )
        yield ["", "", Styled(text, "quiet")]
