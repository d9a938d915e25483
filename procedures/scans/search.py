"""Where to measure next, to find the highest level on a rectangle.

A search is a generator: it yields (u, v) and is sent the level there. The same levels give the same points.
"""

from collections.abc import Generator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from math import ceil, copysign, dist, sqrt

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.fields.level_map import Face, squared_distances
from ...numerics.fields.silent_axes import must_have_every_axis
from ...standard.limits import SENSITIVITY
from .refinement import Refinement

Place = tuple[float, float]
Search = Generator[Place, float, None]

PITCH_PER_DISTANCE = 1.25  # no feature of a field is much narrower than the distance to its source
STRONG = 0.33  # at this pitch, the sharpest possible peak gives its four neighbours 0.35 of its level
REACH = 1.2  # of the distance: that far away, it still gives 0.19
_MARGIN = 0.6  # of the distance: a tilted source at the face's edge has its peak less far outside it
_NEIGHBOURS = 2 * REACH
_GOLDEN_ANGLE, _TYPICAL_RADIUS = 2.4, 0.9
_TYPICAL_EDGE_ON, _TYPICAL_LEAST, _TYPICAL_PER_SIZE = 11, 5, 7.5
_AFTER_A_GRID = 0.5
_FAINT = 0.01
CAME_BACK = 3.0  # times an earlier reading at the same place
_VANISHED = 0.1
_DIP = 0.8


@dataclass(frozen=True)
class Grid:
    """Evenly spaced points that include the rectangle's edges, at most `pitch` apart."""

    half_u: float
    half_v: float
    pitch: float

    @property
    def shape(self) -> tuple[int, int]:
        return (ceil(2 * self.half_u / self.pitch - 1e-9) + 1, ceil(2 * self.half_v / self.pitch - 1e-9) + 1)

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def steps(self) -> Place:
        return (2 * self.half_u / max(self.shape[0] - 1, 1), 2 * self.half_v / max(self.shape[1] - 1, 1))

    def place(self, cell: tuple[int, int]) -> Place:
        return (cell[0] * self.steps[0] - self.half_u, cell[1] * self.steps[1] - self.half_v)

    def cells(self) -> list[tuple[int, int]]:
        """Back and forth, for the shortest path."""
        columns, rows = self.shape
        return [(i if j % 2 == 0 else columns - 1 - i, j) for j in range(rows) for i in range(columns)]

    @property
    def places(self) -> list[Place]:
        return [self.place(cell) for cell in self.cells()]


@dataclass(frozen=True)
class Stagger:
    """The fewest staggered rows that leave no place over the face, or just beside it, out of reach of a point."""

    half_u: float
    half_v: float
    face: Face
    distance: float

    @cached_property
    def rows(self) -> list[list[Place]]:
        half, margin, reach = np.array([self.half_u, self.half_v]), _MARGIN * self.distance, REACH * self.distance
        (left, bottom), (right, top) = np.clip(
            np.add([self.face.low, self.face.high], [[-margin], [margin]]), -half, half
        ).tolist()
        along_u = _staggered((left, right), (bottom, top), reach)
        along_v = [[(u, v) for v, u in row] for row in _staggered((bottom, top), (left, right), reach)]
        return min(along_u, along_v, key=lambda rows: (sum(map(len, rows)), len(rows)))

    @property
    def places(self) -> list[Place]:
        """Back and forth, for the shortest path."""
        return [place for n, row in enumerate(self.rows) for place in (row[::-1] if n % 2 else row)]

    @property
    def shape(self) -> tuple[int, int]:
        """The points of the longest row, and the rows."""
        return (max(map(len, self.rows)), len(self.rows))

    @property
    def steps(self) -> Place:
        """Along a row, and from one row to the next."""
        longest = max(self.rows, key=len)
        along = dist(longest[0], longest[-1]) / max(len(longest) - 1, 1)
        between = np.abs(np.subtract(self.rows[1][0], self.rows[0][0]))
        return (along, float(between[np.ptp(longest, axis=0).argmin()]))


def _staggered(along: Place, across: Place, reach: float) -> list[list[Place]]:
    """Rows that take turns on a set of evenly spaced lines. Three neighbours lie on a circle of radius `reach`."""
    length, width = along[1] - along[0], across[1] - across[0]
    layouts = []
    fewest = int(length / reach + 1e-9) + 1
    for gaps in range(fewest, 2 * fewest + 1):
        beyond = sqrt(reach**2 - (length / gaps) ** 2)  # how far the outer rows cover
        count = max(ceil((width - 2 * beyond) / (reach + beyond) - 1e-9) + 1, 2)
        shrunk = width / (2 * beyond + (count - 1) * (reach + beyond))
        vs = [across[0] + shrunk * (beyond + n * (reach + beyond)) for n in range(count)]
        us = np.linspace(*along, gaps + 1).tolist()
        layouts.append([[(u, v) for u in us[1 - n % 2 :: 2]] for n, v in enumerate(vs)])
    return min(layouts, key=lambda rows: sum(map(len, rows)))


