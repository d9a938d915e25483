"""Find a surface's worst point with quick readings, then measure it in full (5.4.1)."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import dist, log10
from typing import Literal

import numpy as np

from ...numerics.arrays import Point
from ...numerics.fields.level_map import Face
from ...numerics.units import format_frequency, format_length
from ...standard.assessment import Assessment, Component
from ...standard.emissions import Emission, is_harmonic
from ...standard.findings import Finding, blocker, note
from ...standard.geometry import Box, Surface
from ...standard.limit_sets.rating import Gauge
from ...standard.limits import SENSITIVITY
from ..conclusion import GridSearch
from ..procedure import Conclusion, Procedure, Purpose, Step, Steps
from .search import CAME_BACK, PITCH_PER_DISTANCE, Grid, Place, Stagger, adaptive, raster, typical_refinement
from .watching import behind_face, look_closely, watch_all

_SAME = 10 ** (0.06 / 20)
_NOISE = 0.1 * SENSITIVITY
AGREEMENT_DB = 1.5
_MOST_FINALS = _MOST_SEARCHES = 3
_PAUSED = 0.05  # of what was seen just before
_APART = 0.15  # of the frequency: closer lines may be one to the search's wide RBW
_SKIRT_RBWS = 3
_WITNESSES = 3  # the worst point's own quick reading, and the two nearest
_AREA_A_WATCH = 19  # in squares of the distance, typically
_AREA_A_WATCH_AMID_BURSTS = 3  # they hide a further source, so each watch reaches less far
_LACKS = 0.5
_RASTER_PITCH_PER_DISTANCE = 0.25  # a raster this fine misses a peak by about 0.1 dB


@dataclass(frozen=True)
class Scanned:
    """The search's readings by position, and the worst point with its full reading."""

    quick: dict[Point, Assessment]
    position: Point
    final: Assessment
    findings: tuple[Finding, ...]


