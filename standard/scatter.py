"""The measurement's own scatter, told apart from a model's misfit without repeating any reading.

A field is smooth over distances like that to its source, and so is the error of a wrong model. Scatter is not:
it differs between neighbouring samples.
"""

from math import log
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats

DB_PER_NEPER = 20 / log(10)
_LEAST_SCATTER = 0.01 / DB_PER_NEPER  # no bench is credited with less
# Weak harmonics and stray noise peaks come and go in a few readings only, which the residuals' spread understates.
_LEAST_NOISE = 0.005  # V/m or A/m
_LEAST_NOISE_SHARES = (5e-4, 0.02)  # of the highest level


class Scatter(NamedTuple):
    """A share of the level, and a part in V/m or A/m that does not depend on it."""

    relative: float
    absolute: float

    def at(self, levels: Floats) -> Floats:
        return np.hypot(self.relative * levels, self.absolute)

    def scaled(self, factor: float) -> "Scatter":
        return Scatter(self.relative * factor, self.absolute * factor)


def scatter_of(residuals: Floats, levels: Floats, fitted: int) -> Scatter:
    """The most likely scatter if the residuals of `fitted` parameters hold nothing else."""
    knees = levels.max() * np.geomspace(0.01, 3, 16)
    variances = levels**2 + knees[:, None] ** 2
    squares = (residuals**2 / variances).sum(axis=1) / max(len(levels) - fitted, 1) + 1e-30
    best = np.argmin(len(levels) * np.log(squares) + np.log(variances).sum(axis=1))
    relative = float(np.sqrt(squares[best]))
    least = np.clip(_LEAST_NOISE, *np.multiply(_LEAST_NOISE_SHARES, levels.max()))
    return Scatter(max(relative, _LEAST_SCATTER), float(max(relative * knees[best], least)))


class Split(NamedTuple):
    """The RMS of the rough and smooth parts, and twice the log-likelihood ratio for there being a smooth part."""

    rough: float
    smooth: float
    evidence: float


class Smoothness:
    """Splits values at the given positions into white noise and a Gaussian process, by maximum likelihood."""

    def __init__(self, positions: Floats) -> None:
        squared = ((positions[:, None] - positions) ** 2).sum(axis=-1)
        length = 0.8 * positions[:, 2].min()
        strengths, self._modes = np.linalg.eigh(np.exp(-squared / (2 * length**2)))
        self._ratios = np.append(0, np.geomspace(0.01, 1e6, 60))
        self._variances = 1 + np.outer(self._ratios, np.maximum(strengths, 0))

    def split(self, values: Floats) -> Split:
        rough = ((values @ self._modes) ** 2 / self._variances).mean(axis=1) + 1e-30
        deviance = len(values) * np.log(rough) + np.log(self._variances).sum(axis=1)
        best = np.argmin(deviance)
        smooth = rough[best] * self._ratios[best]
        return Split(float(np.sqrt(rough[best])), float(np.sqrt(smooth)), float(deviance[0] - deviance[best]))
