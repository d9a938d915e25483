"""A lab's sheet of readings, row by row: where each was taken, and its levels or the exports that hold them."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ...numerics.numbers import MAX_MAGNITUDE, quoted, readings
from ...numerics.units import LEVEL_KINDS, Unit, find_unit
from ...standard.limits import AXES, Field
from ..errors import InputError, Problem
from .settings import Settings, squeezed
from .sheet_headings import COORDINATES, TOTAL, LevelColumn, SheetLayout, find_sheet_layout
from .table import Row, SavedTable
from .text import SavedFile

MAX_ROWS = 100_000
_FILE = re.compile(r".*\.[A-Za-z]\w{1,5}")
_PEAK_HOLD, _LOWER = re.compile("peak|pk|max|pos"), re.compile("av[eg]|quasi|neg|min")


@dataclass(frozen=True)
class SheetCell:
    """A level in SI, or the names of `files`, or neither for an empty cell. `below` marks a level such as `<1`."""

    field: Field | None
    axis: str
    value: float | None = None
    volts: bool = False
    below: bool = False
    files: tuple[str, ...] = ()
    unit: str = ""

    @property
    def filled(self) -> bool:
        return self.value is not None or bool(self.files)


class SheetPlace(NamedTuple):
    """As the sheet gives it. Lengths are in metres, and `coordinates` pairs each name with one."""

    condition: str = ""
    side: str = ""
    distance: float | None = None
    coordinates: tuple[tuple[str, float], ...] = ()
    point: str = ""


@dataclass(frozen=True)
class SheetRow:
    """`texts` are its probe, channels and date."""

    table: str
    line: int
    place: SheetPlace
    frequency: float | None
    rbw: float | None
    cells: tuple[SheetCell, ...]
    texts: Mapping[str, str]

    def error(self, message: str) -> InputError:
        return InputError.at(self.table, message, self.line)


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: tuple[SheetRow, ...]
    has_distances: bool
    ignored: tuple[str, ...]  # the headings of the columns that were not read


def read_sheet(source: SavedFile) -> Sheet:
    """Raises InputError with every bad row."""
    table = SavedTable(source)
    layout = find_sheet_layout(table)
    reader, rows, problems = _RowReader(table, layout), list[SheetRow](), list[Problem]()
    for row in table.rows(layout.line):
        if row.line > MAX_ROWS:
            raise table.error(f"a sheet may have {MAX_ROWS:,} rows at most. Check that it is the right file.")
        try:
            rows += [reader.read(row)] if row.cells != layout.headings.cells else []
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return Sheet(table.name, tuple(rows), "distance" in layout.roles, layout.ignored)


class _RowReader:
    def __init__(self, table: SavedTable, layout: SheetLayout) -> None:
        self._table, self._layout = table, layout
        self._above = SheetPlace()
        titles = Settings(table, (row for row in table.head if row.line < layout.headings.line))
        self._distance = titles.length("Distance", "Measurement distance", "Separation", "Separation distance")
        self._titles = titles

    def read(self, row: Row) -> SheetRow:
        place = self._above = self._place(row)
        width = len(self._layout.headings.cells)
        if len(row.cells) > width or self._table.spaced:
            self._table.check_width(row, width)
        cells = tuple(self._cell(row, column) for column in self._layout.levels)
        frequency, rbw = (self._quantity(row, role, "frequency") for role in ("frequency", "rbw"))
        if any(value is not None and value <= 0 for value in (frequency, rbw)):
            raise self._table.error("a frequency is zero or negative. Correct it.", row)
        if frequency is None and any(cell.value is not None for cell in cells):
            raise self._table.error("this level has no frequency. Give it in a column like 'Frequency (kHz)'.", row)
        if any(cell.filled for cell in cells):
            self._check_detector(row)
        self._check_unread(row)
        texts = {role: self._text(row, role) for role in ("probe", "channels", "date")}
        return SheetRow(self._table.name, row.line, place, frequency, rbw, cells, texts)

    def _check_detector(self, row: Row) -> None:
        stated = [self._text(row, "detector") or self._titles.text("Detector"), self._titles.text("Trace Mode")]
        for text in filter(None, stated):
            if not _PEAK_HOLD.search(squeezed(text)) or _LOWER.search(squeezed(text)):
                remedy = "Read it with the peak detector and max-hold (5.3.3, 5.4.2.2)."
                raise self._table.error(f"this was read as {quoted(text)}, which can lower it. {remedy}", row)

    def _check_unread(self, row: Row) -> None:
        for heading in self._layout.unexplained:
            values, symbol = readings(text := row.cell(heading.column))
            if values and find_unit(symbol, "E", "H"):
                message = f"{quoted(text)} under {quoted(heading.name)} would not be counted."
                raise self._table.error(f"{message} Give it a row of its own, or remove it.", row)

    def _text(self, row: Row, role: str) -> str:
        """Without the apostrophe that keeps a spreadsheet from taking a name for a formula."""
        heading = self._layout.roles.get(role)
        return re.sub(r"^'(?=[=+@-])", "", row.cell(heading.column)) if heading else ""

    def _quantity(self, row: Row, role: str, kind: str) -> float | None:
        if not self._text(row, role):
            return None
        heading = self._layout.roles[role]
        value, symbol = self._table.value(row, heading.column)
        unit = self._unit(row, f"the {role}", symbol or heading.unit, lambda text: find_unit(text, kind))
        return float(f"{value * float(unit.scale):.15g}")

    def _unit(self, row: Row, what: str, symbol: str, find: Callable[[str], Unit | None]) -> Unit:
        if unit := find(symbol):
            return unit
        fault = f"has the unknown unit {quoted(symbol)}" if symbol else "has no unit"
        raise self._table.error(f"{what} {fault}. Give one in its heading, such as (mm), (kHz) or (A/m).", row)

    def _place(self, row: Row) -> SheetPlace:
        """Under an empty side, as beneath merged cells, what is not given is that of the row above."""
        given = ((name, self._quantity(row, name, "length")) for name in COORDINATES)
        coordinates = tuple((name, value) for name, value in given if value is not None)
        condition, side, point = (self._text(row, role) for role in ("condition", "side", "point"))
        distance, above = self._quantity(row, "distance", "length"), self._above
        if side or condition not in ("", above.condition):
            distance = self._distance if distance is None else distance
            return SheetPlace(condition or above.condition, side, distance, coordinates, point)
        if distance is None and not (coordinates or point):
            return above
        return above._replace(
            distance=above.distance if distance is None else distance, coordinates=coordinates, point=point
        )

    def _cell(self, row: Row, column: LevelColumn) -> SheetCell:
        heading, named = column.heading, self._text(row, "field").upper()
        text, symbol = row.cell(heading.column), self._text(row, "unit") or heading.unit
        letter = re.fullmatch(r"([EHB])(\W*FIELD)?", named)
        if named and not letter:
            raise self._table.error(f"the field is {quoted(named)}. Write E or H.", row)
        field = column.field or (Field(letter[1].replace("B", "H")) if letter else None)
        axis = column.axis or re.sub(r"[\s,]", "", self._text(row, "axis").lower()) or TOTAL
        if _FILE.fullmatch(text):
            files = tuple(name.strip() for name in re.split(r"(?<=\w)\s*[;|]\s*|\s\+\s", text))
            stated = column.axis or ("" if not self._text(row, "axis") else axis)
            return SheetCell(field, stated, files=files, unit=self._text(row, "unit"))
        if not text:
            implied = find_unit(symbol, "E", "H")
            return SheetCell(field or (Field(implied.kind) if implied else None), axis)
        if axis not in (*AXES, TOTAL):
            raise self._table.error(f"the axis is {quoted(axis)}. Write x, y, z or {TOTAL}.", row)
        if text.startswith((">", "≥")):
            raise self._table.error(f"{quoted(text)} is over the meter's range. Measure again on a higher one.", row)
        number = Row(row.line, [*row.cells[: heading.column], text.lstrip("<≤ ") or text])
        value, own = self._table.value(number, heading.column)
        name = quoted(heading.name)
        unit = self._unit(row, name, own or symbol, lambda text: find_unit(text, *LEVEL_KINDS))
        level, volts = float(unit.to_si(value)), unit.kind == "voltage"
        if not 0 <= level <= MAX_MAGNITUDE:
            raise self._table.error(f"{quoted(text)} cannot be a level. Check its unit: is it in dB or not?", row)
        if not volts and field not in (None, unit.kind):
            raise self._table.error(f"{name} is in a unit of the {unit.kind}-field. Correct its name or unit.", row)
        if volts and (field is None or axis == TOTAL):
            raise self._table.error("a voltage needs its field and axis. Head its column like 'Hx (dBm)'.", row)
        return SheetCell(field or Field(unit.kind), axis, level, volts, text.startswith(("<", "≤")))