def raster(grid: Grid) -> Generator[Place, float, Floats]:
    """Every point of the grid, then once more wherever the EUT may have paused."""
    levels = np.zeros(grid.shape)
    for cell in grid.cells():
        levels[cell] = yield grid.place(cell)
    repeated = np.zeros(grid.shape, dtype=bool)
    while (doubtful := np.argwhere(_doubtful(levels) & ~repeated)).size:
        cell = (int(doubtful[0][0]), int(doubtful[0][1]))
        repeated[cell] = True
        levels[cell] = max(levels[cell], (yield grid.place(cell)))
    return levels


def _doubtful(levels: Floats) -> Floats:
    """Points where the carrier vanished although a neighbour had it, or that dip between two strong neighbours."""
    padded = np.pad(levels, 1)
    left, right, below, above = padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]
    between = np.maximum(np.minimum(left, right), np.minimum(below, above))
    vanished = levels < _VANISHED * np.maximum.reduce([left, right, below, above])
    doubtful: Floats = vanished | ((levels < _DIP * between) & (between > STRONG * levels.max()))
    return doubtful


def adaptive(first: Grid | Stagger, face: Face, distance: float) -> Search:
    """The first points, then more until no place can hide a higher level."""
    places = np.array(first.places)
    if isinstance(first, Grid):
        coarse = yield from raster(first)
        levels = np.array([coarse[cell] for cell in first.cells()])
    else:
        levels = yield from _read_all(first.places, distance)
    half = np.array([first.half_u, first.half_v])
    low, high = (np.array([face.low, face.high]) / distance).tolist()
    refinement = Refinement(half / distance, Face(tuple(low), tuple(high)), places / distance, levels)
    steps = refinement.steps()
    with suppress(StopIteration):
        place = next(steps)
        while True:
            u, v = np.clip(place * distance, -half, half).tolist()
            place = steps.send((yield (u, v)))
    if isinstance(first, Stagger):
        yield from _cross(refinement.places * distance, refinement.levels, half)


def typical_refinement(first: Grid | Stagger, face: Face, distance: float, antenna: float) -> list[Place]:
    """For a forecast: as many places as `adaptive` usually adds for an antenna of this size, and as far apart."""
    edge_on = np.subtract(face.high, face.low).min() < antenna / 2  # such a side is mostly weak
    count = _TYPICAL_EDGE_ON if edge_on else round(_TYPICAL_LEAST + _TYPICAL_PER_SIZE * antenna / distance)
    if isinstance(first, Grid):  # which leaves less to find, the finer it is
        count = 1 + round(_AFTER_A_GRID * count * (max(first.steps) / (PITCH_PER_DISTANCE * distance)) ** 2)
    turns = _GOLDEN_ANGLE * np.arange(count)
    half = np.array([first.half_u, first.half_v])
    places = np.clip(_TYPICAL_RADIUS * distance * np.column_stack([np.cos(turns), np.sin(turns)]), -half, half)
    return [(u, v) for u, v in places.tolist()]


def _read_all(places: list[Place], distance: float) -> Generator[Place, float, Floats]:
    """Every point, then once more wherever the carrier vanished although a neighbour had it."""
    levels, points = np.zeros(len(places)), np.array(places)
    for n, place in enumerate(places):
        levels[n] = yield place
    near = [
        np.flatnonzero(squared_distances(point[None], points)[0] < (_NEIGHBOURS * distance) ** 2) for point in points
    ]
    left, silence = list(reversed(range(len(places)))), 0.0
    while doubtful := [n for n in left if levels[n] < max(_VANISHED * levels[near[n]].max(), silence)]:
        left.remove(again := doubtful[0])
        level = yield places[again]
        if level > CAME_BACK * levels[again]:  # the EUT did pause, so every reading as low as this one is in doubt
            silence = max(silence, CAME_BACK * levels[again])
        levels[again] = max(levels[again], level)
    return levels


def _cross(places: Floats, levels: Floats, half: Floats) -> Search:
    """A dead axis is known by a field that varies along both u and v. Points in line with the highest show that."""
    (u, v), (half_u, half_v), highest = places[levels.argmax()].tolist(), half.tolist(), levels.max()
    for place in sorted([(u, -copysign(half_v, v)), (-copysign(half_u, u), v)], key=partial(dist, (u, v))):
        if highest <= SENSITIVITY or must_have_every_axis(places, levels, np.full(len(levels), _FAINT * highest)):
            return
        places, levels = np.vstack([places, place]), np.append(levels, (yield place))
