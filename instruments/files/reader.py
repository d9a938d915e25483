"""Reads any export, knowing its format by its content and never by its name."""

from collections.abc import Sequence
from dataclasses import replace

from ...numerics.numbers import quoted
from ...numerics.units import LEVEL_KINDS, find_unit
from ..errors import InputError
from .export import Export
from .headings import ColumnHeading, ColumnLayout, axis_in, find_layout
from .places import places_in
from .settings import squeezed
from .spectra import read_analyser_file, read_spectrum_table
from .table import SavedTable
from .text import SavedFile
from .waveform_binaries import read_binary_file
from .waveform_tables import read_scope_file, read_waveform_table

_EXAMPLES = "'Frequency (Hz),Hx (A/m),Hy (A/m),Hz (A/m)' or 'Time (s),Ex (V/m),Ey (V/m),Ez (V/m)'"


def read_export(source: SavedFile, wanted: Sequence[str] = ()) -> Export:
    """`wanted` names columns of a plain table that hold levels although their headings do not show it."""
    if export := read_binary_file(source):
        return export
    table = SavedTable(source)
    if export := read_analyser_file(table) or read_scope_file(table):
        return export
    layout = find_layout(table, ["frequency", "time"])
    if layout is None or not layout.columns:
        raise table.error(f"this is no known instrument's export, nor a table headed like {_EXAMPLES}.")
    levels = replace(layout, columns=_level_columns(layout, wanted))
    if layout.abscissa.abscissa == "frequency":
        return replace(read_spectrum_table(table, levels), places=places_in(table, layout, levels.columns))
    return read_waveform_table(table, levels)


def _level_columns(layout: ColumnLayout, wanted: Sequence[str]) -> tuple[ColumnHeading, ...]:
    """Leaves out remarks, positions, row numbers and the like."""
    named = set(map(squeezed, wanted))
    levels = tuple(
        heading
        for heading in layout.columns
        if find_unit(heading.unit, *LEVEL_KINDS) or axis_in(heading.name) or squeezed(heading.name) in named
        if not find_unit(heading.unit, "length")
    )
    return levels or layout.columns


def find_channel(export: Export, wanted: str) -> int:
    """The index of the channel with this name. `2` also finds `CH2` and `Trace 2`."""
    names = [squeezed(channel.name) for channel in export.channels]
    headings = [squeezed(channel.name + channel.unit) for channel in export.channels]
    key = squeezed(wanted)
    for candidates, spellings in (
        (names, [key]),
        (headings, [key]),
        (names, [f"ch{key}", f"trace{key}", key.removeprefix("ch")]),
    ):
        found = [index for index, name in enumerate(candidates) if name in spellings]
        if len(found) == 1:
            return found[0]
    listed = ", ".join(quoted(channel.name) for channel in export.channels)
    raise InputError.at(export.name, f"there is no one channel called {quoted(wanted)}. Choose from {listed}.")
