"""The highest field on a surface that no probe can reach, with bounds, from readings further out.

Three fits of the same readings are made: with broad sources, with concentrated ones, and with points. The first gives
the estimate, and the others guard its upper bound. A large face is taken tile by tile.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product
from math import ceil, hypot, log10
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Point, as_point
from .compact import fit_points, hidden_antenna
from .fitting import broad_fit, narrowed
from .layers import STEP_PER_DEPTH, Layer, Patch, Singles, stack, unit_fields
from .samples import FieldSamples
from .source_fit import DB_PER_NEPER

WALL = 1e-3  # no source is nearer than this to a face, unless one is declared so
_FEWEST_SAMPLES, _MOST_SAMPLES = 40, 220
_DRAWS = 120
_TILE_SOURCES, _TILE_DISTANCES, _TILE_MARGIN = 1000, 18.0, 2.5
_POINTS_EXPLAIN = 15.0  # in log-evidence, over the concentrated fit
_CLIENT_FAVOUR, _BESIDE_CLIENT_DB = 0.01, 1.5
_ALONE = 0.02
_UNRESOLVED = 2.0  # an antenna under so many distances across can hide its shape
# For what the prior gets wrong: a share of the rise, in dB, from the highest reading to the estimate.
_ABOVE, _BELOW, _ABOVE_NARROW = 0.04, 0.11, 0.09
_SHAPELESS_DB = 14.0
_TOTALS_ONLY = {True: 0.1, False: 0.3}  # for H, and for E, whose point charges totals do not show
_ELLIPTICAL = 0.06
_SCREENED, _SCREENED_FROM_DB = 0.3, 11.5
_SOUND_SCATTER_DB, _PER_SCATTER_DB = 0.25, 4.0


class AntennaHint(NamedTuple):
    """Its largest dimension, and its centre if that is known."""

    size: float
    centre: Point | None = None


@dataclass(frozen=True)
class Continuation:
    """`solids` hold the sources, the shallowest `depth` behind one. The field is wanted on each set of `surfaces`.

    `peaking` is how much of an ellipse's swing the RMS window follows: 0 for a spectrum, and 1 for a slow waveform.
    """

    solids: tuple[Patch, ...]
    surfaces: tuple[tuple[Patch, ...], ...]
    depth: float
    antennas: tuple[AntennaHint, ...] = ()
    distance_error: float = 0.0
    gain_error_db: float = 0.0
    peaking: float = 0.0


@dataclass(frozen=True, eq=False)
class Continued:
    """One surface. `field` (m,) is the estimated field at `places` (m, 3); its maximum leans a little under `best`."""

    best: float
    low: float
    high: float
    place: Point
    places: Floats
    field: Floats
    scatter_db: float
    elliptical: bool
    wanted: tuple[Point, ...]  # further places to read, the most telling first


def continue_field(samples: FieldSamples, task: Continuation) -> list[Continued]:
    """One for each of the task's surfaces."""
    gap = samples.nearest - max(solid.w for solid in task.solids)
    # A current looks like a layer of charges a little deeper down. Ferrite and metal can lie above the antenna.
    shallowest = min(task.depth + 1e-3 * samples.aperture.loops, max(4e-3, task.depth / 3))
    shallowest = max(shallowest, gap / 8, WALL)
    found: list[list[Continued]] = [[] for _ in task.surfaces]
    for core in _tiles(task, gap, shallowest):
        parts = [[part for face in surface if (part := face.within(core))] for surface in task.surfaces]
        if not any(parts):
            continue
        tile = _Tile(samples, task, core, gap, shallowest)
        for each, faces in zip(found, parts, strict=True):
            if faces:
                each.append(tile.onto(faces))
    return [_whole(tiles) for tiles in found]


