"""Readings that were taken elsewhere: the rows of a sheet, or the traces that its cells name."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...instruments.files.export import Export
from ...instruments.files.reader import read_export
from ...instruments.files.text import SavedFile
from ...numerics.units import find_unit
from ...standard.assessment import Assessment, CarrierLevel, Component
from ...standard.emissions import SAME_CARRIER
from ...standard.findings import Finding
from ..facts import ImportedFacts, ImportedRowFacts, imported_facts
from ..imported.axes import TOTAL, Stated
from ..imported.point import assess_exports
from ..imported.spectrum import assess_listed
from ..reading import Measurand, Reading

KIND = "imported"
FEW_ROWS = 50  # a plain table with no more is a list of emissions
LISTED = "emissions-listed"  # the finding on a list of emissions, as against a trace


def imported_reading(facts: ImportedFacts, files: Sequence[bytes] = ()) -> Reading:
    return Reading(KIND, facts, {f"file{n}": np.frombuffer(data, np.uint8) for n, data in enumerate(files)})


def stated_for(facts: ImportedFacts, exports: Sequence[Export], measurand: Measurand) -> Stated:
    units = (channel.unit or facts["unit"] or "" for export in exports for channel in export.channels)
    spectra = all(export.kind == "spectrum" for export in exports)
    return Stated(
        field=measurand.field,
        factors=measurand.probe.factors if any(map(is_voltage, units)) else None,
        band=measurand.band,
        rbws=tuple(facts["rbws"]) if spectra else (),
        unit=facts["unit"],
        channels=tuple(facts["channels"]),
        axes=tuple(facts["axes"]),
        components=spectra and all(export.plain and export.channels[0].points <= FEW_ROWS for export in exports),
        emissions=measurand.emissions,
        factor_name="of the probe",
    )


def has_totals(facts: ImportedFacts) -> bool:
    """Whether any level came without its axes."""
    return TOTAL in facts["axes"] or any(len(row["levels"]) == 1 for row in facts["rows"])


def is_voltage(unit: str) -> bool:
    return find_unit(unit, "voltage") is not None


def assess_imported(reading: Reading, measurand: Measurand) -> Assessment:
    facts = imported_facts(reading)
    if facts["files"]:
        saved = (SavedFile(name, reading.arrays[f"file{n}"].tobytes()) for n, name in enumerate(facts["files"]))
        exports = [read_export(file, facts["channels"]) for file in saved]
        outcome = assess_exports(exports, stated_for(facts, exports, measurand))
        assessment = outcome.assessment or Assessment(np.nan, np.nan, outcome.findings)
        return replace(assessment, findings=in_a_sheets_terms(assessment.findings))
    return _assess_rows(facts["rows"], measurand)


def for_a_sheet(message: str) -> str:
    """What `evaluate` takes as an option, a sheet gives in a column."""
    columns = {"channels": "Channels", "axes": "Axis", "unit": "Unit", "rbw": "RBW (kHz)"}
    return re.sub(r"--(channels|axes|unit|rbw)\b", lambda match: f"a column '{columns[match[1]]}'", message)


def in_a_sheets_terms(findings: Sequence[Finding]) -> tuple[Finding, ...]:
    return tuple(replace(finding, message=for_a_sheet(finding.message)) for finding in findings)


def _assess_rows(rows: Sequence[ImportedRowFacts], measurand: Measurand) -> Assessment:
    """A total is put along x. A level that is only known to be under a figure counts as that figure."""
    components = [Component(row["frequency"], (*row["levels"], 0.0, 0.0)[:3], row["rbw"]) for row in rows]
    assessment = assess_listed(components, measurand.field, Stated(band=measurand.band, emissions=measurand.emissions))
    # It may be all noise: so it does not show the EUT to be on, and a fit gives it little weight.
    unseen = (
        CarrierLevel(emission.name, component.magnitude, component.magnitude)
        for row, component in zip(rows, components, strict=True)
        for emission in measurand.emissions
        if row["below"] and emission.covers(component.frequency, SAME_CARRIER)
    )
    return replace(assessment, carrier_levels=tuple(unseen))
