"""A probe's calibration table: antenna factors by frequency (5.3.1)."""

from collections.abc import Sequence

from ...numerics.numbers import MAX_MAGNITUDE, quoted, readings
from ...numerics.units import Unit, UnitError, factor_unit, find_factor_unit, format_frequency
from ...standard.limits import AXES, Field
from ..errors import InputError, Problem
from ..probe import Factor
from .headings import ColumnHeading, ColumnLayout, axis_in, find_layout, read_frequency
from .table import Row, SavedTable
from .text import SavedFile

MAX_PROBLEMS = 20
_EXAMPLE = "'Frequency (kHz), Factor (dB(S/m))', or with one column for each of x, y and z"


def read_factors(data: bytes, name: str, field: Field, unit: str | None = None) -> dict[str, Factor]:
    """Each axis's factor. `unit` serves where the headings give none."""
    table = SavedTable(SavedFile(name, data))
    layout = find_layout(table, ["frequency"])
    if layout is None:
        raise table.error(f"no row of headings names a frequency column. Head the table like {_EXAMPLE}.")
    try:
        columns = _factor_columns(layout.columns)
        units = [_unit_of(heading, field, unit) for heading in columns]
    except UnitError as error:
        raise InputError.at(name, str(error), layout.line) from None

    points: dict[float, tuple[float, ...]] = {}
    problems: list[Problem] = []
    for row in _without_footer(list(table.rows(layout.line))):
        try:
            frequency, factors = _read_row(table, row, layout, columns, units)
            if points.setdefault(frequency, factors) != factors:
                raise table.error(
                    f"{format_frequency(frequency)} is listed twice with different factors. Keep one.", row
                )
        except InputError as error:
            problems += [problem for problem in error.problems if problem.message not in {p.message for p in problems}]
            if len(problems) >= MAX_PROBLEMS:
                break
    if problems:
        raise InputError(problems)
    if len(points) < 2:
        raise table.error("a table needs two frequencies or more. Add rows, or give the factor as one value.")
    frequencies = tuple(sorted(points))
    return {axis: Factor(tuple(points[f][index] for f in frequencies), frequencies) for index, axis in enumerate(AXES)}


def _factor_columns(headings: Sequence[ColumnHeading]) -> list[ColumnHeading]:
    """The column for each of x, y and z. Others, such as an uncertainty, are left aside."""
    usable = [h for h in headings if not any(word in h.words for word in ("uncert", "toler", "remark", "note"))]
    factors = [heading for heading in usable if find_factor_unit(heading.unit)] or usable
    by_axis = {axis_in(heading.name): heading for heading in factors}
    named = [heading for heading in factors if axis_in(heading.name)]
    if len(named) == len(AXES) and by_axis.keys() >= set(AXES):
        return [by_axis[axis] for axis in AXES]
    if len(factors) == 1 and not any(axis_in(heading.name) for heading in usable):
        return factors * len(AXES)
    listed = ", ".join(quoted(heading.name) for heading in usable) or "none"
    raise UnitError(f"one factor column, or one for each axis, is needed; found {listed}. Head it like {_EXAMPLE}.")


def _unit_of(heading: ColumnHeading, field: Field, given: str | None) -> Unit:
    own = heading.name if not heading.unit and find_factor_unit(heading.name) else heading.unit
    if given and own.casefold() in ("", "db"):
        unit = factor_unit(given, field)
        if unit.decibel or not own:
            return unit
    if not own:
        example = "Factor (dB/m)" if field is Field.E else "Factor (dB(S/m))"
        raise UnitError(
            f"the factor has no unit. Add the certificate's unit to each factor's heading, like '{example}', "
            "or give it as the probe's `factor_unit` in a bench file."
        )
    unit = factor_unit(own, field)
    if given and factor_unit(given, field) != unit:
        raise UnitError(f"the table is in {quoted(own)}, but its unit is given as {quoted(given)}. Correct one.")
    return unit


def _without_footer(rows: list[Row]) -> list[Row]:
    """Certificates end in remarks and signatures."""
    while rows and not any(readings(cell)[0] for cell in rows[-1].cells):
        rows.pop()
    return rows


def _read_row(
    table: SavedTable, row: Row, layout: ColumnLayout, columns: Sequence[ColumnHeading], units: Sequence[Unit]
) -> tuple[float, tuple[float, ...]]:
    table.check_width(row, layout.width)
    frequency = read_frequency(table, row, layout.abscissa)
    factors = tuple(float(unit.to_si(table.number(row, h.column))) for h, unit in zip(columns, units, strict=True))
    if not all(1 / MAX_MAGNITUDE < value < MAX_MAGNITUDE for value in (frequency, *factors)):
        raise table.error("a frequency and a linear factor must be above zero. Check this row, and the units.", row)
    return frequency, factors