def _tiles(task: Continuation, gap: float, shallowest: float) -> Iterator[Patch]:
    faces = [face for surface in task.surfaces for face in surface]
    low, high = np.min([face.low for face in faces], axis=0), np.max([face.high for face in faces], axis=0)
    area = min((_TILE_DISTANCES * gap) ** 2, _TILE_SOURCES * (STEP_PER_DEPTH * shallowest) ** 2)
    width, height = high - low
    across = 1 if min(width, height) ** 2 <= area else ceil(min(width, height) / area**0.5)
    along = ceil(max(width, height) / min(area * across / min(width, height), 2 * area**0.5) - 1e-9)
    counts = (along, across) if width > height else (across, along)
    edges = (np.linspace(a, b, count + 1).tolist() for a, b, count in zip(low, high, counts, strict=True))
    for (left, right), (bottom, top) in product(*(list(pairwise(line)) for line in edges)):
        yield Patch((left, bottom), (right, top))


def _whole(tiles: Sequence[Continued]) -> Continued:
    hottest, doubtful = max(tiles, key=lambda tile: tile.best), max(tiles, key=lambda tile: tile.high)
    return Continued(
        hottest.best,
        max(tile.low for tile in tiles),
        doubtful.high,
        hottest.place,
        np.vstack([tile.places for tile in tiles]),
        np.concatenate([tile.field for tile in tiles]),
        hottest.scatter_db,
        hottest.elliptical,
        doubtful.wanted,
    )


def _ratio(decibels: float) -> float:
    return float(10 ** (decibels / 20))


