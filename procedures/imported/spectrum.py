"""Exported spectra, put through the same assessment as a live sweep (5.4.2)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import isnan

import numpy as np

from ...instruments.errors import InputError
from ...instruments.files.export import Export, ExportedTrace
from ...numerics.arrays import Floats
from ...numerics.numbers import MAX_MAGNITUDE
from ...numerics.units import format_frequency
from ...standard.assessment import Assessment, Component
from ...standard.emissions import Emission, is_harmonic, needs_time_domain
from ...standard.findings import Finding, blocker, note
from ...standard.frequency_domain import assess_components, assess_spectrum
from ...standard.frequency_range import gaps
from ...standard.limits import AXES, FULL_BAND, SENSITIVITY, Band, Field
from ...standard.spectrum import Segment
from .axes import TOTAL, Input, Stated, rbw_of

_FROM_9_KHZ = ("DSA8", "SSA3", "N9000", "ZVL")
_AC_COUPLED_FROM = 10e6
_HIGHEST_ORDER = 15  # beyond it, most frequencies are near some harmonic


def assess_traces(sets: Sequence[Sequence[Input]], field: Field, stated: Stated) -> Assessment:
    segments = [_segment(inputs, stated) for inputs in sets]
    if any(item.unit.kind == "voltage" for inputs in sets for item in inputs) and not stated.factors:
        segments = _below_sensitivity(segments)
    assessment = assess_spectrum(segments, field, stated.band, stated.emissions)
    unknown = [s.frequencies[np.isnan(list(s.axes.values())).any(axis=0)] for s in segments]
    assessment = _beyond_table(assessment, np.concatenate(unknown).tolist(), stated)
    findings = (*_check_rbw_given(sets, stated), *_check_lowest(sets, segments, stated.band), *assessment.findings)
    return replace(assessment, findings=findings)


def assess_rows(sets: Sequence[Sequence[Input]], field: Field, stated: Stated) -> Assessment:
    """Each row is one emission."""
    emissions: dict[float, dict[str, float]] = {}
    rbws: dict[float, float | None] = {}
    for item in (item for inputs in sets for item in inputs):
        if not item.export.plain:
            raise InputError.at(item.export.name, "this is a swept trace, not a list of emissions. Omit --components.")
        for axis, levels in _levels(item, stated).items():
            for frequency, level in zip(_trace(item).frequencies.tolist(), levels.tolist(), strict=True):
                if axis in emissions.setdefault(frequency, {}):
                    message = f"{format_frequency(frequency)} is listed twice. Give each emission one row."
                    raise InputError.at(item.export.name, message)
                emissions[frequency][axis] = level
                rbws[frequency] = rbw_of(item, stated)
    components = [
        Component(frequency, tuple(axes[axis] for axis in sorted(axes)), rbws[frequency])
        for frequency, axes in sorted(emissions.items())
    ]
    return assess_listed(components, field, stated)


def assess_listed(components: Sequence[Component], field: Field, stated: Stated) -> Assessment:
    unknown = [c.frequency for c in components if isnan(c.magnitude)]
    assessment = _beyond_table(assess_components(components, field, stated.band), unknown, stated)
    return replace(assessment, findings=(*assessment.findings, *_check_rows(components, stated)))


def _beyond_table(assessment: Assessment, unknown: Sequence[float], stated: Stated) -> Assessment:
    """Levels that are unknown for want of a factor need a longer table, and no new measurement."""
    tables = [factor.frequencies for factor in (stated.factors or {}).values() if factor.frequencies]
    if not tables:
        return assessment
    low, high = max(table[0] for table in tables), min(table[-1] for table in tables)
    beyond = [f for f in unknown if not low <= f <= high and stated.band.low <= f <= stated.band.high]
    if not beyond:
        return assessment
    ends = [f"begins at {format_frequency(low)}"] * (min(beyond) < low)
    ends += [f"ends at {format_frequency(high)}"] * (max(beyond) > high)
    where = " to ".join(map(format_frequency, dict.fromkeys((min(beyond), max(beyond)))))
    finding = blocker(
        "5.3.1",
        "missing-data",
        f"The factor table {stated.factor_name} {' and '.join(ends)}, and is never extrapolated, so the field is "
        f"unknown for readings at {where}. Extend the table from the probe's certificate.",
    )
    return replace(assessment, findings=(finding, *(f for f in assessment.findings if f.rule != "missing-data")))


def _trace(item: Input) -> ExportedTrace:
    assert isinstance(item.channel, ExportedTrace)
    return item.channel


def _levels(item: Input, stated: Stated) -> dict[str, Floats]:
    """RMS field by axis; NaN where the factor table ends."""
    trace = _trace(item)
    levels = item.unit.to_si(trace.levels)
    if (wrong := (levels < 0) | (levels > MAX_MAGNITUDE)).any():
        seen = f"{trace.levels[wrong][0]:g} {trace.unit} at {format_frequency(trace.frequencies[wrong][0])}"
        raise InputError.at(item.export.name, f"{seen} cannot be a level. Check the column's unit: is it in dB or not?")
    if item.axis == TOTAL:
        if item.unit.kind == "voltage":
            raise InputError.at(item.export.name, "a total must be a field, not a voltage. Give the three axes.")
        return {"x": levels, "y": np.zeros_like(levels), "z": np.zeros_like(levels)}
    if item.unit.kind == "voltage" and stated.factors:
        levels = levels * stated.factors[item.axis].at(trace.frequencies)
    return {item.axis: levels}


def _segment(inputs: Sequence[Input], stated: Stated) -> Segment:
    traces = [_trace(item) for item in inputs]
    # Where a table joins two sweeps, a frequency comes twice.
    frequencies, firsts = np.unique(traces[0].frequencies, return_index=True)
    axes = {a: np.maximum.reduceat(levels, firsts) for item in inputs for a, levels in _levels(item, stated).items()}
    # The factor table need not reach beyond the assessed range.
    kept = np.isfinite(list(axes.values())).all(axis=0) | _around(frequencies, stated.band)
    if kept.sum() < 2:
        kept[:] = True
    for axis in set(axes) & set(AXES):
        axes[axis] = _edges_filled(axes[axis], frequencies, stated.band)[kept]
    return Segment(
        frequencies[kept],
        axes,
        rbw_of(inputs[0], stated),
        vbw=min((trace.vbw for trace in traces if trace.vbw), default=None),
        detector=_worst([trace.detector for trace in traces], "peak"),
        trace_mode=_worst([trace.trace_mode for trace in traces], "max-hold"),
    )


def _around(frequencies: Floats, band: Band) -> np.ndarray:
    """The bins in the band, and the one beyond each end that shows the band to be covered."""
    first = max(int(np.searchsorted(frequencies, band.low, side="right")) - 1, 0)
    bins = np.arange(len(frequencies))
    return (bins >= first) & (bins <= np.searchsorted(frequencies, band.high))


def _edges_filled(levels: Floats, frequencies: Floats, band: Band) -> Floats:
    """A bin outside both the band and the factor table only marks the trace's reach, and repeats its neighbour."""
    inside = np.flatnonzero((frequencies >= band.low) & (frequencies <= band.high))
    if not inside.size:
        return levels
    return np.where(np.isnan(levels), levels[np.clip(np.arange(len(levels)), inside[0], inside[-1])], levels)


