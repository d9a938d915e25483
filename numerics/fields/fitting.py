"""From readings to a fit: find the field's directions, then learn where its sources are."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .layers import Aperture, Layer, unit_fields
from .phases import joined_phases, likeliest_signs
from .samples import FieldSamples
from .source_fit import SourceFit

BROAD, NARROW = 1.2, 0.2  # how far the prior's variances are pooled, in distances from the probe
_CLEAN_DB = 0.03  # a linear fit with less scatter leaves nothing for an elliptical one to explain
_CLEARLY_BETTER = 10.0
_WORTH_RESIZING, _CLEARLY_SMALLER = 0.25, 5.0
_EASING = (25, 25, 9, 9, 3)
_STUCK_DB, _RESTARTS, _FREED = 0.2, 3, 0.7


def broad_fit(samples: FieldSamples, layers: Sequence[Layer], usual_depth: float, resizes: int = 2) -> SourceFit:
    """Its sources are spread out, as a winding's are. The probe may prove smaller than was said, so many times."""
    start = SourceFit(samples, layers, usual_depth)
    if samples.magnitudes.shape[1] == 1:
        return _from_totals(start)
    fit = _first_fit(start)
    smaller = _smaller_probe(fit) if resizes else None
    if not smaller and fit.scatter_db > _CLEAN_DB:
        elliptical = _elliptical(start, fit)
        if elliptical.cost < fit.cost - _CLEARLY_BETTER:
            fit = _freed(start, elliptical)
            smaller = _smaller_probe(fit) if resizes else None
    if not smaller:
        return fit
    resized = broad_fit(replace(samples, aperture=smaller), layers, usual_depth, resizes - 1)
    return resized if resized.cost < fit.cost - _CLEARLY_BETTER else broad_fit(samples, layers, usual_depth, 0)


def _smaller_probe(fit: SourceFit) -> Aperture | None:
    """A stated size may be the housing's. Averaging bends a field in a way that no source can, so the readings tell."""
    samples, strengths = fit.samples, fit.strengths()
    at_centre = unit_fields(samples.places, fit.sources).reshape(len(fit.values), -1) @ strengths
    change = ((at_centre - fit.rows @ strengths) * fit.directions).sum(axis=1)
    values, change = fit.whitened(np.column_stack([fit.values, change])).T
    precision = change @ change + 1
    share = values @ change / precision  # of the averaging, which goes with the size squared
    if share < _WORTH_RESIZING or share * precision**0.5 < _CLEARLY_SMALLER:
        return None
    return replace(samples.aperture, size=samples.aperture.size * max(1 - share, 0) ** 0.5)


def _first_fit(start: SourceFit) -> SourceFit:
    """Linear, unless a scope's phases say otherwise."""
    samples = start.samples
    fit = start.copied()
    if samples.phases is not None:
        directions = joined_phases(samples, samples.phases, start.signed_covariance)
        fit.set_directions(directions, np.array([1.0, 0.5])[: directions.shape[1]])
        _improve(fit, (2, 2, 2, 1, 1) if directions.shape[1] > 1 else (1, 1, 0, 0, 0))
    else:
        fit.directions = likeliest_signs(samples, start.signed_covariance)
        _improve(fit, (1, 0))
        again = fit.copied()
        again.directions = likeliest_signs(samples, fit.signed_covariance)
        again.solve()
        fit = _improve(min(fit, again, key=lambda each: each.cost), (1, 0, 0))
    return fit


def narrowed(broad: SourceFit) -> SourceFit:
    """The same readings from sources that are as concentrated as they allow."""
    fit = broad.copied()
    for _ in range(4):
        fit.learn(NARROW)
        fit.solve()
    return fit


def _improve(fit: SourceFit, turns: Sequence[int]) -> SourceFit:
    """For each entry, so many turns and then one step of learning."""
    fit.solve()
    for count in turns:
        for _ in range(count):
            fit.turn()
            fit.solve()
        fit.learn(BROAD)
        fit.solve()
    return fit


def _elliptical(start: SourceFit, guide: SourceFit) -> SourceFit:
    """With two parts the phases get stuck. A third lets them slip past each other, and is dropped afterwards."""
    fit = start.copied()
    others = fit.rows @ (np.sqrt(fit.variances)[:, None] * fit.random.normal(size=(len(fit.sources), 2)))
    others *= 0.3 * np.linalg.norm(fit.values) / np.linalg.norm(others, axis=0)
    fit.set_directions(np.column_stack([fit.values * guide.directions[:, 0], others]), np.array([1, 0.5, 0.5]))
    for looser in _EASING:
        fit.solve(looser)
        fit.turn()
    _improve(fit, (2, 1))
    fit.turn(keep=2)
    return _improve(fit, (2, 1, 1))


def _freed(start: SourceFit, fit: SourceFit) -> SourceFit:
    """The phases may be stuck even so, which looks like scatter. True scatter is much the same at every try."""
    guide = fit
    for _ in range(_RESTARTS):
        if fit.scatter_db < _STUCK_DB:
            break
        guide = _elliptical(start, guide)
        if guide.scatter_db < _FREED * fit.scatter_db and guide.cost < fit.cost - _CLEARLY_BETTER:
            fit = guide
    return fit


def _from_totals(start: SourceFit) -> SourceFit:
    """Totals say nothing of direction, so try the directions of a charge and of three dipoles, at two depths."""
    samples, tries = start.samples, []
    centre = samples.levels**4 @ samples.places / (samples.levels**4).sum()
    for depth in (start.layers[0].depth, start.layers[0].depth + 2 * samples.nearest):
        source = np.array([*centre[:2], -depth])
        near = unit_fields(samples.places, source + np.vstack([np.zeros(3), depth / 10 * np.eye(3)]))
        for field in (near[:, :, 0], *(near[:, :, k] - near[:, :, 0] for k in (1, 2, 3))):
            fit = start.copied()
            fit.aim(field.astype(np.float64))
            for looser in _EASING:
                fit.solve(looser)
                fit.turn()
            tries.append(_improve(fit, (1,)))
    return _improve(min(tries, key=lambda each: each.cost), (3, 3, 2, 2))
