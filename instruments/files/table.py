"""Rows and numbers from a CSV file or a workbook, whatever its separator and decimal mark."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.numbers import MAX_MAGNITUDE, quoted, readings
from ...numerics.units import LEVEL_KINDS, find_unit
from ..errors import InputError
from .text import SavedFile, encoding_of, ends_line
from .workbook import is_workbook, read_sheets

MAX_LINE_LENGTH = 100_000
HEAD_ROWS = 500  # the headings are looked for among these
_SNIFFED_BYTES = 2**18
_BLOCK_CHARACTERS = 2**21
_SEPARATORS = "\t;|, "  # a decimal comma looks like a separator, so the others come first
_SIMPLE = re.compile(r"[+-]?\d{1,12}(\.\d{0,30})?([eE](-\d{1,3}|\+?0{0,2}[0-5]))?", re.ASCII)
_STUB = re.compile(r"[+-]|[+-]?[\d.,]+[eE][+-]?")
_OPEN_QUOTE = re.compile(r'(^|[,;\t|])"([^"]|"")*$')
_CLOSING_QUOTE = re.compile(r'([^"]|"")*(?<![,;\t|])"([,;\t|]|$)')
_MOST_LINES_IN_A_ROW = 8
_COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/?[AV]\b|##+[,;\t])")  # but not a spreadsheet's #REF! or #N/A


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def is_number(cell: str) -> bool:
    values, rest = readings(cell)
    return bool(values) and not rest


def _is_unit(rest: str) -> bool:
    """Whether what follows a number in its cell is nothing, or a unit."""
    return not rest or bool(find_unit(rest, "frequency", *LEVEL_KINDS))


def _split(line: str, separator: str) -> list[str]:
    if separator == " " and '"' not in line:
        cells = re.split(r"\s+(?![\s(\[])", line.strip())
    elif '"' in line:
        cells = next(csv.reader([line.strip(" \n")], delimiter=separator, skipinitialspace=True), [])
    else:
        cells = line.split(separator)
    return _trimmed(cells)


def _lines_of_row(lines: Sequence[str], start: int) -> int:
    """A spreadsheet quotes a cell that holds line breaks. A quote that is not soon closed is a stray."""
    line = lines[start]
    if line.count('"') % 2 and _OPEN_QUOTE.search(line):
        for count in range(2, _MOST_LINES_IN_A_ROW + 1):
            joined = " ".join(lines[start : start + count])
            if not joined.count('"') % 2:
                return count if _CLOSING_QUOTE.match(lines[start + count - 1]) else 1
    return 1


def _trimmed(cells: Iterable[str]) -> list[str]:
    stripped = [cell.strip().strip("\ufeff\0\x1a") for cell in cells]
    while stripped and not stripped[-1]:
        stripped.pop()
    return stripped


def _data_rows(rows: Iterable[Sequence[str]]) -> int:
    """How many rows hold two values or more."""
    return sum(sum(bool(re.match(r"\W{0,2}\d", cell)) for cell in cells) >= 2 for cells in rows)


class SavedTable:
    """The file is read afresh on each pass, so its length does not matter. Empty rows and `#` comments are skipped."""

    def __init__(self, source: SavedFile) -> None:
        self.name = source.name
        self._source = source
        self._sheet: list[list[str]] | None = None
        self._separator = ""
        start = source.head(_SNIFFED_BYTES)
        if is_workbook(start):
            self._sheet = self._only_table(read_sheets(source))
        else:
            # Some analysers end each cell with a zero byte.
            unpadded = re.sub(rb"\0(?=[,\r\n])", b"", start)
            self._encoding = encoding_of(start if b"\0" in unpadded.rstrip(b"\0") else unpadded, self.name)
            self._separator = self._find_separator()
        self.head = list(islice(self._uncommented_start(), HEAD_ROWS))
        if not self.head:
            raise self.error("the file is empty. Export or save it again.")
        self._mark = self._find_decimal_mark()

    @property
    def spaced(self) -> bool:
        """Whether spaces part its cells, so that an empty one does not show."""
        return self._separator == " "

    def error(self, message: str, row: Row | None = None) -> InputError:
        return InputError.at(self.name, message, row.line if row else None)

    def rows(self, after: int = 0) -> Iterator[Row]:
        """The rows that follow line `after`."""
        if self._sheet is not None:
            rows = (Row(line, _trimmed(cells)) for line, cells in enumerate(self._sheet[after:], after + 1))
            yield from (row for row in rows if row.cells)
        else:
            for first, lines in self._pieces(after):
                yield from self._rows_of(lines, first)

    def value(self, row: Row, column: int) -> tuple[float, str]:
        """A cell's number, and any unit that follows it in the cell."""
        cell = row.cell(column)
        if self._mark in (".", "") and _SIMPLE.fullmatch(cell):
            return float(cell), ""
        values, rest = readings(cell)
        if not values:
            fault = f"holds {quoted(cell)}, which is not a number" if cell else "is empty"
            if cell.lstrip("+-").casefold() in ("∞", "inf", "infinity"):
                fault = f"holds {quoted(cell)}, which marks a reading beyond the range"
            raise self.error(f"column {column + 1} {fault}. Give its value, or measure again.", row)
        if len(set(values.values())) > 1:
            mark = self._mark or ("." if "," not in cell and self._mark is not None else None)
            if mark is None:
                either = " or ".join(f"{float(value):g}" for value in values.values())
                remedy = "Save the table without thousands separators, and with another number of decimals."
                remedy = remedy if self._sheet is None else "The cell holds text: enter it as a number."
                raise self.error(f"{quoted(cell)} in column {column + 1} is ambiguous: {either}. {remedy}", row)
            values = {mark: values[mark]}
        value = next(iter(values.values()))
        if abs(value) > MAX_MAGNITUDE:
            fault = "which instruments write in place of a missing or over-range reading"
            raise self.error(f"column {column + 1} holds {quoted(cell)}, {fault}. Measure again.", row)
        return float(value), rest

    def number(self, row: Row, column: int, unit: str = "") -> float:
        """A cell may repeat its column's unit."""
        value, rest = self.value(row, column)
        if rest not in ("", unit):
            raise self.error(f"column {column + 1} holds {quoted(row.cell(column))}. Give a plain number.", row)
        return value

    def check_width(self, row: Row, width: int) -> None:
        if len(row.cells) > width:
            remedy = "If its numbers have decimal commas, save the table with semicolons between the columns."
            raise self.error(f"this row has {len(row.cells)} cells under {width} headings. {remedy}", row)
        if len(row.cells) < width and self.spaced:
            raise self.error("a cell is empty, and spaces do not show which. Give its value, or measure again.", row)

    def is_cut_short(self, row: Row, width: int) -> bool:
        """Whether the file stops in the middle of this row."""
        whole = len(row.cells) >= width and not _STUB.fullmatch(row.cells[-1])
        return not whole and row.line == self._unended_line

    @cached_property
    def _unended_line(self) -> int | None:
        """The number of the last line, when no line end follows it."""
        with self._source.open() as file:
            file.seek(max(self._source.size - 4, 0))
            if self._sheet is not None or ends_line(file.read()):
                return None
        return max(first + len(lines) - 1 for first, lines in self._pieces(0))

    def blocks(self, after: int, columns: Sequence[int], width: int) -> Iterator[Floats]:
        """These columns of every row after line `after`, in pieces. A last row that is cut short becomes NaN."""
        if self._sheet is not None:
            yield self._slow_block(self.rows(after), columns, width)
            return
        for first, lines in self._pieces(after):
            block = self._fast_block(lines, columns, width)
            yield self._slow_block(self._rows_of(lines, first), columns, width) if block is None else block

    def _fast_block(self, lines: list[str], columns: Sequence[int], width: int) -> Floats | None:
        """None whenever a piece is anything but plain, so that the careful reader decides."""
        text = "\n".join(lines).replace(self._separator + "\n", "\n").removesuffix(self._separator)
        if self._mark == "," != self._separator and "." not in text:
            text = text.replace(",", ".")
        elif self._mark not in (".", "") or not text.strip():
            return None
        lines, delimiter = text.split("\n"), self._separator.strip(" ") or None
        # Empty columns may stand between the channels.
        spaced = delimiter and delimiter * 2 in lines[-1] and {line.count(delimiter) for line in lines} == {width - 1}
        try:
            block = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2, usecols=columns if spaced else None)
        except ValueError:
            return None
        if spaced:
            return block if (np.abs(block) <= MAX_MAGNITUDE).all() else None
        needed = width if self.spaced else max(columns) + 1
        if not needed <= block.shape[1] <= width or not (np.abs(block) <= MAX_MAGNITUDE).all():
            return None
        return block[:, columns]

    def _slow_block(self, rows: Iterable[Row], columns: Sequence[int], width: int) -> Floats:
        numbers = []
        for row in rows:
            if self.is_cut_short(row, max(columns) + 1):
                numbers.append([np.nan] * len(columns))
            else:
                self.check_width(row, width)
                numbers.append([self.number(row, column) for column in columns])
        return np.array(numbers, dtype=np.float64).reshape(-1, len(columns))

    def _pieces(self, after: int) -> Iterator[tuple[int, list[str]]]:
        """Runs of whole lines, each with the number of its first."""
        with io.TextIOWrapper(self._source.open(), self._encoding, errors="replace") as file:
            first, size = 1, 2**16  # the first piece is small, as it is often the only one wanted
            while text := file.read(size):
                lines = (text + file.readline(MAX_LINE_LENGTH + 1)).removesuffix("\n").split("\n")
                if max(map(len, lines)) > MAX_LINE_LENGTH:
                    raise self.error(f"a line is longer than {MAX_LINE_LENGTH} characters. Save one row to a line.")
                skipped = max(after + 1 - first, 0)
                if skipped < len(lines):
                    yield first + skipped, lines[skipped:]
                first, size = first + len(lines), _BLOCK_CHARACTERS

    def _rows_of(self, lines: list[str], first: int) -> Iterator[Row]:
        taken = 0
        while taken < len(lines):
            number, count = first + taken, _lines_of_row(lines, taken)
            line, taken = " ".join(lines[taken : taken + count]), taken + count
            if not _COMMENT.match(line) and (cells := _split(line, self._separator)):
                yield Row(number, cells)

    def _uncommented_start(self) -> Iterator[Row]:
        """Scripts write their headings as a comment, so the comments that open a file are rows too."""
        if self._sheet is None:
            opening = takewhile(lambda line: _COMMENT.match(line) or not line.strip(), self._first_lines())
            rows = self._rows_of([line.lstrip("# ") for line in opening], 1)
            yield from (row for row in rows if not is_number(row.cells[0]))
        yield from self.rows()

    def _first_lines(self) -> list[str]:
        return next(self._pieces(0), (1, []))[1][:HEAD_ROWS]

    def _find_separator(self) -> str:
        lines = self._first_lines()
        scores = {mark: _data_rows(_split(line, mark) for line in lines) for mark in _SEPARATORS}
        # Spaces also pad cells and part words, so they separate only when nothing else does.
        enough = max(max(scores[mark] for mark in _SEPARATORS[:-1]) / 2, scores[" "] / 10, 0.5)
        fallback = max(_SEPARATORS[:-1], key="".join(lines).count)
        return next((mark for mark in _SEPARATORS if scores[mark] >= enough), fallback)

    def _find_decimal_mark(self) -> str | None:
        """The mark that the numbers show. "" when none shows but a point is likely, and None when in doubt."""
        shown: set[str] = set()
        for row in self.head:
            if _data_rows([row.cells]):
                found = (readings(cell) for cell in row.cells)
                shown.update(mark for values, rest in found if len(values) == 1 and _is_unit(rest) for mark in values)
        if self._sheet is not None and "," not in shown:
            return ""  # a stored number shows a point, whatever the language of the cells that are text
        if len(shown) == 1:
            return shown.pop()
        return None if shown or self._separator == ";" else ""

    def _only_table(self, sheets: dict[str, list[list[str]]]) -> list[list[str]]:
        tables = [title for title, rows in sheets.items() if _data_rows(rows[:HEAD_ROWS])]
        if len(tables) > 1:
            raise self.error(f"the sheets {', '.join(map(quoted, tables))} all hold numbers. Save the right one alone.")
        return sheets[tables[0]] if tables else next(iter(sheets.values()), [])
