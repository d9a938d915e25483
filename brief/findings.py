"""Findings as a regulator reads them: what was found, without the remedy that the lab was given."""

import re
from collections.abc import Iterable

from ..standard.findings import Finding
from .checklist import Chapter
from .document import Row, Styled, facts
from .draft import Blocks, Draft

COLUMNS = [("Effect", 1.2), ("Clause", 1.3), ("Finding", 13)]
_ADVICE = (
    "declaration-missing",
    "placeholder",
    "starter-example",
    "waiver-b-would-help",
    "touch-too-far",
    "line-method",
)
# These quote a file's keys or an instrument's reply.
_REWORDED = {"placeholder": "A required declaration has not been made.", "step-failed": "A step kept failing."}
_SENTENCE_END = re.compile(r"(?<=[.!?])\s+(?=[A-Z`])")
_OPERATES_SOFTWARE = re.compile(r"`|\s--[a-z]|\bnsmeas [a-z-]+ ")
_INSTRUCTION = re.compile(
    r"(Add|Assess|Begin|Check|Confirm|Correct|Cover|Declare|Describe|Enter|Give|Go|Leave|Let|List|Make|Measure|Mend|"
    r"Name|Raise|Read|Remove|Restore|Run|Say|Search|See|Set|Take|Use|Widen|Write)\b"
)


def as_reported(finding: Finding) -> str | None:
    """None for a note that only advises the lab. The signer's sheet has every finding in full."""
    if not finding.blocking and finding.rule in _ADVICE:
        return None
    first, *others = _SENTENCE_END.split(finding.message)
    if finding.rule in _REWORDED:
        return _REWORDED[finding.rule]
    if _OPERATES_SOFTWARE.search(first):
        first = re.sub(r"`([^`]*)`", lambda key: key[1].replace("_", " "), first)
    return " ".join([first, *(s for s in others if not (_OPERATES_SOFTWARE.search(s) or _INSTRUCTION.match(s)))])


def finding_rows(findings: Iterable[Finding]) -> list[Row]:
    rows = (
        (Styled("blocks", "missing") if finding.blocking else "note", finding.clause, text)
        for finding in findings
        if (text := as_reported(finding))
    )
    return [*dict.fromkeys(rows)]


def findings(draft: Draft) -> Blocks:
    yield draft.chapter(Chapter.FINDINGS)
    caption = "Findings. One that blocks rules out a verdict of compliance."
    if any(other.findings for other in draft.run.other_limits):
        caption += f" {draft.reference(Chapter.RESULTS)} has those on other limits."
    yield draft.table(caption, COLUMNS, finding_rows(draft.run.findings) or [["None."]])
    if remarks := draft.session.report.remarks:
        yield facts([("Remarks of the laboratory", remarks)])
