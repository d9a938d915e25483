"""The `key, value, unit` rows that stand above an export's data."""

import re
from collections.abc import Iterable, Sequence

from ...numerics.numbers import quoted, readings
from ...numerics.units import find_unit
from .table import Row, SavedTable, is_number

# Auto-peak saves its maxima first.
_PEAK = {"peak", "pospeak", "positivepeak", "positive", "maxpeak", "autopeak", "pluspeak", "cisprpk", "cisprpeak"}
_CLEAR_WRITE = {"clearwrite", "clrwrite", "write"}


def squeezed(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold())


class Settings:
    """Keys are compared without case, spaces or punctuation. A later row replaces an earlier one.

    A row may hold several settings, or a row of keys may have its values in the rows beneath.
    """

    def __init__(self, table: SavedTable, rows: Iterable[Row] = ()) -> None:
        self._table = table
        self._rows: dict[str, Row] = {}
        self._further: dict[str, Row] = {}  # those that do not begin a row
        self._keys: list[str] = []
        self.lines: list[str] = []
        for row in rows:
            self.add(row)

    def add(self, row: Row) -> None:
        if is_number(row.cells[0]):
            self._add_beneath(row)
            return
        self._keys = row.cells
        self.lines.append(" ".join(row.cells))
        for column in range(len(row.cells)):
            key, *value = re.split(r"\s*[:=]\s*(?=\S)", row.cells[column], maxsplit=1)
            entry = Row(row.line, [key, *value, *row.cells[column + 1 :]])
            if column == 0:
                self._rows[squeezed(key)] = entry
            elif readings(entry.cell(1))[0] and not readings(key)[0]:
                self._further[squeezed(key)] = entry

    def _add_beneath(self, row: Row) -> None:
        """Rows that disagree, such as a scan's ranges, state nothing."""
        self._rows.pop(squeezed(self._keys[0]) if self._keys else "", None)
        for key, cell in zip(self._keys, row.cells, strict=False):
            earlier = self._further.get(squeezed(key))
            self._further[squeezed(key)] = Row(row.line, [key, cell if not earlier or earlier.cell(1) == cell else ""])

    def _find(self, keys: Sequence[str]) -> Row | None:
        found = (rows.get(squeezed(key)) for rows in (self._rows, self._further) for key in keys)
        return next((row for row in found if row and row.cell(1)), None)

    def values(self, *keys: str) -> list[str]:
        """One for each channel, whether or not the key is repeated, and without any label as in `CH1:V`."""
        row = self._find(keys)
        if row is None:
            return []
        return [cell.rpartition(":")[2] for cell in row.cells[1:] if cell and squeezed(cell) != squeezed(row.cells[0])]

    def each(self, count: int, *keys: str) -> list[str] | None:
        """None unless it is clear which value belongs to which of so many channels."""
        values = self.values(*keys)
        return values if len(values) == count else values[:1] * count if len(set(values)) == 1 else None

    def text(self, *keys: str, column: int = 1) -> str | None:
        """A row with one value gives it for every column."""
        row = self._find(keys)
        return (row.cell(column) or row.cell(1)) if row else None

    def number(self, *keys: str) -> float | None:
        """Without any label before it, as in `Analog:140000`."""
        row = self._find(keys)
        cell = row.cell(1).rpartition(":")[2] if row else ""
        return self._table.value(Row(row.line, ["", cell]), 1)[0] if row and readings(cell)[0] else None

    def frequency(self, *keys: str, bare: str = "") -> float | None:
        """In hertz. `bare` is the unit that the format implies; without one, a bare number states nothing."""
        row = self._find(keys)
        if row is None or not row.cell(1).lstrip("+-")[:1].isdigit():
            return None
        value, symbol = self._table.value(row, 1)
        unit = find_unit(symbol or row.cell(2), "frequency") or find_unit("" if symbol else bare, "frequency")
        if unit is None and symbol:
            raise self._table.error(f"{quoted(row.cell(1))} is not a frequency. Write it like 1 kHz.", row)
        return value * float(unit.scale) if unit else None

    def length(self, *keys: str) -> float | None:
        row = self._find(keys)
        if row is None:
            return None
        value, symbol = self._table.value(row, 1)
        if unit := find_unit(symbol or row.cell(2), "length"):
            return value * float(unit.scale)
        raise self._table.error(f"{quoted(row.cell(1))} is not a length. Write it like 200 mm.", row)

    def bandwidths(self, bare: str = "") -> tuple[float | None, float | None]:
        rbw, vbw = (
            self.frequency("RBW", "Resolution bandwidth", bare=bare),
            self.frequency("VBW", "Video bandwidth", bare=bare),
        )
        if self.text("Video Bandwidth Enable") == "false":
            vbw = None
        return (rbw if rbw and rbw > 0 else None, vbw if vbw and vbw > 0 else None)

    def detector(self, column: int = 1) -> str | None:
        stated = self.text("Detector", "Trace Detector", "Detection", column=column)
        return stated and ("peak" if squeezed(stated) in _PEAK and stated[0] != "-" else stated.lower())

    def trace_mode(self, column: int = 1) -> str | None:
        stated = self.text("Trace Type", "Trace Mode", "Function", "Trace Processing Function", column=column)
        if stated and squeezed(stated) in _CLEAR_WRITE:
            return "clear-write"
        return stated and ("max-hold" if squeezed(stated) == "maxhold" else stated.lower())
