"""Equations 6 to 8 on sampled data: the RMS of the vector magnitude over a window of T = 1 / (top frequency).

The window may be only two samples long, and squaring doubles every frequency. So the exact value comes from
interpolating each axis twofold, squaring, and integrating the interpolated square at several positions a sample.
A cheap estimate with an upper bound shows where that work could change the maximum.
"""

from functools import lru_cache
from math import ceil, floor

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from ..arrays import Floats
from .samples import Singles

EXACT_FRACTION = 0.35  # of the sample rate: content up to here is assessed within 0.1 dB
CELL = 256  # samples that share one value of the envelope
_LOBES = 6
_MIDPOINTS = 16
_ONE_THREAD = 1 << 18  # BLAS shares a larger product among threads, which is ten times slower on a busy PC
_KAISER_BETA = 5.65
_LONG_WINDOW = 128  # samples: from here on a plain mean is within 0.05 dB
_SHORT_WINDOW = 8
_GRID_LOSS = 0.008  # of the power, at most, between two positions of the window
_OVERSHOOT = 0.25  # the exact value exceeds the estimate by at most this much of the second difference
_TOLERANCE = 1.002  # a gain of under 0.02 dB is not worth interpolating for


def squared_magnitude(axes: Singles) -> Singles:
    """Equations 6 and 7, squared."""
    power: Singles = np.einsum("ij,ij->j", axes, axes)
    return power


class RmsWindow:
    """`length` is T in samples. Zero is the note's option of taking the magnitude itself."""

    def __init__(self, length: float) -> None:
        self.length = length
        self._half = ceil(length / 2)
        self.interpolates = length < _LONG_WINDOW
        # How many samples the result needs on each side.
        self.reach = self._half + (_LOBES + _LOBES // 2 + 2 if self.interpolates else 1)
        # Weights for the mean of the straight lines between samples.
        self._weights: Floats = np.ones(1)
        if length:
            offsets = np.arange(-self._half, self._half + 1, dtype=np.float64)
            self._weights = (_ramp_area(length / 2 - offsets) - _ramp_area(-length / 2 - offsets)) / length

    def cell_levels(self, axes: Singles, valid: range, best: float, slack: float = 0.0) -> tuple[Singles, Singles]:
        """The highest RMS value in each cell, and the largest second difference there.

        `axes` holds whole cells and `reach` more samples at each end. Only positions in `valid` count.
        A level is exact wherever it could exceed `best` by more than `slack`, and an estimate elsewhere.
        """
        reach, count = self.reach, axes.shape[1] - 2 * self.reach
        power = squared_magnitude(axes[:, reach - self._half : reach + count + self._half])
        levels = _cell_roots(self.plain_mean(power), valid)
        slopes = axes[:, reach : reach + count + 1] - axes[:, reach - 1 : reach + count]
        bends = _cell_roots(squared_magnitude(slopes[:, 1:] - slopes[:, :-1]), valid)
        if not self.interpolates:
            return levels, bends
        # A peak at a cell's edge is shaped by its neighbour's samples too. At a block's edge those are not at hand.
        nearby = bends.copy()
        np.maximum(nearby[1:], bends[:-1], out=nearby[1:])
        np.maximum(nearby[:-1], bends[1:], out=nearby[:-1])
        for end, outside in ((0, axes[:, : reach + 1]), (-1, axes[:, -reach - 1 :])):
            bend = outside[:, 2:] + outside[:, :-2] - 2 * outside[:, 1:-1]
            nearby[end] = max(nearby[end], squared_magnitude(bend).max() ** 0.5)
        cells = np.flatnonzero(levels + _OVERSHOOT * nearby > max(best * _TOLERANCE, best + slack if best else 0))
        np.minimum(levels, best, out=levels)
        if len(cells):
            levels[cells] = self._exact(axes, cells, valid)
        return levels, bends

    def plain_mean(self, power: Singles) -> Singles:
        """The mean over every window that lies within these samples, or over all of them if none does."""
        count = len(power) - len(self._weights) + 1
        if count < 1:
            return np.full(1, power.mean(), np.float32)
        if self.length <= _SHORT_WINDOW:
            return np.correlate(power, self._weights.astype(np.float32))
        # All weights but the two outermost at each end are 1 / length.
        total = np.cumsum(power, dtype=np.float64)
        mean = ((total[-3 - count + 1 : -2] - total[1 : count + 1]) / self.length).astype(np.float32)
        for tap in (0, 1, len(self._weights) - 2, len(self._weights) - 1):
            mean += float(self._weights[tap]) * power[tap : tap + count]
        return mean

    def _exact(self, axes: Singles, cells: NDArray[np.intp], valid: range) -> Singles:
        midpoints, integrator, row = _kernels(self.length)
        # The squares begin _LOBES - 1 samples into each cell's stretch, and alternate samples with midpoints.
        count = -(-(CELL - row + (len(integrator) + 1) // 2) // _MIDPOINTS) * _MIDPOINTS
        width = CELL + 2 * self.reach
        stretches = np.empty((len(axes), len(cells), max(count + 2 * _LOBES - 1, width)), np.float32)
        stretches[:, :, width:] = 0
        every_cell = _rows(axes, width, CELL, cells[-1] + 1)
        stretches[:, :, :width] = every_cell if len(cells) > cells[-1] else every_cell[:, cells]
        between = np.empty((len(axes), len(cells), count), np.float32)
        for axis, result in zip(stretches, between, strict=True):
            _filter(axis, midpoints, _MIDPOINTS, result)
        power = np.empty((len(cells), 2 * count), np.float32)
        squares = squared_magnitude(stretches.reshape(len(axes), -1)).reshape(len(cells), -1)
        power[:, ::2] = squares[:, _LOBES - 1 : _LOBES - 1 + count]
        power[:, 1::2] = squared_magnitude(between.reshape(len(axes), -1)).reshape(len(cells), -1)
        phases = integrator.shape[1] // row
        means = np.empty((len(cells), CELL * phases), np.float32)
        _filter(power, integrator, 2 * row, means)
        for index in np.flatnonzero((cells * CELL < valid.start) | ((cells + 1) * CELL > valid.stop)):
            low, high = (max(end - cells[index] * CELL, 0) * phases for end in (valid.start, valid.stop))
            means[index, :low] = means[index, high:] = 0
        return _roots_of_maxima(means.ravel(), CELL * phases)


def _filter(values: Singles, matrix: Singles, step: int, out: Singles) -> None:
    """Apply a banded matrix along each row, every `step` values, without copying them."""
    width, results = matrix.shape
    count, batch = out.shape[1] // results, max(_ONE_THREAD // matrix.size, 1)
    inputs, outputs = _rows(values, width, step, count), out.reshape(len(out), count, results)
    for first in range(0, len(values), batch):
        rows = slice(first, first + batch)
        np.matmul(inputs[rows].transpose(1, 0, 2), matrix, out=outputs[rows].transpose(1, 0, 2))


def _cell_roots(power: Singles, valid: range) -> Singles:
    power[: max(valid.start, 0)] = 0
    power[max(valid.stop, 0) :] = 0
    return _roots_of_maxima(power, CELL)


def _roots_of_maxima(power: Singles, size: int) -> Singles:
    # The bit patterns of positive floats are ordered like the floats, and integers compare faster.
    highest = np.maximum.reduceat(power.view(np.int32), np.arange(0, len(power), size))
    roots: Singles = np.sqrt(np.maximum(highest, 0).view(np.float32))
    return roots


def _rows(values: Singles, width: int, step: int, count: int) -> Singles:
    """Overlapping stretches of each row, without copying."""
    across, along = values.strides
    assert (count - 1) * step + width <= values.shape[1]
    return as_strided(values, (len(values), count, width), (across, step * along, along), writeable=False)


def _ramp_area(x: Floats) -> Floats:
    """The integral up to x of the unit triangle about zero."""
    x = np.clip(x, -1, 1)
    area: Floats = 0.5 + x - x * np.abs(x) / 2
    return area


def _interpolator(distance: Floats) -> Floats:
    """Weights along the first axis for samples at these distances: within 0.1 % up to 0.35 of their rate."""
    taper = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (distance / _LOBES) ** 2, 0)))
    weights = np.sinc(distance) * taper * (np.abs(distance) < _LOBES)
    normalised: Floats = weights / weights.sum(axis=0)
    return normalised


