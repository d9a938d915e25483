"""From a stored run to brief.pdf, brief.docx, the plots and the signer's sheet."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from ..sessions.results.evidence import seal_of
from ..sessions.results.records import InputError
from ..sessions.results.run import StoredRun
from ..standard.findings import Verdict
from . import record, signing
from .bench import set_up
from .caveats import unknown_keys
from .checklist import Item
from .conditions import conditions
from .document import Document
from .draft import Draft
from .eut import equipment
from .files import save, save_editable, writing_to
from .findings import findings
from .fonts import Fonts, fonts_for
from .measurements import measurements, worst_points
from .other_limits import other_limits
from .pdf import typeset
from .plotting import plot_style
from .procedure import procedure
from .shutdown import shutdowns
from .summary import TITLE, first_page, results
from .touch import estimates, estimates_summary
from .word import docx_bytes
from .wording import listed

_CHAPTERS = (
    first_page,
    results,
    estimates_summary,
    worst_points,
    shutdowns,
    other_limits,
    equipment,
    conditions,
    set_up,
    procedure,
    record.uncertainty,
    findings,
    measurements,
    estimates,
    record.provenance,
    record.checklist,
    record.certificates,
)
_LOGO = (40.0, 10.0)
_HEADER_CHARACTERS = 56


@dataclass(frozen=True)
class Written:
    pdf: Path
    docx: Path
    plots: Path
    sheet: Path
    open_items: int
    checklist: list[Item]
    warnings: list[str]


def write(run: StoredRun) -> Written:
    seal = seal_of(run.folder)
    if seal.broken:
        message = "the readings have changed since the run finished, so no brief is written. Restore it from a backup."
        raise InputError.at(run.folder, message)
    draft = Draft(run, seal)
    with plot_style(fonts_for("".join(task.label for task in draft.tasks)).families):
        document = _compose(draft)
    sheet = _signers_sheet(draft, document)
    fonts = fonts_for("".join([*document.texts(), *sheet.texts()]))
    pdf, pages = typeset(document, fonts)
    docx = docx_bytes(document, pages)
    paths = [run.folder / name for name in ("brief.pdf", "brief.docx", "plots", "before-you-sign.pdf")]
    written = Written(paths[0], paths[1], paths[2], paths[3], signing.open_items(draft), draft.checklist, [])
    written.warnings.extend(unknown_keys(draft.session.report.checked))
    written.warnings.extend(
        [*draft.attachments.problems.values(), *_unprintable(fonts), *map(str, run.inputs.cut_texts)]
    )
    save(written.pdf, pdf)
    save(written.sheet, typeset(sheet, fonts)[0])
    if draft.readings_file:
        save(run.folder / draft.readings_file.name, draft.readings_file.data)
    written.warnings.extend(save_editable(written.docx, docx))
    with writing_to(written.plots):
        for stale in written.plots.glob("figure-[0-9]*-*.png"):
            stale.unlink()
    for name, data in draft.plots.items():
        save(written.plots / name, data)
    return written


def _compose(draft: Draft) -> Document:
    run, report, name = draft.run, draft.session.report, draft.session.eut.name
    incomplete = run.verdict is Verdict.INCOMPLETE or run.status != "finished"
    logos = draft.attachments.pictures(f"session:{report.logo}", _LOGO)
    header = " ".join(listed([report.number, name], " · ").split())
    return Document(
        title=f"{TITLE}: {name}" + " (SIMULATED)" * run.simulated,
        author=report.laboratory.name or "",
        header=header[:_HEADER_CHARACTERS] + "…" * (len(header) > _HEADER_CHARACTERS),
        marks=listed(["SIMULATED" * run.simulated, "INCOMPLETE" * incomplete], " · "),
        footer=f"{TITLE}  ·  RSS-102.NS.MEAS  ·  readings {draft.seal.digest[:16]}",
        logo=logos[0] if logos else None,
        blocks=[block for chapter in _CHAPTERS for block in chapter(draft)],
        enclosure=draft.readings_file,
    )


def _signers_sheet(draft: Draft, brief: Document) -> Document:
    title, footer = (text.replace(TITLE, signing.TITLE, 1) for text in (brief.title, brief.footer))
    marks = listed([brief.marks, "NOT FOR FILING"], " · ")
    return replace(brief, title=title, footer=footer, marks=marks, blocks=[*signing.sheet(draft)], enclosure=None)


def _unprintable(fonts: Fonts) -> Iterator[str]:
    if fonts.lacking:
        characters = ", ".join(f"{character} (U+{ord(character):04X})" for character in fonts.lacking[:10])
        yield (
            f"No font on this PC has {characters}{' and more' * (len(fonts.lacking) > 10)}, so the PDF and the plots "
            "show a box for each. The DOCX keeps them. Change the text, or install a font that has them."
        )
