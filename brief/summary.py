"""The first page, with the verdict, and the chapter of results (5.5)."""

from itertools import groupby

from ..sessions.results.measurements import Result
from ..standard.findings import Verdict, format_bounds, format_ratio
from ..standard.limits import Field
from ..standard.total_exposure import RULE, Total
from .checklist import Chapter
from .document import Banner, Contents, Heading, Paragraph, Row, Style, Styled, Table, Text, facts
from .draft import Blocks, Draft
from .findings import as_reported
from .other_limits import statement
from .signing import TITLE as SHEET
from .signing import open_items
from .wording import NONE, given, listed, local_time, margin, number, position, ratio, remarks, strong

TITLE = "RF exposure technical brief"
_ONLY_BOUNDS = ("bounds-straddle-limit", "too-few-points")
_MOST_LEFT_OUT = 2
_QUALIFICATIONS = ("within-uncertainty", "stricter-total", "few-points")  # findings that bear on the margin


def first_page(draft: Draft) -> Blocks:
    run, eut, report = draft.run, draft.session.eut, draft.session.report
    yield Heading(TITLE, 0)
    yield Paragraph(Styled("Nerve stimulation, 3 kHz to 10 MHz, measured according to RSS-102.NS.MEAS", "quiet"))
    yield _banner(draft)
    yield Paragraph(_statement(draft))
    if run.simulated:
        yield Paragraph(
            Styled("These readings are simulated. They say nothing of a real EUT: do not file them.", "bad")
        )
    if run.inputs.imported:
        yield Paragraph("The readings were taken by the laboratory without nsmeas, and imported from its table.")
    for finding in run.left_out_findings[:_MOST_LEFT_OUT]:
        yield Paragraph(Styled(as_reported(finding) or "", "bad"))
    if more := len(run.left_out_findings[_MOST_LEFT_OUT:]):
        yield Paragraph(Styled(f"{draft.reference(Chapter.FINDINGS)} has {more} more of this kind.", "bad"))
    for style, others in groupby(sorted(map(statement, run.other_limits), key=_style), _style):
        yield Paragraph(Styled(" ".join(other.text for other in others), style))
    if count := open_items(draft):
        text = f"{'One item is' if count == 1 else f'{count} items are'} open in all, on the sheet “{SHEET}”."
        if missing := sum(bool(item.lacking) for item in draft.checklist):
            lacks = f"{'one required item is' if missing == 1 else f'{missing} required items are'} missing"
            text = f"Not ready to file: {lacks} ({draft.reference(Chapter.CHECKLIST)}). {text}"
        yield Paragraph(Styled(text if missing else f"Not ready to sign. {text}", "bad"))
    yield facts(
        [
            ("Equipment under test", strong(eut.name)),
            ("Manufacturer", eut.manufacturer),
            ("Applicant", report.applicant),
            ("ISED certification number", given(eut.certification_number)),
            ("PMN", given(eut.pmn)),
            ("HVIN", given(eut.hvin)),
            ("HMN", given(eut.hmn)),
            ("Hardware and software", listed([eut.hardware_version, eut.software_version], "; ") or None),
            ("Test laboratory", given(report.laboratory.name)),
            ("Report number", report.number),
            ("Evaluation dates", evaluation_dates(draft)),
        ]
    )
    signers: list[Row] = [(person.name, person.role or "", "", "") for person in report.signatories]
    headings = ("Name", "Role", "Signature", "Date")
    yield Table(
        headings, (3, 3, 4, 2), signers or [("", "Tested by", "", ""), ("", "Approved by", "", "")], row_height=11
    )
    yield Contents()


def _style(text: Styled) -> Style:
    return text.style


def evaluation_dates(draft: Draft) -> str:
    times = [step.time for step in draft.run.steps] or [draft.run.journal.events[0].time]
    dates = listed((local_time(moment).date() for moment in (min(times), max(times))), " to ")
    undated = any(finding.rule == "readings-undated" for finding in draft.run.findings)
    return dates + " (the day of the import stands for readings without a date)" * undated


def _banner(draft: Draft) -> Banner:
    run, total = draft.run, draft.run.total_exposure_ratio
    settled = run.verdict is not Verdict.INCOMPLETE
    # A run that lacks nothing but narrower bounds has a margin too.
    bounded = not settled and {f.rule for f in run.findings if f.blocking} <= set(_ONLY_BOUNDS)
    bound = run.total_bounds and run.total_bounds[run.verdict is not Verdict.EXCEEDS]
    highest = {field: _highest(draft, field) for field in (Field.H, Field.E)}
    return Banner(
        str(run.verdict),
        [
            ("Worst TER" if settled or bounded else "TER so far", NONE if total is None else format_ratio(total)),
            (
                "Margin to the limit" if bound == total else "Margin of the bound",
                margin(bound) if bound and (settled or bounded) else NONE,
            ),
            *(
                (f"Highest {field} ratio", format_ratio(result.exposure_ratio or 0.0) if result else NONE)
                for field, result in highest.items()
            ),
        ],
    )


