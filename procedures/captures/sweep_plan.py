"""The segments in which an analyser's reading sweeps the range, and when one counts as empty."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...instruments.roles import SweepRequest
from ...standard.emissions import SAME_CARRIER
from ...standard.limits import Band
from ...standard.spectrum import Segment, faintest_peak
from ..reading import Measurand


class Span(NamedTuple):
    low: float
    high: float
    rbw: float
    points: int
    parts: tuple["Span", ...] = ()  # the finer ones that it stands for while the lower one is empty

    @property
    def band(self) -> Band:
        return Band(self.low, self.high)

    def request(self, band: Band, attenuation_db: float) -> SweepRequest:
        """Neighbours overlap, so that an emission on their border is a whole peak in both."""
        margin = _OVERLAP_RBWS * self.rbw
        start, stop = max(self.low - margin, band.low), min(self.high + margin, band.high)
        return SweepRequest(start, stop, self.rbw, self.points, attenuation_db)


# Each RBW is 1 to 3.3 % of its segment, and a step that every analyser has.
_FULL = [
    Span(3e3, 10e3, 100.0, 601),
    Span(10e3, 30e3, 300.0, 601),
    Span(30e3, 100e3, 1e3, 601),
    Span(100e3, 300e3, 3e3, 601),
    Span(300e3, 1e6, 10e3, 601),
    Span(1e6, 3e6, 30e3, 601),
    Span(3e6, 10e6, 100e3, 601),
]
# The search sweeps the whole range too, so that an undeclared emitter elsewhere on the surface is found.
_QUICK = [Span(3e3, 100e3, 1e3, 301), Span(100e3, 10e6, 10e3, 1001)]
_FINER = {100.0: 30.0, 300.0: 100.0, 1e3: 300.0, 3e3: 1e3, 10e3: 3e3, 30e3: 10e3, 100e3: 10e3}
_PARTED_RBWS = 4  # the search's bins are wide too, so it needs this much to part a weak line from a strong one
_OVERLAP_RBWS = 3
_FAR_BELOW = 32.0  # an empty range's noise is this many times under the faintest level that can count


def _within(spans: Sequence[Span], band: Band) -> list[Span]:
    return [span for span in spans if span.low < band.high and span.high > band.low]


def _rbw(spans: Sequence[Span], frequency: float) -> float:
    return next((span.rbw for span in spans if frequency < span.high), spans[-1].rbw)


def full_rbw(frequency: float) -> float:
    return _rbw(_FULL, frequency)


def crowded(frequencies: Sequence[float]) -> list[float]:
    """Those that the usual search could read as one with a neighbour, and so too low wherever both are strong."""
    rbws = [_rbw(_QUICK, frequency) for frequency in frequencies]
    return [
        one
        for one, rbw in zip(frequencies, rbws, strict=True)
        if any(
            0 < abs(one - other) < _PARTED_RBWS * max(rbw, its) for other, its in zip(frequencies, rbws, strict=True)
        )
    ]


def quick_spans(measurand: Measurand, band: Band) -> list[Span]:
    """Among crowded lines, a search parts even those that a full reading only just does."""
    lines = [*measurand.observed_lines, *crowded([e.frequency for e in measurand.emissions if not e.tunable])]
    if not lines:
        return _within(_QUICK, band)
    return [
        span._replace(rbw=_FINER[span.rbw], points=1001) if any(span.low <= f <= span.high for f in lines) else span
        for span in _within(_FULL, band)
    ]


def full_spans(band: Band, empty: Callable[[Band], bool]) -> list[Span]:
    """An empty span is swept with the next as one decade. That one's RBW is 1 to 10 % of all of it (5.4.2.1)."""
    spans: list[Span] = []
    for span in _within(_FULL, band):
        # Its overlap with the span below must be empty too: there the RBW would be too wide.
        if spans and not spans[-1].parts and empty(_overlapping(spans[-1], span.rbw, band)):
            spans[-1] = span._replace(low=spans[-1].low, parts=(spans[-1], span))
        else:
            spans.append(span)
    return spans


def _overlapping(span: Span, rbw: float, band: Band) -> Band:
    return Band(max(span.low - _OVERLAP_RBWS * rbw, band.low), span.high)


def spans_below_carriers(spans: Sequence[Span], measurand: Measurand) -> list[Span]:
    """Those that no declared carrier or its harmonics can reach. The highest span is never one of them."""
    if not measurand.emissions:
        return []
    return [span for span in spans[:-1] if not expects_emission(measurand, Band(0.0, span.high))]


def expects_bursts(measurand: Measurand) -> bool:
    return measurand.period > 0 or any(emission.intermittent for emission in measurand.emissions)


def expects_emission(measurand: Measurand, band: Band) -> bool:
    """Where a field comes in bursts, a sweep that shows nothing may only have missed them."""
    near = Band(band.low / (1 + SAME_CARRIER), band.high / (1 - SAME_CARRIER))
    return expects_bursts(measurand) or any(emission.overlaps(near) for emission in measurand.emissions)


def highest_in(segment: Segment, band: Band) -> float:
    return float(segment.magnitude[segment.bins_in(band)].max(initial=0.0))


def is_empty(segments: Sequence[Segment], measurand: Measurand, band: Band) -> bool:
    """Nothing is expected there, these traces show nothing but noise, and that is too low to hide anything."""
    seen = [(top, faintest_peak(segment)) for segment in segments if (top := highest_in(segment, band))]
    quiet = all(top < min(line, measurand.faintest / _FAR_BELOW) for top, line in seen)
    return bool(seen) and quiet and not expects_emission(measurand, band)
