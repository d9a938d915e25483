"""Spectra as text: rows of levels against frequency, and what the settings above them show."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...numerics.units import format_frequency
from ...standard.findings import Finding, blocker, note
from .export import Export, ExportedTrace, cut_off
from .headings import ColumnHeading, ColumnLayout, read_frequency
from .settings import Settings, squeezed
from .table import Row, SavedTable

MAX_POINTS = 1_000_000
_OFF = ("off", "none", "")  # the last is a row of dashes


def whole_rows(table: SavedTable, rows: Iterator[Row], width: int, flaws: list[Finding]) -> Iterator[Row]:
    for count, row in enumerate(rows):
        if count >= MAX_POINTS:
            raise table.error(f"a spectrum may have {MAX_POINTS} points at most. Export it with fewer.", row)
        if table.is_cut_short(row, width):
            flaws.append(cut_off(table.name, "5.4.2.2", f"it ends in the middle of line {row.line}"))
        else:
            yield row


def traces_in(
    table: SavedTable, rows: Sequence[Row], abscissa: ColumnHeading, columns: Sequence[ColumnHeading]
) -> list[ExportedTrace]:
    if not rows:
        raise table.error("there are no rows of readings. Export the trace again.")
    numbers = np.array(
        [
            [read_frequency(table, row, abscissa), *(table.number(row, c.column, c.unit) for c in columns)]
            for row in rows
        ]
    )
    if (numbers[:, 0] < 0).any():
        raise table.error("a frequency is negative. Correct it.", rows[int(numbers[:, 0].argmin())])
    frequencies, *levels = numbers[numbers[:, 0].argsort(kind="stable")].T
    return [ExportedTrace(c.name, c.unit, frequencies, values) for c, values in zip(columns, levels, strict=True)]


def with_settings(trace: ExportedTrace, settings: Settings, bare: str, column: int = 1) -> ExportedTrace:
    rbw, vbw = settings.bandwidths(bare)
    return replace(trace, rbw=rbw, vbw=vbw, detector=settings.detector(column), trace_mode=settings.trace_mode(column))


def first_of_each(flaws: list[Finding]) -> tuple[Finding, ...]:
    return tuple({flaw.rule: flaw for flaw in reversed(flaws)}.values())[::-1]


def check_sweep(name: str, trace: ExportedTrace, settings: Settings) -> Iterator[Finding]:
    stated = settings.number("Number of Points", "Values", "Num Points", "NumberPoints", "Scan Points")
    start, stop = (
        settings.frequency(f"{end} Frequency", f"{end} Freq", f"X{end}", end, bare="Hz") for end in ("Start", "Stop")
    )
    first, last = trace.frequencies[[0, -1]]
    if stated and trace.points < stated:
        yield cut_off(name, "5.4.2.2", f"it holds {trace.points} of its {stated:.0f} points")
    elif start is not None and stop is not None and last - first < 0.99 * (stop - start):
        spans = [" to ".join(map(format_frequency, span)) for span in ((first, last), (start, stop))]
        yield cut_off(name, "5.4.2.2", f"its rows run from {spans[0]}, but the sweep ran from {spans[1]}")
    yield from _check_levels(name, settings)


def _check_levels(name: str, settings: Settings) -> Iterator[Finding]:
    for key in ("Trace Math", "Normalize", "PSD Mode"):
        if squeezed(settings.text(key) or "off") not in _OFF:
            yield blocker("5.3.5.2", "trace-altered", f"{key} was on in {name}. Switch it off and measure again.")
    if (impedance := settings.number("Impedance", "Input Z Correction")) not in (None, 50):
        yield blocker("5.3.1", "impedance", f"{name} was measured as {impedance:g} ohm. Set the input to 50 ohm.")
    offsets = any(settings.number(key) for key in ("Ref Level Offset", "Ref Offset", "Level Offset", "External Gain"))
    if offsets or squeezed(settings.text("Transducer", "Primary Transducer") or "off") not in _OFF:
        message = f"The levels in {name} include an offset or a transducer. Confirm that it belongs to the set-up."
        yield note("5.3.1", "level-offset", message)


def read_spectrum_table(table: SavedTable, layout: ColumnLayout) -> Export:
    """Title rows such as `RBW: 1 kHz` count as stated settings."""
    flaws: list[Finding] = []
    needed = max(heading.column for heading in (layout.abscissa, *layout.columns)) + 1
    rows = list(whole_rows(table, table.rows(layout.line), needed, flaws))
    for row in rows:
        table.check_width(row, layout.width)
    settings = Settings(table, (row for row in table.head if row.line < layout.line))
    traces = [with_settings(trace, settings, "") for trace in traces_in(table, rows, layout.abscissa, layout.columns)]
    flaws += _check_levels(table.name, settings)
    return Export(table.name, "table", tuple(traces), tuple(flaws), plain=True)
