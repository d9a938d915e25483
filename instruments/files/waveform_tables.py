"""Waveforms as text: rows of samples against time, and what the settings with them show."""

import re
import tempfile
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.numbers import quoted
from ...numerics.units import find_unit, format_duration
from ...standard.findings import Finding, blocker
from .export import PIECE, Export, ExportedRecord, averaged, cut_off, envelope, rate_of
from .headings import ColumnLayout
from .settings import Settings
from .table import Row, SavedTable

_MOST_SORTED = 2_000_000  # rows out of order are sorted in memory
_CLAUSE = "5.4.3.2"
INTERVAL_KEYS = ("Sample Interval", "Sampling Period", "XInc")
_LENGTH_KEYS = ("Record Length", "Memory Length", "SegmentSize", "Samples", "Points", "Number of Data points")
_MODE = re.compile(
    r"(?i)\b(?:(?:acq\w*|sampl\w*|waveform) ?(?:mode|type)|^type|^acquisition|point format|pt fmt)\W+(.{0,12})"
)
_ENVELOPE = re.compile(r"(?i)\benv|peak ?det|^peak|\bpdet|min\W?max|\b(?:min|max)\b")


@dataclass(frozen=True)
class TimeBase:
    """A row's time is `origin` plus `step` times its first number or, without such a column, its count.

    `copies` are the columns that repeat the times for further channels. An `implied` unit is not in the heading.
    """

    origin: float = 0.0
    step: float = 1.0
    in_column: bool = True
    copies: tuple[int, ...] = ()
    implied: bool = False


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


def read_waveform_table(
    table: SavedTable, layout: ColumnLayout, time: TimeBase | None = None, settings: Settings | None = None
) -> Export:
    time = time or TimeBase()
    settings = settings or Settings(table, (row for row in table.head if row.line < layout.line))
    unit = find_unit(layout.abscissa.unit, "time")
    if unit is None:
        if find_unit(layout.abscissa.unit, "frequency"):
            raise table.error("this is a scope's FFT, not its samples. Export the probe's channels.")
        fault = f"has the unknown unit {quoted(layout.abscissa.unit)}" if layout.abscissa.unit else "has no unit"
        raise table.error(f"the time column {fault}. Head it like 'Time (s)'.", Row(layout.line, []))
    if not layout.columns:
        raise table.error("there is no analogue channel. Export the probe's channels.")
    spool, flaws = _spool(table, layout, time)
    flaws += _check_stated(table.name, settings, layout, spool.rows, bool(flaws))
    start, end = spool.read(0, 0, 1)[0], spool.read(0, spool.rows - 1, 1)[0]
    scale = time.step * float(unit.scale)
    interval = (end - start) * scale / (spool.rows - 1)
    if not rate_of(interval) > 0:
        raise table.error("the times do not rise from the first row to the last. Export them with more digits.")
    stated = settings.number(*INTERVAL_KEYS) or 0.0
    if time.implied and stated and not 0.5 < interval / stated < 2:
        raise table.error(
            f"its header gives {format_duration(stated)} between samples, but its rows are {format_duration(interval)} "
            "apart, so the header cannot be true. Export every sample of the acquisition."
        )
    if spool.rows == settings.number(*_LENGTH_KEYS) and abs(interval - stated) < 1e-3 * stated:
        interval = stated  # every sample is there, so times that stray were only rounded
    elif _in_pairs(spool):
        flaws.append(envelope(table.name))
    elif (stray := _worst_stray(spool, start, end)) > 0:
        message = f"The samples in {table.name} are not evenly spaced: one is {format_duration(stray * scale)} off."
        flaws.append(blocker("5.4.3.1", "uneven-sampling", f"{message} Export one whole acquisition."))
    first, rate = time.origin + start * scale, rate_of(interval)
    records = tuple(
        ExportedRecord(heading.name, heading.unit, spool.rows, rate, partial(spool.read, index), first)
        for index, heading in enumerate(layout.columns, 1)
    )
    model = settings.text("Model", "Model Number", "Device Name")
    return Export(table.name, "table", records, tuple(flaws), model, plain=True)


def _spool(table: SavedTable, layout: ColumnLayout, time: TimeBase) -> tuple[_Spool, list[Finding]]:
    columns = [heading.column for heading in (layout.abscissa, *layout.columns)]
    spool, flaws, rising, latest = _Spool(len(columns)), [], True, -np.inf
    for block in table.blocks(layout.line, [*columns, *time.copies], layout.width):
        if len(block) and np.isnan(block[-1, 0]):
            flaws.append(cut_off(table.name, _CLAUSE, "it ends in the middle of a row"))
            block = block[:-1]
        if len(block):
            block, copies = block[:, : len(columns)], block[:, len(columns) :]
            if (np.abs(copies - block[:, :1]) > np.ptp(block[:, 0]) / len(block) + 1e-15).any():
                raise table.error("its channels have different times. Export the channels of one acquisition.")
            if not time.in_column:
                block[:, 0] = spool.rows + np.arange(len(block))
            rising = rising and bool((np.diff(block[:, 0], prepend=latest) >= 0).all())
            latest = block[-1, 0]
            spool.append(block)
    if spool.rows < 2:
        raise table.error("a waveform needs two rows of samples or more. Export it again.")
    return (spool if rising or spool.rows > _MOST_SORTED else spool.sorted()), flaws


def _in_pairs(spool: _Spool) -> bool:
    """Whether each time comes twice, for a minimum and a maximum."""
    steps = np.diff(spool.read(0, 0, 100))
    return len(steps) > 8 and not steps[::2].any() and bool(steps[1::2].all())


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
    stated = settings.number(*_LENGTH_KEYS)
    if stated and rows < stated and not already_cut:
        yield cut_off(name, _CLAUSE, f"it holds {rows} of its {stated:.0f} samples")
    modes = [mode for line in settings.lines for mode in _MODE.findall(line)]
    modes += [re.sub(r"[_\W]", " ", heading.name) for heading in layout.columns]
    if any(map(_ENVELOPE.search, modes)):
        yield envelope(name)
    if any(re.search(r"(?i)\bav(er|g)", mode) for mode in modes):
        yield averaged(name)