def _highest(draft: Draft, field: Field | None = None) -> Result | None:
    measured = [r for r in draft.run.results if r.level is not None and field in (None, r.field)]
    return max(measured, key=lambda result: result.exposure_ratio or 0.0, default=None)


def _statement(draft: Draft) -> str:
    run, worst = draft.run, _highest(draft)
    levels = f"the nerve-stimulation reference levels of RSS-102 for the {draft.session.environment} environment"
    text = {
        Verdict.COMPLIES: f"The EUT complies with {levels}: every total exposure ratio (TER) is at most 1.",
        Verdict.EXCEEDS: f"The EUT exceeds {levels}: a total exposure ratio (TER) is above 1. "
        "An assessment against the basic restrictions is due (4.4.2).",
        Verdict.INCOMPLETE: f"This assessment does not show compliance with {levels}.",
    }[run.verdict]
    if run.status != "finished":
        text += " The run is still going." if run.status == "running" else " The run was interrupted."
    if any(finding.blocking for finding in run.findings):
        text += f" {draft.reference(Chapter.FINDINGS)} lists what is missing or not valid."
    if worst and worst.level:
        how = {"estimate": "an estimated ", "average": "a spatial average of "}.get(worst.method, "")
        unit = worst.task.field.unit
        text += (
            f" The highest ratio is that of the {worst.field}-field ({worst.condition}, {worst.side}): "
            f"{how}{number(worst.level)} {unit} against {worst.task.limit:g} {unit}."
        )
    elif worst:
        text += " No reading rose above the sensitivity level."
    if (bounds := run.total_bounds) and bounds[0] != bounds[1]:
        text += f" The worst TER's bounds are {format_bounds(*bounds)}, and they decide the verdict."
    return listed([text, *(as_reported(f) for f in run.findings if f.rule in _QUALIFICATIONS)], " ")


def results(draft: Draft) -> Blocks:
    yield draft.chapter(Chapter.RESULTS)
    rows: list[Row] = []
    for condition in (condition for condition in draft.session.conditions if condition.decides):
        rows.append([strong(condition.name)])
        rows += map(_result_row, draft.results_of(condition.name))
        for why in dict.fromkeys(condition.inaccessible.values()):
            sides = listed(side for side, reason in condition.inaccessible.items() if reason == why)
            rows.append([Styled(f"Not accessible ({sides}): {why}", "quiet")])
    columns = [
        draft.side_column(5.0),
        ("Field", 1.2),
        ("Level", 2.4),
        ("Limit", 1.8),
        ("Ratio", 1.4),
        ("At x, y, z (mm)", 4.4),
        ("Remarks", 5.4),
    ]
    yield draft.table("Exposure ratios. Levels are RMS.", columns, rows, right=(2, 3, 4, 5))
    if any(result.below_sensitivity for result in draft.run.results):
        text = "A level in brackets is the highest reading of a result with no component above the sensitivity level."
        yield Paragraph(Styled(text, "quiet"))
    yield from _totals(draft)


def _result_row(result: Result) -> Row:
    unit = result.task.field.unit
    level = NONE if result.level is None else f"{number(result.level)} {unit}"
    if result.below_sensitivity:
        level = f"({number(result.highest_reading, 3)} {unit})"
    limit = f"{result.task.limit:g} {unit}"
    return [
        result.side,
        result.field,
        level,
        limit,
        ratio(result.exposure_ratio),
        position(result.position),
        remarks(result),
    ]


def _totals(draft: Draft) -> Blocks:
    if elsewhere := draft.session.total_exposure.elsewhere:
        columns = [("Transmitter", 3), ("Source", 6), ("Basic restriction", 2.2), ("E", 1.2), ("H", 1.2)]
        rows: list[Row] = [[e.transmitter, e.source, *map(ratio, (e.basic_restriction, e.e, e.h))] for e in elsewhere]
        yield draft.table(
            "Ratios that were assessed elsewhere, as entered by the laboratory.", columns, rows, (2, 3, 4)
        )
    if draft.run.totals:
        columns = [("Transmitters", 3.4), ("Σ ER(basic restriction)", 3), ("Σ ER_E", 3), ("Σ ER_H", 3), ("TER", 1.4)]
        caption = f"{RULE}, for the transmitters that can operate together."
        yield draft.table(caption, columns, [_total_row(draft, total) for total in draft.run.totals], (1, 2, 3, 4))


def _total_row(draft: Draft, total: Total) -> Row:
    def added(values: list[float]) -> Text:
        terms = [format_ratio(value) for value in values if value]
        return f"{' + '.join(terms)} = {format_ratio(sum(values))}" if len(terms) > 1 else format_ratio(sum(values))

    basic = [term.basic_restriction for term in total.terms]
    sums = [added(basic) if any(basic) else NONE]
    for field, values in ((Field.E, [t.e for t in total.terms]), (Field.H, [t.h for t in total.terms])):
        sums.append(added(values) if any(values) or _highest(draft, field) else Styled("not measured", "missing"))
    return [" + ".join(total.transmitters), *sums, ratio(total.ratio)]
