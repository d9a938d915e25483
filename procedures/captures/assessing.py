"""From a stored reading of any kind to its assessment."""

from dataclasses import replace
from math import isfinite

from ...standard.assessment import Assessment
from ...standard.emissions import SAME_CARRIER, is_overtone, shown_by
from ...standard.findings import blocker
from ...standard.retuning import with_harmonics_named
from ..reading import Measurand, Reading
from . import imported
from .kinds import KINDS


def assess(reading: Reading, measurand: Measurand) -> Assessment:
    assessment = _assess(reading, measurand)
    return replace(assessment, repeat=True) if reading.facts.get("repeat") else assessment


def _assess(reading: Reading, measurand: Measurand) -> Assessment:
    of_kind = imported.assess_imported if reading.kind == imported.KIND else KINDS[reading.kind].assess
    assessment = of_kind(reading, measurand)
    if not (isfinite(assessment.level) and isfinite(assessment.search_level)):
        finding = blocker("5.4", "missing-data", "A reading gave no number. Measure this side again.")
        return Assessment(0.0, 0.0, (*assessment.findings, finding))
    if not assessment.components:
        return assessment
    # Where a probe's factor is steep, noise at the low end of a sweep looks like a line.
    noise = {carrier.name for carrier in assessment.carrier_levels if carrier.level <= carrier.noise}
    seen = set()
    for component in assessment.components:
        # With no trace round it, a faint value may be the noise.
        if (component.rbw or component.counted) and not is_overtone(component, assessment.components):
            frequency, slack = component.frequency, (component.rbw or 0) / 2
            near = [emission for emission in measurand.emissions if emission.covers(frequency, SAME_CARRIER, slack)]
            seen |= {emission.name for emission in shown_by(frequency, near, slack)}
    return replace(
        assessment,
        carriers=tuple(emission.name for emission in measurand.emissions if emission.name in seen - noise),
        components=with_harmonics_named(assessment.components, measurand.emissions),
    )
