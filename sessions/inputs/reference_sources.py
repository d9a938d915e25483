"""A bench's reference sources: the faults in their entries, and their fields."""

from collections.abc import Iterator

import numpy as np

from ...simulator.bench_errors import CertifiedField
from ...simulator.scene import Element, Loop
from ...standard.limits import FULL_BAND
from .bench_file import ReferenceSource

_APART = 0.005


def state_of(name: str) -> str:
    """The state in which this source stands on the bench in place of the EUT."""
    return f"system check with {name}"


def coil_of(source: ReferenceSource) -> Loop:
    coil = source.coil
    assert coil
    return Loop((0.0, 0.0, coil.height), (0.0, 0.0, 1.0), coil.diameter, coil.turns, coil.current, coil.inner_diameter)


def element_of(source: ReferenceSource) -> Element:
    """What a rehearsal takes the source to emit."""
    if source.coil:
        return coil_of(source)
    points, values = np.array([p.at for p in source.points]), np.array([p.vector for p in source.points])
    return CertifiedField(str(source.field), np.array([0.0, 0.0, source.size[2] / 2]), points, values)


def check_reference(source: ReferenceSource) -> Iterator[tuple[str, str]]:
    """Each fault's key and message."""
    coil, points = source.coil, source.points
    if not FULL_BAND.low <= source.frequency <= FULL_BAND.high:
        yield "frequency", "its frequency must lie from 3 kHz to 10 MHz. Correct it."
    if bool(coil) == bool(points):
        yield "coil", "give either its `coil`, or the `points` of its certificate."
    elif coil:
        if coil.height > source.size[2] or coil.diameter > min(source.size[:2]):
            yield "coil", "the winding lies outside the housing. Check its `diameter` and `height`, and the `size`."
        if (coil.inner_diameter or 0) >= coil.diameter:
            yield "coil", "the `inner_diameter` must be less than the `diameter`. Correct it."
        if source.distances and abs(source.distances[0] - source.distances[1]) < _APART:
            yield "distances", "the two distances are too alike. Make one about three times the other."
    else:
        if source.distances:
            yield "distances", "a certificate's `points` give the distances. Remove this line."
        forms = {(bool(point.level), len(point.given)) for point in points}
        if forms not in ({(True, 1)}, {(False, 3)}):
            yield "points", "give every point its `level`, or every point its `x`, `y` and `z`."
        elif len({level.field for point in points for level in point.given}) > 1:
            yield "points", "the points mix E and H. Give each field its own reference source."
        elif not all(any(point.vector) for point in points):
            yield "points", "a point with no field checks nothing. Remove it."
        if np.ptp([point.at[2] for point in points]) < _APART:
            yield "points", "the points lie at one height. Add one at another distance."
