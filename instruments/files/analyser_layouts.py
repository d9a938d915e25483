"""Analysers' text files. All are rows of settings, then a marker, then a trace; then perhaps the same again."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import dropwhile, takewhile

from ...numerics.units import find_unit
from ...standard.findings import Finding
from .export import Export, ExportedTrace
from .headings import ColumnHeading, bare_unit, read_heading
from .settings import Settings, squeezed
from .spectra import check_sweep, first_of_each, traces_in, whole_rows, with_settings
from .table import Row, SavedTable, is_number

_UNUSED = -800  # dB; a trace that was never swept is filled with -1000 dBm or less


@dataclass(frozen=True)
class _Section:
    """A run of readings, and every other row that stands above it."""

    table: SavedTable
    above: Sequence[Row]
    rows: Sequence[Row]

    @property
    def settings(self) -> Settings:
        return Settings(self.table, self.above)

    @property
    def level_columns(self) -> range:
        return range(1, max(len(self.rows[0].cells), 2))


_Columns = tuple[ColumnHeading, list[ColumnHeading], Settings]  # the frequency's, the levels', and what holds for them


def _by_settings(section: _Section) -> _Columns:
    settings = section.settings
    unit = settings.text("Y Axis Units", "Y Axis Unit", "y-Unit") or ""
    columns = [
        ColumnHeading(
            n, settings.text("Trace Name", column=n) or f"Trace {settings.text('Trace', column=n) or n}", unit
        )
        for n in section.level_columns
    ]
    return ColumnHeading(0, "", settings.text("X Axis Units", "x-Unit") or "Hz"), columns, settings


def _first_by_settings(section: _Section) -> _Columns:
    """A second column holds an auto-peak trace's minima."""
    abscissa, columns, settings = _by_settings(section)
    return abscissa, columns[:1], settings


def _by_two_rows(section: _Section) -> _Columns:
    names, units = section.above[-2:]
    columns = [ColumnHeading(n, names.cell(n), units.cell(n)) for n in section.level_columns]
    return ColumnHeading(0, "", units.cell(0)), columns, section.settings


def _by_heading(section: _Section) -> _Columns:
    settings, names = section.settings, section.above[-1]
    unit = re.sub(r"(?i)^\(unit:|\)$", "", settings.text("Trace Data") or "")
    columns = [ColumnHeading(n, names.cell(n).partition("(")[0], unit) for n in section.level_columns]
    return read_heading(0, names.cell(0)), columns, settings


def _by_remarks(section: _Section) -> _Columns:
    """Each setting is a remark such as `! FREQ UNIT Hz`, and the traces are named after their modes."""
    keyed = (re.fullmatch(r"! *(\w+(?: UNIT)?) +(.*)", row.cells[0]) for row in section.above)
    rows = [Row(r.line, [*key.groups(), *r.cells[1:]]) for key, r in zip(keyed, section.above, strict=True) if key]
    settings = Settings(section.table, rows)
    modes = [name.removeprefix("SA ") for name in settings.values("DATA")[1:]]
    settings.add(Row(0, ["Trace Mode", *modes]))
    unit = settings.text("DATA UNIT") or ""
    columns = [ColumnHeading(n, f"Trace {n}", unit) for n, mode in enumerate(modes, 1) if mode != "Blank"]
    return ColumnHeading(0, "", settings.text("FREQ UNIT") or ""), columns, settings


def _by_blocks(section: _Section) -> _Columns:
    """Settings are in [blocks], one of them for each trace. Some displays put the level before the frequency."""
    above = section.above
    start = max(n for n, row in enumerate(above) if row.cells == ["[Trace]"])
    title = above[min(start + 1, len(above) - 1)]
    shared = takewhile(lambda row: row.cells != ["[Trace Parameters]"], above[:start])
    own = dropwhile(lambda row: row.cells != title.cells[:1], above[:start])
    block = takewhile(lambda row: not row.cells[0].startswith("["), own)
    settings = Settings(section.table, [*shared, *block, *above[start:]])
    x_unit = settings.text("XUnits") or next((r.cell(2) for r in above[start:] if r.cells[0] == "XStart"), "")
    first = settings.number("XStart")
    swapped = first is not None and abs(section.table.number(section.rows[0], 1) - first) <= 1e-6 * abs(first)
    level = ColumnHeading(int(not swapped), title.cells[0], bare_unit(title.cell(2)))
    return ColumnHeading(int(swapped), "", x_unit), [level], settings


@dataclass(frozen=True)
class _Dialect:
    """A file is in this dialect when it has all of the `keys`. Its readings follow a row that begins with `marker`."""

    format: str
    keys: str
    marker: str
    columns: Callable[[_Section], _Columns]
    model: str = ""