@lru_cache(maxsize=16)
def _kernels(length: float) -> tuple[Singles, Singles, int]:
    """Both filters as banded matrices, which BLAS applies many times faster than any convolution in numpy.

    One gives the midpoints of a few samples; the other the window's mean at every position within `row` samples.
    """
    midpoints = _interpolator(np.arange(_MIDPOINTS + 2.0 * _LOBES - 1)[:, None] - np.arange(_MIDPOINTS) - _LOBES + 0.5)
    frequencies = np.linspace(0, 2 * EXACT_FRACTION, 200)
    ripple = np.abs(np.sinc(frequencies * length))
    phases = next(
        n for n in range(1, 32) if (ripple / (1 + ripple) * (1 - np.cos(np.pi * frequencies / n))).max() < _GRID_LOSS
    )
    row = 8 if length <= _SHORT_WINDOW else 32
    # In half samples, from where `power` begins.
    centres = 2 * (RmsWindow(length).reach - (_LOBES - 1) + np.arange(row * phases) / phases)
    taps = np.arange(floor(centres[-1] + length + _LOBES) + 1.0)
    nodes, weights = np.polynomial.legendre.leggauss(4 * ceil(length) + 4)
    integrator = sum(
        weight / 2 * _interpolator(taps[:, None] - centres - node * length)
        for node, weight in zip(nodes, weights, strict=True)
    )
    return midpoints.astype(np.float32), np.asarray(integrator, np.float32), row
