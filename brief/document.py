"""The document model, from which both the PDF and the DOCX are set. Text is never markup. Lengths are in mm."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

PAGE = (215.9, 279.4)  # Letter, as filed in Canada
MARGIN = 18.0
TEXT_WIDTH = PAGE[0] - 2 * MARGIN
LONG_ROW = 500  # in `bulk`; a shorter row is not split between pages
COLOURS = {
    "accent": "1F3A5F",
    "rule": "B8C0CA",
    "shade": "EDF1F5",
    "quiet": "5A6470",
    "bad": "A61C1C",
    "missing": "FFF0C2",
    "complies": "1D6B3A",
    "exceeds": "A61C1C",
    "incomplete": "8A5A00",
}
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")

Style = Literal["plain", "strong", "quiet", "bad", "missing", "code"]


@dataclass(frozen=True)
class Styled:
    text: str
    style: Style


Text = str | Styled
Row = Sequence[Text]


def styled(text: Text) -> Styled:
    """As it is printed. A fault's message can hold an instrument's garbage, which no XML file may."""
    item = text if isinstance(text, Styled) else Styled(text, "plain")
    return Styled(_UNPRINTABLE.sub("\ufffd", item.text), item.style)


@dataclass(frozen=True)
class Heading:
    """Level 0 is the title."""

    text: str
    level: int
    new_page: bool = False


@dataclass(frozen=True)
class Paragraph:
    text: Text


@dataclass(frozen=True)
class Table:
    """Without `headings`, the first column names each row. `right` holds the columns of numbers.

    The last cell of a short row spans the columns that are left.
    """

    headings: Sequence[str]
    weights: Sequence[float]
    rows: Sequence[Row]
    right: Collection[int] = ()
    caption: str = ""
    row_height: float = 0.0

    @property
    def widths(self) -> list[float]:
        return [TEXT_WIDTH * weight / sum(self.weights) for weight in self.weights]


@dataclass(frozen=True)
class Picture:
    data: bytes
    suffix: str
    width: float
    height: float
    caption: str = ""


@dataclass(frozen=True)
class Pictures:
    """Side by side."""

    pictures: Sequence[Picture]


@dataclass(frozen=True)
class Banner:
    """The verdict, and its key figures as (label, value)."""

    verdict: str
    figures: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Contents:
    pass


Block = Heading | Paragraph | Table | Pictures | Banner | Contents


@dataclass(frozen=True)
class Enclosure:
    """A CSV file that is attached to the PDF."""

    name: str
    description: str
    data: bytes
    digest: str


@dataclass(frozen=True)
class Document:
    """`header`, `marks` and `footer` stand on every page."""

    title: str
    author: str
    header: str
    marks: str
    footer: str
    logo: Picture | None
    blocks: Sequence[Block]
    enclosure: Enclosure | None = None

    def texts(self) -> Iterator[str]:
        yield from (self.header, self.footer)
        for block in self.blocks:
            match block:
                case Heading(text) | Paragraph(text):
                    yield styled(text).text
                case Table():
                    yield from (block.caption, *block.headings)
                    yield from (styled(cell).text for row in block.rows for cell in row)
                case Pictures(pictures):
                    yield from (picture.caption for picture in pictures)


def bulk(row: Row) -> int:
    """A row's length in characters, with a line break counted as a line."""
    return sum(len(text) + 80 * text.count("\n") for text in (styled(cell).text for cell in row))


def facts(rows: Sequence[tuple[str, Text | None]], caption: str = "") -> Table:
    """A row whose value is None is left out."""
    return Table((), (1, 3), [(name, value) for name, value in rows if value is not None], caption=caption)


def in_pairs(pictures: Sequence[Picture]) -> Iterator[Pictures]:
    return (Pictures(pictures[start : start + 2]) for start in range(0, len(pictures), 2))
