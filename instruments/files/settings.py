"""The `key, value, unit` rows that stand above an export's data."""

import re
from collections.abc import Iterable

from ...numerics.numbers import quoted
from ...numerics.units import find_unit
from .table import Row, SavedTable

_PEAK = {"peak", "pospeak", "positivepeak", "positive", "maxpeak", "autopeak"}  # auto-peak saves its maxima first
_CLEAR_WRITE = {"clearwrite", "clrwrite", "write"}


def squeezed(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold())


class Settings:
    """Keys are compared without case, spaces or punctuation. A later row replaces an earlier one."""

    def __init__(self, table: SavedTable, rows: Iterable[Row] = ()) -> None:
        self._table = table
        self._rows: dict[str, Row] = {}
        for row in rows:
            self.add(row)

    def add(self, row: Row) -> None:
        key, *value = re.split(r"\s*[:=]\s*(?=\S)", row.cells[0], maxsplit=1)
        self._rows[squeezed(key)] = Row(row.line, [key, *value, *row.cells[1:]])

    def _find(self, keys: Iterable[str]) -> Row | None:
        return next((row for key in keys if (row := self._rows.get(squeezed(key))) and row.cell(1)), None)

    def text(self, *keys: str, column: int = 1) -> str | None:
        """A row with one value gives it for every column."""
        row = self._find(keys)
        return (row.cell(column) or row.cell(1)) if row else None

    def number(self, *keys: str) -> float | None:
        """Without any label before it, as in `Analog:140000`."""
        row = self._find(keys)
        if row is None:
            return None
        return self._table.value(Row(row.line, ["", row.cell(1).rpartition(":")[2]]), 1)[0]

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

    def bandwidths(self, bare: str = "") -> tuple[float | None, float | None]:
        rbw, vbw = self.frequency("RBW", "Resolution bandwidth", bare=bare), self.frequency("VBW", bare=bare)
        return (rbw if rbw and rbw > 0 else None, vbw if vbw and vbw > 0 else None)

    def detector(self, column: int = 1) -> str | None:
        stated = self.text("Detector", "Trace Detector", column=column)
        return stated and ("peak" if squeezed(stated) in _PEAK else stated.lower())

    def trace_mode(self, column: int = 1) -> str | None:
        stated = self.text("Trace Type", "Trace Mode", column=column)
        if stated and squeezed(stated) in _CLEAR_WRITE:
            return "clear-write"
        return stated and ("max-hold" if squeezed(stated) == "maxhold" else stated.lower())
