"""What a table's columns hold, from its headings."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

from ...numerics.numbers import quoted, readings
from ...numerics.units import LEVEL_KINDS, find_factor_unit, find_unit
from .table import Row, SavedTable, is_number

_ABSCISSAS = {"frequency": re.compile(r"f|fr[eé][qk]\w*|frecuencia"), "time": re.compile(r"t|time|temps|zeit")}
_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")  # full-width
_AXIS = re.compile(r"(?:^| )(?:([ehb]|af|k)? ?([xyz]))(?: |$)")


@dataclass(frozen=True)
class ColumnHeading:
    column: int
    name: str
    unit: str

    @property
    def words(self) -> str:
        return " ".join(re.findall(r"[^\W_]+", self.name.casefold()))

    @property
    def abscissa(self) -> str | None:
        """Frequency or time, when the column holds one."""
        first = self.words.partition(" ")[0]
        if not self.name:
            return next((kind for kind in _ABSCISSAS if find_unit(self.unit, kind)), None)
        for kind, names in _ABSCISSAS.items():
            if names.fullmatch(self.words) or (names.fullmatch(first) and find_unit(self.unit, kind)):
                return kind
        return None


def axis_in(name: str) -> str | None:
    """The axis in a name such as `Hx`, `AF y` or `Z-axis`."""
    axes = {match[2] for match in _AXIS.finditer("  ".join(re.findall(r"[^\W_]+", name.casefold())))}
    return axes.pop() if len(axes) == 1 else None


def _is_unit(text: str) -> bool:
    return bool(find_unit(text, "frequency", "time", "decibel", *LEVEL_KINDS) or find_factor_unit(text))


def bare_unit(text: str) -> str:
    """Without brackets round it, and by its symbol where an instrument spells it out."""
    text = re.sub(r"^[(\[](.*)[)\]]$", r"\1", text).strip()
    return re.sub(r"(?i)^volts?\d?$", "V", text).replace("PerMeter", "/m")


def read_heading(column: int, text: str) -> ColumnHeading:
    """Parts `Hx (A/m)`, `Hx [A/m]`, `Hx in A/m`, `AF dB(S/m)`, `freq_kHz`, `CH1V` and `in s` into name and unit."""
    text = re.sub(r"(?i)\(rms\)|[ ,_]+rms\b", "", text[:200].translate(_BRACKETS)).strip()
    if (joined := re.fullmatch(r"(CH\d|MATH\d)(m?[VA])|()in (\S+)", text)) and (joined[1] or _is_unit(joined[4])):
        return ColumnHeading(column, joined[1] or "", joined[2] or joined[4])
    for gap in re.finditer(r"(?i)\s+in\s+|[\s_,/:]+|(?=[(\[])", text):
        name, unit = text[: gap.start()], text[gap.end() :]
        bracketed = unit.startswith(("(", "["))
        if name and (bracketed or _is_unit(unit)):
            if _is_unit(text):
                break
            return ColumnHeading(column, name, bare_unit(unit))
    return ColumnHeading(column, text, "")


@dataclass(frozen=True)
class ColumnLayout:
    """The headings of a table whose rows begin after line `line`."""

    line: int
    width: int
    abscissa: ColumnHeading
    columns: tuple[ColumnHeading, ...]


def find_layout(table: SavedTable, kinds: Collection[str]) -> ColumnLayout | None:
    """Skips title rows, and joins a row of units to the headings above it."""
    candidates: list[ColumnLayout] = []
    for index, row in enumerate(table.head):
        if len(row.cells) < 2 or any(map(is_number, row.cells)):
            continue
        headings = [read_heading(column, cell) for column, cell in enumerate(row.cells) if cell]
        following = table.head[index + 1 : index + 3]
        last = row
        if following and _holds_units(following[0]):
            last = following.pop(0)
            headings = [replace(h, unit=h.unit or bare_unit(last.cell(h.column))) for h in headings]
        # A log may carry a time stamp beside its frequencies.
        abscissas = [h for kind in kinds for h in headings if h.abscissa == kind]
        if not abscissas or len(headings) < 2:
            continue
        layout = ColumnLayout(last.line, len(row.cells), abscissas[0], tuple(h for h in headings if h not in abscissas))
        if following and readings(following[0].cell(layout.abscissa.column))[0]:
            if [h.abscissa for h in abscissas].count(layout.abscissa.abscissa) > 1:
                raise table.error(f"two columns hold the {layout.abscissa.abscissa}. Keep one, for all axes.", row)
            return candidates[0] if candidates and candidates[0].abscissa.unit else layout
        candidates.append(layout)
    return candidates[-1] if candidates else None


def _holds_units(row: Row) -> bool:
    return not any(readings(cell)[0] for cell in row.cells if not _is_unit(cell)) and any(map(_is_unit, row.cells))


def read_frequency(table: SavedTable, row: Row, heading: ColumnHeading) -> float:
    """In hertz. The unit stands in the cell or in the heading."""
    value, symbol = table.value(row, heading.column)
    unit = find_unit(symbol or heading.unit, "frequency")
    if unit is None:
        fault = f"has the unknown unit {quoted(symbol or heading.unit)}" if symbol or heading.unit else "has no unit"
        raise table.error(f"the frequency {fault}. Head its column like 'Frequency (kHz)'.", row)
    # Rounded, so that 0.003 MHz is exactly the 3 kHz at which the range begins.
    return float(f"{value * float(unit.scale):.15g}")


def mapped_layout(table: SavedTable, frequency: str, levels: Mapping[str, str]) -> ColumnLayout:
    """The layout of a table whose columns the lab names, by heading or by number from 1. `levels` is by axis."""
    wanted = [frequency, *levels.values()]
    for above, row in pairwise([Row(0, []), *table.head]):
        columns = [_column_in(above, name) for name in wanted]
        if None in columns or len(row.cells) < 2:
            continue
        units = row if _holds_units(row) else Row(0, [])
        found = [read_heading(column, above.cell(column)) for column in columns if column is not None]
        if not all(name.isdecimal() for name in wanted) or is_number(row.cell(found[0].column)):
            # A heading, or the last of several rows of headings, may be the unit alone.
            found = [replace(h, unit=h.unit or units.cell(h.column)) for h in found]
            found = [
                replace(h, unit=h.name.strip("[]")) if not h.unit and _is_bare_unit(h, found[0]) else h for h in found
            ]
            named = tuple(replace(heading, name=axis) for axis, heading in zip(levels, found[1:], strict=True))
            width = max(len(above.cells), len(row.cells))
            return ColumnLayout(max(above.line, units.line), width, found[0], named)
    raise table.error(
        f"no row has the columns {', '.join(map(quoted, wanted))}. Correct their names in the bench file."
    )


def _is_bare_unit(heading: ColumnHeading, abscissa: ColumnHeading) -> bool:
    return bool(find_unit(heading.name, *(["frequency"] if heading == abscissa else LEVEL_KINDS)))


def _column_in(row: Row, name: str) -> int | None:
    if name.isdecimal():
        return int(name) - 1
    for column, cell in enumerate(row.cells):
        if read_heading(0, name).words == (heading := read_heading(column, cell)).words and (
            read_heading(0, name).unit in ("", heading.unit)
        ):
            return column
    return None
