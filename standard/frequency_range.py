"""The assessment's frequency range (5.3.4): covering it, sharing it between set-ups, and reducing it."""

from collections.abc import Iterator, Sequence

from ..numerics.units import format_frequency
from .assessment import Component
from .findings import Finding, blocker, note
from .limits import FULL_BAND, Band, Field

SAR_THRESHOLD = 100e3  # 4.1
_CONDITION_A = 10 ** (-20 / 20)


def format_band(band: Band) -> str:
    return f"{format_frequency(band.low)} to {format_frequency(band.high)}"


def gaps(spans: Sequence[Band], band: Band) -> list[Band]:
    """The parts of `band` that no span covers."""
    missing, reached = [], band.low
    for span in [*sorted(spans), Band(band.high, band.high)]:
        start = min(span.low, band.high)
        if start > reached * (1 + 1e-6):
            missing.append(Band(reached, start))
        reached = max(reached, span.high)
    return missing


def check_coverage(spans: Sequence[Band], band: Band) -> Iterator[Finding]:
    if missing := gaps(spans, band):
        yield blocker(
            "5.3.4",
            "range-not-covered",
            f"Nothing was measured from {' or from '.join(map(format_band, missing))}. "
            "Cover it with another set-up, or show that a reduced range is allowed.",
        )


def share(ranges: Sequence[Band], band: Band) -> list[Band | None]:
    """Give each set-up its part of `band`, with no overlap. None for one that the lower ones leave nothing to do."""
    parts: list[Band | None] = [None] * len(ranges)
    reached = band.low
    for index in sorted(range(len(ranges)), key=lambda i: (ranges[i].low, -ranges[i].high)):
        low, high = max(ranges[index].low, reached), min(ranges[index].high, band.high)
        if high > low:
            parts[index], reached = Band(low, high), high
    return parts


def counted_twice(lower: Sequence[Component], upper: Sequence[Component], boundary: float) -> float:
    """The level to take off the sum of two set-ups when both saw one emission at their shared boundary."""

    def nearest(components: Sequence[Component]) -> Component | None:
        near = (c for c in components if c.counted and abs(c.frequency - boundary) <= 2 * (c.rbw or 0.0))
        return min(near, key=lambda c: abs(c.frequency - boundary), default=None)

    below, above = nearest(lower), nearest(upper)
    if below is None or above is None:
        return 0.0
    # Each sweep ends at the boundary, so a second look at the same emission peaks right there.
    weaker = min(below, above, key=lambda c: c.magnitude)
    return weaker.magnitude if abs(weaker.frequency - boundary) <= (weaker.rbw or 0.0) / 4 else 0.0


def check_reduced_range(survey: Sequence[Component], band: Band, field: Field) -> Iterator[Finding]:
    """Conditions a and b on a full-range spectrum. The text joins them with "or"; both are required here."""
    strongest = max((component.magnitude for component in survey), default=0.0)
    for component in survey:
        # An emission at the very edge of the range is found to within about a tenth of its RBW.
        slack = 0.15 * (component.rbw or 0.0)
        if band.low - slack <= component.frequency <= band.high + slack:
            continue
        seen = f"{component.magnitude:.3g} {field.unit} at {format_frequency(component.frequency)}"
        remedy = f"so the range cannot be reduced to {format_band(band)}. Widen it."
        if component.magnitude > _CONDITION_A * strongest:
            yield blocker("5.3.4", "reduced-range-a", f"{seen} is less than 20 dB below the maximum, {remedy}")
        if component.counted:
            yield blocker("5.3.4", "reduced-range-b", f"{seen} is above the sensitivity level, {remedy}")


def check_other_assessments(frequencies: Sequence[float]) -> Iterator[Finding]:
    """What emissions at these frequencies call for, beyond nerve stimulation."""
    top = max(frequencies, default=0.0)
    if top > SAR_THRESHOLD:
        yield note("4.1", "sar-due", "The EUT emits above 100 kHz, so SAR must be assessed too (RSS-102.SAR.MEAS).")
    if top > FULL_BAND.high:
        yield note("6", "above-10-mhz", "The EUT emits above 10 MHz, which needs further assessments under RSS-102.")
