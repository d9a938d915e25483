"""The scope's offset and mains hum, which lie outside the range of 5.3.4.

A high-pass filter would ring at the ends of a record and at each burst, and would lower a long pulse. So a constant,
a drift and the mains lines are fitted to about 0.1 s of record at a time, and nothing else is taken away.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats
from .samples import Backlog, Singles

FIT_SPAN = 0.1
SHORTEST_FIT = 1.4e-3  # a shorter record cannot tell an offset from 3 kHz
_SMOOTHING = 1.3e-3  # a Blackman window this long passes under 0.1 % of anything from 3 kHz up
_STEP = 10.3e-6  # hum moves by under 0.4 % of its amplitude in this time
_LONGEST_STEP = 256
_MAINS = (50.0, 60.0)
_HARMONICS = {1: 1.0, 2: 0.1, 3: 0.3, 5: 0.1, 7: 0.05}  # the size expected of each, which steadies a short fit
_RIDGE = 3e-3
_READ = 1 << 15


@dataclass(frozen=True)
class Hum:
    """What to take from the codes: `weights` of the model's terms, with time counted in steps from sample `origin`."""

    rate: float
    origin: int
    weights: Floats

    def levels(self, first: int, count: int) -> Singles:
        """One value an axis and step, for `count` samples from `first`. Both are whole numbers of steps."""
        step = hum_step(self.rate)
        terms = _terms((first - self.origin) // step, count // step, step / self.rate)
        # Row by row, since BLAS would wake its threads for the whole product.
        return np.array([weights @ terms for weights in self.weights], np.float32)


def hum_step(rate: float) -> int:
    """How many samples share one value of the hum: a power of two."""
    return min(1 << max(int(_STEP * rate).bit_length() - 1, 0), _LONGEST_STEP)


def can_fit(rate: float, lowest: float, count: int) -> bool:
    return rate > 2 * lowest and count >= SHORTEST_FIT * rate


def fit_hum(backlog: Backlog, rate: float, lowest: float, first: int, count: int) -> Hum:
    """Where no fit is possible, only the offset that the scaling states is applied."""
    step, axes = hum_step(rate), len(backlog.scales)
    if not can_fit(rate, lowest, count):
        weights = np.zeros((axes, len(_terms(0, 1, 1.0))))
        weights[:, 0] = -np.divide(backlog.offsets, backlog.scales)
        return Hum(rate, first, weights)
    count -= count % step
    means = np.empty((axes, count // step))
    buffer, mean = np.empty(axes * _READ, np.float32), np.full(step, 1 / step, np.float32)
    for at in range(0, count, _READ):
        size = min(_READ, count - at)
        codes = backlog.read(first + at, buffer[: axes * size].reshape(axes, size))
        means[:, at // step : (at + size) // step] = (codes.reshape(-1, step) @ mean).reshape(axes, -1)
    smooth = _smoothed(means, step / rate)
    offsets = smooth.mean(axis=1)
    weights = (smooth - offsets[:, None]) @ _solver(count // step, step / rate)
    weights[:, 0] += offsets
    return Hum(rate, first, weights)


def _smoothed(values: Floats, interval: float) -> Floats:
    length = min(round(_SMOOTHING / interval), values.shape[1])
    window = np.blackman(length + 2)[1:-1]
    stretches = sliding_window_view(values, length, axis=1)[:, :: max(length // 6, 1)]
    smooth: Floats = np.einsum("ijk,k->ij", stretches, window / window.sum())
    return smooth


@lru_cache(maxsize=10)
def _terms(first: int, count: int, interval: float) -> Floats:
    times = (np.arange(first, first + count) + 0.5) * interval
    drift = times / FIT_SPAN - 0.5
    terms = [np.full(count, 1.0), drift]
    for mains in _MAINS:
        turn = np.exp(2j * np.pi * mains * times)
        # The drifting term lets the mains frequency be a little off.
        for line in (0.3 * drift * turn, *(size * turn**order for order, size in _HARMONICS.items())):
            terms += [line.real, line.imag]
    return np.array(terms)


@lru_cache(maxsize=4)
def _solver(count: int, interval: float) -> Floats:
    """Ridge regression, which leaves the constant free."""
    terms = _smoothed(_terms.__wrapped__(0, count, interval), interval)
    ridge = np.diag([0.0] + [_RIDGE] * (len(terms) - 1))
    solver: Floats = np.linalg.solve(terms @ terms.T + ridge, terms).T.astype(np.float64)
    return solver