class _Tile:
    def __init__(self, samples: FieldSamples, task: Continuation, core: Patch, gap: float, shallowest: float) -> None:
        self._task, self._gap, self._shallowest, self._core = task, gap, shallowest, core
        # Beside a client, or at a separation, a tile may have no solid behind it.
        beside = min(max(*np.subtract(s.low, core.high), *np.subtract(core.low, s.high)) for s in task.solids)
        window = core.grown(max(_TILE_MARGIN * gap, beside + gap))
        apart = window._replace(w=samples.nearest).gaps(samples.places * (1, 1, 0) + (0, 0, samples.nearest))
        self._samples = samples.only(apart <= np.sort(apart)[:_FEWEST_SAMPLES].max()).thinned(_MOST_SAMPLES)
        self._wholes = {part: solid for solid in task.solids if (part := solid.within(window))}
        self._solids = list(self._wholes)
        self._blur = max(gap, samples.aperture.size)
        self._largest_antenna = max((antenna.size for antenna in task.antennas), default=np.inf)
        self._broad = broad_fit(self._samples, list(self._layers()), task.depth + 3e-3)
        self._narrow = narrowed(self._broad)
        self._totals_only = self._samples.magnitudes.shape[1] == 1
        self._elliptical = len(self._broad.part_sizes) > 1
        self._draws = self._broad.draws(_DRAWS).astype(np.float32)

    def _layers(self) -> Iterator[Layer]:
        surfaces = [face for surface in self._task.surfaces for face in surface]
        for solid in self._solids:
            deepest = max(max(np.subtract(solid.high, solid.low)) / 2, self._gap)
            beneath = [other for other in self._task.solids if other.w < solid.w and other.within(solid.grown(-WALL))]
            for layer in stack(self._wholes[solid], solid, self._shallowest, deepest, surfaces):
                if not beneath or len(self._task.surfaces) == 1:
                    yield layer
                    continue
                # What a client's layers explain, they take from the source's, whose bare top then comes out low.
                grid = layer.sheet.places(layer.step)
                taken = np.any([other.holds(grid) & (layer.sheet.w < other.w) for other in beneath], axis=0)
                if (kept := layer.kept & ~taken).any():
                    yield replace(layer, kept=kept, favour=_CLIENT_FAVOUR)

    def _levels(self, field: Floats | Singles) -> Floats:
        """From (place, axis, part, ...) to (place, ...)."""
        power = (field**2).sum(axis=(1, 2))
        if field.shape[2] > 1 and self._task.peaking:
            first, second = field[:, :, 0], field[:, :, 1]
            swing = np.hypot((first**2 - second**2).sum(axis=1), 2 * (first * second).sum(axis=1))
            power = (power + self._task.peaking * swing) / (1 + self._task.peaking)
        levels: Floats = np.sqrt(power)
        return levels

    def onto(self, faces: Sequence[Patch]) -> Continued:
        broad, task = self._broad, self._task
        places = np.vstack([face.places(0.6 * self._shallowest) for face in faces])
        unit = unit_fields(places, broad.sources)
        field, narrow = (self._levels(unit @ fit.strengths().astype(np.float32)) for fit in (broad, self._narrow))
        drawn = unit.reshape(-1, unit.shape[2]) @ self._draws.reshape(unit.shape[2], -1)
        maxima = self._levels(drawn.reshape(len(places), 3, -1, _DRAWS)).max(axis=0)
        least, median, most = np.percentile(maxima, [5, 50, 95]).tolist()
        # The broad mean is too smooth. The narrow one is too sharp, and a draw's maximum finds its own luck.
        best, place = float(field.max() ** 0.75 * narrow.max() ** 0.1 * median**0.15), places[field.argmax()]
        over = self._samples.levels[self._core.grown(self._gap).holds(self._samples.places)]
        peak = float(over.max() if len(over) else self._samples.levels.min()) + 1e-300
        rise = max(20 * log10(best / peak), 0.0)
        # Charges are what the layers are made of. A current can be sharper than their concentrated fit.
        narrow_share = _ABOVE_NARROW if self._samples.aperture.loops else _ABOVE
        doubt = self._doubt_db(rise, place, field.max())
        low = min(least, float(field.max())) / _ratio(hypot(doubt, _BELOW * rise))
        high = max(most * _ratio(hypot(doubt, _ABOVE * rise)), narrow.max() * _ratio(hypot(doubt, narrow_share * rise)))
        if pointed := self._points(faces, places, narrow):
            level, highest, at = pointed
            high = max(high, highest * _ratio(hypot(doubt, _ABOVE * rise)))
            if level > best:
                best, place = level, at
        # Eddy currents and a second winding cancel more of a field far away than near. They also make it elliptical.
        if self._elliptical and not self._totals_only:
            high *= _ratio(_SCREENED * max(rise - _SCREENED_FROM_DB, 0))
        # A client's ferrite and metal screen the source's field from the probe, but not from its bare top.
        if len(task.surfaces) > 1 and faces[0].w < max(solid.w for solid in task.solids):
            high *= _ratio(_BESIDE_CLIENT_DB)
        # From far away the first layer lies deeper than the antenna. A wire's field goes inversely with distance.
        clear = max(min(face.w for face in faces) - max(solid.w for solid in task.solids), 0.0)
        high *= (clear + self._shallowest) / (clear + min(self._shallowest, max(task.depth + 1e-3, 4e-3)))
        return Continued(
            best,
            low,
            float(high) * _ratio(self._shapeless_db(clear)) + self._hidden(faces),
            as_point(place),
            places,
            field,
            broad.scatter_db,
            self._elliptical,
            self._wanted(maxima),
        )

    def _points(self, faces: Sequence[Patch], places: Floats, narrow: Floats) -> tuple[float, float, Floats] | None:
        """The maximum, its upper bound and its place, if a few points explain the readings better than layers.

        Points overstate a pad or a coil of any size, so the maximum is 0 unless charges explain everything.
        """
        hottest = places[narrow.argmax()]
        solid = min(self._solids, key=lambda solid: float(solid.gaps(hottest[None])[0]))
        ceiling = min(solid.w, hottest[2]) - max(self._task.depth / 2, min(WALL, self._task.depth))
        points = fit_points(self._narrow, places, narrow, solid, ceiling)
        if points.rest.cost > min(self._narrow.cost, self._broad.cost) - _POINTS_EXPLAIN:
            return None
        patches = [Patch((u, v), (u, v)).grown(self._shallowest) for u, v, _ in points.centres]
        near = [part.places(self._shallowest / 5) for f in faces for patch in patches if (part := f.within(patch))]
        places = np.vstack([hottest[None], *near])
        levels, raised = points.levels(places), points.levels(places, self._gap / 16, ceiling)
        alone = points.share_of_rest() < _ALONE and (points.centres[:, 2] < ceiling).any()
        level = float(levels.max()) if alone and not self._samples.aperture.loops else 0.0
        return level, float(raised.max()), places[levels.argmax()]

    def _shapeless_db(self, clear: float) -> float:
        """From further than the largest antenna is wide, a winding over metal looks like a weaker one without."""
        # Its field is that much wider at a surface that stands `clear` of the EUT.
        return _SHAPELESS_DB * float(np.clip(self._blur / (self._largest_antenna + 2 * clear) - 0.7, 0, 1))

    def _hidden(self, faces: Sequence[Patch]) -> float:
        """The most that a declared antenna, too small to resolve from here, could add."""
        added, largest = 0.0, self._largest_antenna
        for size, centre in self._task.antennas:
            if centre:
                centres = np.array([centre])
            else:
                sheets = (solid.grown(0, -self._task.depth) for solid in self._solids)
                centres = np.vstack([sheet.places(min(self._gap, 4 * size)) for sheet in sheets])
            centres = centres[self._core.grown(self._gap).holds(centres)]
            # Beside a larger antenna a small one hides easily. By itself, only when the probe is far or large.
            distances = self._samples.nearest - centres[:, 2] - self._task.depth
            centres = centres[size < _UNRESOLVED * distances] if size <= largest / 2 else centres
            if len(centres) and (size <= largest / 2 or size < self._blur):
                # A declared size is the largest, and a winding reaches from its centre towards the face.
                gaps = np.min([face.gaps(centres) for face in faces], axis=0)
                distances = np.maximum(gaps - size / 2, np.minimum(gaps, self._task.depth))
                added = max(added, float(hidden_antenna(self._narrow, centres, size / 2, distances).max()))
        return added

    def _doubt_db(self, rise: float, place: Floats, level: float) -> float:
        """Either way, for the bench's errors and for readings that say less than a full set would."""
        fit, step = self._broad, self._shallowest / 10
        further = self._levels(unit_fields(place[None] + (0, 0, step), fit.sources) @ fit.strengths())[0]
        slope = max(abs(np.log(level / further)) / step, rise / DB_PER_NEPER / self._gap)
        decibels = hypot(DB_PER_NEPER * slope * self._task.distance_error, self._task.gain_error_db)
        decibels += _PER_SCATTER_DB * max(fit.scatter_db - _SOUND_SCATTER_DB, 0)
        if self._totals_only:
            decibels += _TOTALS_ONLY[self._samples.aperture.loops] * rise
        elif self._elliptical:
            decibels += _ELLIPTICAL * rise
        return decibels

    def _wanted(self, maxima: Floats) -> tuple[Point, ...]:
        """A reading tells most where, from draw to draw, it goes with the maximum by more than its own error."""
        fit, samples = self._broad, self._samples
        plane = samples.places[samples.places[:, 2] < samples.nearest + 1e-6]
        whole = Patch(tuple(plane[:, :2].min(axis=0)), tuple(plane[:, :2].max(axis=0)), samples.nearest)
        places = whole.places(max(self._gap / 2, float(np.sqrt(np.prod(np.subtract(whole.high, whole.low)) / 300))))
        read = unit_fields(places, fit.sources) @ self._draws[:, 0]
        error = np.sqrt(np.interp(np.abs(read).mean(axis=2), np.sort(fit.values), np.sort(fit.error_variances)))
        changes, spread = (read - read.mean(axis=2, keepdims=True)) / error[:, :, None], maxima - maxima.mean()
        worth = ((changes @ spread) ** 2 / (1 + changes.var(axis=2))).sum(axis=1)
        return tuple(as_point(place) for place in places[np.argsort(-worth, kind="stable")[:40]])
