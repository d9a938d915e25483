"""An analyser's noise is flat in volts, so in field it follows the probe's factor. A steep factor makes lines of it."""

from collections.abc import Sequence
from dataclasses import replace
from math import hypot

import numpy as np

from ...instruments.probe import dbm_to_volts
from ...numerics.units import format_frequency
from ...standard.assessment import NOISE_PEAKS, Assessment, Component
from ...standard.findings import blocker
from ...standard.frequency_domain import summed_level
from ...standard.spectrum import Segment
from ..facts import spectrum_facts
from ..reading import Measurand, Reading

_STEEP = 2.0  # a factor's highest value over its lowest, in one segment


def noise_at(reading: Reading, segment: int, measurand: Measurand, frequency: float) -> float:
    """The most that noise alone gives there, over the three axes."""
    factor = hypot(*(float(factor.at(frequency)) for factor in measurand.probe.factors.values()))
    return NOISE_PEAKS * float(factor * dbm_to_volts(np.median(reading.arrays[f"dbm{segment}"])))


def _lifted_noise(
    components: Sequence[Component], reading: Reading, segments: Sequence[Segment], measurand: Measurand
) -> list[Component]:
    noise = []
    for index, segment in enumerate(segments):
        factors = measurand.probe.factors["z"].at(segment.frequencies[:: len(segment.frequencies) // 8 or 1])
        if factors.max() > _STEEP * factors.min():
            own = [
                c for c in components if c.rbw == segment.rbw and segment.span.low <= c.frequency <= segment.span.high
            ]
            noise += [c for c in own if c.magnitude <= noise_at(reading, index, measurand, c.frequency)]
    return noise


def without_lifted_noise(
    assessment: Assessment, reading: Reading, segments: Sequence[Segment], measurand: Measurand
) -> Assessment:
    """Such noise would lead a search astray, and look like drift. Where it would count, a full reading is blocked."""
    noise, findings = _lifted_noise(assessment.components, reading, segments, measurand), assessment.findings
    if not noise:
        return assessment
    loudest = max(noise, key=lambda component: component.magnitude)
    if loudest.counted and not spectrum_facts(reading)["quick"]:
        message = (
            f"With the probe's factor at {format_frequency(loudest.frequency)}, noise alone reads "
            f"{loudest.magnitude:.3g} {measurand.field.unit}, above the sensitivity level. Use a preamplifier, or a "
            "more sensitive probe for that part of the range."
        )
        return replace(assessment, findings=(*findings, blocker("5.3.5.1", "noise-floor", message)))
    kept = tuple(component for component in assessment.components if component not in noise)
    search_level = sum(c.magnitude for c in kept) or min(c.magnitude for c in noise)
    return replace(assessment, level=summed_level(kept), search_level=search_level, components=kept)
