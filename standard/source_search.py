"""Finding the fewest sources that explain a side's readings (5.3.1)."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..numerics.fields.least_squares import minimise
from .scatter import Scatter
from .source_fit import Fit, Readings, rows
from .source_models import SHAPE, SPREAD, TURNS, rewound
from .source_starts import afresh, groups, lookalikes, single_sources, with_small_source
from .touch_inputs import Hint

MOST_SOURCES = 3
# Falls in χ² that suggest a further source, and that show one. The best candidate gives 7 by chance, and seldom 20.
_SUSPECTED, _SHOWN = 22.0, 45.0
_OPEN_SPREAD = 0.5  # an inner diameter of a sixth of the outer
_HOPELESS = 100.0  # χ² above the best, after the first steps


class Found(NamedTuple):
    """`fits` holds the best fit and then its rivals; `suspects` have a further source that may be only chance."""

    fits: list[Fit]
    suspects: list[Fit]
    explains: bool


def find_sources(readings: Readings, hints: Sequence[Hint], most: int = MOST_SOURCES) -> Found:
    likely, others = single_sources(readings, hints)
    fits = _race(likely)
    if others and not fits[0].explains:
        fits = _ranked([*fits, *_race(others)])
    fits = _with_lookalikes(fits)
    while True:
        best = fits[0]
        gain, extended = with_small_source(best)
        if best.explains and gain < _SUSPECTED:
            return Found(fits, [], True)
        if len(best.sources) == most:
            return Found(fits, [], best.explains and gain < _SHOWN)
        larger = _one_more(best, extended, hints)
        if best.cost - replace(larger[0], scatter=best.scatter).cost < _SHOWN:
            return Found(fits, larger, best.explains and gain < _SHOWN)
        fits = larger


def wound_to_centre(fit: Fit, deviations: float) -> bool:
    """Whether the readings call for a spiral with next to no opening, as a ring with a small coil inside it does."""
    if fit.sources[:, SPREAD].max() <= _OPEN_SPREAD:
        return False
    x, high = fit.x.copy(), fit.bounds.high.copy()
    rows(high)[:, SPREAD] = _OPEN_SPREAD
    for row in rows(x):
        if row[SPREAD] > _OPEN_SPREAD:
            row[:] = rewound(row, int(row[TURNS]), _OPEN_SPREAD)
    opened = replace(fit, x=minimise(fit.residuals, x, fit.bounds._replace(high=high), 15))
    return opened.cost > fit.cost + deviations**2


def _one_more(best: Fit, extended: Sequence[Fit], hints: Sequence[Hint]) -> list[Fit]:
    first, *others = sorted((fit.averaged().improved(8) for fit in extended), key=lambda fit: fit.cost)
    fits = _ranked([first.settled(), *others])
    if not best.explains:
        fits = _ranked([*fits, *_race(groups(best, hints))])
    if not fits[0].explains:
        fits = _ranked([*fits, *_race(afresh(fits[0]))])
    return _with_lookalikes(fits)


def _race(starts: Iterable[Fit]) -> list[Fit]:
    """Improves all a little and the best few in full, under loose weights that let a poor start move."""
    fits = list(starts)
    levels = fits[0].readings.samples.levels
    loose = Scatter(0.02, float(0.004 * levels.max() + 0.02 * np.median(levels)))
    fits = sorted((replace(fit, scatter=loose).improved(6) for fit in fits), key=lambda fit: fit.cost)
    fits = [fit.improved(15) for fit in fits[:3] if fit.cost < 30 * fits[0].cost + 10]
    best, *others = _distinct(sorted(fits, key=lambda fit: fit.cost))
    return _ranked([best.settled(), *(fit.settled() for fit in others if fit.cost < 1.5 * best.cost + 2)])


def _with_lookalikes(fits: list[Fit]) -> list[Fit]:
    for index in range(len(fits[0].sources)):
        best, trials = fits[0], []
        for row in lookalikes(best, index):
            x = best.x.copy()
            rows(x)[index] = row
            trials.append(replace(best, x=x).improved(3))
        fits = _ranked([*fits, *(trial.improved(12) for trial in trials if trial.cost < best.cost + _HOPELESS)])
    return fits


def _ranked(fits: Sequence[Fit]) -> list[Fit]:
    """Best first, all under the best one's weights so that their χ² compare."""
    ranked = list(fits)
    for _ in range(2):
        scatter = ranked[0].reweighted().scatter
        ranked = sorted((replace(fit, scatter=scatter) for fit in ranked), key=lambda fit: fit.cost)
    return _distinct([fit for fit in ranked if fit.cost <= ranked[0].cost + _HOPELESS])


def _distinct(fits: Sequence[Fit]) -> list[Fit]:
    kept: list[Fit] = []
    for fit in fits:
        if not any(np.allclose(fit.sources[:, SHAPE], other.sources[:, SHAPE], 0.03, 1e-3) for other in kept):
            kept.append(fit)
    return kept
