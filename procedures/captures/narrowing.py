"""A search's readings leave out the range below the carriers, where readings close by show that nothing can be."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from math import dist
from typing import NamedTuple

from ...instruments.roles import Analyser, Switch
from ...numerics.arrays import Point
from ...standard.emissions import SAME_CARRIER
from ...standard.limits import Band
from ...standard.spectrum import Segment, faintest_peak
from ..reading import Measurand, Reading
from .spectrum import SpectrumCapture, segments_of
from .sweep_plan import highest_in, is_empty, spans_below_carriers

_WITNESSES = 2  # one could lie in a null
_STEEPEST = 5  # the power of the distance with which a field falls: a small coil's is 3, and two opposed ones' 4
_SIDEWAYS = 2.0  # a source's field in its strongest direction over that in its weakest
_FARTHEST = 2.0  # times the distance from the EUT


class SearchPoint(NamedTuple):
    """`scan` names the surface and the set-up. No source is nearer than `distance`."""

    scan: str
    position: Point
    distance: float


class _Witness(NamedTuple):
    reach: float  # within it, a source that could count would have shown here
    strongest: float  # the frequency of the highest line


class NarrowingCapture(SpectrumCapture):
    """`searching` gives the point in hand. Other readings, such as the checks for drift, keep the whole range."""

    def __init__(
        self, analyser: Analyser, switch: Switch, measurand: Measurand, searching: Callable[[], SearchPoint | None]
    ) -> None:
        super().__init__(analyser, switch, measurand)
        self._searching = searching
        self._below = spans_below_carriers(self._quick_spans, measurand)  # none, once anything has shown there
        self._witnesses: dict[str, dict[Point, _Witness]] = defaultdict(dict)

    def quick(self) -> Reading:
        point = self._searching()
        if point and self._below and len(near := self._near(point)) >= _WITNESSES:
            reading = self._on_one_tuning(self._quick_spans[len(self._below) :], quick=True)
            # A carrier that has left its place may have gone below.
            strongest = _strongest(segments_of(reading, self._measurand))
            if any(abs(strongest - witness.strongest) < SAME_CARRIER * witness.strongest for witness in near):
                return reading
        return self._noted(super().quick(), point)

    def full(self) -> Reading:
        return self._noted(super().full(), None)

    def _near(self, point: SearchPoint) -> list[_Witness]:
        return [each for at, each in self._witnesses[point.scan].items() if dist(at, point.position) < each.reach]

    def _noted(self, reading: Reading, point: SearchPoint | None) -> Reading:
        if not self._below:
            return reading
        segments, band = segments_of(reading, self._measurand), Band(self._below[0].low, self._below[-1].high)
        own = [segment for segment in segments if segment.span.high < band.high * (1 + SAME_CARRIER)]
        if any(highest_in(segment, band) >= faintest_peak(segment) for segment in own):
            self._below = []
        # With no line at all, the EUT may have paused.
        elif point and is_empty(own, self._measurand, band) and (strongest := _strongest(segments)):
            margin = self._measurand.faintest / (_SIDEWAYS * max(highest_in(segment, band) for segment in own))
            reach = point.distance * min(margin ** (1 / _STEEPEST) - 1, _FARTHEST)
            self._witnesses[point.scan][point.position] = _Witness(reach, strongest)
        return reading


def _strongest(segments: Sequence[Segment]) -> float:
    """The frequency of the highest line, or 0 when there is only noise."""
    segment = max(segments, key=lambda segment: segment.magnitude.max())
    index = segment.magnitude.argmax()
    return float(segment.frequencies[index]) if segment.magnitude[index] >= faintest_peak(segment) else 0.0
