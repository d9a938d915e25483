"""Finding the fewest sources that explain a side's readings (5.3.1)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from math import log, pi, sqrt

import numpy as np

from .arrays import Floats
from .limits import Field
from .scatter import Scatter
from .source_fit import NOISE, SMALLEST_RADIUS, Fit, Readings, combine, magnitude, rows
from .source_models import (
    AXIS,
    CENTRE,
    LOG_MOMENT,
    PHASE,
    RADIUS,
    SHAPE,
    SPREAD,
    W,
    reach,
    rewound,
    source,
    unit_fields,
)
from .touch_inputs import Hint

MOST_SOURCES = 3
_TURNS = (0, 2, 3, 4, 5, 7, 10)
_NEARLY_FILLED = 0.7
_HOPELESS = 100.0  # χ² above the best, after the first steps
_FURTHER_SOURCE = 25.0  # the fall in χ² that shows a further source; chance gives about half


def find_sources(readings: Readings, hints: Sequence[Hint], most: int = MOST_SOURCES) -> list[Fit]:
    """The best fit, then rivals with as many sources and the same weights."""
    fits = _race(_single_starts(readings, hints), keep=3)
    while True:
        fits = _with_windings(fits)
        best = fits[0]
        if len(best.sources) == most:
            return fits
        gain, extended = _further_source(best)
        if best.explains and gain < _FURTHER_SOURCE:
            return fits
        larger = _race([extended] if best.explains else [extended, *_group_starts(best, hints)], keep=3)
        if not larger[0].explains:
            again = _race([*_afresh(larger[0])], keep=3)
            larger = again if replace(again[0], scatter=larger[0].scatter).cost < larger[0].cost else larger
        if best.cost - replace(larger[0], scatter=best.scatter).cost < _FURTHER_SOURCE:
            return fits
        fits = larger


def _with_windings(fits: list[Fit]) -> list[Fit]:
    """Adds the best fit with each coil wound in ways that differ at the surface and hardly at the probe."""
    for index in range(len(fits[0].sources) if fits[0].readings.field is Field.H else 0):
        best = fits[0]
        for row in _windings(best.sources[index]):
            x = best.x.copy()
            rows(x)[index] = row
            trial = replace(best, x=x).improved(3)
            if trial.cost < best.cost + _HOPELESS:
                fits = [*fits, trial.improved(12)]
        fits = sorted(fits, key=lambda fit: fit.cost)
    scatter = fits[0].reweighted().scatter
    return _distinct([replace(fit, scatter=scatter) for fit in fits])


def _windings(row: Floats) -> Iterator[Floats]:
    """Turns few enough to show singly at the surface, and inner turns that add little to the distant field."""
    for turns in _TURNS:
        as_wide = [row[SPREAD] * (turns - 1) / (turns + 1)] if turns and row[SPREAD] > 0 else []
        for spread in as_wide if turns == 2 else (*as_wide, _NEARLY_FILLED):
            other = rewound(row, turns, spread)
            if not turns or 2 * other[RADIUS] * sqrt(spread) / (turns - 1) > -0.7 * row[W]:
                yield other


def _distinct(fits: list[Fit]) -> list[Fit]:
    kept: list[Fit] = []
    for fit in fits:
        if not any(np.allclose(fit.sources[:, SHAPE], other.sources[:, SHAPE], 0.03, 1e-3) for other in kept):
            kept.append(fit)
    return kept


def _race(starts: Sequence[Fit], keep: int) -> list[Fit]:
    """Improves all a little and the best in full, under loose weights that let a poor start move."""
    loose = Scatter(0.02, 0.004 * starts[0].readings.peak + 0.02 * float(np.median(starts[0].readings.samples.levels)))
    fits = sorted((replace(start, scatter=loose).improved(6) for start in starts), key=lambda fit: fit.cost)
    fits = [fit.improved(15) for fit in fits[:keep] if fit.cost < 30 * fits[0].cost + 10]
    best, *others = sorted(fits, key=lambda fit: fit.cost)
    settled = best.settled()
    rivals = [replace(fit, scatter=settled.scatter) for fit in others if best.cost + 0.1 < fit.cost < 1.5 * best.cost]
    return [settled, *(rival.improved(10) for rival in rivals)]


def _start(readings: Readings, sources: Floats, coherent: bool = True) -> Fit:
    """The sources, scaled together to the readings."""
    levels = readings.samples.levels
    fit = Fit(
        readings, np.append(sources, [(0.5 * levels.min() / readings.peak) ** 2, 0, 0, 0, 0]), Scatter(1, 1), coherent
    )
    shape = fit.levels_at(fit.x[None], readings.samples.positions)[0]
    fit.sources[:, LOG_MOMENT] += log(shape @ levels / (shape @ shape))
    return fit


def _inside(readings: Readings, sources: Floats) -> Floats:
    """Those that the enclosure can hold, moved into it."""
    box, extent = readings.enclosure, reach(readings.field, sources)
    sources[:, CENTRE] = np.minimum(np.maximum(sources[:, CENTRE], box.low + extent), box.high - extent)
    fits = (2 * extent <= box.high - box.low + 2 * SMALLEST_RADIUS + 1e-9).all(axis=1)
    return np.unique(sources[fits], axis=0)


def _grid(readings: Readings, places: Floats, depths: Sequence[float], radii: Sequence[float]) -> Floats:
    """A source of each radius along each axis, at each depth under each place."""
    shapes = np.array([source(np.array([0, 0, -d]), axis, r) for d, axis, r in product(depths, np.eye(3), radii)])
    sources = np.repeat(shapes[None], len(places), axis=0)
    sources[..., :W] = places[:, None]
    return _inside(readings, sources.reshape(-1, shapes.shape[1]))


def _centroid(readings: Readings) -> tuple[Floats, Floats]:
    """The middle of the strong readings, and the vector from it that spans their longest spread."""
    places, weights = _cells(readings)
    weights = np.maximum(weights - 0.3 * weights.max(), 0)
    middle = weights @ places / weights.sum()
    variances, axes = np.linalg.eigh((places - middle).T * weights @ (places - middle) / weights.sum())
    return middle, axes[:, 1] * np.sqrt(max(variances[1], 1e-5))


def _cells(readings: Readings) -> tuple[Floats, Floats]:
    """The places and levels of the plane's samples, strongest first, thinned so that clusters count once."""
    positions, levels = readings.samples.positions, readings.samples.levels
    nearest = positions[:, 2].min()
    close = magnitude(positions[:, None, :2] - positions[:, :2]) < 0.7 * nearest
    taken = np.zeros(len(levels), bool)
    kept = []
    for index in np.argsort(-levels, kind="stable"):
        if not taken[index]:
            kept.append(index)
            taken |= close[index]
    return positions[kept, :2], levels[kept]


