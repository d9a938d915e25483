"""Where a scope's text file keeps its times, channels and units.

Makers differ in three things: whether the settings stand above the samples or beside them, whether the channels have
headings, and whether time is a column, a column for each channel, or a start and an increment.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...numerics.units import LEVEL_KINDS, find_unit
from .export import Export
from .headings import ColumnHeading, ColumnLayout, bare_unit, read_heading
from .settings import Settings, squeezed
from .table import Row, SavedTable, is_number
from .waveform_tables import INTERVAL_KEYS, TimeBase, read_waveform_table

_DIGITAL = re.compile(r"d\d+(d\d+)?|la\d*|pod\d*")
_CHANNEL = re.compile(r"ch(an(nel)?)?\d")
_MOST_BLANK = 8  # rows at the start in which a channel has not begun
_ROHDE_ENDING = ".wfm.csv"  # of samples whose settings are in a second file
_UNHEADED_STEP = 1e-6  # no list of frequencies is this fine, even in gigahertz


@dataclass(frozen=True)
class _Found:
    layout: ColumnLayout
    time: TimeBase
    settings: Settings


def read_scope_file(table: SavedTable) -> Export | None:
    """None when the table is in no scope's own layout."""
    found = _beside(table) or _beneath(table)
    if found is None:
        return None
    export = read_waveform_table(table, found.layout, found.time, found.settings)
    maker = _maker(table, found.settings)
    model = export.model or (table.head[0].cells[0][6:] if maker == "LeCroy" else None)
    return replace(export, format=f"{maker} scope CSV".strip(), model=model, plain=False)


def _maker(table: SavedTable, settings: Settings) -> str:
    firsts = [squeezed(row.cells[0]) for row in table.head[:40]]
    signs = {
        "LeCroy": firsts[0].startswith("lecroy"),
        "GW Instek": "waveformdata" in firsts,
        "Keysight": "xaxis" in firsts or "xinc" in firsts,
        "Siglent": "source" in firsts and "second" in firsts,
        "Tektronix": bool(settings.text("Vertical Units")),
        "R&S": firsts[0] == "ins" or table.name.casefold().endswith(_ROHDE_ENDING),
        "Pico": table.head[1].cells[0].startswith("("),
        "Rigol": firsts[0] in ("x", "", "ch1", "ch2", "ch3", "ch4"),
    }
    return next((maker for maker, shown in signs.items() if shown), "")


def _beside(table: SavedTable) -> _Found | None:
    """Each channel has three columns of settings, then its times and its samples."""
    top = table.head[0]
    starts = [n for n, cell in enumerate(top.cells) if squeezed(cell) == "recordlength"]
    if not starts or not all(top.cell(n + 3) != "" and is_number(top.cell(n + 4)) for n in starts):
        return None
    own = [Settings(table, (Row(r.line, r.cells[n : n + 3]) for r in table.head if r.cell(n))) for n in starts]
    channels = tuple(
        ColumnHeading(n + 4, settings.text("Source") or f"CH{count}", bare_unit(settings.text("Vertical Units") or "V"))
        for count, (n, settings) in enumerate(zip(starts, own, strict=True), 1)
    )
    time = ColumnHeading(starts[0] + 3, "", own[0].text("Horizontal Units") or "s")
    layout = ColumnLayout(top.line - 1, starts[-1] + 5, time, channels)
    return _Found(layout, TimeBase(copies=tuple(n + 3 for n in starts[1:]), implied=True), own[0])


def _beneath(table: SavedTable) -> _Found | None:
    numeric = [is_number(row.cells[0]) for row in table.head]
    first = next((n for n in range(len(numeric)) if all(numeric[n : n + 3]) and numeric[n : n + 2] == [True] * 2), None)
    if first is None:
        return None
    above, rows = table.head[:first], table.head[first:]
    settings = Settings(table, above)
    if not above:
        return _unheaded(table, rows, settings)
    if (segments := settings.number("Segments")) and segments > 1:
        raise table.error(f"this holds {segments:.0f} segments of a sequence. Export one continuous acquisition.")
    if squeezed(above[-1].cells[0]) in ("waveformdata", "data") and settings.text(*INTERVAL_KEYS):
        return _marked(table, above[-1], rows, settings)
    return _headed(table, above, rows, settings)


