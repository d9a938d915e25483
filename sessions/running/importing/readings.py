"""From the cells at one point to the reading that a run stores."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import hypot, isfinite
from pathlib import Path

from ....instruments.errors import InputError
from ....instruments.files.sheet_headings import TOTAL
from ....instruments.files.text import read_bytes
from ....numerics.units import format_frequency
from ....procedures.captures.assessing import assess
from ....procedures.captures.imported import for_a_sheet, imported_reading, in_a_sheets_terms, is_voltage, stated_for
from ....procedures.captures.waveform_reading import given_reading
from ....procedures.facts import ImportedFacts, ImportedRowFacts
from ....procedures.imported.point import assess_exports
from ....procedures.reading import Measurand, Reading
from ....standard.assessment import Assessment
from ....standard.limits import AXES, SENSITIVITY
from .points import Entry, SheetPoint, channels_of

_SAME_LINE = 0.005  # of the frequency; no RBW that 5.4.2.1 allows parts two lines so close
_TOTAL_AGREES = 10 ** (1 / 20)


def reading_at(point: SheetPoint, measurand: Measurand) -> tuple[Reading, Assessment]:
    """Raises InputError, naming the row."""
    named = [entry for entry in point.entries if entry.exports]
    facts = ImportedFacts(
        table=Path(point.row.table).name,
        line=point.row.line,
        rows=[],
        files=[],
        axes=[],
        channels=[],
        rbws=[],
        unit=None,
    )
    if not named:
        facts["rows"] = [_component(entries, measurand) for entries in _by_frequency(point.entries)]
        reading = imported_reading(facts)
        return reading, assess(reading, measurand)
    if typed := next((entry for entry in point.entries if entry.cell.value is not None), None):
        raise typed.row.error(f"this point has both levels and a file for the {measurand.field}-field. Keep one.")
    try:
        reading = _from_exports(named, facts, measurand)
        return reading, assess(reading, measurand)
    except InputError as error:
        raise point.row.error(for_a_sheet(str(error))) from None


def digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _by_frequency(entries: Sequence[Entry]) -> Iterator[list[Entry]]:
    group: list[Entry] = []
    for entry in sorted((entry for entry in entries if entry.row.frequency), key=lambda e: e.row.frequency or 0.0):
        if group and (entry.row.frequency or 0.0) > (group[0].row.frequency or 0.0) * (1 + _SAME_LINE):
            yield group
            group = []
        group.append(entry)
    yield group


def _component(entries: Sequence[Entry], measurand: Measurand) -> ImportedRowFacts:
    row, field = entries[0].row, measurand.field
    frequency, levels = row.frequency or 0.0, dict[str, float]()
    what = f"{field} at {format_frequency(frequency)}"
    filled = [entry for entry in entries if entry.cell.filled]
    for entry in filled:
        if entry.cell.axis in levels:
            first = f"{Path(filled[0].row.table).name}:{filled[0].row.line}"
            raise entry.row.error(
                f"{what} is given twice for one point (first at {first}). Keep one, or give each point its position."
            )
        levels[entry.cell.axis] = _level(entry, measurand)
    if not levels:
        raise row.error(
            f"{what} is empty, although this point has other {field} readings. Give it, or write <{SENSITIVITY:g} if "
            f"it is under {SENSITIVITY:g} {field.unit}."
        )
    total, missing = levels.pop(TOTAL, None), [axis for axis in AXES if axis not in levels]
    if total is None and missing:
        raise filled[0].row.error(f"{what} has no {' or '.join(missing)}. Give all three axes (5.3.6.2), or the total.")
    magnitude = hypot(*levels.values())
    if total is not None and levels:
        low, high = sorted([total, magnitude])
        if high > max(low * _TOTAL_AGREES, SENSITIVITY) and (magnitude > total or not missing):
            message = f"{what} has a total of {total:.4g} {field.unit}, but its axes make {magnitude:.4g}."
            raise filled[0].row.error(f"{message} Correct one.")
    by_axes = not missing and (total is None or magnitude >= total * 0.995)
    return ImportedRowFacts(
        frequency=frequency,
        levels=[levels[axis] for axis in AXES] if by_axes else [max(total or 0.0, magnitude)],
        rbw=next((entry.row.rbw for entry in filled if entry.row.rbw), None),
        below=all(entry.cell.below for entry in filled),
    )


def _level(entry: Entry, measurand: Measurand) -> float:
    cell, frequency = entry.cell, entry.row.frequency or 0.0
    if not cell.volts:
        return cell.value or 0.0
    factor = measurand.probe.factors.get(cell.axis)
    level = (cell.value or 0.0) * float(factor.at(frequency)) if factor else float("nan")
    if not isfinite(level):
        message = f"this is a voltage, and the {measurand.field} probe has no factor at {format_frequency(frequency)}."
        raise entry.row.error(f"{message} Add it to the bench file, or give the field.")
    return level


def _from_exports(entries: Sequence[Entry], facts: ImportedFacts, measurand: Measurand) -> Reading:
    row = entries[0].row
    exports = [replace(export, name=Path(export.name).name) for entry in entries for export in entry.exports]
    paths = [path for entry in entries for path in entry.paths]
    settings: dict[str, Sequence[object]] = {
        "channels": [channels_of(e.row) for e in entries],
        "unit": [e.cell.unit for e in entries],
    }
    for key, values in settings.items():
        if any(value != values[0] for value in values):
            raise InputError.at("", f"the files of one point differ in their {key}. Give them the same.")
    axes = [re.findall(rf"{TOTAL}|.", entry.cell.axis) * len(entry.paths) for entry in entries]
    if any(axes) and not all(own and set(own) <= {*AXES, TOTAL} for own in axes):
        raise InputError.at("", f"an axis is missing or unknown. Give each file x, y, z or {TOTAL}.")
    rbws = [entry.row.rbw for entry in entries for _ in entry.paths]
    facts["files"], facts["axes"] = [export.name for export in exports], [axis for own in axes for axis in own]
    facts["channels"], facts["unit"] = channels_of(row), entries[0].cell.unit or None
    facts["rbws"] = [rbw for rbw in rbws if rbw] if all(rbws) else []
    units = [channel.unit or facts["unit"] or "" for export in exports for channel in export.channels]
    if any(map(is_voltage, units)) and not measurand.probe.factors:
        message = f"its levels are voltages, and the {measurand.field} probe has no `factor`. Add it to the bench file."
        raise InputError.at(exports[0].name, message)
    if all(export.kind == "spectrum" for export in exports):
        return imported_reading(facts, [read_bytes(path) for path in paths])
    outcome = assess_exports(exports, stated_for(facts, exports, measurand))
    if not (outcome.waveform and outcome.waveform.reduction.axes == len(AXES)):
        raise InputError.at(exports[0].name, "a waveform needs three axes (5.3.6.2). Name the files of x, y and z.")
    sources = {export.name: digest_of(path) for export, path in zip(exports, paths, strict=True)}
    return given_reading(
        outcome.waveform.reduction, in_a_sheets_terms(outcome.findings), outcome.waveform.factors, sources
    )
