"""Spectra: the files of Keysight X-Series, R&S, Siglent and Rigol analysers, and plain tables."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...numerics.units import find_unit, format_frequency
from ...standard.findings import Finding, blocker, note
from .export import Export, ExportedTrace, cut_off
from .headings import ColumnHeading, ColumnLayout, read_frequency
from .settings import Settings, squeezed
from .table import Row, SavedTable, is_number

MAX_POINTS = 1_000_000
_UNUSED = -800  # dB; an X-Series fills a trace that was never swept with -1000 dBm


@dataclass(frozen=True)
class _Vendor:
    """These formats are all rows of settings, then a marker, then a trace; then perhaps the same again."""

    format: str
    marker: str
    model: Callable[[SavedTable], str]
    trace_per_column: bool = False


def _keysight_model(table: SavedTable) -> str:
    """It follows the firmware's version, in a row with no key."""
    return next((row.cell(1) for row in table.head if re.fullmatch(r"[A-Z]\.\d+\.\d+\w*", row.cells[0])), "")


_KEYSIGHT = _Vendor("Keysight X-Series CSV", "data", _keysight_model, trace_per_column=True)
_ROHDE = _Vendor("R&S ASCII export", "values", lambda table: Settings(table, table.head).text("Type") or "")
_SIGLENT = _Vendor(
    "Siglent SSA CSV", "tracedata", lambda table: Settings(table, table.head).text("Machine Module") or ""
)


def read_analyser_file(table: SavedTable) -> Export | None:
    """None when the table is in no analyser's own format."""
    keys = [squeezed(row.cells[0]) for row in table.head]
    if "numberofpoints" in keys and "yaxisunits" in keys:
        return _read_sections(table, _KEYSIGHT)
    if "type" in keys and "xunit" in keys:
        return _read_sections(table, _ROHDE)
    if "machinemodule" in keys:
        return _read_sections(table, _SIGLENT)
    if heading := next(
        (row for row in table.head if [c.casefold() for c in row.cells[:3]] == ["freq", "", "amp"]), None
    ):
        return _read_rigol(table, heading)
    return None


def _whole_rows(table: SavedTable, rows: Iterator[Row], width: int, flaws: list[Finding]) -> Iterator[Row]:
    for count, row in enumerate(rows):
        if count >= MAX_POINTS:
            raise table.error(f"a spectrum may have {MAX_POINTS} points at most. Export it with fewer.", row)
        if table.is_cut_short(row, width):
            flaws.append(cut_off(table.name, "5.4.2.2", f"it ends in the middle of line {row.line}"))
        else:
            yield row


