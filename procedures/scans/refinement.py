"""After a search's first points: read on wherever the level could still be higher than the highest so far.

It assumes no kind of source, and needs only totals. Lengths are in distances from the EUT.
"""

from collections.abc import Generator
from itertools import pairwise, product
from math import ceil, hypot
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ...numerics.arrays import Floats
from ...numerics.fields.level_map import Face, LevelMap, squared_distances, to_height, to_share
from ...standard.limits import SENSITIVITY

_Offset = TypeVar("_Offset", float, Floats)
_TILE, _HALO = 15.0, 3.0  # a large surface is worked through in parts, each with the readings round it
_MESH_STEP = 0.25
_PATCH = np.array(list(product(np.linspace(-0.16, 0.16, 9), repeat=2)))
_NEAR_THE_TOP, _MOST_PEAKS = -0.07, 40  # a peak between the mesh's places can be that much higher
_SAME_PLACE = 0.03
# In standard deviations of the prior, which is wide: anywhere, at a summit, and at a reading that may have dipped.
_CAUTION, _SUMMIT_CAUTION, _DIP_CAUTION = 0.7, 1.5, 0.9
_WARINESS, _MOST_MISFIT = 4.5, 3.0  # so many more for each by which the nearest reading misfits the others
_SLACK = 1.01  # so cautious a bound may be this much above the highest reading
_WORTH_CLIMBING = 0.0005
_WIDE_GAP, _OVERHANG = 0.79, 0.41
_WEAK = 5 * SENSITIVITY  # a ratio of 0.06
_NEGLIGIBLE = 0.33 * SENSITIVITY
_SCATTER, _NOISE = 0.003, 0.01 * SENSITIVITY
_MOST_SCATTER = 0.025  # a poor bench's, which must not be taken for a sharp source
_FAR = 1.0  # a move this long halves a place's appeal
_DIP, _FLICKER, _SURPRISE = 0.6, 0.97, 2.4
_MOST_PER_AREA = 8
_TIE = 1e-6


def possible_gain(offset: _Offset, distance: float) -> _Offset:
    """How much higher a peak can be than a reading `offset` from it. A point dipole's field falls a little slower."""
    return (1 + (offset / distance) ** 2) ** 2


def _first_best(scores: Floats) -> int:
    """Another computer's rounding must not break a tie differently, or a resumed side would begin again."""
    return int(np.argmax(scores >= scores.max() - _TIE))


