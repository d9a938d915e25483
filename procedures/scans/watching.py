"""Where a scan watches the waveform, so that bursts from anywhere behind its surface would show.

A watch sees a distant source more weakly, and less well where the steady field is strong. So the strongest point is
watched, and then as many others as it takes for every place where a source could be to lie within some watch's reach.
"""

from collections.abc import Callable, Generator, Iterable, Mapping, Sequence

import numpy as np

from ...numerics.arrays import Floats, Point
from ...standard.assessment import Assessment
from ...standard.findings import Finding, blocker
from ...standard.geometry import Surface
from ...standard.limits import SENSITIVITY
from ...standard.variation import STEADY, Pattern, Watch
from ..procedure import Purpose, Step

_HIDDEN = 20.0  # V/m or A/m: the weakest source to be found from afar, by its highest level on the surface
_LEAST_REACH = 2.05  # times a source's distance from the surface: as far as the next points of a search's grid
_QUIET = 0.15  # the threshold that a watch is expected to have where there is no field
_LACKING = 0.15  # of a quick reading. Its sum of harmonics can be three times the waveform's crest
_VISIBLE = 2 * SENSITIVITY  # that share of it is above a scope's noise
_MOST_ROUNDS = 3
_MOST_TRIES = 12  # together they outlast a pause of the EUT
_CROWD = 0.7  # of that distance: of points this close together, one will do


def reach(threshold: Floats | float) -> Floats:
    """Times a source's distance from the surface. A dipole gives half its peak there, and falls with the cube."""
    reaches: Floats = np.maximum(np.cbrt(_HIDDEN / 2 / np.maximum(threshold, 1e-3)), _LEAST_REACH)
    return reaches


def behind_face(surface: Surface, point: Point) -> Point:
    """The nearest place on the EUT's face. A side's surface reaches past the face's edges by its distance."""
    u, v, _ = surface.local(point)
    half_u, half_v = (max(half - surface.distance, 0.0) for half in (surface.half_u, surface.half_v))
    return surface.point(min(max(u, -half_u), half_u), min(max(v, -half_v), half_v), 0.0)


def watch_all(
    readings: Mapping[Point, Assessment], behind: Callable[[Point], Point], between: Sequence[Point] = ()
) -> Generator[Step, Assessment, list[Finding]]:
    """`behind` gives the nearest place to a point where a source could be. Those behind `between` count too."""
    points = _thinned(sorted(readings, key=lambda point: -readings[point].search_level), behind)
    strongest = readings[points[0]].search_level
    for _ in range(_MOST_ROUNDS):
        watched = yield from _cover(points, readings, behind, between)
        if isinstance(watched, Finding):
            return [watched]
        if strongest < _VISIBLE or all(readings[point].search_level >= _VISIBLE for point in watched):
            return []
        # Where the field is too weak to show, only a return to the strongest point tells that the EUT did not pause.
        again = yield Step(points[0], Purpose.WATCH)
        if again.watch and again.watch.level >= _LACKING * strongest:
            return []
    return [_lacking(strongest, 0.0)]


def look_closely(point: Point, final: Assessment) -> Generator[Step, Assessment, list[Finding]]:
    """At the lines of an analyser's full reading, if it has any."""
    strongest = max((line.magnitude for line in final.components if line.counted), default=0.0)
    if not strongest:
        return []
    # A line at the very threshold may not count the next time.
    watch = yield from _seen(Step(point, Purpose.CLOSE_UP), strongest, 0.5 * (strongest > 2 * SENSITIVITY))
    return [watch] if isinstance(watch, Finding) else []


def _cover(
    points: Sequence[Point],
    readings: Mapping[Point, Assessment],
    behind: Callable[[Point], Point],
    between: Sequence[Point],
) -> Generator[Step, Assessment, list[Point] | Finding]:
    """Watch the first point, and as many more as are needed. Returns them."""
    places, sources = np.array(points), np.array([behind(point) for point in (*points, *between)])
    depths = _depths(np.array([*points, *between]), sources)
    expected = reach(_QUIET + 1.5 * STEADY * np.array([readings[point].search_level for point in points]))
    # An obstacle may have kept every point out of a place's reach.
    unseen, unused = _depths(places, sources) <= _LEAST_REACH * depths, np.ones(len(points), bool)
    chosen = 0
    while True:
        level = readings[points[chosen]].search_level
        watch = yield from _seen(Step(points[chosen], Purpose.WATCH), level, _LACKING * (level >= _VISIBLE))
        if isinstance(watch, Finding):
            return watch
        unused[chosen] = False
        unseen &= np.linalg.norm(sources - places[chosen], axis=1) > reach(watch.threshold) * depths
        if not (unseen.any() and unused.any()) or any(seen.pattern is Pattern.IRREGULAR for seen in watch.variations):
            return [points[n] for n in np.flatnonzero(~unused).tolist()]
        # The outermost place first, from whichever point that reaches it also reaches most others.
        left = np.flatnonzero(unseen)
        target = left[np.linalg.norm(sources[left] - sources[left].mean(axis=0), axis=1).argmax()]
        away = np.linalg.norm(places - sources[target], axis=1)
        able = np.flatnonzero(unused & (away <= expected * depths[target]))
        if not able.size:
            able = np.array([np.where(unused, away, np.inf).argmin()])
        reached = np.linalg.norm(places[able, None] - sources[left], axis=2) <= expected[able, None] * depths[left]
        chosen = int(able[np.lexsort((away[able], -reached.sum(axis=1)))[0]])


def _thinned(points: Iterable[Point], behind: Callable[[Point], Point]) -> list[Point]:
    """The first of each crowd."""
    points = list(points)
    size = _CROWD * max(np.linalg.norm(np.subtract(points, list(map(behind, points))), axis=1).min(), 1e-3)
    crowds: dict[tuple[int, ...], Point] = {}
    for point in points:
        crowds.setdefault(tuple(round(value / size) for value in point), point)
    return list(crowds.values())


def _depths(places: Floats, sources: Floats) -> Floats:
    """Each source's distance from the nearest of the points."""
    return np.array([np.linalg.norm(places - source, axis=1).min() for source in sources])


def _seen(step: Step, expected: float, share: float) -> Generator[Step, Assessment, Watch | Finding]:
    """A watch during a pause of the EUT, or through a loose cable, would find any waveform steady."""
    highest = 0.0
    for _ in range(_MOST_TRIES):
        watch = (yield step).watch
        assert watch
        if watch.level >= share * expected:
            return watch
        highest = max(highest, watch.level)
    return _lacking(expected, highest)


def _lacking(expected: float, seen: float) -> Finding:
    return blocker(
        "5.4.1",
        "watch-saw-nothing",
        f"The field was {expected:.3g} at a point where repeated checks of its waveform then saw only {seen:.3g}. "
        "Check that the EUT never pauses and that the probe is cabled to the scope, and declare any burst period.",
    )
