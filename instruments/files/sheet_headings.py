"""What each column of a sheet of readings holds. A column that could change a reading's meaning is never ignored."""

import re
from dataclasses import dataclass

from ...numerics.numbers import quoted
from ...numerics.units import LEVEL_KINDS, find_factor_unit, find_unit
from ...standard.limits import Field
from .headings import ColumnHeading, bare_unit, read_heading
from .table import Row, SavedTable

TOTAL = "total"  # in place of an axis: the meter has already combined the three
COORDINATES = ("x", "y", "z", "u", "v")
_ROLES = {
    "condition": "(test |exposure )?condition",
    "side": "(eut )?side|face|zone|c[oô]t[eé]",
    "distance": "(measur\\w+ |test )?distance|separation( distance)?|d( meas)?",
    "frequency": "f|fr[eé]q\\w*",
    "point": "(test )?(point|position|location)",
    **{name: f"(position |pos )?{name}( position)?" for name in COORDINATES},
    **{name: name for name in ("rbw", "probe", "date", "detector")},
    "field": "field( type)?",
    "axis": "ax[ie]s",
    "unit": "units?",
    "channels": "channels?",
}
_LEVEL = re.compile(
    r"(?:(?P<e>e|electric)|(?P<h>[hb]|magnetic))? ?(?:(?:field|strength|level|reading|value|measured) ?)*"
    r"(?:(?P<axis>[xyz])(?: axis)?|total|tot|max|magnitude|resultant)? ?(?P<file>file|trace|waveform|export)?"
)
_DERIVED = re.compile(r"\b(limit|reference|ratio|margin|uncertainty|vbw)\b")
_BEARS_ON_READINGS = re.compile(
    r"factor|correct|gain|atten|scale|multipl|offset|height|angle|dist|mode|state|freq|harmon|averag|weight|shap|duty"
    r"|^[ehb] ?[xyz\d]?\b"
)
_EXAMPLE = "'Side,Distance (mm),Frequency (kHz),E (V/m),H (A/m)'"


@dataclass(frozen=True)
class LevelColumn:
    """`field` and `axis` are None where each row gives them."""

    heading: ColumnHeading
    field: Field | None
    axis: str | None


@dataclass(frozen=True)
class SheetLayout:
    """The rows begin after line `line`."""

    line: int
    headings: Row
    roles: dict[str, ColumnHeading]
    levels: tuple[LevelColumn, ...]
    ignored: tuple[str, ...]
    unexplained: tuple[ColumnHeading, ...]  # those of the ignored that are not worked out from the readings


def find_sheet_layout(table: SavedTable) -> SheetLayout:
    for row, below in zip(table.head, [*table.head[1:], Row(0, [])], strict=True):
        headings = [read_heading(column, cell) for column, cell in enumerate(row.cells) if cell]
        if len(headings) > 1 and "side" in map(_role, headings) and any(map(_level, headings)):
            units = any(find_unit(bare_unit(cell), "length", "frequency", *LEVEL_KINDS) for cell in below.cells)
            if units and not re.search(r"\d", "".join(below.cells)):
                headings = [
                    ColumnHeading(h.column, h.name, h.unit or bare_unit(below.cell(h.column))) for h in headings
                ]
                return _layout(table, row, max(row.line, below.line), headings)
            return _layout(table, row, row.line, headings)
    raise table.error(f"no row of headings names a side and a field. Head the table like {_EXAMPLE}.")


def _role(heading: ColumnHeading) -> str | None:
    if find_unit(heading.unit, *LEVEL_KINDS):
        return None
    return next((role for role, names in _ROLES.items() if re.fullmatch(names, heading.words)), None)


def _level(heading: ColumnHeading) -> LevelColumn | None:
    match = _LEVEL.fullmatch(heading.words)
    if _role(heading) or not (match and heading.words):
        return None
    return LevelColumn(heading, Field.E if match["e"] else Field.H if match["h"] else None, match["axis"])


def _layout(table: SavedTable, row: Row, line: int, headings: list[ColumnHeading]) -> SheetLayout:
    roles: dict[str, ColumnHeading] = {}
    levels, ignored, unexplained = [], [], []
    for heading in headings:
        text = quoted(row.cell(heading.column))
        if role := _role(heading):
            if roles.setdefault(role, heading) is not heading:
                raise table.error(f"two columns give the {role}. Keep one.", row)
        elif level := _level(heading):
            levels.append(level)
        elif not _DERIVED.search(heading.words) and (
            find_unit(heading.unit, "length", "frequency", "decibel", *LEVEL_KINDS)
            or find_factor_unit(heading.unit)
            or _BEARS_ON_READINGS.search(heading.words)
        ):
            raise table.error(
                f"the column {text} is not understood, and may bear on the readings. Remove it, or head it as in "
                f"{_EXAMPLE}, 'Hx (A/m)' or 'X (mm)'.",
                row,
            )
        else:
            ignored.append(row.cell(heading.column))
            unexplained += [] if _DERIVED.search(heading.words) else [heading]
    return SheetLayout(line, row, roles, tuple(levels), tuple(ignored), tuple(unexplained))
