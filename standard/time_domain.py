"""The time-domain assessment (5.4.3): what a reduced record proves, and what it cannot.

reducer = Reducer(rate, FULL_BAND.low, band.high)
for piece in pieces:                 # one Samples for each axis, scaled to V/m or A/m
    reducer.add(piece)
assessment = assess_time_domain(reducer.result(), Record(Field.H, band))
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import log10

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.signal.reduction import Reduction
from ..numerics.signal.rms_window import EXACT_FRACTION
from ..numerics.signal.waveform_facts import WaveformFacts, near_maximum
from ..numerics.units import format_frequency
from .assessment import Assessment, Phasor
from .emissions import NARROWBAND_FRACTION, Emission, Modulation, shown_by
from .findings import Finding, blocker, note
from .limits import AXES, FULL_BAND, MINIMUM_INTERVAL, SENSITIVITY, Band, Field

CONVERGED = 10 ** (0.1 / 20)
FLATNESS_DB = 1.0  # 5.3.5.2
_ROUNDING = 1e-5  # instruments state their sample interval in single precision
_SIGNIFICANT = 0.05
_SAME_CARRIER = 0.05
_UNPREDICTABLE = (Modulation.APERIODIC, Modulation.HOPPING)


@dataclass(frozen=True)
class Record:
    """What the samples themselves cannot tell."""

    field: Field
    band: Band = FULL_BAND
    emissions: Sequence[Emission] = ()
    clipped: bool = False
    cut_off: bool = False  # fewer samples arrived than were announced
    envelope: bool = False  # peak-detect, envelope or averaged data instead of samples
    simultaneous: bool = True
    preliminary: bool = False  # a reading of the search (5.4.1), which is not held to the rate and the interval


def assess_time_domain(reduction: Reduction, record: Record) -> Assessment:
    """`level` is Emax or Hmax of equations 9 and 10. It is given whatever the findings."""
    findings = [*_integrity(reduction, record)]
    if not record.preliminary:
        findings += _sampling(reduction, record)
        findings += _range(reduction, record)
        findings += _coverage(reduction, record)
        findings += _noise(reduction, record.field.unit)
        findings += _against_declaration(reduction, record)
    seen = reduction.waveform
    shown = [shown_by(line, [e for e in record.emissions if _belongs(line, e, seen)]) for line in _own_lines(seen)]
    carriers = tuple(e.name for e in record.emissions if any(e in some for some in shown))
    count = reduction.axes
    phasors = tuple(
        Phasor(at, tuple(rest[:count]), tuple(rest[count:]), abs(float(np.sinc(2 * at * reduction.window))))
        for at, *rest in seen.phasors
        if record.band.low <= at <= record.band.high
    )
    level, smooth, noise = reduction.level, reduction.smooth_level, seen.phasor_noise
    return Assessment(
        level,
        smooth,
        tuple(findings),
        carriers=carriers,
        phasors=phasors,
        phasor_noise=noise,
        left_out=reduction.left_out or 0.0,
    )


def rate_suffices(rate: float, band: Band) -> bool:
    """5.3.3: above twice the top frequency, although its own example allows just 20 MS/s for the full range."""
    return rate > 2 * band.high * (1 + _ROUNDING) or rate >= max(2 * band.high, 2 * FULL_BAND.high) * (1 - _ROUNDING)


def needs_higher_rate(reduction: Reduction) -> bool:
    return reduction.fast_content > max(_SIGNIFICANT * reduction.level, SENSITIVITY / 2, 2 * reduction.noise_rms)


def settled_by(reduction: Reduction, tenths: int) -> bool:
    """Whether the maximum rose by no more than 0.1 dB, or its noise, after this many tenths of the record."""
    return reduction.level <= reduction.running_maximum[tenths - 1] * CONVERGED + reduction.noise_floor / 3


def is_flat(factors: ArrayLike) -> bool:
    """Whether the factors across the assessed range lie within the flatness of 5.3.5.2. NaN is left aside."""
    known = np.extract(np.isfinite(factors), factors)
    return not len(known) or 20 * log10(known.max() / known.min()) <= FLATNESS_DB


def single_factor(
    factors: ArrayLike, at_carrier: float | None = None, equalised: bool = False
) -> tuple[float, tuple[Finding, ...]]:
    """One probe factor for every sample, from the factors across the assessed range (NaN where not calibrated).

    The highest is used for a flat probe. Any other must be `equalised`, and the factor at the carrier is its scale.
    """
    values = np.atleast_1d(np.asarray(factors, dtype=np.float64))
    known = values[np.isfinite(values)]
    if not len(known):
        raise ValueError("the probe's factor is not known anywhere in the assessed range")
    highest, findings = float(known.max()), []
    spread = 20 * log10(highest / known.min())
    if len(known) < len(values):
        message = "The probe's factor table does not cover the assessed range. Extend the table or reduce the range."
        findings.append(blocker("5.3.1", "factor-range", message))
    scale = at_carrier if at_carrier is not None and np.isfinite(at_carrier) else highest
    if equalised:
        message = (
            "The probe's factor is not flat, so its table was applied at every frequency of the waveform, with the "
            "phase that goes with it (minimum phase). That holds for a passive loop or dipole, and ordinary filters."
        )
        return scale, (*findings, note("5.3.5.2", "factor-equalised", message))
    if not is_flat(known):
        message = (
            f"The probe's factor varies by {spread:.1f} dB over the assessed range, and this record is too short to "
            "undo that. Record for at least 1 s."
        )
        return scale, (*findings, blocker("5.3.5.2", "factor-not-flat", message))
    if spread > 0.01:
        message = f"The probe's factor varies by {spread:.2f} dB. The highest was used, so the result may read high."
        findings.append(note("5.3.5.2", "factor-highest", message))
    return highest, tuple(findings)


def hertz(frequency: float, unit: str = "Hz") -> str:
    return format_frequency(frequency, unit, digits=4)


def _integrity(reduction: Reduction, record: Record) -> Iterator[Finding]:
    if reduction.axes < len(AXES):
        message = f"Only {reduction.axes} of the 3 axes were recorded, so the field may be higher. Record x, y and z."
        yield blocker("5.3.6.2", "missing-axis", message)
    if not record.simultaneous:
        message = "The axes were not sampled at the same time. Record x, y and z in one acquisition."
        yield blocker("5.4.3.1", "not-simultaneous", message)
    if record.clipped:
        message = "The record is clipped, so the field is higher than it reads. Use a wider range or an attenuator."
        yield blocker("5.4.3.1", "clipped", message)
    if record.cut_off:
        message = "The record is cut off: it holds fewer samples than it announces. Save or transfer it again."
        yield blocker("5.4.3.2", "cut-off", message)
    if record.envelope:
        message = "The record is an envelope or an average, not instantaneous values. Record it in sample mode."
        yield blocker("5.4.3.1", "envelope-record", message)
    if reduction.invalid_samples:
        message = f"{reduction.invalid_samples} samples are not numbers, and may hide the maximum. Record it again."
        yield blocker("5.4.3.1", "invalid-samples", message)


def _sampling(reduction: Reduction, record: Record) -> Iterator[Finding]:
    rate, exact = hertz(reduction.rate, "S/s"), EXACT_FRACTION * reduction.rate
    if not rate_suffices(reduction.rate, record.band):
        message = (
            f"The sample rate of {rate} is too slow for a range up to {hertz(record.band.high)}. "
            f"Record at more than {hertz(2 * record.band.high, 'S/s')}."
        )
        yield blocker("5.3.3", "sample-rate", message)
    elif needs_higher_rate(reduction):
        message = (
            f"The record holds {reduction.fast_content:.3g} {record.field.unit} above {hertz(exact)}, where its "
            f"sample rate of {rate} can miss the maximum. Record at {hertz(2 * reduction.rate, 'S/s')} or more."
        )
        yield blocker("5.3.3", "fast-content", message)


def _range(reduction: Reduction, record: Record) -> Iterator[Finding]:
    """A reduced range lengthens the window, which lowers a faster carrier by up to 3 dB."""
    fundamental, top = reduction.waveform.fundamental or 0.0, record.band.high
    if top < FULL_BAND.high and fundamental > top * (1 + _SAME_CARRIER) and reduction.level > SENSITIVITY:
        message = f"The strongest emission, at {hertz(fundamental)}, lies above the reduced range. Widen it."
        yield blocker("5.3.4", "outside-range", message)


def _coverage(reduction: Reduction, record: Record) -> Iterator[Finding]:
    duration, shots, unit = reduction.duration, len(reduction.shot_samples), record.field.unit
    if duration < MINIMUM_INTERVAL * (1 - _ROUNDING):
        message = f"The record is too short: {duration:.6g} s, where at least 1 s is required. Record for longer."
        yield blocker("5.4.3.2", "record-too-short", message)
    elif not settled_by(reduction, 9):
        message = (
            f"The maximum has not converged: it rose from {reduction.running_maximum[8]:.4g} to "
            f"{reduction.level:.4g} {unit} in the last tenth of {duration:.3g} s. Record for longer."
        )
        yield blocker("5.4.3.2", "not-converged", message)
    elif not settled_by(reduction, 5):
        message = (
            f"The maximum came only after {reduction.peak_time:.3g} s of {duration:.3g} s. "
            "A longer record would show whether it has converged."
        )
        yield note("5.4.3.2", "late-maximum", message)
    shot = max(reduction.shot_samples) / reduction.rate
    remedy = "Use a scope with a deeper memory, or a reduced range (5.3.4)."
    for emission in record.emissions:
        if emission.burst_period is not None and emission.burst_period > shot * (1 + _ROUNDING):
            message = (
                f"{emission.name} repeats every {emission.burst_period:.3g} s, but the longest unbroken record is "
                f"{shot:.3g} s, so its strongest burst could have been missed. {remedy}"
            )
            yield blocker("5.4.3.2", "burst-missed", message)
        elif shot < MINIMUM_INTERVAL * (1 - _ROUNDING) and shots > 1 and unpredictable(emission):
            message = f"{emission.name} has no declared period, so its maximum could fall in a blind gap. {remedy}"
            yield blocker("5.4.3.2", "burst-missed", message)
    if shots > 1 and shot < MINIMUM_INTERVAL * (1 - _ROUNDING):
        lowest = min(reduction.shot_levels)
        if reduction.level > SENSITIVITY and lowest < near_maximum(reduction.level, reduction.noise_floor):
            message = (
                f"The {shots} shots read from {lowest:.3g} to {reduction.level:.3g} {unit}: the emission is "
                f"intermittent, and a stronger burst could have fallen in the blind gaps between them. {remedy}"
            )
            yield blocker("5.4.3.2", "burst-missed", message)
        message = f"The {duration:.3g} s were recorded as {shots} shots of {shot:.3g} s, with blind gaps between them."
        yield note("5.4.3.2", "blind-gaps", message)


def unpredictable(emission: Emission) -> bool:
    return emission.burst_period is None and (emission.intermittent or emission.modulation in _UNPREDICTABLE)


def _noise(reduction: Reduction, unit: str) -> Iterator[Finding]:
    floor = reduction.noise_floor
    if (left_out := reduction.left_out or 0.0) > SENSITIVITY:
        message = (
            f"The probe is weak at low frequencies, where the record showed only noise of up to {left_out:.2g} {unit}. "
            "That is left out of the result, and added to its upper bound. A preamplifier would lower it."
        )
        yield note("5.3.5.1", "noise-left-out", message)
    if not reduction.hum_removed:
        message = "The record is too short or too slow to tell an offset or hum from the field, so both were left in."
        yield note("5.3.4", "offset-kept", message)
    if floor > SENSITIVITY and reduction.level < 2 * floor:
        message = (
            f"Noise alone reads {floor:.3g} {unit}, above the required sensitivity of 1 {unit}, and the result of "
            f"{reduction.level:.3g} {unit} is little more. Use a narrower range, a preamplifier or a quieter scope."
        )
        yield blocker("5.3.5.1", "noise-floor", message)
    elif floor > max(SENSITIVITY, _SIGNIFICANT * reduction.level):
        message = f"Noise alone reads {floor:.3g} {unit}, so the result of {reduction.level:.3g} {unit} reads high."
        yield note("5.3.5.1", "noise-floor", message)


def _against_declaration(reduction: Reduction, record: Record) -> Iterator[Finding]:
    """4.3.3. The time domain captures whatever is there, so a wrong declaration does not spoil the result."""
    seen = reduction.waveform
    for emission in record.emissions:
        if not any(_belongs(line, emission, seen) for line in seen.lines):
            message = (
                f"{emission.name} ({emission.frequency_text}) was not seen in the {record.field} field round the "
                f"maximum of {reduction.duration:.3g} s of record. Check that the EUT was transmitting and the probe "
                "connected, and declare the burst period if it transmits seldom."
            )
            yield note("4.3.3", "carrier-not-seen", message)
    if not record.emissions or seen.fundamental is None or reduction.level <= SENSITIVITY:
        return
    fundamental = seen.fundamental
    nearest = min(record.emissions, key=lambda e: max(e.frequency - fundamental, fundamental - e.highest, 0))
    if not _belongs(fundamental, nearest, seen):
        message = f"The strongest emission, at {hertz(fundamental)}, is not declared. Declare it or remove its source."
        yield note("4.3.3", "undeclared-emission", message)
    elif differences := list(_differences(nearest, seen)):
        message = f"{nearest.name} is not as declared: {'; '.join(differences)}. Correct the declaration."
        yield note("4.3.3", "waveform-differs", message)


def _own_lines(seen: WaveformFacts) -> list[float]:
    """The lines come strongest first. A multiple of a stronger one is no sign of a transmitter of its own."""
    slack = (seen.obw_resolution or 0) / 4
    return [
        line
        for index, line in enumerate(seen.lines)
        if not any(
            (n := round(line / other)) > 1 and abs(line - n * other) <= n * slack
            for other in seen.lines[:index]
            if other
        )
    ]


def _belongs(frequency: float, emission: Emission, seen: WaveformFacts) -> bool:
    width = max(emission.obw or 0, seen.obw or 0)
    return emission.covers(frequency, _SAME_CARRIER) or emission.covers(frequency, 0.0, width)


def _differences(emission: Emission, seen: WaveformFacts) -> Iterator[str]:
    duty = emission.duty_factor
    if duty is None and emission.burst_length and emission.burst_period:
        duty = emission.burst_length / emission.burst_period
    steady = emission.modulation in (Modulation.NONE, Modulation.NARROWBAND) and not emission.intermittent
    if duty is None and steady:
        duty = 1.0
    if duty is not None and seen.duty_factor is not None:
        # Without two bursts in one record the duty factor is only rough.
        margin = 1.25 if seen.burst_period or 1.0 in (duty, seen.duty_factor) else 2.5
        if not duty / margin <= seen.duty_factor <= duty * margin:
            yield f"its duty factor is {100 * seen.duty_factor:.3g} %, not {100 * duty:.3g} %"
    if emission.burst_period and seen.burst_period and abs(seen.burst_period / emission.burst_period - 1) > 0.1:
        yield f"it repeats every {seen.burst_period:.3g} s, not {emission.burst_period:.3g} s"
    obw = emission.obw or (NARROWBAND_FRACTION * emission.highest if steady else None)
    if obw and seen.obw and seen.obw_resolution and seen.obw > 1.25 * obw + seen.obw_resolution:
        yield f"its 99 % OBW is {hertz(seen.obw)}, not {hertz(obw)} or less"
