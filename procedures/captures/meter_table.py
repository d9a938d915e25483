"""Readings from a meter with no public protocol: the table that it exported, or the values that were typed in."""

from dataclasses import replace

import numpy as np

from ...instruments.errors import InputError
from ...instruments.meters.exporting import MeterTable, Request, TableFormat, TableSource
from ...standard.assessment import Assessment
from ...standard.limits import Band
from ..facts import TableFacts, TableFormatFacts, table_facts
from ..imported.axes import TOTAL, Stated
from ..imported.point import assess_exports
from ..reading import Measurand, Reading

KIND = "exported"
_SPOIL_A_SEARCH = ("missing-axis", "missing-data", "channels-unclear")


class ExportedCapture:
    def __init__(self, source: TableSource, measurand: Measurand) -> None:
        self._source, self._measurand = source, measurand

    def quick(self) -> Reading:
        return self._take(full=False)

    def full(self) -> Reading:
        return self._take(full=True)

    def _take(self, full: bool) -> Reading:
        measurand = self._measurand
        declared = [Band(e.frequency, e.highest) for e in measurand.emissions if e.overlaps(measurand.band)]
        table = self._source.take(Request(measurand.field, declared, full, lambda table: _assess(table, measurand)))
        form = table.format
        stored = TableFormatFacts(
            columns=form.columns,
            frequency_unit=form.frequency_unit,
            unit=form.unit,
            rbw=form.rbw,
            components=form.components,
        )
        facts = TableFacts(name=table.name, format=stored, preliminary=not full)
        return Reading(KIND, facts, {"file": np.frombuffer(table.data, np.uint8)})


def assess_exported(reading: Reading, measurand: Measurand) -> Assessment:
    facts = table_facts(reading)
    stored = facts["format"]
    form = TableFormat(stored["columns"], stored["frequency_unit"], stored["unit"], stored["rbw"], stored["components"])
    table = MeterTable(facts["name"], reading.arrays["file"].tobytes(), form)
    assessment = _assess(table, measurand)
    if not facts["preliminary"]:
        return assessment
    return replace(assessment, findings=tuple(f for f in assessment.findings if f.rule in _SPOIL_A_SEARCH))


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
