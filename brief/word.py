"""The document as a DOCX, in Word's own styles so that a lab can restyle and edit it."""

from collections.abc import Sequence
from datetime import UTC, datetime
from io import BytesIO
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT, WD_TAB_LEADER
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor
from docx.text.paragraph import Paragraph

from . import document as model
from .document import COLOURS, TEXT_WIDTH, Block, Document, Picture, Styled, Text, styled

# Size, colour, and the space before and after, in points.
_STYLES = {
    "Normal": (9, None, 0, 5),
    "Title": (20, "accent", 0, 6),
    "Heading 1": (13, "accent", 14, 5),
    "Heading 2": (10.5, "accent", 10, 4),
    "Caption": (8, "accent", 4, 3),
    "Header": (8, "quiet", 0, 0),
    "Footer": (7.5, "quiet", 0, 0),
    "Table Text": (8, None, 2, 2),
    "Table Figures": (7.5, None, 2, 2),
    "Table End": (3, None, 0, 0),
    "toc 1": (9, None, 0, 2),
}
_VERDICT_WIDTH = 48.0
_INKS = {"quiet": "quiet", "bad": "bad", "missing": "bad"}


def docx_bytes(document: Document, pages: Sequence[int]) -> bytes:
    """`pages` are the chapters' in the PDF. They stand in the contents until the word processor has counted its own."""
    writer = _Writer(document, pages)
    for block in document.blocks:
        writer.add(block)
    saved = BytesIO()
    writer.file.save(saved)
    return saved.getvalue()


def _element(tag: str, *children: Any, **attributes: object) -> Any:
    element = OxmlElement(f"w:{tag}", {qn(f"w:{name}"): str(value) for name, value in attributes.items()})
    element.extend(children)
    return element


def _write(paragraph: Paragraph, text: Text, size: float | None = None, colour: str | None = None) -> None:
    item = styled(text)
    run = paragraph.add_run(item.text)
    if item.style in ("strong", "bad", "missing"):
        run.bold = True
    if item.style == "code":
        run.font.name = "Courier New"
    if colour := colour or COLOURS.get(_INKS.get(item.style, "")):
        run.font.color.rgb = RGBColor.from_string(colour)
    if size:
        run.font.size = Pt(size)


def _open_field(paragraph: Paragraph, code: str) -> None:
    instruction = _element("instrText")
    instruction.text = code
    for part in (_element("fldChar", fldCharType="begin"), instruction, _element("fldChar", fldCharType="separate")):
        paragraph.add_run().element.append(part)


def _close_field(paragraph: Paragraph) -> None:
    paragraph.add_run().element.append(_element("fldChar", fldCharType="end"))


def _place(paragraph: Paragraph, picture: Picture) -> None:
    shape = paragraph.add_run().add_picture(BytesIO(picture.data), Mm(picture.width), Mm(picture.height))
    shape._inline.attrib.update({"distL": "0", "distR": "0"})  # LibreOffice would add margins, and clip it


def _shade(cell: Any, colour: str) -> None:
    cell._tc.get_or_add_tcPr().append(_element("shd", val="clear", color="auto", fill=COLOURS[colour]))


def _grid(file: Any, rows: int, widths: Sequence[float], rules: str | None = None) -> Any:
    """A table of fixed widths, with horizontal rules in the colour named."""
    table = file.add_table(0, len(widths))
    table.autofit = False
    for column, millimetres in zip(table.columns, widths, strict=True):
        column.width = Mm(millimetres)
    for _ in range(rows):
        table.add_row()
    layout = table._tbl.tblPr.find(qn("w:tblLayout"))
    if rules:
        edges = (_element(edge, val="single", sz=4, color=COLOURS[rules]) for edge in ("top", "bottom", "insideH"))
        layout.addprevious(_element("tblBorders", *edges))
    layout.addnext(_element("tblCellMar", *(_element(side, w=60, type="dxa") for side in ("left", "right"))))
    return table


