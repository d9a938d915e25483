"""Bounded Levenberg-Marquardt for residuals that are evaluated for many parameter sets in one call.

The touch estimate solves dozens of small problems whose answers lie on a bound, and spends its time on call overhead.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats

Residuals = Callable[[Floats], Floats]  # (set, parameter) to (set, residual)


class Bounds(NamedTuple):
    """A parameter whose bounds are equal is held. `step` is for the finite differences."""

    low: Floats
    high: Floats
    step: Floats


def linearise(residuals: Residuals, x: Floats, bounds: Bounds) -> tuple[Floats, Floats]:
    """The residuals at x, and their derivatives (parameter, residual)."""
    free = bounds.low < bounds.high
    values = residuals(np.vstack([x, x + np.diag(bounds.step)[free]]))
    slopes = np.zeros((len(x), values.shape[1]))
    slopes[free] = (values[1:] - values[0]) / bounds.step[free, None]
    return values[0], slopes


def minimise(residuals: Residuals, start: Floats, bounds: Bounds, iterations: int, enough: float = 0.02) -> Floats:
    """Stops when a step lowers the sum of squares by less than `enough`, or by a negligible share."""
    x = np.clip(start, bounds.low, bounds.high)
    damping = 1e-4
    for _ in range(iterations):
        values, slopes = linearise(residuals, x, bounds)
        cost = values @ values
        for _ in range(8):
            trial = _step(x, values, slopes, bounds, damping)
            gain = cost - np.sum(residuals(trial[None]) ** 2)
            if gain > 0:
                break
            damping = max(damping * 10, 1e-6)
        else:
            break
        x, damping = trial, damping / 8
        if gain < enough + 2e-4 * cost:
            break
    return x


def _step(x: Floats, values: Floats, slopes: Floats, bounds: Bounds, damping: float) -> Floats:
    """The damped Gauss-Newton step; parameters that would cross a bound stop there, and the rest are solved again."""
    normal, gradient = slopes @ slopes.T, slopes @ values
    # A parameter with next to no effect must still be damped: by its effect over its whole range.
    normal += np.diag(damping * (np.diag(normal) + 1 / np.maximum(bounds.high - bounds.low, 1e-12) ** 2))
    free = (bounds.low < bounds.high) & ~((x <= bounds.low) & (gradient > 0)) & ~((x >= bounds.high) & (gradient < 0))
    step = np.zeros_like(x)
    while free.any():
        step[free] = 0
        step[free] = -np.linalg.solve(normal[np.ix_(free, free)], (gradient + normal @ step)[free])
        crossing = free & ((x + step < bounds.low) | (x + step > bounds.high))
        step = np.clip(x + step, bounds.low, bounds.high) - x
        if not crossing.any():
            break
        free &= ~crossing
    return np.clip(x + step, bounds.low, bounds.high)