def _declared(readings: Readings, hints: Sequence[Hint], place: Floats) -> list[Floats]:
    sources = []
    for hint in hints:
        centre = np.array([*place, -(hint.depth or 5e-3)])
        if hint.centre is not None:
            centre[: len(hint.centre)] = hint.centre
        normal = np.array(hint.normal if hint.normal and any(hint.normal) else (0, 0, 1), float)
        sources.append(source(centre, normal, max((hint.size or 0.04) / 2, SMALLEST_RADIUS)))
    return sources


def _single_starts(readings: Readings, hints: Sequence[Hint]) -> list[Fit]:
    """The best of a grid of single sources for each direction, and the declared antennas."""
    middle, _ = _centroid(readings)
    thickness = readings.enclosure.thickness
    depths = [5e-3, *(depth for depth in (0.015, 0.03, 0.055, 0.09, 0.15, 0.3) if depth < thickness), thickness / 2]
    places = np.array([middle, _cells(readings)[0][0], (middle + _cells(readings)[0][0]) / 2])
    sources = _grid(readings, places, depths, (SMALLEST_RADIUS, 0.008, 0.015, 0.024, 0.036, 0.06, 0.12))
    shapes = np.abs(unit_fields(readings.field, sources, readings.samples.positions))
    if readings.samples.axes is None:
        shapes = magnitude(shapes)[..., None]
    weights = 1 / (readings.samples.levels[:, None] + 0.2 * readings.peak)
    shapes = (shapes * weights).reshape(len(sources), -1)
    match = shapes @ (readings.values * weights).ravel() / magnitude(shapes)
    ranked = sources[np.argsort(-match, kind="stable")]
    chosen = [ranked[ranked[:, AXIS] == axis][0] for axis in np.unique(ranked[:, AXIS])]
    unlike = ranked[np.abs(np.log(ranked[:, RADIUS] / ranked[0, RADIUS])) > 0.7]
    return [_start(readings, row) for row in [*chosen, *unlike[:1], *_declared(readings, hints[:3], middle)]]


