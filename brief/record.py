"""The uncertainty, and the closing annexes: the record of the run, the checklist and the certificates."""

from collections.abc import Sequence
from dataclasses import fields
from importlib.metadata import version

from ..numerics.units import format_duration, format_frequency
from ..sessions.results.records import events, instruction
from ..standard.uncertainty import COVERAGE_FACTOR, Budget
from .checklist import Chapter, Item
from .document import TEXT_WIDTH, Paragraph, Pictures, Row, Styled, facts
from .draft import Blocks, Draft
from .wording import MISSING, NONE, listed, local_time, strong

_MOST_FAULTS = 30
_CERTIFICATE = (TEXT_WIDTH - 3, 210.0)


def uncertainty(draft: Draft) -> Blocks:
    yield draft.chapter(Chapter.UNCERTAINTY)
    text = "The uncertainty is reported, and does not move the verdict."
    if not draft.session.uncertainty:
        text += " The laboratory has added no contributions, so this budget covers the probes' own figures only."
    yield Paragraph(text)
    probes: dict[Budget, list[str]] = {}
    for probe in draft.probes:
        probes.setdefault(draft.run.budget(probe.name), []).append(probe.name)
    columns = [("Contribution", 6), ("Value (dB)", 2), ("Distribution", 2.2), ("Divisor", 1.6), ("Standard (dB)", 2.3)]
    for budget, names in probes.items():
        rows: list[Row] = [
            [c.name, f"{c.half_width_db:.2f}", str(c.distribution), f"{c.divisor:.3f}", f"{c.standard_db:.3f}"]
            for c in budget.contributions
        ]
        combined, expanded = (f"{budget.combined_db:.3f}", f"{budget.expanded_db:.2f}") if rows else (NONE, NONE)
        rows.append(["Combined, as the root sum of squares", "", "", "", combined])
        rows.append([strong(f"Expanded, k = {COVERAGE_FACTOR}"), "", "", "", strong(expanded)])
        yield draft.table(
            f"Budget for probe{'s' * (len(names) > 1)} {listed(names)}.", columns, rows, right=range(1, 5)
        )


def _course(draft: Draft) -> Blocks:
    journal = draft.run.journal
    labels = {key: task.label for key, task in journal.known.items()}
    changes = {instruction(change.name, task.setup) for task in journal.tasks for change in fields(task.setup)}
    at_points = [event for event in journal.of_kind(events.Prompted) if event.instruction not in changes]
    unlisted: dict[str, Sequence[events.Event]] = {
        "Other prompts": at_points,
        "Further faults": journal.of_kind(events.StepFault)[_MOST_FAULTS:],
    }
    left_out = {id(event) for group in unlisted.values() for event in group}
    rows: list[Row] = [
        [f"{local_time(event.time):%Y-%m-%d %H:%M:%S}", listed([labels.get(getattr(event, "task", "")), text], ": ")]
        for event in journal.events
        if id(event) not in left_out and (text := _told(event))
    ]
    rows += [["", f"{name}, stored with the run: {len(group)}."] for name, group in unlisted.items() if group]
    zone = f"{local_time(journal.events[0].time):%z}"
    yield draft.table("The course of the run.", [(f"Time (UTC{zone[:3]}:{zone[3:]})", 1), ("Event", 4)], rows)


def _told(event: events.Event) -> str | None:
    match event:
        case events.RunCreated():
            return f"Started, with nsmeas {event.software}."
        case events.RunResumed():
            return f"Resumed, with nsmeas {event.software}."
        case events.RunReplanned():
            return "Planned anew, since this version plans the session differently."
        case events.RunFinished() if not event.bench_seconds:
            return "Finished."
        case events.RunFinished():
            return f"Finished, after {format_duration(event.bench_seconds)} of bench time since the last start."
        case events.RunStopped():
            return f"Interrupted: {event.reason}"
        case events.Prompted():
            return f"Prompt ({event.answer}): {event.instruction}"
        case events.StepFault():
            return "An instrument failed a step, which was tried again."
        case events.TaskFailed():
            return "Given up, since a step kept failing."
        case events.TaskRepeated():
            return f"Measured again, since {event.why}. The earlier readings stay in the record."
        case events.RunAmended():
            return f"Descriptions corrected from {listed(event.files)}. No reading was changed."
    return None


def provenance(draft: Draft) -> Blocks:
    run = draft.run
    yield draft.chapter(Chapter.RECORD)
    measured_with = listed(event.software for event in run.journal.sittings)
    how = "Imported" if run.inputs.imported else "Measured"
    sealed = (
        "It was sealed when the run finished."
        if draft.seal.sealed
        else "The run has not finished, so it is not sealed."
    )
    yield facts(
        [
            ("Software", f"{how} with nsmeas {measured_with}; reported with nsmeas {version('nsmeas')}."),
            ("Stored readings", f"{len(run.steps)}, in the folder “{run.folder.resolve().name}”"),
            ("SHA-256 digest", Styled(draft.seal.digest, "code")),
            (
                "To verify",
                f"The digest covers the inputs, their amendments, the plan and every reading. {sealed} "
                "The command “nsmeas verify RUN --digest DIGEST” computes it again and compares.",
            ),
        ]
    )
    yield from _sweeps(draft)
    yield from _course(draft)


def _sweeps(draft: Draft) -> Blocks:
    found = [sweep for part in draft.parts if (evidence := draft.evidence(part)) for sweep in evidence.sweeps]
    rows: dict[tuple[str, ...], None] = {}
    for segment in sorted(found, key=lambda sweep: sweep["start"]):
        frequencies = (format_frequency(segment[key]) for key in ("start", "stop", "rbw", "vbw"))
        modes = (str(segment[key]) for key in ("points", "detector", "trace_mode"))
        rows[(*frequencies, *modes, format_duration(segment["sweep_time"]))] = None
    if rows:
        columns = [(name, 1.0) for name in ("Start", "Stop", "RBW", "VBW", "Points", "Detector", "Trace", "Sweep time")]
        yield draft.table("The analyser's sweeps for full readings, as read back.", columns, list(rows), range(8))


def checklist(draft: Draft) -> Blocks:
    yield draft.chapter(Chapter.CHECKLIST)
    columns = [("Table", 1), ("Clause", 2), ("Item", 9.4), ("Section", 1.4), ("Status", 2.2)]
    rows = [_item_row(draft, item) for item in draft.checklist]
    yield draft.table("The information that annex A requires.", columns, rows)


def _item_row(draft: Draft, item: Item) -> Row:
    status = MISSING if item.lacking else "present" if item.applies else Styled("not applicable", "quiet")
    return [item.table, item.clause, item.name, draft.number(item.chapter) if item.applies else NONE, status]


def certificates(draft: Draft) -> Blocks:
    """Those that are missing are shown with their probes, and in the checklist."""
    if draft.certificates:
        yield draft.chapter(Chapter.CERTIFICATES)
    for key, owners in draft.certificates.items():
        pages = draft.attachments.pictures(key, _CERTIFICATE)
        for index, page in enumerate(pages, 1):
            caption = f"Calibration certificate of {listed(owners, ' and ')}, page {index} of {len(pages)}."
            yield Pictures([draft.captioned(page, caption)])
