"""Readings from a meter with no public protocol: the table that it exported, or the values that were typed in."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...instruments.errors import InputError
from ...instruments.meters.exporting import MeterTable, Request, TableFormat, TableSource
from ...standard.assessment import Assessment, Component
from ...standard.findings import blocker
from ...standard.limits import AXES, Band
from ..facts import TableFacts, TableFormatFacts, table_facts
from ..imported.axes import TOTAL, Stated
from ..imported.point import assess_exports
from ..reading import Measurand, Reading

KIND = "exported"
_SPOIL_A_SEARCH = ("missing-axis", "missing-data", "channels-unclear")
WATCH_TIME = 12.0  # no instrument watches a meter for undeclared bursts, so a full reading holds for this long
_FILES = ("file", "file_y", "file_z")
_PERIODS = 2.2  # of a declared burst
_SAME_LINE = 0.01
UNSTEADY = blocker(
    "5.3.3",
    "waveform-undeclared",
    "The technician saw the level pulse or jump, so the search could have missed its maximum. Declare the "
    "emission's `burst_period` and `burst_length`, or get the EUT to transmit steadily.",
)


def hold_time(measurand: Measurand, quick: bool) -> float:
    return max(0.0 if quick else WATCH_TIME, _PERIODS * measurand.period)


class ExportedCapture:
    """`to_element` brings one axis's element to the point, for a probe whose elements are not concentric."""

    def __init__(
        self, source: TableSource, measurand: Measurand, to_element: Callable[[str], None] | None = None
    ) -> None:
        self._source, self._measurand, self._to_element = source, measurand, to_element

    def quick(self) -> Reading:
        return self._take(full=False)

    def full(self) -> Reading:
        return self._take(full=True)

    def _take(self, full: bool) -> Reading:
        measurand = self._measurand
        declared = [Band(e.frequency, e.highest) for e in measurand.emissions if e.overlaps(measurand.band)]
        check = partial(_assess_element if self._to_element else _assess, measurand=measurand)
        hold, tables = hold_time(measurand, not full), []
        request = Request(measurand.field, declared, full, check, hold, faintest=measurand.faintest)
        request = replace(request, steady=full and not measurand.period)
        if self._to_element:
            for axis in AXES:
                self._to_element(axis)
                tables.append(self._source.take(replace(request, axis=axis)))
        else:
            tables.append(self._source.take(request))
        form = tables[0].format
        stored = TableFormatFacts(
            columns=form.columns,
            frequency_unit=form.frequency_unit,
            unit=form.unit,
            rbw=form.rbw,
            components=form.components,
        )
        name = ", ".join(dict.fromkeys(table.name for table in tables))
        facts = TableFacts(name=name, format=stored, preliminary=not full, in_turn=len(tables) > 1)
        if request.steady and any(table.pulsed for table in tables):
            facts["pulsed"] = True
        arrays = {key: np.frombuffer(table.data, np.uint8) for key, table in zip(_FILES, tables, strict=False)}
        return Reading(KIND, facts, arrays)


def assess_exported(reading: Reading, measurand: Measurand) -> Assessment:
    facts = table_facts(reading)
    stored = facts["format"]
    form = TableFormat(stored["columns"], stored["frequency_unit"], stored["unit"], stored["rbw"], stored["components"])
    tables = [MeterTable(facts["name"], reading.arrays[key].tobytes(), form) for key in _FILES if key in reading.arrays]
    each = [_assess(table, measurand) for table in tables]
    assessment = _one_axis_of_each(each) if facts.get("in_turn") else each[0]
    if not facts["preliminary"]:
        return replace(assessment, findings=(*assessment.findings, UNSTEADY)) if facts.get("pulsed") else assessment
    return replace(assessment, findings=tuple(f for f in assessment.findings if f.rule in _SPOIL_A_SEARCH))


def _one_axis_of_each(readings: Sequence[Assessment]) -> Assessment:
    """x from the first, y from the second and z from the third."""
    lines: list[tuple[Component, list[float]]] = []
    for index, reading in enumerate(readings):
        for found in reading.components:
            width = max(found.rbw or 0.0, _SAME_LINE * found.frequency)
            near = (axes for line, axes in lines if abs(line.frequency - found.frequency) <= width and not axes[index])
            if (axes := next(near, None)) is None:
                lines.append((found, axes := [0.0] * len(AXES)))
            axes[index] = found.axes[index] if index < len(found.axes) else 0.0
    components = sorted((replace(line, axes=tuple(axes)) for line, axes in lines), key=lambda line: line.frequency)
    findings = {(finding.rule, finding.blocking): finding for reading in readings for finding in reading.findings}
    level, whole = sum(c.magnitude for c in components if c.counted), sum(c.magnitude for c in components)
    return Assessment(level, whole, tuple(findings.values()), tuple(components))


def _assess_element(table: MeterTable, measurand: Measurand) -> Assessment:
    if TOTAL in table.format.columns:
        raise InputError.at(
            table.name, "a probe with `element_offsets` needs each axis, and not a total. Export those."
        )
    return _assess(table, measurand)


def _assess(table: MeterTable, measurand: Measurand) -> Assessment:
    form = table.format
    export = form.read(table.name, table.data)
    if export.kind != "spectrum":
        raise InputError.at(table.name, "this is a waveform. Export the spectrum.")
    if any(flaw.rule == "cut-off" for flaw in export.flaws):
        raise InputError.at(table.name, "the file is cut off. Export it again.")
    stated = Stated(
        field=measurand.field,
        band=measurand.band,
        rbws=(form.rbw,) if form.rbw else (),
        unit=form.unit,
        axes=(TOTAL,) if TOTAL in form.columns else (),
        components=form.components,
        emissions=measurand.emissions,
    )
    assessment = assess_exports([export], stated).assessment
    if assessment is None:
        raise InputError.at(table.name, "the levels are voltages. Export the field, in a unit such as V/m or A/m.")
    return assessment
