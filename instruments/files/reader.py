"""Reads any export, knowing its format by its content and never by its name."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ...numerics.numbers import quoted
from ...numerics.units import LEVEL_KINDS, find_unit
from ..errors import InputError
from .analyser_layouts import read_analyser_file
from .export import Export
from .headings import ColumnHeading, ColumnLayout, axis_in, find_layout
from .places import places_in
from .scope_layouts import read_scope_file
from .settings import squeezed
from .spectra import read_spectrum_table
from .table import SavedTable
from .text import SavedFile
from .waveform_binaries import read_binary_file
from .waveform_tables import read_waveform_table
from .workbook import is_workbook

_EXAMPLES = "'Frequency (Hz),Hx (A/m),Hy (A/m),Hz (A/m)' or 'Time (s),Ex (V/m),Ey (V/m),Ez (V/m)'"
_UNREAD = {
    rb"\x89PNG|\xff\xd8\xff|GIF8|BM.{4}\0{4}": "a picture of the screen, which holds no readings",
    rb"\x89HDF": "an HDF5 file, which nsmeas does not read",
    rb"MATLAB \d": "a MATLAB file, which nsmeas does not read",
    rb"\x1f\x8b": "a compressed file, which nsmeas does not open",
    rb"Format,[\d.]+\w?;": "a GW Instek .LSF file, which holds raw codes",
}


def read_export(source: SavedFile, wanted: Sequence[str] = ()) -> Export:
    """`wanted` names columns of a plain table that hold levels although their headings do not show it."""
    if export := read_binary_file(source):
        return export
    _refuse_other_binaries(source)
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


def _refuse_other_binaries(source: SavedFile) -> None:
    start = source.head(4096)
    kind = next((kind for magic, kind in _UNREAD.items() if re.match(magic, start, re.DOTALL)), None)
    # UTF-16 text has zero bytes too, but hardly any other control codes.
    if not kind and not is_workbook(start) and len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > len(start) / 100:
        kind = "not a text file, nor in a binary format that nsmeas reads"
    if kind and source.name.casefold().endswith(".wfm.bin"):
        raise InputError.at(source.name, "this holds samples without their scale. Name the .bin file saved with it.")
    if kind:
        raise InputError.at(source.name, f"this is {kind}. Export the trace or waveform as CSV.")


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