def _traces(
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


def _with_settings(trace: ExportedTrace, settings: Settings, bare: str, column: int = 1) -> ExportedTrace:
    rbw, vbw = settings.bandwidths(bare)
    return replace(trace, rbw=rbw, vbw=vbw, detector=settings.detector(column), trace_mode=settings.trace_mode(column))


def _read_sections(table: SavedTable, vendor: _Vendor) -> Export:
    settings = Settings(table)
    traces: list[ExportedTrace] = []
    flaws: list[Finding] = []
    section: list[Row] | None = None
    for row in _whole_rows(table, table.rows(), 1, flaws):
        if is_number(row.cells[0]):
            if section is None:
                raise table.error("readings stand here among the settings. Mend the row above, or export again.", row)
            section.append(row)
            continue
        if section:
            traces += _section(table, vendor, section, settings, flaws)
        section = [] if squeezed(row.cells[0]) == vendor.marker else None
        settings.add(row)
    if section:
        traces += _section(table, vendor, section, settings, flaws)
    if not traces:
        raise table.error("the file holds settings but no trace. Export it again with the trace switched on.")
    coupling = (settings.text("RF Coupling") or "").lower() or None
    return Export(
        table.name, vendor.format, tuple(traces), _first_of_each(flaws), vendor.model(table) or None, coupling
    )


def _first_of_each(flaws: list[Finding]) -> tuple[Finding, ...]:
    return tuple({flaw.rule: flaw for flaw in reversed(flaws)}.values())[::-1]


def _section(
    table: SavedTable, vendor: _Vendor, rows: list[Row], settings: Settings, flaws: list[Finding]
) -> list[ExportedTrace]:
    x_unit = settings.text("X Axis Units", "x-Unit") or "Hz"
    if not find_unit(x_unit, "frequency"):
        raise table.error("this is a zero-span trace against time. Export a frequency sweep.")
    width = len(rows[0].cells)
    rows = list(_whole_rows(table, iter(rows), width, flaws))
    for row in rows:
        table.check_width(row, width)
    unit = settings.text("Y Axis Units", "Y Axis Unit", "y-Unit") or ""
    columns = [
        ColumnHeading(
            column, settings.text("Trace Name", column=column) or f"Trace {settings.text('Trace') or 1}", unit
        )
        for column in range(1, max(width, 2) if vendor.trace_per_column else 2)
    ]
    traces = _traces(table, rows, ColumnHeading(0, "", x_unit), columns)
    flaws += _check_section(table.name, traces[0], settings)
    return [
        _with_settings(trace, settings, "Hz", heading.column)
        for heading, trace in zip(columns, traces, strict=True)
        if trace.levels.max() > _UNUSED and trace.levels.any()
    ]


def _check_section(name: str, trace: ExportedTrace, settings: Settings) -> Iterator[Finding]:
    stated = settings.number("Number of Points", "Values")
    start, stop = (settings.frequency(f"{end} Frequency", end, bare="Hz") for end in ("Start", "Stop"))
    first, last = trace.frequencies[[0, -1]]
    if stated and trace.points < stated:
        yield cut_off(name, "5.4.2.2", f"it holds {trace.points} of its {stated:.0f} points")
    elif start is not None and stop is not None and last - first < 0.99 * (stop - start):
        spans = [" to ".join(map(format_frequency, span)) for span in ((first, last), (start, stop))]
        yield cut_off(name, "5.4.2.2", f"its rows run from {spans[0]}, but the sweep ran from {spans[1]}")
    for key in ("Trace Math", "Normalize"):
        if squeezed(settings.text(key) or "off") != "off":
            yield blocker("5.3.5.2", "trace-altered", f"{key} was on in {name}. Switch it off and measure again.")
    if (impedance := settings.number("Impedance")) not in (None, 50):
        yield blocker("5.3.1", "impedance", f"{name} was measured as {impedance:g} ohm. Set the input to 50 ohm.")
    offsets = any(settings.number(key) for key in ("Ref Level Offset", "Level Offset", "External Gain"))
    if offsets or squeezed(settings.text("Transducer") or "off") != "off":
        message = f"The levels in {name} include an offset or a transducer. Confirm that it belongs to the set-up."
        yield note("5.3.1", "level-offset", message)


def _read_rigol(table: SavedTable, heading: Row) -> Export:
    """Each row is frequency, unit, level, unit."""
    flaws: list[Finding] = []
    rows = list(_whole_rows(table, table.rows(heading.line), 4, flaws))
    units = rows[0] if rows else heading
    for row in rows:
        table.check_width(row, 4)
        if (row.cell(1), row.cell(3)) != (units.cell(1), units.cell(3)):
            raise table.error("the units change in this row. Export the trace again.", row)
    name = table.head[0].cells[0] if table.head[0] != heading else "Trace"
    traces = _traces(table, rows, ColumnHeading(0, "", units.cell(1)), [ColumnHeading(2, name, units.cell(3))])
    return Export(table.name, "Rigol DSA CSV", tuple(traces), tuple(flaws), model="DSA800")


def read_spectrum_table(table: SavedTable, layout: ColumnLayout) -> Export:
    """Title rows such as `RBW: 1 kHz` count as stated settings."""
    flaws: list[Finding] = []
    needed = max(heading.column for heading in (layout.abscissa, *layout.columns)) + 1
    rows = list(_whole_rows(table, table.rows(layout.line), needed, flaws))
    for row in rows:
        table.check_width(row, layout.width)
    settings = Settings(table, (row for row in table.head if row.line < layout.line))
    traces = [_with_settings(trace, settings, "") for trace in _traces(table, rows, layout.abscissa, layout.columns)]
    return Export(table.name, "table", tuple(traces), tuple(flaws), plain=True)
