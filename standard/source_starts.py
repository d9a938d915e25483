"""Where the search for a side's sources begins: first guesses from the readings and the declared antennas."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from math import log, pi, sqrt

import numpy as np

from ..numerics.arrays import Floats
from .limits import Field
from .scatter import Scatter
from .source_fit import NOISE, SMALLEST_RADIUS, Fit, Readings, combine, magnitude
from .source_models import AXIS, CENTRE, LOG_MOMENT, PHASE, RADIUS, SPREAD, W, reach, rewound, source, unit_fields
from .touch_inputs import Hint

_DEPTH, _RADIUS = 5e-3, 15e-3  # a plain antenna just under the face
_DEPTHS = (_DEPTH, 0.015, 0.03, 0.055, 0.09, 0.15, 0.3)
_RADII = (SMALLEST_RADIUS, 0.008, 0.015, 0.022, 0.029, 0.037, 0.048, 0.07, 0.12)
_TURNS = (0, 2, 3, 4, 5, 7, 10)
_NEARLY_FILLED = 0.7
_SMALL = 3e-3  # the radius and depth of an antenna that the probe cannot resolve
_OUTWARD = np.eye(3)[2]


def single_sources(readings: Readings, hints: Sequence[Hint]) -> tuple[list[Fit], list[Fit]]:
    """Likely starts (the best of a grid for each direction, and the declared antennas), and others to fall back on."""
    middle, strongest = _centroid(readings)[0], _cells(readings)[0][0]
    thickness = readings.enclosure.thickness
    depths = [thickness / 2, *(depth for depth in _DEPTHS if depth < thickness)]
    sources = _grid(readings, np.array([middle, strongest, (middle + strongest) / 2]), depths, _RADII)
    weights = 1 / (readings.samples.levels[:, None] + 0.2 * readings.peak)
    shapes = readings.as_read(np.abs(unit_fields(readings.field, sources, readings.samples.positions))) * weights
    shapes = shapes.reshape(len(sources), -1)
    ranked = sources[np.argsort(-shapes @ (readings.values * weights).ravel() / magnitude(shapes), kind="stable")]

    def best_of_each(*kinds: Floats) -> list[int]:
        return sorted(np.unique(np.column_stack(kinds), axis=0, return_index=True)[1])

    likely = best_of_each(ranked[:, AXIS], np.sign(ranked[:, W] + 2 * _DEPTH))[:5]
    others = [index for index in best_of_each(ranked[:, AXIS], ranked[:, RADIUS]) if index not in likely][:10]
    return (
        [_start(readings, row) for row in [*ranked[likely], *_declared(hints[:3], middle)]],
        [_start(readings, row) for row in ranked[others]],
    )


def groups(fit: Fit, hints: Sequence[Hint]) -> Iterator[Fit]:
    """One more source than `fit` has: in a row along the strong readings, and as declared."""
    readings, count = fit.readings, len(fit.sources) + 1
    middle, span = _centroid(readings)
    places = middle + np.outer(np.linspace(-1, 1, count), span) * (0.6 + 0.2 * count)
    first = fit.sources[np.argmax(fit.sources[:, LOG_MOMENT])]
    for axis in sorted({2, int(first[AXIS])}):
        w = -_DEPTH if axis == 2 else first[W]
        yield from _phased(readings, [source(np.append(place, w), np.eye(3)[axis], _RADIUS) for place in places])
    placed = [hint for hint in hints if hint.centre is not None]
    if len(placed) >= count:
        yield from _phased(readings, _declared(placed[:count], middle))


def afresh(fit: Fit) -> Iterator[Fit]:
    """Plain sources where `fit` has its own: their places are usually right when their shapes have gone astray."""
    w = min(float(np.median(fit.sources[:, W])), -_DEPTH)
    axis = np.eye(3)[int(fit.sources[np.argmax(fit.sources[:, RADIUS]), AXIS])]
    return _phased(fit.readings, [source(np.append(row[:W], w), axis, _RADIUS) for row in fit.sources])


def lookalikes(fit: Fit, index: int) -> Iterator[Floats]:
    """Forms of one source that differ at the surface, and hardly at the probe."""
    row = fit.sources[index]
    if row[LOG_MOMENT] < fit.sources[:, LOG_MOMENT].max() - 1:
        for axis in sorted({2, int(row[AXIS])}):
            small = source(np.append(row[:W], -1.5 * _SMALL), np.eye(3)[axis], _SMALL)
            small[LOG_MOMENT:] = row[LOG_MOMENT:]
            yield small
    for turns in _TURNS if fit.readings.field is Field.H else ():
        as_wide = [row[SPREAD] * (turns - 1) / (turns + 1)] if turns and row[SPREAD] > 0 else []
        for spread in as_wide if turns == 2 else (*as_wide, _NEARLY_FILLED):
            other = rewound(row, turns, spread)
            if not turns or 2 * other[RADIUS] * sqrt(spread) / (turns - 1) > -0.7 * row[W]:  # the turns show singly
                yield other


def with_small_source(fit: Fit) -> tuple[float, list[Fit]]:
    """The most that one more small source would lower χ², to first order, and the fit with each of the likeliest."""
    readings, positions = fit.readings, fit.readings.samples.positions
    shifts = np.array(list(product((-0.3, 0.3), repeat=2))) * readings.nearest
    places = (_cells(readings)[0][:40, None] + shifts).reshape(-1, 2)
    candidates = _grid(readings, places, (_SMALL,), (_SMALL,))
    added = unit_fields(readings.field, candidates, positions)
    moments = 0.02 * readings.peak / magnitude(added).max(axis=1)
    added *= moments[:, None, None]
    fields = fit.fields(fit.x[None], positions) * np.exp(fit.sources[:, LOG_MOMENT, None, None])
    before = readings.as_read(combine(fields, fit.sources[None, :, PHASE], fit.coherent))
    together = np.concatenate([np.repeat(fields, len(added), axis=0), added[:, None]], axis=1)
    values, slopes = (part[..., : readings.values.size] for part in fit.linearised)
    basis = np.linalg.qr(slopes[slopes.any(axis=1)].T)[0]
    found = []
    # In phase or opposed, a small source changes the readings as its moment; in quadrature, as its moment squared.
    for phase, power in ((0, 1), (pi, 1), (pi / 2, 2)):
        phases = np.tile(np.append(fit.sources[:, PHASE], phase), (len(added), 1))
        after = readings.as_read(combine(together, phases, fit.coherent))
        changes = ((after - before) / fit.sigma[:, None]).reshape(len(added), -1)
        changes -= changes @ basis @ basis.T  # what the fit could mimic is no evidence of another source
        amounts = np.maximum(-(changes @ values), 1e-9) / (magnitude(changes) ** 2 + 1e-9)
        gains = (amounts * magnitude(changes)) ** 2
        outward = np.where(candidates[:, AXIS] == 2, gains, 0)
        for best in sorted({int(gains.argmax()), int(outward.argmax())}):
            row = candidates[best].copy()
            row[LOG_MOMENT], row[PHASE] = log(min(amounts[best] ** (1 / power), 50) * moments[best]), phase + 0.1
            x = np.concatenate([fit.x[:NOISE], row, fit.x[NOISE:]])
            found.append((float(gains[best]), replace(fit, x=x, averaging=None)))
    found.sort(key=lambda pair: -pair[0])
    return found[0][0], [extended for _, extended in found[:4]]


def _start(readings: Readings, sources: Floats, coherent: bool = True) -> Fit:
    """The sources, scaled together to the readings."""
    levels = readings.samples.levels
    x = np.append(sources, np.zeros(-NOISE))
    x[NOISE] = (0.5 * levels.min() / readings.peak) ** 2
    fit = Fit(readings, x, Scatter(1, 1), coherent)
    shape = fit.levels_at(x[None], readings.samples.positions)[0]
    fit.sources[:, LOG_MOMENT] += log(shape @ levels / (shape @ shape))
    return fit


def _phased(readings: Readings, sources: Sequence[Floats]) -> Iterator[Fit]:
    """At separate frequencies, and with each neighbour in phase, in quadrature or opposed."""
    group = np.array(sources)
    yield _start(readings, group, coherent=False)
    order = np.argsort(np.argsort(group[:, :W] @ _centroid(readings)[1]))
    for steps in product((0.2, pi / 2, pi - 0.2), repeat=len(group) - 1):
        group[:, PHASE] = np.cumsum([0, *steps])[order]
        yield _start(readings, group)


def _declared(hints: Sequence[Hint], place: Floats) -> list[Floats]:
    sources = []
    for hint in hints:
        centre = np.array([*place, -(hint.depth or _DEPTH)])
        if hint.centre is not None:
            centre[: len(hint.centre)] = hint.centre
        normal = np.array(hint.normal, float) if hint.normal and any(hint.normal) else _OUTWARD
        sources.append(source(centre, normal, max((hint.size or 2 * _RADIUS) / 2, SMALLEST_RADIUS)))
    return sources


def _grid(readings: Readings, places: Floats, depths: Sequence[float], radii: Sequence[float]) -> Floats:
    """A source of each radius along each axis, at each depth under each place, moved into the enclosure if it fits."""
    shapes = np.array([source(-depth * _OUTWARD, axis, r) for depth, axis, r in product(depths, np.eye(3), radii)])
    sources = np.tile(shapes, (len(places), 1))
    sources[:, :W] = np.repeat(places, len(shapes), axis=0)
    box, extent = readings.enclosure, reach(readings.field, sources)
    sources[:, CENTRE] = np.minimum(np.maximum(sources[:, CENTRE], box.low + extent), box.high - extent)
    return np.unique(sources[(2 * extent <= box.high - box.low + 2 * _SMALL).all(axis=1)], axis=0)


def _centroid(readings: Readings) -> tuple[Floats, Floats]:
    """The middle of the strong readings, and their standard deviation along the direction in which it is greatest."""
    places, weights = _cells(readings)
    weights = np.maximum(weights - 0.3 * weights.max(), 0)
    middle = weights @ places / weights.sum()
    variances, axes = np.linalg.eigh((places - middle).T * weights @ (places - middle) / weights.sum())
    return middle, axes[:, 1] * np.sqrt(max(variances[1], 1e-5))


def _cells(readings: Readings) -> tuple[Floats, Floats]:
    """The places and levels of the samples, strongest first, thinned so that a cluster counts once."""
    positions, levels = readings.samples.positions, readings.samples.levels
    close = magnitude(positions[:, None, :2] - positions[:, :2]) < 0.7 * readings.nearest
    taken = np.zeros(len(levels), bool)
    kept = []
    for index in np.argsort(-levels, kind="stable"):
        if not taken[index]:
            kept.append(index)
            taken |= close[index]
    return positions[kept, :2], levels[kept]
