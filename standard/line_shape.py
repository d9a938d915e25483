"""Whether a trace is made of resolved, narrowband lines (5.3.3). If not, a sum of its peaks reads low."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..numerics.units import format_frequency
from .findings import Finding, blocker
from .limits import SENSITIVITY, Band
from .spectrum import Peak, Segment, find_peaks

_HALF_AMPLITUDE_WIDTH = 2**0.5  # of a Gaussian filter, in RBWs
_FILTER_TOLERANCE = 1.1
_WIDTH_TOLERANCE = 0.1  # RBWs, on top of one bin
_SKIRT_TOLERANCE = 0.03  # of the line beside it: real filters are not quite Gaussian
_USE_TIME = "Assess it in the time domain."


def excess_width(peak: Peak) -> float:
    """How much wider than the RBW filter the line is, at half its amplitude."""
    segment = peak.segment
    half = segment.magnitude[peak.index] / 2
    edges = []
    for direction in (-1, 1):
        levels = segment.magnitude[peak.index :: direction]
        frequencies = segment.frequencies[peak.index :: direction]
        below = np.flatnonzero(levels < half)
        # A stronger neighbour's skirt is not this line's width: stop at the valley before it.
        stronger = np.flatnonzero(levels[: below[0] if below.size else None] > 2 * half)
        if stronger.size:
            edges.append(frequencies[levels[: stronger[0]].argmin()])
        elif below.size:
            pair = [below[0], below[0] - 1]
            edges.append(np.interp(half, levels[pair], frequencies[pair]))
        else:
            edges.append(frequencies[-1])
    return float(edges[1] - edges[0]) - _HALF_AMPLITUDE_WIDTH * segment.resolution - segment.spacing


def check_width(peak: Peak, declared_fraction: float) -> Iterator[Finding]:
    """Lines that merge read low, so a line may be no wider than the filter's tolerance or its declared OBW."""
    frequency, rbw = peak.component.frequency, peak.segment.resolution
    allowed = max(_WIDTH_TOLERANCE * rbw, declared_fraction * frequency)
    excess = excess_width(peak)
    if excess > allowed:
        yield blocker(
            "5.3.3",
            "not-narrowband",
            f"The emission at {format_frequency(frequency)} is {format_frequency(excess)} wider than the RBW filter: "
            f"it is modulated, it moved during the hold, or it is several emissions. "
            f"Declare its OBW if that is under 1 %. Otherwise: {_USE_TIME.lower()}",
        )


def check_resolved(segment: Segment, band: Band, unit: str) -> Iterator[Finding]:
    """Look for field that none of the lines accounts for: a shoulder, or harmonics that have run together."""
    frequencies = segment.frequencies
    explained, beside = np.zeros_like(frequencies), np.zeros_like(frequencies)
    for peak in find_peaks(segment):
        flat_top = max(excess_width(peak), 0.0) / 2 + segment.spacing
        rbws = np.maximum(np.abs(frequencies - peak.component.frequency) - flat_top, 0) / segment.resolution
        explained += peak.component.magnitude * np.exp2(-2 * (rbws / _FILTER_TOLERANCE) ** 2)
        beside = np.maximum(beside, peak.component.magnitude * (rbws < 3))
    left = np.where((frequencies >= band.low) & (frequencies <= band.high), segment.magnitude - explained, 0.0)
    hidden = left > np.maximum(SENSITIVITY, _SKIRT_TOLERANCE * beside)
    if hidden.any():
        worst = int(np.argmax(left * hidden))
        yield blocker(
            "5.4.2.2",
            "unresolved",
            f"{left[worst]:.3g} {unit} near {format_frequency(frequencies[worst])} belongs to no resolved emission, "
            f"so the sum reads low. {_USE_TIME}",
        )


def check_shapes(
    segments: Sequence[Segment], counted: Sequence[Peak], band: Band, declared_fraction: float, unit: str
) -> Iterator[Finding]:
    """Only traces that are fine enough to show a line's shape are judged; the others are blocked elsewhere."""
    judged = [s for s in segments if s.rbw and 0 < s.spacing <= s.rbw and s.floor <= SENSITIVITY]
    for peak in counted:
        if peak.segment in judged:
            yield from check_width(peak, declared_fraction)
    for segment in judged:
        yield from check_resolved(segment, band, unit)
