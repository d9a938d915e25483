"""Where to measure next, to find the highest level on a rectangle.

A search is a generator: it yields (u, v) and is sent the level there. The same levels give the same points.
"""

from collections.abc import Generator
from dataclasses import dataclass
from math import ceil

import numpy as np

from ...numerics.arrays import Floats

Place = tuple[float, float]
Search = Generator[Place, float, None]

PITCH_PER_DISTANCE = 1.25  # no feature of a field is much narrower than the distance to its source
STRONG = 0.33  # at this pitch, the sharpest possible peak gives its four neighbours 0.35 of its level
_GOOD_ENOUGH = 10 ** (0.03 / 20)
_CAUTION = 1.5  # how much higher than predicted a wholly unexplored place may be
_CELL_STEPS = 13
_NEIGHBOURHOOD = 2.6  # pitches
_MOST_PER_CELL = 8
_LEAST_PER_MAXIMUM = 2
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


def adaptive(grid: Grid, distance: float, negligible: float) -> Search:
    """A coarse grid, then every strong cell is refined until none can hide a higher level.

    A surface whose best level is under `negligible` is noise, or too weak to matter, and is not refined.
    """
    coarse = yield from raster(grid)
    if coarse.max() < negligible:
        return
    field = _Interpolation(grid, distance, coarse)
    strong = [cell for cell in grid.cells() if coarse[cell] >= STRONG * coarse.max()]
    prospects = {cell: field.prospect(cell, 0) for cell in strong}
    visits = dict.fromkeys(strong, 0)
    # A sharp peak between four points looks like a low, flat one, so each local maximum is looked into regardless.
    owed = [cell for cell in strong if coarse[cell] >= _around(coarse, cell).max() for _ in range(_LEAST_PER_MAXIMUM)]
    while prospects:
        cell = owed[0] if owed else max(prospects, key=lambda c: prospects[c].most)
        prospect = prospects[cell]
        if not owed and prospect.most <= _GOOD_ENOUGH * field.levels.max():
            return
        owed = owed[1:]
        level = yield prospect.place
        if level < prospect.least:
            level = max(level, (yield prospect.place))
        field.add(prospect.place, level)
        visits[cell] += 1
        if visits[cell] == _MOST_PER_CELL:
            del prospects[cell]
        for other in prospects:
            if max(abs(other[0] - cell[0]), abs(other[1] - cell[1])) <= _NEIGHBOURHOOD:
                prospects[other] = field.prospect(other, visits[other])


def _around(levels: Floats, cell: tuple[int, int]) -> Floats:
    return levels[max(cell[0] - 1, 0) : cell[0] + 2, max(cell[1] - 1, 0) : cell[1] + 2]


@dataclass(frozen=True)
class _Prospect:
    """A cell's most promising place, and the range of levels that would be no surprise there."""

    place: Place
    least: float
    most: float


class _Interpolation:
    """Kriging from the nearby points: the expected level, and how unexplored each place still is."""

    def __init__(self, grid: Grid, distance: float, coarse: Floats) -> None:
        self._grid = grid
        self._length = 1.6 * distance
        self._places = np.array([grid.place(cell) for cell in grid.cells()])
        self.levels = np.array([coarse[cell] for cell in grid.cells()])
        across = np.linspace(-0.5, 0.5, _CELL_STEPS)
        self._offsets = np.unique(np.stack(np.meshgrid(across, across), axis=-1).reshape(-1, 2) * grid.steps, axis=0)

    def add(self, place: Place, level: float) -> None:
        self._places = np.vstack([self._places, place])
        self.levels = np.append(self.levels, level)

    def prospect(self, cell: tuple[int, int], visits: int) -> _Prospect:
        """A cell's first visits explore it; its last go to the predicted maximum."""
        grid, centre = self._grid, self._grid.place(cell)
        near = np.hypot(*(self._places - centre).T) <= _NEIGHBOURHOOD * grid.pitch
        known, levels = self._places[near], self.levels[near]
        candidates = np.clip(centre + self._offsets, (-grid.half_u, -grid.half_v), (grid.half_u, grid.half_v))
        across = self._correlation(known, candidates)
        weights = np.linalg.inv(self._correlation(known, known) + 1e-5 * np.eye(len(known))) @ across
        expected = levels.mean() + (levels - levels.mean()) @ weights
        doubt = _CAUTION * levels.max() * np.sqrt(np.maximum(1 - (weights * across).sum(axis=0), 0))
        hoped = expected + doubt * (1 - visits / (_MOST_PER_CELL - 1))
        best = int(np.argmax(hoped))
        least = max(0.97 * expected[best] - 2 * doubt[best], _DIP * expected[best])
        place = (float(candidates[best, 0]), float(candidates[best, 1]))
        return _Prospect(place, float(least), float(hoped[best]))

    def _correlation(self, these: Floats, those: Floats) -> Floats:
        squared = (these[:, :1] - those[:, 0]) ** 2 + (these[:, 1:] - those[:, 1]) ** 2
        correlation: Floats = (1 + squared / self._length**2) ** -1.5
        return correlation