def _further_source(fit: Fit) -> tuple[float, Fit]:
    """The fall in χ² that one more small source would give, to first order, and the fit with that source."""
    readings, positions = fit.readings, fit.readings.samples.positions
    places = _cells(readings)[0][:40]
    pitch = positions[:, 2].min()
    places = np.vstack([places, places[:20] + 0.6 * pitch])
    candidates = _grid(readings, places, (4e-3,), (SMALLEST_RADIUS * 2,))
    fields = fit.fields(fit.x[None], positions) * np.exp(fit.sources[:, LOG_MOMENT, None, None])
    added = unit_fields(readings.field, candidates, positions)
    moments = 1e-4 * readings.peak / magnitude(added).max(axis=1)
    together = np.concatenate([np.repeat(fields, len(added), 0), (added * moments[:, None, None])[:, None]], axis=1)
    after = combine(together, np.tile(np.append(fit.sources[:, PHASE], 0), (len(added), 1)), fit.coherent)
    before = combine(fields, fit.sources[None, :, PHASE], fit.coherent)
    if readings.samples.axes is None:
        after, before = magnitude(after)[..., None], magnitude(before)[..., None]
    changes = ((after - before) / fit.sigma[:, None]).reshape(len(added), -1)
    values, slopes = (part[..., : changes.shape[1]] for part in fit.linearised)
    # What the sources already there could mimic is no evidence of another.
    basis = np.linalg.qr(slopes[slopes.any(axis=1)].T)[0]
    changes -= changes @ basis @ basis.T
    amounts = -(changes @ values) / (magnitude(changes) ** 2 + 1e-30)
    gains = amounts**2 * magnitude(changes) ** 2
    best = int(np.argmax(gains))
    row = candidates[best]
    row[LOG_MOMENT], row[PHASE] = log(abs(amounts[best]) * moments[best] + 1e-17), pi * (amounts[best] < 0) + 0.1
    x = np.concatenate([fit.x[:NOISE], row, fit.x[NOISE:]])
    return float(gains[best]), replace(fit, x=x, averaging=None)


def _group_starts(fit: Fit, hints: Sequence[Hint]) -> Iterator[Fit]:
    """One more source than `fit` has: as declared, and in a row along the strong readings, in and out of phase."""
    readings, count = fit.readings, len(fit.sources) + 1
    middle, span = _centroid(readings)
    first = fit.sources[np.argmax(fit.sources[:, LOG_MOMENT])]
    axes = {2, int(first[AXIS])}
    places = middle + np.outer(np.linspace(-1, 1, count), span) * (0.6 + 0.2 * count)
    groups = [
        np.array(
            [source(np.append(place, -5e-3 if axis == 2 else first[W]), np.eye(3)[axis], 0.015) for place in places]
        )
        for axis in sorted(axes)
    ]
    placed = [hint for hint in hints if hint.centre is not None]
    if len(placed) >= count:
        groups.append(np.array(_declared(readings, placed[:count], middle)))
    for group in groups:
        yield from _phased(readings, group)


def _afresh(fit: Fit) -> Iterator[Fit]:
    """Plain sources where `fit` has its own: their places are usually right when their shapes have gone astray."""
    depth = min(float(np.median(fit.sources[:, W])), -5e-3)
    axis = np.eye(3)[int(fit.sources[np.argmax(fit.sources[:, RADIUS]), AXIS])]
    return _phased(fit.readings, np.array([source(np.append(row[:W], depth), axis, 0.015) for row in fit.sources]))


def _phased(readings: Readings, group: Floats) -> Iterator[Fit]:
    """The group in phase, in quadrature, in opposition, and at separate frequencies."""
    yield _start(readings, group, coherent=False)
    order = np.argsort(np.argsort(group[:, :W] @ _centroid(readings)[1]))
    for steps in product((0.2, pi / 2, pi - 0.2), repeat=len(group) - 1):
        group[:, PHASE] = np.cumsum([0, *steps])[order]
        yield _start(readings, group)
