"""The sheet "Before you sign". It is for the lab alone, so it may name keys, commands and doubts."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from ..sessions.results.records import events
from .caveats import instruments_used
from .document import Heading, Paragraph, Row, Styled, Table
from .draft import Blocks, Draft
from .wording import listed, local_time

TITLE = "Before you sign"
_MOST_FAULTS = 30


def open_items(draft: Draft) -> int:
    return len([*_lacking(draft)]) + sum(not caveat.checked for caveat in draft.caveats)


def sheet(draft: Draft) -> Blocks:
    count = open_items(draft)
    yield Heading(TITLE, 0)
    yield Paragraph(f"This sheet belongs to the brief for {draft.session.eut.name}. Keep it, and do not file it.")
    yield Paragraph(
        Styled(f"Open items: {count}. The brief's cover says so until each is closed.", "bad")
        if count
        else Styled("No item is open.", "strong")
    )
    if count:
        yield Paragraph("Edit the files, then take them in with: nsmeas brief RUN --session FILE --bench FILE")
    yield from _caveats(draft)
    if rows := [*_lacking(draft)]:
        yield Heading("Supply what is missing", 1)
        yield Table(("Clause", "Item", "Keys"), (1.3, 5, 8), rows)
    yield Heading("Read the findings in full", 1)
    yield Paragraph("The brief gives what each one found. It leaves out the remedies, and advice to the laboratory.")
    findings = [("NS", finding) for finding in draft.run.findings]
    findings += [(other.limits.name, finding) for other in draft.run.other_limits for finding in other.findings]
    rows = [[name, Styled("blocks", "missing") if f.blocking else "note", f.clause, f.message] for name, f in findings]
    yield Table(("Limits", "Effect", "Clause", "Finding"), (1.6, 1.2, 1.3, 12), rows or [["None."]])
    yield from _details(draft)


def _caveats(draft: Draft) -> Blocks:
    yield Heading("Check what the software took on trust", 1)
    rows: list[Row] = [[c.key, c.text, c.checked or Styled("OPEN", "missing")] for c in draft.caveats]
    yield Table(("Key", "To check against your own documents", "Your record"), (2.2, 9, 3), rows)
    if unchecked := [caveat.key for caveat in draft.caveats if not caveat.checked]:
        yield Paragraph("Record each check in the session file, under its key. The brief then prints your record.")
        example = f"report:\n  checked:\n    {unchecked[0]}: <who checked it, when, and against which issue>"
        yield Paragraph(Styled(example, "code"))


def _lacking(draft: Draft) -> Iterator[Row]:
    for item in draft.checklist:
        if item.lacking:
            yield [item.clause, item.name, "; ".join(item.lacking)]
    if keys := [key for key in ("hardware_version", "software_version") if not getattr(draft.session.eut, key)]:
        yield ["4.3.1", "The versions of the EUT that was tested", f"eut: {', '.join(keys)}"]


def _pairs(settings: Mapping[str, Any]) -> str:
    def short(value: object) -> object:
        text = str(value)
        return f"{float(text):.10g}" if re.fullmatch(r"[-+]?\d+\.\d+([eE][-+]?\d+)?", text) else value

    return ";  ".join(f"{key.lstrip(':')}={short(value)}" for key, value in settings.items())


def _details(draft: Draft) -> Blocks:
    used, journal = instruments_used(draft.run), draft.run.journal
    rows: list[Row] = [[role, _pairs(found.settings)] for role, found in used.items() if found.settings]
    sampled = [part for part in draft.parts if "scope" in used and (found := draft.evidence(part)) and found.reduction]
    for field in dict.fromkeys(part.task.field for part in sampled):
        part = max((part for part in sampled if part.task.field is field), key=lambda part: part.level or 0.0)
        if evidence := draft.evidence(part):
            fixed = used["scope"].settings
            own = {key: value for key, value in evidence.scope["settings"].items() if fixed.get(key) != value}
            rows.append([f"scope, at the worst {field}", _pairs(own)])
    if rows:
        yield Heading("Settings, as read back from the instruments", 1)
        yield Table(("Role", "Settings"), (1, 7), rows)
    faults = journal.of_kind(events.StepFault)
    told: list[tuple[float, str]] = [(event.time, f"Fault: {event.error}") for event in faults[:_MOST_FAULTS]]
    told += [(event.time, f"Given up: {event.error}") for event in journal.of_kind(events.TaskFailed)]
    told += [(e.time, f"Corrected: {listed(e.keys)}") for e in journal.of_kind(events.RunAmended) if e.keys]
    if rows := [[f"{local_time(time):%Y-%m-%d %H:%M:%S}", text] for time, text in sorted(told)]:
        yield Heading("Faults and corrections", 1)
        yield Table(("Time", "Event"), (1, 4), rows)
