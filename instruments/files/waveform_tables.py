"""Waveforms as text: the CSV files of Keysight, Rigol, Siglent and Tektronix scopes, and plain tables."""

import tempfile
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.numbers import quoted
from ...numerics.units import find_unit, format_duration
from ...standard.findings import Finding, blocker
from .export import PIECE, Export, ExportedRecord, cut_off, envelope, rate_of
from .headings import ColumnHeading, ColumnLayout
from .settings import Settings, squeezed
from .table import Row, SavedTable

_MOST_SORTED = 2_000_000  # rows out of order are sorted in memory
_CLAUSE = "5.4.3.2"


class _Spool:
    """Columns of numbers in temporary files, so that the text is parsed once and memory stays flat."""

    def __init__(self, columns: int) -> None:
        self._files = [tempfile.SpooledTemporaryFile(2**23) for _ in range(columns)]  # noqa: SIM115
        self.rows = 0
        for file in self._files:
            weakref.finalize(self, file.close)

    def append(self, block: Floats) -> None:
        for file, column in zip(self._files, block.T, strict=True):
            file.write(column.tobytes())
        self.rows += len(block)

    def read(self, column: int, first: int, count: int) -> Floats:
        self._files[column].seek(8 * first)
        return np.frombuffer(self._files[column].read(8 * count))

    def sorted(self) -> "_Spool":
        block = np.column_stack([self.read(column, 0, self.rows) for column in range(len(self._files))])
        result = _Spool(len(self._files))
        result.append(block[block[:, 0].argsort(kind="stable")])
        return result


def _volts(unit: str) -> str:
    return "V" if unit.casefold() in ("volt", "volts") else unit


def _analogue(names: Row, units: Sequence[str], end: int | None = None) -> tuple[ColumnHeading, ...]:
    return tuple(
        ColumnHeading(column, name, _volts(units[min(column, len(units) - 1)]))
        for column, name in enumerate(names.cells[:end])
        if column and name and squeezed(name) != "time" and not squeezed(name).startswith(("d0", "d8", "la"))
        if not (name[0] in "Dd" and name[1:].isdigit())
    )


def read_scope_file(table: SavedTable) -> Export | None:
    """None when the table is in no scope's own format."""
    for index, (names, below) in enumerate(zip(table.head, table.head[1:], strict=False)):
        first, second = squeezed(names.cells[0]), squeezed(below.cells[0])
        if (first, second) in (("xaxis", "second"), ("source", "second")):
            layout = ColumnLayout(
                below.line, len(names.cells), ColumnHeading(0, "", "s"), _analogue(names, below.cells)
            )
            export = read_waveform_table(table, layout)
            return replace(export, format=f"{'Keysight' if first == 'xaxis' else 'Siglent'} scope CSV", plain=False)
        if (first, second) == ("x", "sequence") and squeezed(names.cells[-1]) == "increment":
            last = len(names.cells) - 1
            layout = ColumnLayout(
                below.line, last - 1, ColumnHeading(0, "", "s"), _analogue(names, below.cells, last - 1)
            )
            export = read_waveform_table(table, layout, table.number(below, last - 1), table.number(below, last))
            return replace(export, format="Rigol scope CSV", plain=False)
        if first == "time" and (unit := (settings := Settings(table, table.head[:index])).text("Vertical Units")):
            units = [settings.text("Vertical Units", column=column) or unit for column in range(len(names.cells))]
            time = ColumnHeading(0, "", settings.text("Horizontal Units") or "s")
            export = read_waveform_table(
                table, ColumnLayout(names.line, len(names.cells), time, _analogue(names, units))
            )
            return replace(export, format="Tektronix scope CSV", plain=False)
    return None


def read_waveform_table(table: SavedTable, layout: ColumnLayout, origin: float = 0.0, step: float = 1.0) -> Export:
    """A row's time is `origin` plus `step` times its first number."""
    unit = find_unit(layout.abscissa.unit, "time")
    if unit is None:
        fault = f"has the unknown unit {quoted(layout.abscissa.unit)}" if layout.abscissa.unit else "has no unit"
        raise table.error(f"the time column {fault}. Head it like 'Time (s)'.", Row(layout.line, []))
    if not layout.columns:
        raise table.error("there is no analogue channel. Export the probe's channels.")
    spool, flaws = _spool(table, layout)
    start, end = spool.read(0, 0, 1)[0], spool.read(0, spool.rows - 1, 1)[0]
    scale = step * float(unit.scale)
    rate = rate_of((end - start) * scale / (spool.rows - 1))
    if not rate > 0:
        raise table.error("the times do not rise from the first row to the last. Export them with more digits.")
    if (stray := _worst_stray(spool, start, end)) > 0:
        message = f"The samples in {table.name} are not evenly spaced: one is {format_duration(stray * scale)} off."
        flaws.append(blocker("5.4.3.1", "uneven-sampling", f"{message} Export one whole acquisition."))

    settings = Settings(table, (row for row in table.head if row.line < layout.line))
    flaws += _check_stated(table.name, settings, layout, spool.rows, bool(flaws and flaws[0].rule == "cut-off"))
    records = tuple(
        ExportedRecord(heading.name, heading.unit, spool.rows, rate, partial(spool.read, index), origin + start * scale)
        for index, heading in enumerate(layout.columns, 1)
    )
    return Export(table.name, "table", records, tuple(flaws), settings.text("Model", "Model Number"), plain=True)


def _spool(table: SavedTable, layout: ColumnLayout) -> tuple[_Spool, list[Finding]]:
    columns = [heading.column for heading in (layout.abscissa, *layout.columns)]
    spool, flaws, rising, latest = _Spool(len(columns)), [], True, -np.inf
    for block in table.blocks(layout.line, columns, layout.width):
        if len(block) and np.isnan(block[-1, 0]):
            flaws.append(cut_off(table.name, _CLAUSE, "it ends in the middle of a row"))
            block = block[:-1]
        if len(block):
            rising = rising and bool((np.diff(block[:, 0], prepend=latest) >= 0).all())
            latest = block[-1, 0]
            spool.append(block)
    if spool.rows < 2:
        raise table.error("a waveform needs two rows of samples or more. Export it again.")
    return (spool if rising or spool.rows > _MOST_SORTED else spool.sorted()), flaws


def _worst_stray(spool: _Spool, start: float, end: float) -> float:
    """How far a time lies from an even grid, or 0 when rounding to six digits explains it."""
    interval = (end - start) / (spool.rows - 1)
    worst = 0.0
    for first in range(0, spool.rows, PIECE):
        times = spool.read(0, first, PIECE)
        worst = max(worst, float(np.abs(times - start - interval * np.arange(first, first + len(times))).max()))
    return worst if worst > 0.3 * interval + 1e-5 * (end - start) else 0.0


def _check_stated(
    name: str, settings: Settings, layout: ColumnLayout, rows: int, already_cut: bool
) -> Iterator[Finding]:
    stated = settings.number("Record Length")
    if stated and rows < stated and not already_cut:
        yield cut_off(name, _CLAUSE, f"it holds {rows} of its {stated:.0f} samples")
    modes = [settings.text("Point Format", "Waveform Type") or "", *(heading.name for heading in layout.columns)]
    if any(squeezed(mode).startswith("env") or "peakdetect" in squeezed(mode) for mode in modes):
        yield envelope(name)