_DIALECTS = (
    _Dialect("Keysight X-Series CSV", "numberofpoints yaxisunits", "data", _by_settings),
    _Dialect("Keysight X-Series CSV", "scantype yaxisunit", "data", _by_settings),
    _Dialect("Keysight ESA CSV", "numpoints resolutionbandwidth", "hz|sec|s", _by_two_rows),
    _Dialect("Keysight N9340 CSV", "systemparameter", "tracedata.*", _by_heading, "N9340"),
    _Dialect("Keysight FieldFox CSV", "filetypecsv begin", "begin", _by_remarks),
    _Dialect("R&S ASCII export", "type xunit", "values", _first_by_settings),
    _Dialect("Siglent SSA CSV", "machinemodule", "tracedata", _first_by_settings),
    _Dialect("Tektronix RSA CSV", "globalparameters", "numberpoints", _by_blocks),
)


def read_analyser_file(table: SavedTable) -> Export | None:
    """None when the table is in no analyser's own format."""
    keys = {squeezed(row.cells[0]) for row in table.head}
    if dialect := next((dialect for dialect in _DIALECTS if keys >= set(dialect.keys.split())), None):
        return _read_sections(table, dialect)
    if heading := next(
        (row for row in table.head if [c.casefold() for c in row.cells[:3]] == ["freq", "", "amp"]), None
    ):
        return _read_rigol(table, heading)
    return None


def _read_sections(table: SavedTable, dialect: _Dialect) -> Export:
    flaws: list[Finding] = []
    above: list[Row] = []
    sections: list[_Section] = []
    readings: list[Row] | None = None  # None until a marker
    for row in whole_rows(table, table.rows(), 1, flaws):
        if is_number(row.cells[0]) and readings is not None:
            if not readings:
                sections.append(_Section(table, tuple(above), readings))
            readings.append(row)
        elif is_number(row.cells[0]) and sections:
            raise table.error("readings stand here among the settings. Mend the row above, or export again.", row)
        else:
            above.append(row)
            marks = re.fullmatch(dialect.marker, squeezed(row.cells[0]))
            readings = [] if marks or readings == [] else None
    traces = [trace for section in sections for trace in _section_traces(section, dialect, flaws)]
    if not traces:
        raise table.error("the file holds settings but no trace. Export it again with the trace switched on.")
    settings = Settings(table, above)
    coupling = (settings.text("RF Coupling", "Coupling") or "").lower() or None
    # An X-Series gives its model after the firmware's version, in a row with no key.
    unkeyed = next((row.cell(1) for row in above if re.fullmatch(r"[A-Z]\.\d+\.\d+\w*", row.cells[0])), None)
    model = unkeyed or settings.text("Type", "Machine Module", "Model") or dialect.model or None
    return Export(table.name, dialect.format, tuple(traces), first_of_each(flaws), model, coupling)


def _section_traces(section: _Section, dialect: _Dialect, flaws: list[Finding]) -> list[ExportedTrace]:
    table, width = section.table, len(section.rows[0].cells)
    abscissa, columns, settings = dialect.columns(section)
    if find_unit(abscissa.unit, "time"):
        raise table.error("this is a zero-span trace against time. Export a frequency sweep.")
    if not (columns and find_unit(abscissa.unit, "frequency")):
        raise table.error("this is no trace of levels against frequency. Export a frequency sweep.")
    rows = list(whole_rows(table, iter(section.rows), width, flaws))
    for row in rows:
        table.check_width(row, width)
    traces = traces_in(table, rows, abscissa, columns)
    flaws += check_sweep(table.name, traces[0], settings)
    return [
        with_settings(trace, settings, "Hz", max(heading.column, 1))
        for heading, trace in zip(columns, traces, strict=True)
        if trace.levels.max() > _UNUSED and trace.levels.any()
    ]


def _read_rigol(table: SavedTable, heading: Row) -> Export:
    """Each row is frequency, unit, level, unit."""
    flaws: list[Finding] = []
    rows = list(whole_rows(table, table.rows(heading.line), 4, flaws))
    units = rows[0] if rows else heading
    for row in rows:
        table.check_width(row, 4)
        if (row.cell(1), row.cell(3)) != (units.cell(1), units.cell(3)):
            raise table.error("the units change in this row. Export the trace again.", row)
    name = table.head[0].cells[0] if table.head[0] != heading else "Trace"
    traces = traces_in(table, rows, ColumnHeading(0, "", units.cell(1)), [ColumnHeading(2, name, units.cell(3))])
    return Export(table.name, "Rigol DSA CSV", tuple(traces), tuple(flaws), model="DSA800")