class Refinement:
    """Of a rectangle of ± `half`. `places` and `levels` grow as it reads."""

    def __init__(self, half: Floats, face: Face, places: Floats, levels: Floats) -> None:
        self.places, self.levels = places, levels
        self._half, self._face = half, face
        self._here = places[-1]
        self._repeated = np.zeros(len(places), bool)

    def steps(self) -> Generator[Floats, float, None]:
        """The strongest tile first. One that is done is looked at again if its surroundings get new readings."""
        edges = [np.linspace(-half, half, max(ceil(2 * half / _TILE - _TIE), 1) + 1) for half in self._half]
        tiles = [np.array(sides).T for sides in product(*map(pairwise, edges))]
        due = np.ones(len(tiles), bool)
        while due.any() and self.levels.max() > 0:
            strongest = np.array([self.levels[_around(tile, self.places)].max(initial=0) for tile in tiles])
            chosen = _first_best(np.where(due, strongest / self.levels.max(), -1))
            count = len(self.places)
            if strongest[chosen] > 0:
                yield from self._refine(tiles[chosen])
            due |= [_around(tile, self.places[count:]).any() for tile in tiles]
            due[chosen] = False

    def _refine(self, tile: Floats) -> Generator[Floats, float, None]:
        lines = [np.linspace(low, high, ceil((high - low) / _MESH_STEP - _TIE) + 1) for low, high in tile.T]
        mesh = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, 2)
        behind = self._face.squared_gaps(mesh) < _OVERHANG**2
        own = np.flatnonzero(_around(tile, self.places))
        known = LevelMap(mesh, self.places[own], self._face, hypot(_SCATTER, _NOISE / self.levels.max()))
        lenient = LevelMap(mesh[:0], self.places[own], self._face, hypot(_MOST_SCATTER, _NOISE / self.levels.max()))
        most = len(own) + _MOST_PER_AREA * np.prod(tile[1] - tile[0] + 1)
        while len(own) < most:
            heights = to_height(self.levels[own] / self.levels.max())
            if (dip := self._dip(known, own, heights)) is not None:
                self._here, self._repeated[dip] = self.places[dip], True
                self.levels[dip] = max(self.levels[dip], (yield self._here))
                continue
            expected, doubt = known.on_mesh(heights)
            margin = _caution(lenient, heights, weak=self.levels.max() < _WEAK)[known.nearest] * doubt
            place = self._unexplored(mesh, _possible(known, expected, margin, behind))
            if place is None:
                place = self._summit(known, heights, mesh, expected.reshape(len(lines[0]), -1))
            if place is None:
                return
            level = yield place
            own, self._here = np.append(own, len(self.places)), place
            self.places, self.levels = np.vstack([self.places, place]), np.append(self.levels, level)
            self._repeated = np.append(self._repeated, False)
            known.add(place)
            lenient.add(place)

    def _enough(self) -> float:
        """The share of the highest level that a place may have unseen. A weak surface allows more."""
        highest = float(self.levels.max())
        return max(_SLACK, min(highest + SENSITIVITY, _WEAK) / highest)

    def _dip(self, known: LevelMap, own: NDArray[np.intp], heights: Floats) -> int | None:
        """A reading so far under what the others predict that the EUT may have faltered, and hidden the maximum."""
        expected, doubt = known.left_out(heights)
        shares = to_share(expected)
        least = np.maximum(_FLICKER * to_share(expected - _SURPRISE * doubt), _DIP * shares * (shares > _DIP))
        matters = (to_share(expected + _DIP_CAUTION * doubt) > self._enough()) & ~self._repeated[own]
        lacking = np.where(matters, least - to_share(heights), 0)
        return int(own[_first_best(lacking)]) if lacking.max() > 2 * _TIE else None

    def _unexplored(self, mesh: Floats, possible: Floats) -> Floats | None:
        """Where the most is `possible`, for the travel."""
        excess = np.log(np.maximum(possible / self._enough(), 1))
        appeal = excess / (1 + np.sqrt(squared_distances(self._here[None], mesh)[0]) / _FAR)
        return mesh[_first_best(appeal)] if appeal.max() > 2 * _TIE else None

    def _summit(self, known: LevelMap, heights: Floats, mesh: Floats, expected: Floats) -> Floats | None:
        """The highest place that the map predicts and no reading has matched, or else a summit still in doubt."""
        padded = np.pad(expected, 1, mode="edge")
        around = np.maximum.reduce([padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]])
        peaks = np.flatnonzero((expected >= around - _TIE) & (expected > _NEAR_THE_TOP))
        if not peaks.size or self.levels.max() < _NEGLIGIBLE:
            return None
        peaks = peaks[np.argsort(-expected.ravel()[peaks].round(5), kind="stable")[:_MOST_PEAKS]]
        places = np.clip((mesh[peaks, None] + _PATCH).reshape(-1, 2), -self._half, self._half)
        new = squared_distances(known.known, places).min(axis=0) > _SAME_PLACE**2
        rises, doubt = known.at(places, heights)
        rises = np.where(new, rises, -1)
        if rises.max() <= _WORTH_CLIMBING:  # but the map rounds off a sharp peak, and the mesh steps over it
            rises += _SUMMIT_CAUTION * doubt
            if to_share(rises).max() <= self._enough():
                return None
        summit: Floats = places[_first_best(rises)]
        return summit


def _caution(lenient: LevelMap, heights: Floats, weak: bool) -> Floats:
    """Beside each reading. One that stands out from its neighbours, up or down, is near a sharp source."""
    others, spread = lenient.left_out(heights)
    misfits = (heights - others) / spread
    # A weak surface has slack enough for the little that opposed coils hide beside a low reading.
    caution: Floats = _CAUTION + _WARINESS * np.clip(misfits if weak else np.abs(misfits), 0, _MOST_MISFIT)
    return caution


def _possible(known: LevelMap, expected: Floats, margin: Floats, behind: NDArray[np.bool_]) -> Floats:
    """The share of the highest level that each place of the mesh could have."""
    # In a wide gap, all of the level may be that of a small source in its middle.
    wide = behind & (known.squared_gaps > _WIDE_GAP**2)
    hidden = np.where(wide, to_share(expected) * possible_gain(np.sqrt(known.squared_gaps), 1.0), 0)
    return np.maximum(to_share(expected + margin), hidden)


def _around(tile: Floats, places: Floats) -> NDArray[np.bool_]:
    return np.asarray(((places >= tile[0] - _HALO) & (places <= tile[1] + _HALO)).all(axis=1))