def _headed(table: SavedTable, above: Sequence[Row], rows: Sequence[Row], settings: Settings) -> _Found | None:
    last = above[-1]
    opening = bare_unit(last.cells[0])
    two_rows = len(above) > 1 and bool(squeezed(opening) == "sequence" or find_unit(opening, "time", "voltage"))
    names, units = (above[-2], last) if two_rows else (last, Row(0, []))
    headings = [read_heading(n, cell) for n, cell in enumerate(names.cells) if cell or n == 0]
    headings = [replace(h, unit=bare_unit(h.unit or units.cell(h.column))) for h in headings]
    stated = Settings(table, [Row(names.line, [cell]) for cell in names.cells if "=" in cell])
    for heading in headings:
        if heading.words in ("start", "increment"):
            stated.add(Row(units.line, [heading.words, heading.unit]))
    headings = [h for h in headings if h.words not in ("start", "increment") and "=" not in names.cell(h.column)]
    if not headings:
        return None
    first, width = headings[0], headings[-1].column + 1
    copies = tuple(h.column for h in headings[1:] if h.abscissa == "time")
    step = stated.number("Increment", "tInc")
    lecroy = squeezed(table.head[0].cells[0]).startswith("lecroy")
    if step and first.abscissa != "time" and not find_unit(first.unit, "time"):
        counted = first.words == "x" or squeezed(first.unit) == "sequence"
        time = TimeBase(stated.number("Start", "t0") or 0.0, step, in_column=counted)
        abscissa, headings = ColumnHeading(0, "", "s"), headings[1:] if counted else headings
    elif find_unit(first.unit, "time"):
        if first.name and first.abscissa == "time" and not (copies or step or settings.text("Vertical Units")):
            return None  # a plain table, which may have columns of remarks
        abscissa, headings, time = first, headings[1:], TimeBase(copies=copies)
    elif not first.unit and (unit := _implied_time_unit(first, headings[1:], settings, lecroy)):
        abscissa, headings, time = replace(first, unit=unit), headings[1:], TimeBase(copies=copies, implied=True)
    else:
        return None
    if any(h.abscissa == "frequency" for h in headings):
        return None  # a log, with a time stamp beside its frequencies
    channels = [h for h in headings if h.column not in copies and not _DIGITAL.fullmatch(squeezed(h.name))]
    # Beside each channel's samples, an MSO2000 saves a peak-detect copy.
    extras = {squeezed(h.name) + "peakdetect" for h in channels}
    channels = [h for h in channels if squeezed(h.name) not in extras]
    vertical = settings.each(len(channels), "Vertical Units", "YUnits") or ["V" if lecroy else ""] * len(channels)
    channels = [
        h if find_unit(h.unit, *LEVEL_KINDS) else replace(h, unit=bare_unit(unit) or h.unit)
        for h, unit in zip(channels, vertical, strict=True)
    ]
    begun = next((n for n, row in enumerate(rows[:_MOST_BLANK]) if all(row.cell(h.column) for h in channels)), 0)
    line = rows[begun - 1].line if begun else last.line
    return _Found(ColumnLayout(line, width, abscissa, tuple(channels)), time, settings)


def _implied_time_unit(
    first: ColumnHeading, others: Sequence[ColumnHeading], settings: Settings, lecroy: bool
) -> str | None:
    """Only a scope's own file may leave the unit out of the heading."""
    if first.abscissa == "time" and (lecroy or settings.text("Vertical Units", "Horizontal Units", *INTERVAL_KEYS)):
        return settings.text("Horizontal Units") or "s"
    return "s" if first.words == "x" and others and all(_CHANNEL.match(squeezed(h.name)) for h in others) else None


def _marked(table: SavedTable, marker: Row, rows: Sequence[Row], settings: Settings) -> _Found:
    """No headings: the settings name the channels, and the samples follow a row that says so."""
    filled = [n for n, cell in enumerate(rows[0].cells) if cell]
    names = settings.values("Source") or [f"CH{n}" for n in range(1, max(len(filled), 2))]
    if len(filled) == 2 * len(names):
        times, columns = filled[::2], filled[1::2]
    elif len(filled) == len(names) + 1:
        times, columns = filled[:1], filled[1:]
    else:
        raise table.error(
            "this holds samples without their times, as a 'Fast CSV' of raw codes does, and their scale is not stated. "
            "Save the waveform with times and volts, as a 'Detail CSV'."
        )
    units = settings.each(len(names), "Vertical Units", "YUnits") or [""] * len(names)
    channels = tuple(map(ColumnHeading, columns, names, map(bare_unit, units)))
    time = ColumnHeading(times[0], "", settings.text("Horizontal Units", "XUnits") or "s")
    layout = ColumnLayout(marker.line, filled[-1] + 1, time, channels)
    return _Found(layout, TimeBase(copies=tuple(times[1:]), implied=True), settings)


def _unheaded(table: SavedTable, rows: Sequence[Row], settings: Settings) -> _Found | None:
    """Numbers alone are a waveform only when the first column can be nothing but seconds."""
    width = len(rows[0].cells)
    if not all(is_number(cell) for row in rows[:-1] for cell in row.cells):
        return None
    times = [table.number(row, 0) for row in rows[:-1]]
    step = (times[-1] - times[0]) / max(len(times) - 1, 1)
    even = step > 0 and all(abs(time - times[0] - n * step) < step for n, time in enumerate(times))
    rohde = table.name.casefold().endswith(_ROHDE_ENDING)
    if width < 2 or len(times) < 10 or not even or not (rohde or step < _UNHEADED_STEP):
        remedy = "Export it with the time values" if rohde else "Add a first row like 'Frequency (Hz),Hx (A/m)'"
        raise table.error(f"this holds numbers alone, with nothing to say which are times or frequencies. {remedy}.")
    channels = tuple(ColumnHeading(n, f"CH{n}", "V" if rohde else "") for n in range(1, width))
    return _Found(ColumnLayout(rows[0].line - 1, width, ColumnHeading(0, "", "s"), channels), TimeBase(), settings)