class _Writer:
    def __init__(self, document: Document, pages: Sequence[int]) -> None:
        self.file = docx.Document()
        self._document, self._pages = document, pages
        self._chapters = [b.text for b in document.blocks if isinstance(b, model.Heading) and b.level == 1]
        properties = self.file.core_properties
        properties.title, properties.author = document.title[:255], document.author[:255]
        properties.comments, properties.created = "", datetime.now(UTC)
        properties.modified = properties.created
        self._style_ids = {name: self._define(name, *values) for name, values in _STYLES.items()}
        self._set_page()

    def _define(self, name: str, size: float, colour: str | None, before: float, after: float) -> str:
        styles = self.file.styles
        style = styles[name] if name in styles else styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        for themed in style.element.xpath("w:rPr/w:rFonts | w:pPr/w:pBdr | w:pPr/w:tabs"):
            themed.getparent().remove(themed)
        style.font.name, style.font.size = "Arial", Pt(size)
        style.font.bold = name.startswith(("Title", "Heading"))
        if colour:
            style.font.color.rgb = RGBColor.from_string(COLOURS[colour])
        spacing = style.paragraph_format
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1.0
        return str(style.style_id)

    def _styled(self, paragraph: Paragraph, style: str) -> Paragraph:
        # By its id: looking a style up by name for every cell would take most of the time.
        paragraph._p.style = self._style_ids[style]
        return paragraph

    def _paragraph(self, style: str) -> Paragraph:
        return self._styled(self.file.add_paragraph(), style)

    def _set_page(self) -> None:
        document, section = self._document, self.file.sections[0]
        section.page_width, section.page_height = map(Mm, model.PAGE)
        section.left_margin = section.right_margin = section.bottom_margin = Mm(model.MARGIN)
        section.top_margin, section.header_distance, section.footer_distance = Mm(25), Mm(10), Mm(10)
        header, footer = section.header.paragraphs[0], section.footer.paragraphs[0]
        header._p.get_or_add_pPr().append(
            _element("pBdr", _element("bottom", val="single", sz=4, space=4, color=COLOURS["rule"]))
        )
        for line in (header, footer):
            line.paragraph_format.tab_stops.add_tab_stop(Mm(TEXT_WIDTH), WD_TAB_ALIGNMENT.RIGHT)
        if document.logo:
            _place(header, document.logo)
            _write(header, "   ")
        _write(header, f"{document.header}\t")
        _write(header, Styled(document.marks, "bad"), size=10)
        for text, code in ((f"{document.footer}\tPage ", "PAGE"), (" of ", "NUMPAGES")):
            _write(footer, text)
            _open_field(footer, code)
            _close_field(footer)

    def add(self, block: Block) -> None:
        match block:
            case model.Heading(text, level, new_page):
                heading = self._paragraph(f"Heading {level}" if level else "Title")
                if new_page or text == self._chapters[0]:
                    heading.paragraph_format.page_break_before = True
                    # After a table that fills its page, the gap would take an empty page to itself.
                    if getattr(gap := heading._p.getprevious(), "style", None) == self._style_ids["Table End"]:
                        gap.getparent().remove(gap)
                _write(heading, text)
                if level == 1:
                    number = self._chapters.index(text)
                    heading.runs[0].element.addprevious(_element("bookmarkStart", id=number, name=f"_Toc{number}"))
                    heading._p.append(_element("bookmarkEnd", id=number))
            case model.Paragraph(text):
                paragraph = self._paragraph("Normal")
                # What opens a section stays with what it introduces.
                if str(getattr(paragraph._p.getprevious(), "style", "")).startswith("Heading"):
                    paragraph.paragraph_format.keep_with_next = True
                _write(paragraph, text)
            case model.Table():
                self._table(block)
            case model.Pictures(pictures):
                self._pictures(pictures)
            case model.Banner():
                self._banner(block)
            case model.Contents():
                self._contents()

    def _table(self, table: model.Table) -> None:
        if table.caption:
            caption = self._paragraph("Caption")
            caption.paragraph_format.keep_with_next = True
            _write(caption, table.caption)
        headings = [[Styled(text, "strong") for text in table.headings]] if table.headings else []
        rows: list[model.Row] = [*headings, *table.rows]
        style = "Table Figures" if len(table.weights) > 8 else "Table Text"
        for number, (row, texts) in enumerate(
            zip(_grid(self.file, len(rows), table.widths, "rule").rows, rows, strict=True)
        ):
            heads = number < len(headings)
            if model.bulk(texts) <= model.LONG_ROW:
                row._tr.get_or_add_trPr().append(_element("cantSplit"))
            if heads:
                row._tr.get_or_add_trPr().append(_element("tblHeader"))
            elif table.row_height:
                row.height = Mm(table.row_height)
            cells, spans = row.cells, len(texts) < len(table.weights)
            if spans:
                for covered in cells[len(texts) :]:
                    row._tr.remove(covered._tc)
                cells[len(texts) - 1]._tc.grid_span = len(cells) - len(texts) + 1
                cells[len(texts) - 1].width = Mm(sum(table.widths[len(texts) - 1 :]))
            for column, (cell, text) in enumerate(zip(cells, texts, strict=False)):
                paragraph = self._styled(cell.paragraphs[0], style)
                _write(paragraph, text)
                if column in table.right and not (spans and column == len(texts) - 1):
                    paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
                elif column - 1 in table.right and not spans:
                    paragraph.paragraph_format.left_indent = Mm(2)
                if heads:
                    paragraph.paragraph_format.keep_with_next = True
                if heads or (column == 0 and not headings):
                    _shade(cell, "shade")
                elif styled(text).style == "missing":
                    _shade(cell, "missing")
        self._paragraph("Table End").paragraph_format.space_after = Pt(3)

    def _pictures(self, pictures: Sequence[Picture]) -> None:
        above, below = _grid(self.file, 2, [TEXT_WIDTH / len(pictures)] * len(pictures)).rows
        below._tr.get_or_add_trPr().append(_element("cantSplit"))
        for picture, frame, label in zip(pictures, above.cells, below.cells, strict=True):
            frame.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.BOTTOM
            image, caption = (
                self._styled(frame.paragraphs[0], "Table Text"),
                self._styled(label.paragraphs[0], "Caption"),
            )
            image.alignment = caption.alignment = WD_ALIGN_PARAGRAPH.CENTER
            image.paragraph_format.keep_with_next = True
            _place(image, picture)
            _write(caption, picture.caption)
        self._paragraph("Table End")

    def _banner(self, banner: model.Banner) -> None:
        entries = [("Verdict", banner.verdict.upper()), *banner.figures]
        others = [(TEXT_WIDTH - _VERDICT_WIDTH) / len(banner.figures)] * len(banner.figures)
        cells = _grid(self.file, 1, [_VERDICT_WIDTH, *others], banner.verdict).rows[0].cells
        _shade(cells[0], banner.verdict)
        for cell, (label, value) in zip(cells, entries, strict=True):
            paragraph, ink = cell.paragraphs[0], "FFFFFF" if cell is cells[0] else None
            paragraph.alignment, paragraph.paragraph_format.space_before = WD_ALIGN_PARAGRAPH.CENTER, Pt(6)
            _write(paragraph, Styled(f"{label}\n", "quiet"), 8, ink)
            _write(paragraph, Styled(value, "strong"), 15, ink)
        self._paragraph("Table End").paragraph_format.space_after = Pt(3)

    def _contents(self) -> None:
        """Each page number is a field, which Word is asked to update as it opens the file."""
        title = self._paragraph("Normal")
        title.paragraph_format.keep_with_next, title.paragraph_format.space_before = True, Pt(8)
        _write(title, Styled("Contents", "strong"), 10.5, COLOURS["accent"])
        for number, (text, page) in enumerate(zip(self._chapters, self._pages, strict=True)):
            line = self._paragraph("toc 1")
            line.paragraph_format.tab_stops.add_tab_stop(Mm(TEXT_WIDTH), WD_TAB_ALIGNMENT.RIGHT, WD_TAB_LEADER.DOTS)
            _write(line, f"{text}\t")
            _open_field(line, rf"PAGEREF _Toc{number} \h")
            _write(line, str(page))
            _close_field(line)
        settings = self.file.settings.element
        settings.find(qn("w:compat")).addprevious(_element("updateFields", val="true"))