def _worst(settings: Sequence[str | None], required: str) -> str | None:
    wrong = [setting for setting in settings if setting not in (required, None)]
    return wrong[0] if wrong else None if None in settings else required


def _below_sensitivity(segments: Sequence[Segment]) -> list[Segment]:
    """Volts are not a field. Scaled down like this, they draw only the findings that hold at any level."""
    scale = SENSITIVITY / 100 / (max(float(segment.magnitude.max()) for segment in segments) or 1.0)
    return [replace(s, axes={axis: levels * scale for axis, levels in s.axes.items()}) for s in segments]


def _check_rbw_given(sets: Sequence[Sequence[Input]], stated: Stated) -> Iterator[Finding]:
    for item in (inputs[0] for inputs in sets if stated.rbws):
        own, given = _trace(item).rbw, stated.rbws[item.file % len(stated.rbws)]
        if own and not np.isclose(own, given):
            message = f"{item.export.name} states an RBW of {format_frequency(own)}, which was used"
            yield note("5.4.2.1", "rbw-from-file", f"{message} in place of {format_frequency(given)}.")


def _lowest_frequency(export: Export) -> float:
    if (export.model or "").upper().startswith(_FROM_9_KHZ):
        return 9e3
    return _AC_COUPLED_FROM if export.coupling == "ac" else 0.0


