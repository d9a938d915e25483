"""The frequency-domain assessment of one point (5.4.2): equations 2 to 5, and the rules for the traces."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..numerics.units import format_frequency
from .assessment import Assessment, Component
from .emissions import NARROWBAND_FRACTION, Emission, Modulation, is_harmonic, longest_burst_period, needs_time_domain
from .findings import Finding, blocker, note
from .frequency_range import check_coverage
from .limits import AXES, FULL_BAND, MINIMUM_INTERVAL, SENSITIVITY, Band, Field
from .line_shape import check_shapes
from .retuning import as_tuned
from .spectrum import Peak, Segment, distinct, find_peaks, peak_at

_MOST_OF_ONE_RULE = 3


def summed_level(components: Iterable[Component]) -> float:
    """The sum in equations 4 and 5: linear, over the components above sensitivity."""
    return float(sum(component.magnitude for component in components if component.counted))


def assess_components(components: Sequence[Component], field: Field, band: Band = FULL_BAND) -> Assessment:
    """For emissions that are already told apart, one component each."""
    inside = [c for c in components if band.low <= c.frequency <= band.high]
    findings = list(_check_outside([c for c in components if c not in inside], field))
    if any(len(c.axes) < len(AXES) for c in inside):
        findings.append(blocker("5.3.6.2", "missing-axis", "Not every emission has three axes. Measure x, y and z."))
    if not all(np.isfinite(c.magnitude) for c in inside):
        findings.append(blocker("5.4.2", "missing-data", "A level is not a number. Measure it again."))
    if not inside:
        findings.append(blocker("5.3.4", "range-not-covered", "No emission lies in the assessed frequency range."))
    return Assessment(summed_level(inside), sum(c.magnitude for c in inside), tuple(findings), tuple(inside))


def preliminary_assessment(segments: Sequence[Segment], band: Band = FULL_BAND) -> Assessment:
    """A search reading (5.4.1), which no rule of 5.4.2 binds."""
    return _assessment(segments, [peak for peak in _emissions(segments) if peak.within(band)], band, ())


def assess_spectrum(
    segments: Sequence[Segment], field: Field, band: Band = FULL_BAND, emissions: Sequence[Emission] = ()
) -> Assessment:
    """The level is given whatever the findings; a fact that a segment does not state is a note, save the RBW."""
    peaks = _emissions(segments)
    inside = [peak for peak in peaks if peak.within(band)]
    counted = [peak for peak in inside if peak.component.counted]
    declared_obw = max(map(obw_fraction, emissions), default=0.0)
    findings = [
        *check_coverage([segment.span for segment in segments], band),
        *(finding for segment in segments for finding in _check_segment(segment, field, emissions)),
        *_check_rbw(segments, counted, band),
        *check_shapes(segments, counted, band, declared_obw, field.unit),
        *_check_declared(counted, emissions),
        *_check_outside([peak.component for peak in peaks if peak not in inside], field),
    ]
    return _assessment(segments, inside, band, _without_repeats(findings))


def obw_fraction(emission: Emission) -> float:
    if emission.obw is None:
        return NARROWBAND_FRACTION if emission.modulation is Modulation.NARROWBAND else 0.0
    return min(emission.obw / emission.frequency, NARROWBAND_FRACTION)


def _emissions(segments: Sequence[Segment]) -> list[Peak]:
    return distinct([peak for segment in segments for peak in find_peaks(segment)])


def _highest(segments: Sequence[Segment], band: Band) -> Peak | None:
    candidates = []
    for segment in segments:
        inside = np.flatnonzero((segment.frequencies >= band.low) & (segment.frequencies <= band.high))
        if inside.size:
            candidates.append(peak_at(segment, int(inside[segment.magnitude[inside].argmax()])))
    return max(candidates, key=lambda peak: peak.component.magnitude, default=None)


def _assessment(
    segments: Sequence[Segment], peaks: Sequence[Peak], band: Band, findings: tuple[Finding, ...]
) -> Assessment:
    components = tuple(peak.component for peak in peaks)
    if components:
        return Assessment(summed_level(components), sum(c.magnitude for c in components), findings, components)
    noise = _highest(segments, band)
    return Assessment(0.0, noise.component.magnitude if noise else 0.0, findings)


def _check_segment(segment: Segment, field: Field, emissions: Sequence[Emission]) -> Iterator[Finding]:
    where = f"from {format_frequency(segment.span.low)} to {format_frequency(segment.span.high)}"
    if missing := [axis for axis in AXES if axis not in segment.axes]:
        yield blocker(
            "5.3.6.2", "missing-axis", f"No trace for {' and '.join(missing)} {where}. Measure all three axes."
        )
    if not all(np.isfinite(levels).all() for levels in segment.axes.values()):
        yield blocker(
            "5.3.1",
            "missing-data",
            f"Some levels {where} are not numbers, or lie outside the probe's factor table, which is never "
            "extrapolated. Measure again, or extend the table.",
        )
    if segment.overloaded:
        yield blocker("5.3.5.3", "overload", f"The analyser was overloaded {where}. Add attenuation and measure again.")
    if segment.floor > SENSITIVITY:
        yield blocker(
            "5.3.5.1",
            "noise-floor",
            f"The trace's floor {where} is {segment.floor:.3g} {field.unit}, above the sensitivity level. "
            "Use less attenuation or, if the emission is broadband, the time domain.",
        )
    yield from _check_filters(segment, where)
    yield from _check_hold(segment, where, emissions)


def _check_filters(segment: Segment, where: str) -> Iterator[Finding]:
    if segment.detector is None:
        yield note("5.3.3", "detector-unknown", "The detector is not stated. Confirm that it was the peak detector.")
    elif segment.detector != "peak":
        yield blocker("5.3.3", "detector", f"The detector was {segment.detector}. Use the positive peak detector.")
    if segment.rbw is None:
        message = f"The RBW {where} is not stated, so it cannot be checked. Give it with --rbw, or as a meter's `rbw`."
        yield blocker("5.4.2.1", "rbw-unknown", message)
        return
    rbw = format_frequency(segment.rbw)
    if segment.vbw is not None and segment.vbw < segment.rbw:
        vbw = format_frequency(segment.vbw)
        yield blocker("5.4.2.1", "vbw", f"The VBW of {vbw} is under the RBW of {rbw} and lowers peaks. Use 3 × RBW.")
    # The peak detector keeps the highest level between bins; any other can fall 0.12 dB short at RBW / 5.
    apart = f"The bins {where} are {format_frequency(segment.spacing)} apart with an RBW of {rbw}"
    if segment.spacing > segment.rbw * (1.0 if segment.detector == "peak" else 0.5) * (1 + 1e-6):
        yield blocker("5.4.2.2", "bin-spacing", f"{apart}, so emissions can be missed or merged. Use more points.")
    elif segment.detector is None and segment.spacing > segment.rbw / 5 * (1 + 1e-6):
        yield note("5.4.2.2", "bin-spacing", f"{apart}: without the peak detector a line reads up to 0.75 dB low.")


def _check_hold(segment: Segment, where: str, emissions: Sequence[Emission]) -> Iterator[Finding]:
    if segment.trace_mode not in (None, "max-hold"):
        yield blocker("5.4.2.2", "trace-mode", f"The trace mode was {segment.trace_mode}. Use max-hold.")
    elif segment.held is None:
        yield note("5.4.2.2", "hold-unknown", "Confirm that max-hold ran for at least 1 s and until it had converged.")
    elif segment.held < MINIMUM_INTERVAL or segment.held <= longest_burst_period(emissions):
        yield blocker(
            "5.4.2.2",
            "hold-too-short",
            f"Max-hold {where} ran for {segment.held:.3g} s. It needs at least 1 s, and more than any burst period.",
        )
    if segment.converged is False:
        yield blocker(
            "5.4.2.2",
            "not-converged",
            f"The levels {where} were still rising when the hold ended. Let the EUT settle, or use the time domain.",
        )
    for emission in emissions:
        if (
            emission.overlaps(segment.span)
            and emission.burst_length
            and (segment.sweep_time or 0.0) > emission.burst_length
        ):
            yield blocker(
                "5.4.2.2",
                "burst-missed",
                f"A sweep {where} takes {segment.sweep_time:.3g} s, longer than a burst of {emission.name}, "
                "and can miss it. Use the time domain.",
            )


def _check_rbw(segments: Sequence[Segment], counted: Sequence[Peak], band: Band) -> Iterator[Finding]:
    wrong = [peak for peak in counted if not peak.segment.rbw_suits(peak.component.frequency)]
    if not counted and (highest := _highest(segments, band) or _highest(segments, Band(1.0, np.inf))):
        # With nothing to count, the highest reading stands for the result.
        frequency = highest.component.frequency
        if not any(s.span.low <= frequency <= s.span.high and s.rbw_suits(frequency) for s in segments):
            wrong = [highest]
    for peak in wrong:
        frequency, rbw = peak.component.frequency, peak.segment.rbw
        if rbw is not None:
            yield blocker(
                "5.4.2.1",
                "rbw",
                f"The RBW of {format_frequency(rbw)} is {100 * rbw / frequency:.3g} % of "
                f"{format_frequency(frequency)}. Use {format_frequency(frequency / 100)} to "
                f"{format_frequency(frequency / 10)} there.",
            )


def _check_declared(counted: Sequence[Peak], emissions: Sequence[Emission]) -> Iterator[Finding]:
    for emission in emissions:
        if reason := needs_time_domain(emission):
            yield blocker("5.3.3", "needs-time-domain", f"Use the time domain: {reason}.")
    tuned = as_tuned(emissions, [peak.component for peak in counted])
    for peak in counted:
        frequency, near = peak.component.frequency, 1.5 * peak.segment.resolution
        declared = {e.frequency: e.name for e in emissions if not e.tunable and abs(e.frequency - frequency) <= near}
        if len(declared) > sum(abs(other.component.frequency - frequency) <= 2 * near for other in counted):
            message = f"{' and '.join(declared.values())} are too close for the RBW to part. Use the time domain."
            yield blocker("5.4.2.2", "unresolved", message)
    undeclared = [peak.component for peak in counted if emissions and not is_harmonic(peak.component, tuned)]
    if undeclared:
        listed = ", ".join(format_frequency(component.frequency) for component in undeclared[:8])
        yield note("4.3.3", "undeclared-emission", f"Counted, but not declared: {listed}. Describe it in the session.")


def _check_outside(components: Sequence[Component], field: Field) -> Iterator[Finding]:
    for component in sorted((c for c in components if c.counted), key=lambda c: -c.magnitude)[:_MOST_OF_ONE_RULE]:
        seen = f"{component.magnitude:.3g} {field.unit} at {format_frequency(component.frequency)}"
        if component.frequency > FULL_BAND.high:
            yield note("6", "above-10-mhz", f"{seen} is above 10 MHz: not counted here, and needs its own assessment.")
        elif component.frequency >= FULL_BAND.low:
            yield blocker("5.3.4", "outside-range", f"{seen} lies outside the reduced range. Assess the full range.")


def _without_repeats(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """A wrong setting breaks its rule at every harmonic; a few examples say as much as hundreds."""
    seen: Counter[tuple[str, bool]] = Counter()
    kept = []
    for finding in dict.fromkeys(findings):
        seen[finding.rule, finding.blocking] += 1
        if seen[finding.rule, finding.blocking] <= _MOST_OF_ONE_RULE:
            kept.append(finding)
    return tuple(kept)
