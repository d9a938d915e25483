"""The document as a PDF, set by Typst from layout.typ."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import typst

from . import document as model
from .document import Block, Document, Picture, Text, styled
from .fonts import Fonts

_CHARACTER_WIDTH = 1.6  # mm, on average
_FEW_ROWS, _LITTLE_TEXT = 10, 800  # a table this small stays on one page


def typeset(document: Document, fonts: Fonts) -> tuple[bytes, list[int]]:
    """The PDF, and the page on which each chapter begins."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        source = _Source(folder)
        data: dict[str, Any] = {
            "title": document.title,
            "author": document.author,
            "header": _text(document.header, model.TEXT_WIDTH / 2),
            "marks": document.marks,
            "footer": document.footer,
            "logo": document.logo and source.picture(document.logo),
            "blocks": [source.block(block) for block in document.blocks],
            "fonts": fonts.families,
            "colours": model.COLOURS,
            "page": model.PAGE,
            "margin": model.MARGIN,
            "enclosure": None,
        }
        if enclosure := document.enclosure:
            (folder / enclosure.name).write_bytes(enclosure.data)
            data["enclosure"] = {"name": enclosure.name, "description": enclosure.description}
        (folder / "document.json").write_text(json.dumps(data), encoding="utf-8")
        layout = folder / "layout.typ"
        layout.write_bytes(Path(__file__).with_name(layout.name).read_bytes())
        compiler = typst.Compiler(str(layout), root=name, font_paths=fonts.folders, ignore_system_fonts=True)
        pdf = compiler.compile(format="pdf")
        assert isinstance(pdf, bytes)
        return pdf, json.loads(compiler.query("<chapter-pages>", field="value", one=True))


def _text(text: Text, width: float = model.TEXT_WIDTH) -> dict[str, Any]:
    """`longest` is the length from which a word must be free to break, if there is such a word."""
    item = styled(text)
    longest = max(int(width / _CHARACTER_WIDTH), 12)
    too_long = any(len(word) >= longest for word in item.text.split())
    return {"text": item.text, "style": item.style, "longest": longest if too_long else None}


class _Source:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._pictures = 0

    def picture(self, picture: Picture) -> dict[str, Any]:
        self._pictures += 1
        file = f"{self._pictures}{picture.suffix}"
        (self._folder / file).write_bytes(picture.data)
        caption = _text(picture.caption, model.TEXT_WIDTH / 2)
        return {"file": file, "width": picture.width, "height": picture.height, "caption": caption}

    def block(self, block: Block) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        match block:
            case model.Heading(text, level, new_page):
                fields = {"text": _text(text, model.TEXT_WIDTH / 2), "level": level, "new_page": new_page}
            case model.Paragraph(text):
                fields = {"text": _text(text, 0.8 * model.TEXT_WIDTH)}
            case model.Table():
                fields = _table(block)
            case model.Pictures(pictures):
                fields = {"pictures": [self.picture(picture) for picture in pictures]}
            case model.Banner(verdict, figures):
                fields = {"verdict": verdict, "figures": figures}
        return {"kind": type(block).__name__.lower(), **fields}


def _row(row: model.Row, widths: list[float]) -> list[dict[str, Any]]:
    last, common = len(row) - 1, {"span": 1, "breakable": model.bulk(row) > model.LONG_ROW}
    cells = [_text(cell, width) | common for cell, width in zip(row[:last], widths, strict=False)]
    return [*cells, _text(row[last], sum(widths[last:])) | common | {"span": len(widths) - last}]


def _table(table: model.Table) -> dict[str, Any]:
    widths = table.widths
    return {
        "headings": [
            _text(model.Styled(text, "strong"), width) for text, width in zip(table.headings, widths, strict=False)
        ],
        "rows": [_row(row, widths) for row in table.rows],
        "widths": widths,
        "right": list(table.right),
        "caption": _text(table.caption),
        "row_height": table.row_height,
        "breakable": len(table.rows) > _FEW_ROWS or sum(map(model.bulk, table.rows)) > _LITTLE_TEXT,
    }
