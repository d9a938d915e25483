"""A fitted source's maximum over the evaluation surface, and the highest that the readings allow (5.3.1)."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from math import log, sqrt
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats
from ..numerics.fields.least_squares import minimise
from .source_fit import Fit
from .source_models import outline

_PATCH = np.array([(u, v, 0) for u, v in product(np.linspace(-1, 1, 5), repeat=2)])
_STIFFNESS = 300.0  # holds a trial's surface level to about 0.03 dB of its target


class Peak(NamedTuple):
    level: float
    point: Floats


def _climb(fit: Fit, seeds: Floats) -> Peak:
    """The maximum near the best of the seeds. The surface reaches past the face's edges by the separation."""
    box = fit.readings.enclosure
    edge = np.add(box.half_extent, box.separation)
    points = seeds
    for span in (4e-3, 1.5e-3, 5e-4, 1.5e-4, 0):
        points = np.clip(points, [*-edge, box.separation], [*edge, box.separation])
        levels = fit.levels_at(fit.x[None], points)[0]
        peak = Peak(float(levels.max()), points[levels.argmax()])
        points = peak.point + span * _PATCH
    return peak


def _peak_over(fit: Fit, index: int) -> Peak:
    return _climb(fit, outline(fit.readings.field, fit.sources[index]))


def surface_peak(fit: Fit) -> Peak:
    u, v = (np.linspace(-half, half, 15) for half in fit.readings.enclosure.half_extent)
    peaks = [_peak_over(fit, index) for index in range(len(fit.sources))]
    return max([*peaks, _climb(fit, np.array(list(product(u, v, [0]))))], key=lambda peak: peak.level)


def highest_allowed(fits: Sequence[Fit], deviations: tuple[float, ...]) -> list[float]:
    """The highest surface level within each number of standard deviations of the first fit, which is the best."""
    least = fits[0].cost
    near = [fit for fit in fits if fit.cost < least + deviations[-1] ** 2]
    profiles = [_profile(fit, index, least, deviations) for fit in near for index in range(len(fit.sources))]
    return [float(level) for level in np.max(profiles, axis=0)]


def _profile(fit: Fit, index: int, least_cost: float, deviations: tuple[float, ...]) -> Floats:
    """The highest field over one source, among models within each number of standard deviations of the best fit.

    This is a profile likelihood: the level there is forced up in steps, and everything else is fitted again.
    The answer is 0 where `fit` itself is further than that from the best.
    """
    peak = _peak_over(fit, index)
    start = log(peak.level)
    profile = [(sqrt(max(fit.cost - least_cost, 0)), start)]
    rise, trial = _first_rise(fit, peak.point) * deviations[0], fit
    for _ in range(7):
        trial = _forced(trial, peak.point, start + rise)
        peak = _peak_over(trial, index)
        deviation, reached = sqrt(max(trial.cost - least_cost, 0)), log(peak.level)
        stalled = reached < profile[-1][1] + 1e-3
        profile.append((max(deviation, profile[-1][0]), max(reached, profile[-1][1])))
        if stalled or deviation >= deviations[-1]:
            break
        aim = 1.1 * next(wanted for wanted in deviations if wanted > deviation)
        rise = (reached - start) * float(np.clip(aim / max(deviation, 1e-9), 1.3, 2.5))
    reached_at, logs = np.transpose(profile)
    levels: Floats = np.exp(np.interp(deviations, reached_at, logs, left=-np.inf))
    return levels


def _first_rise(fit: Fit, point: Floats) -> float:
    """The standard deviation of the level's logarithm, to first order, kept to a step that stays nearly linear."""
    _, slopes = fit.linearised
    low, high, step = fit.bounds
    free = (low < fit.x) & (fit.x < high)
    levels = np.log(fit.levels_at(np.vstack([fit.x, fit.x + np.diag(step)[free]]), point[None])[:, 0])
    gradient = (levels[1:] - levels[0]) / step[free]
    normal = slopes[free] @ slopes[free].T + np.diag(1 / (high - low)[free] ** 2)
    return float(np.clip(np.sqrt(abs(gradient @ np.linalg.solve(normal, gradient))), 0.003, 0.1))


def _forced(fit: Fit, point: Floats, target: float) -> Fit:
    def residuals(xs: Floats) -> Floats:
        return np.hstack([fit.residuals(xs), _STIFFNESS * (np.log(fit.levels_at(xs, point[None])) - target)])

    return replace(fit, x=minimise(residuals, fit.x, fit.bounds, 12, enough=0.05))
