"""The closing chapters: uncertainty, findings, the course of the run, provenance and the annex A checklist."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import fields
from importlib.metadata import version
from typing import Any

from ..numerics.units import format_duration, format_frequency
from ..sessions.results.records import events, instruction
from ..standard.uncertainty import COVERAGE_FACTOR, Budget
from .bench import instruments_used
from .checklist import Chapter, Item
from .document import TEXT_WIDTH, Heading, Paragraph, Pictures, Row, Styled, facts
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


def findings(draft: Draft) -> Blocks:
    yield draft.chapter(Chapter.FINDINGS)
    rows: list[Row] = [
        [Styled("blocks", "missing") if finding.blocking else "note", finding.clause, finding.message]
        for finding in draft.run.findings
    ]
    columns = [("Effect", 1.2), ("Clause", 1.3), ("Finding", 13)]
    yield draft.table("Findings. One that blocks rules out a verdict of compliance.", columns, rows or [["None."]])
    yield from _course(draft)
    if remarks := draft.session.report.remarks:
        yield facts([("Remarks of the laboratory", remarks)])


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
            return f"Fault: {event.error}"
        case events.TaskFailed():
            return f"Given up: {event.error}"
        case events.TaskRepeated():
            return f"Measured again, since {event.why}. The earlier readings stay in the record."
        case events.RunAmended():
            keys = f": {listed(event.keys)}" if event.keys else ""
            return f"Descriptions corrected from {listed(event.files)}{keys}. No reading was changed."
    return None


def provenance(draft: Draft) -> Blocks:
    run = draft.run
    yield draft.chapter(Chapter.PROVENANCE)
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
    yield from _settings(draft)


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


def _pairs(settings: Mapping[str, Any]) -> str:
    def short(value: object) -> object:
        text = str(value)
        return f"{float(text):.10g}" if re.fullmatch(r"[-+]?\d+\.\d+([eE][-+]?\d+)?", text) else value

    return ";  ".join(f"{key.lstrip(':')}={short(value)}" for key, value in settings.items())


def _settings(draft: Draft) -> Blocks:
    used = instruments_used(draft)
    rows: list[Row] = [[role, _pairs(found.settings)] for role, found in used.items() if found.settings]
    sampled = [part for part in draft.parts if "scope" in used and (found := draft.evidence(part)) and found.reduction]
    for field in dict.fromkeys(part.task.field for part in sampled):
        part = max((part for part in sampled if part.task.field is field), key=lambda part: part.level or 0.0)
        if evidence := draft.evidence(part):
            fixed = used["scope"].settings
            own = {key: value for key, value in evidence.scope["settings"].items() if fixed.get(key) != value}
            rows.append([f"scope, at the worst {field}", _pairs(own)])
    if rows:
        yield draft.table("Settings, as read back from the instruments.", [("Role", 1), ("Settings", 7)], rows)
    if rows := [[role, " ".join(found.unconfirmed)] for role, found in used.items() if found.unconfirmed]:
        yield draft.table("What the software could not confirm.", [("Role", 1), ("Assumption", 7)], rows)


def checklist(draft: Draft) -> Blocks:
    yield draft.chapter(Chapter.CHECKLIST)
    columns = [("Table", 1), ("Clause", 2), ("Item", 9.4), ("Section", 1.4), ("Status", 2.2)]
    yield draft.table("The information that annex A requires.", columns, [*map(_item_row, draft.checklist)])


def _item_row(item: Item) -> Row:
    lacks = f". Lacks {'; '.join(item.lacking)}." * bool(item.lacking)
    status = MISSING if item.lacking else "present" if item.applies else Styled("not applicable", "quiet")
    return [item.table, item.clause, item.name + lacks, str(item.chapter.number) if item.applies else NONE, status]


def certificates(draft: Draft) -> Blocks:
    """Those that are missing are shown with their probes, and in the checklist."""
    entries = draft.bench.instruments.entries()
    owners = {f"probe {probe.name}": probe.entry.calibration for probe in draft.probes}
    owners |= {
        f"the {role}": c for role in instruments_used(draft) if role in entries and (c := entries[role].calibration)
    }
    figures = []
    for file in dict.fromkeys(calibration.file for calibration in owners.values()):
        names = listed((owner for owner, calibration in owners.items() if calibration.file == file), " and ")
        pages = draft.attachments.pictures(f"bench:{file}", _CERTIFICATE)
        for index, page in enumerate(pages, 1):
            figures.append(draft.captioned(page, f"Calibration certificate of {names}, page {index} of {len(pages)}."))
    if figures:
        yield Heading("Appendix: calibration certificates", 1)
        yield from (Pictures([figure]) for figure in figures)