def _check_lowest(sets: Sequence[Sequence[Input]], segments: Sequence[Segment], band: Band) -> Iterator[Finding]:
    """Many analysers sweep below the frequency at which their specification begins."""
    exports = [max((item.export for item in inputs), key=_lowest_frequency) for inputs in sets]
    spans = [segment.span for segment in segments]
    specified = [Band(max(s.low, _lowest_frequency(e)), s.high) for e, s in zip(exports, spans, strict=True)]
    if gaps([span for span in specified if span.low < span.high], band) != gaps(spans, band):
        export = max(exports, key=_lowest_frequency)
        coupled = _lowest_frequency(export) == _AC_COUPLED_FROM
        yield blocker(
            "5.3.4",
            "analyser-range",
            f"The {export.model}{' with AC coupling' if coupled else ''} is not specified below "
            f"{format_frequency(_lowest_frequency(export))}, and reads low there. "
            + ("Use DC coupling." if coupled else "Cover that part with another set-up."),
        )


def _check_rows(components: Sequence[Component], stated: Stated) -> Iterator[Finding]:
    if low := [c for c in components if c.counted and c.frequency < FULL_BAND.low]:
        listed = ", ".join(format_frequency(component.frequency) for component in low[:8])
        yield note("5.3.4", "below-3-khz", f"Not counted, being under 3 kHz: {listed}. Check the frequencies' unit.")
    counted = [c for c in components if c.counted and stated.band.low <= c.frequency <= stated.band.high]
    yield from _check_unit_slips(components, [*stated.emissions, *(Emission("", c.frequency) for c in counted)])
    wrong = [c for c in counted if c.rbw and not 0.0099 <= c.rbw / c.frequency <= 0.101]
    if wrong:
        listed = ", ".join(format_frequency(component.frequency) for component in wrong[:8])
        yield blocker("5.4.2.1", "rbw", f"The RBW is not 1 to 10 % of {listed}. Measure there with one that is.")
    for reason in filter(None, map(needs_time_domain, stated.emissions)):
        yield blocker("5.3.3", "needs-time-domain", f"Use the time domain: {reason}.")
    yield note(
        "5.4.2",
        "emissions-listed",
        "The rows were taken as listed. Confirm that they hold every emission in the range, each narrowband and "
        "measured with the peak detector, an RBW of 1 to 10 % and max-hold for at least 1 s.",
    )


def _check_unit_slips(components: Sequence[Component], carriers: Sequence[Emission]) -> Iterator[Finding]:
    """A harmonic whose frequency has the wrong prefix falls outside the range, and would not be counted."""
    for line in (c for c in components if c.counted and not FULL_BAND.low <= c.frequency <= FULL_BAND.high):
        for meant in (line.frequency * scale for scale in (1e3, 1e6, 1e-3)):
            near = [carrier for carrier in carriers if meant <= _HIGHEST_ORDER * carrier.highest]
            if FULL_BAND.low <= meant <= FULL_BAND.high and is_harmonic(replace(line, frequency=meant, rbw=None), near):
                yield blocker(
                    "5.3.4",
                    "frequency-unit",
                    f"{format_frequency(line.frequency)} is outside the range, but {format_frequency(meant)} would be "
                    "the EUT's. Correct its unit, or leave it out.",
                )
