"""What the standard asks of the waveform that a watch has shown: a longer dwell (5.4.1) or the time domain (5.3.3)."""

from collections.abc import Sequence
from math import hypot

import numpy as np

from ..numerics.units import format_duration, format_frequency
from .assessment import Component
from .emissions import Domain, Emission, Modulation
from .frequency_domain import obw_fraction
from .limits import SENSITIVITY
from .time_domain import unpredictable
from .variation import Pattern, Variation

_KEYED = 10 ** (1 / 20)  # a declared modulation may switch the level by this much, as a charger's client does
_WANDER = 10 ** (0.5 / 20)
_PERIOD_MARGIN = 1.1
_MERGED_RBWS = 1.8  # closer lines have no 3 dB valley between them
_LOSS = 0.02


def rules_out_spectrum(seen: Variation, emissions: Sequence[Emission]) -> bool:
    """Whether 5.3.3 leaves only the time domain, since no declared narrowband modulation accounts for it."""
    modulated = any(emission.modulation is not Modulation.NONE or emission.obw for emission in emissions)
    if seen.pattern is Pattern.BURSTS:
        declared = [e.burst_length or 0.0 for e in emissions if (e.burst_period or 0) * _PERIOD_MARGIN >= seen.period]
        as_declared = any(seen.length + seen.resolution >= length / 2 for length in declared)
        return not (as_declared or (modulated and seen.high <= _KEYED * seen.low))
    return bool(seen.frequencies) or (seen.pattern in (Pattern.BEAT, Pattern.FLUTTER) and not modulated)


def outlasts(seen: Variation, dwell: float) -> bool:
    """Whether a reading that allows for a period of `dwell` could miss its maximum."""
    return seen.period > 1.02 * dwell + 2 * seen.resolution


def dwell_for(seen: Variation) -> float:
    return _PERIOD_MARGIN * seen.period + 2 * seen.resolution


def defeats_any_dwell(seen: Variation, emissions: Sequence[Emission], domain: Domain) -> bool:
    """For an irregular variation. A small one is the drift check's, and a declared one has its rules in 5.4.3.2."""
    declared = domain is Domain.TIME and any(map(unpredictable, emissions))
    return seen.high > _WANDER * seen.low and not declared


def merged_carriers(lines: Sequence[Component], rbw: float, emissions: Sequence[Emission]) -> Variation | None:
    """Of lines that a narrow filter has parted: whether the full reading's `rbw` would make less than their sum."""
    counted = [line for line in lines if line.counted]
    if not counted:
        return None
    main = max(counted, key=lambda line: line.magnitude)
    close = [line for line in counted if abs(line.frequency - main.frequency) < _MERGED_RBWS * rbw]
    frequencies = np.array([line.frequency for line in close])
    spread = float(np.ptp(frequencies))
    if spread <= main.frequency * max(map(obw_fraction, emissions), default=0.0):
        return None
    tuned = np.linspace(frequencies.min(), frequencies.max(), 41)
    passed = np.exp2(-2 * ((tuned[:, None] - frequencies) / rbw) ** 2) @ np.array([line.axes for line in close])
    merged, whole = hypot(*passed.max(axis=0)), sum(line.magnitude for line in close)
    if whole - merged <= max(_LOSS * whole, SENSITIVITY / 2):
        return None
    beat = 1 / float(np.diff(np.sort(frequencies)).min())
    return Variation(Pattern.BEAT, merged, whole, beat, frequencies=tuple(sorted(frequencies.tolist())))


def described(seen: Variation, unit: str) -> str:
    period, levels = format_duration(_rounded(seen.period)), f"from about {seen.low:.3g} to {seen.high:.3g} {unit}"
    if seen.frequencies:
        listed = ", ".join(format_frequency(frequency, digits=4) for frequency in seen.frequencies[:5])
        return f"lines at {listed}, which add up to {seen.high:.3g} {unit} but read {seen.low:.3g} within one RBW"
    if seen.pattern is Pattern.BURSTS:
        short = seen.length <= 2 * seen.resolution
        length = format_duration(_rounded(seen.length))
        return f"{'pings of at most' if short else 'bursts of'} {length} every {period}, which take the field {levels}"
    return {
        Pattern.ENVELOPE: f"an envelope that swings {levels} every {period}",
        Pattern.FLUTTER: f"an envelope that swings {levels} in less than {period}",
        Pattern.BEAT: f"several sources whose sum swings {levels} every {period}",
        Pattern.IRREGULAR: f"a burst or a change of the field {levels}, which did not repeat within {period}",
    }[seen.pattern]


def _rounded(seconds: float) -> float:
    return float(f"{seconds:.3g}")