@dataclass(frozen=True)
class SurfaceScan(Procedure):
    """`comparable` is false when another instrument takes the quick readings than the full ones.

    With `watch`, the waveform is watched after the search, and with `watch_first` before it too. The runner acts on
    what a watch shows.
    Each of `gauges` weighs the emissions by other limits, whose worst point may lie elsewhere, and is found too.
    `sources` holds every source of the field. A search that needs only the maximum may begin `staggered`.
    """

    surface: Surface
    pitch: float | None = None
    plain_raster: bool = False
    preview: bool = False
    survey: bool = False
    comparable: bool = True
    watch: bool = False
    watch_first: bool = True
    gauges: tuple[Gauge, ...] = ()
    bursts: bool = False  # as declared, for the forecast alone
    antenna: float = 0.0  # the largest one's size, for the forecast alone
    sources: Box | None = None
    staggered: bool = False

    @property
    def grid(self) -> Grid:
        per_distance = _RASTER_PITCH_PER_DISTANCE if self.plain_raster else PITCH_PER_DISTANCE
        return Grid(self.surface.half_u, self.surface.half_v, self.pitch or per_distance * self.surface.distance)

    @cached_property
    def _face(self) -> Face:
        surface = self.surface
        half = np.array([surface.half_u, surface.half_v])
        ends = (
            [surface.local(end)[:2] for end in (self.sources.low, self.sources.high)] if self.sources else [-half, half]
        )
        (left, bottom), (right, top) = np.clip(np.sort(ends, axis=0), -half, half).tolist()
        return Face((left, bottom), (right, top))

    @cached_property
    def _first(self) -> Grid | Stagger:
        """A pitch that was asked for gets its whole grid."""
        surface = self.surface
        if self.staggered and not (self.pitch or self.plain_raster) and surface.half_u and surface.half_v:
            return Stagger(surface.half_u, surface.half_v, self._face, surface.distance)
        return self.grid

    @property
    def _first_places(self) -> list[Place]:
        return self._first.places

    @property
    def _is_short(self) -> bool:
        return isinstance(self._first, Stagger)

    def reach(self) -> Sequence[Point]:
        return self.surface.corners()

    def forecast(self) -> Sequence[Step]:
        steps = [Step(self.surface.point(*place), Purpose.SEARCH, certain=True) for place in self._first_places]
        if not self.plain_raster:
            typical = typical_refinement(self._first, self._face, self.surface.distance, self.antenna)
            steps += [Step(self.surface.point(*place), Purpose.SEARCH) for place in typical]
        return [*steps, *self.forecast_in_full()]

    def forecast_in_full(self) -> Sequence[Step]:
        centre = self.surface.point(0, 0)
        area = 4 * self.surface.half_u * self.surface.half_v / self._depth(centre) ** 2
        later = 1 + int(area / (_AREA_A_WATCH_AMID_BURSTS if self.bursts else _AREA_A_WATCH))
        apart = [self.surface.point(*place) for place in self._watched_places(later - 1)]
        watched = [centre] * (1 + self.watch_first) + apart if self.watch else []
        return [
            *(Step(point, Purpose.WATCH) for point in watched),
            *([Step(centre, Purpose.PREVIEW)] if self.preview else []),
            Step(centre),
            *([Step(centre, Purpose.CLOSE_UP)] if self.watch and not self.preview else []),
            *([Step(centre, Purpose.SURVEY)] if self.survey else []),
        ]

    def _watched_places(self, count: int) -> list[Place]:
        """Typical ones: evenly spread along the first points."""
        places = self._first_places
        return [places[len(places) * (2 * n + 1) // (2 * count)] for n in range(count)]

    def steps(self) -> Steps:
        scanned = yield from self.scan()
        return Conclusion(findings=scanned.findings, search=self.record())

    def record(self) -> GridSearch:
        method: Literal["raster", "adaptive"] = "raster" if self.plain_raster else "adaptive"
        return GridSearch(method, self._first.shape, self._first.steps, self._is_short)

    def scan(self) -> Generator[Step, Assessment, Scanned]:
        scanned = yield from self._scan()
        highest = max(reading.search_level for reading in scanned.quick.values())
        # A search that heard nothing is soon over, and the EUT may have come on only after it.
        if self._is_short and highest < SENSITIVITY and not any(reading.carriers for reading in scanned.quick.values()):
            again = yield Step(scanned.position, Purpose.SEARCH)
            if again.search_level > CAME_BACK * highest:
                return (yield from self._scan())
        return scanned

    def _scan(self) -> Generator[Step, Assessment, Scanned]:
        seen = 0.0
        if self.watch and self.watch_first and (watch := (yield Step(self.surface.point(0, 0), Purpose.WATCH)).watch):
            seen = watch.level
        if self.preview:
            seen = max(seen, (yield Step(self.surface.point(0, 0), Purpose.PREVIEW)).level)
        # A small surface's first points can all fall within one pause of the EUT.
        for _ in range(_MOST_SEARCHES if self._is_short else 1):
            quick = yield from self._search()
            if _PAUSED * seen <= max(_NOISE, *(reading.search_level for reading in quick.values())):
                break
        gauges = self.gauges if any(reading.components for reading in quick.values()) else ()
        for gauge in gauges:
            yield from self._search_by(gauge, quick)
        findings = (yield from watch_all(quick, self._behind, self._between())) if self.watch else []
        # Away from the highest level, the threshold can let more components count.
        highest = max(quick, key=lambda point: quick[point].search_level)
        counted = max(quick, key=lambda point: quick[point].level)
        finals = {highest: (yield from full_reading(highest, quick[highest]))}
        if quick[counted].level > _SAME * max(quick[highest].level, finals[highest].level) + _NOISE:
            finals[counted] = yield from full_reading(counted, quick[counted])
        for gauge in gauges:
            weighted = {point: gauge.weighted(reading) for point, reading in quick.items()}
            best = max(weighted, key=lambda point: (weighted[point].level, weighted[point].search_level))
            if weighted[best].level > _SAME * max(weighted[point].level for point in finals) + _NOISE:
                finals[best] = yield from full_reading(best, quick[best])
        worst = max(finals, key=lambda point: (finals[point].level, finals[point].search_level))
        if self.watch:
            findings += yield from look_closely(worst, finals[worst])
        if self.survey:
            # With nothing in the reduced range, the worst point is a chance one, and may be far from every source.
            by_chance = finals[worst].search_level < SENSITIVITY and not finals[worst].carriers
            for point in dict.fromkeys([worst, self.surface.point(0, 0)] if by_chance else [worst]):
                yield Step(point, Purpose.SURVEY)
        findings += self._check_pitch()
        if self.comparable:
            for point, final in finals.items():
                nearest = sorted(quick, key=partial(dist, point))[:_WITNESSES]
                findings += check_search([quick[near] for near in nearest], final)
        return Scanned(quick, worst, finals[worst], tuple(findings))

    def _between(self) -> list[Point]:
        """Staggered points are too far apart to stand for every place where a burst could come from."""
        return [self.surface.point(*place) for place in self.grid.places] if self._is_short else []

    def _behind(self, point: Point) -> Point:
        """The nearest place where a source could be."""
        return behind_face(self.surface, point)

    def _depth(self, point: Point) -> float:
        return max(dist(point, self._behind(point)), 1e-3)

    def _search(self) -> Generator[Step, Assessment, dict[Point, Assessment]]:
        search = raster(self.grid) if self.plain_raster else adaptive(self._first, self._face, self.surface.distance)
        quick: dict[Point, Assessment] = {}
        place = next(search)
        while True:
            point = self.surface.point(*place)
            assessment = yield Step(point, Purpose.SEARCH)
            point = assessment.taken_at or point
            if point not in quick or assessment.search_level > quick[point].search_level:
                quick[point] = assessment
            try:
                place = search.send(assessment.search_level)
            except StopIteration:
                return quick

    def _search_by(self, gauge: Gauge, quick: dict[Point, Assessment]) -> Generator[Step, Assessment, None]:
        """The same search on weighted levels. It reads only the points that `quick` lacks, and adds them."""
        search, known = self._search(), dict(quick)
        with suppress(StopIteration):
            step = next(search)
            while True:
                if step.position not in known:
                    reading = known[step.position] = yield step
                    quick.setdefault(reading.taken_at or step.position, reading)
                step = search.send(gauge.weighted(known[step.position]))

    def _check_pitch(self) -> Iterator[Finding]:
        pitch, distance = max(self.grid.steps), self.surface.distance
        if coarse := list(check_coarse(pitch, distance)):
            yield from coarse
        elif self.plain_raster and pitch > _RASTER_PITCH_PER_DISTANCE * distance * 1.001:
            # Half a diagonal away from the sharpest peak that a source at this distance can make: a point dipole's.
            miss = 8.686 * 2.625 * (pitch / distance) ** 2 / 2
            yield note(
                "5.4.1",
                "raster-pitch",
                f"A plain raster of {format_length(pitch)} can read up to {miss:.1f} dB under the maximum. "
                "The adaptive search, or a finer pitch, avoids that.",
            )


def check_coarse(pitch: float, distance: float) -> Iterator[Finding]:
    if pitch > PITCH_PER_DISTANCE * distance * 1.001:
        yield blocker(
            "5.4.1",
            "pitch-too-coarse",
            f"A pitch of {format_length(pitch)} at {format_length(distance)} from the EUT can miss a hot spot "
            f"altogether. Use {format_length(PITCH_PER_DISTANCE * distance)} or less.",
        )


def full_reading(point: Point, quick: Assessment) -> Generator[Step, Assessment, Assessment]:
    """A full reading under the quick one may have met a pause of the EUT, so it is repeated until two agree."""
    best = yield Step(point)
    for _ in range(_MOST_FINALS - 1):
        if quick.level <= max(_SAME * best.level, SENSITIVITY) or quick.search_level <= _SAME * best.search_level:
            break
        again = yield Step(point)
        agreed = best.level / _SAME <= again.level <= best.level * _SAME
        best = max(best, again, key=lambda assessment: assessment.level)
        if agreed:
            break
    return best


def check_search(quick: Sequence[Assessment], final: Assessment) -> Iterator[Finding]:
    """`quick` begins with the final reading's own point."""
    # A search with typed or listed emissions may follow the carriers alone. Their harmonics lie where they do.
    if any(finding.rule == "emissions-listed" for finding in final.findings):
        quick, final = [_without_harmonics(reading) for reading in quick], _without_harmonics(final)
    yield from _check_agreement(quick[0], final)
    yield from _check_all_searched(quick, final)
    yield from _check_all_measured(quick[0], final)


def _without_harmonics(reading: Assessment) -> Assessment:
    kept: list[Component] = []
    for found in sorted(reading.components, key=lambda component: component.frequency):
        lower = [c for c in kept if c.frequency < found.frequency / 1.5 and c.magnitude > found.magnitude]
        if not is_harmonic(found, [Emission("", c.frequency) for c in lower]):
            kept.append(found)
    return replace(reading, search_level=sum(c.magnitude for c in kept), components=tuple(kept))


def _check_agreement(quick: Assessment, final: Assessment) -> Iterator[Finding]:
    # Above 1 MHz the search has the finer RBW, and so adds up more of a pulse train's uncounted harmonics.
    if final.components and quick.search_level > final.search_level and quick.level <= _SAME * final.level + _NOISE:
        return
    low, high = sorted([quick.search_level, final.search_level])
    if high > SENSITIVITY and high > low * 10 ** (AGREEMENT_DB / 20):
        apart = f"{20 * log10(high / low):.1f} dB" if low else "far"
        yield blocker(
            "5.4.1",
            "search-disagrees",
            f"At the worst point the search read {quick.search_level:.4g} and the full capture "
            f"{final.search_level:.4g}, {apart} apart, so the search cannot be trusted. "
            "Check that the EUT is steady, and declare the period of any bursts.",
        )


def _shows(quick: Component, found: Component) -> bool:
    """A carrier that was retuned since has taken its harmonics with it."""
    if quick.harmonic and found.harmonic and quick.harmonic.emission == found.harmonic.emission:
        return True
    return abs(quick.frequency - found.frequency) <= _SKIRT_RBWS * (quick.rbw or quick.frequency / 100)


def _check_all_searched(quick: Sequence[Assessment], final: Assessment) -> Iterator[Finding]:
    """An emission that the search passed over may be weak here, and far stronger elsewhere."""
    for found in final.components:
        crowded = sum(abs(c.frequency - found.frequency) <= _APART * found.frequency for c in final.components) > 1
        missed = any(not any(_shows(c, found) for c in reading.components) for reading in quick if reading.components)
        if found.counted and missed and not crowded:
            yield blocker(
                "5.4.1",
                "search-missed-emission",
                f"The full capture has {found.magnitude:.3g} at {format_frequency(found.frequency)}, which the search "
                "missed at or beside that point, so its maximum was not found. Declare it with its burst period.",
            )


def _check_all_measured(quick: Assessment, final: Assessment) -> Iterator[Finding]:
    """Beside a strong carrier, an emission that comes and goes would be lost within the agreement of the sums."""
    for seen in quick.components:
        near = [c for c in final.components if _shows(seen, c) or _shows(c, seen)]
        if _LACKS * seen.magnitude > SENSITIVITY and sum(c.magnitude for c in near) < _LACKS * seen.magnitude:
            yield blocker(
                "5.4.2.2",
                "full-reading-lacks-emission",
                f"At the worst point the search saw {seen.magnitude:.3g} at {format_frequency(seen.frequency)}, which "
                "the full capture lacks. Declare that emission with its burst period, or use the time domain.",
            )
