"""The columns of a table that say where, or in which condition, each row was measured."""

import re
from collections.abc import Sequence

from ...numerics.units import find_unit
from ...standard.geometry import Side
from .headings import ColumnHeading, ColumnLayout
from .table import SavedTable, is_number

_PLACE = re.compile(
    r"\b(sides?|face|surface|position|pos|location|loc|place|point|spot|zone|distance|separation|height|angle|"
    r"orientation|condition|state|mode|c[oô]t[eé]|emplacement|endroit|hauteur|seite|ort)\b|^field( type)?$"
)
_SIDES = {*Side, "rear", "underside"}


def places_in(table: SavedTable, layout: ColumnLayout, levels: Sequence[ColumnHeading]) -> dict[str, tuple[str, ...]]:
    """By heading, the different entries of each such column. An empty cell repeats the one above it."""
    others = [heading for heading in layout.columns if heading not in levels]
    entries: dict[ColumnHeading, dict[object, str]] = {heading: {} for heading in others}
    count = 0
    for row in table.rows(layout.line) if others else ():
        count += 1
        for heading in others:
            if cell := row.cell(heading.column):
                key = float(cell.replace(",", ".")) if re.fullmatch(r"-?\d+[.,]?\d*", cell) else cell.casefold()
                entries[heading].setdefault(key, cell)
    return {
        h.name: tuple(found.values()) for h, found in entries.items() if _names_a_place(h, [*found.values()], count)
    }


def _names_a_place(heading: ColumnHeading, entries: Sequence[str], rows: int) -> bool:
    if find_unit(heading.unit, "length") or (entries and all(entry.casefold() in _SIDES for entry in entries)):
        return True
    # An analyser numbers the points of a sweep.
    numbered = "point" in heading.words.split() and len(entries) == rows > 20 and all(map(is_number, entries))
    return bool(_PLACE.search(heading.words)) and not numbered and not re.search(r"trace|detector", heading.words)
