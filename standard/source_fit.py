"""Fitting a set of sources to the readings of one side, and judging the fit (5.3.1)."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import pi

import numpy as np

from ..numerics.arrays import Floats
from ..numerics.fields.least_squares import Bounds, linearise, minimise
from .limits import Field
from .scatter import DB_PER_NEPER, Scatter, Smoothness, Split, scatter_of
from .source_models import CENTRE, COLUMNS, LOG_MOMENT, PHASE, SHAPE, averaging_errors, reach, unit_fields
from .touch_inputs import Enclosure, Samples

# After the sources' rows come the instrument's parameters: the noise power and the peak detector's bias, both relative
# to the highest level; the share of its nominal averaging that the probe shows; and two that unbalance its axes.
NOISE, BIAS, APERTURE = -5, -4, -3
IMBALANCE = slice(-2, None)
_AXIS_GAINS = np.array([[1, -1, 0], [1, 1, -2]]) / np.sqrt([[2], [6]])  # their mean stays as calibrated
_USUAL_IMBALANCE = 0.3 / DB_PER_NEPER
_MOST_IMBALANCE = 1.5 / DB_PER_NEPER  # 5.3.6.2 allows each axis 1 dB
_MOST_AVERAGING = 1.3  # a square loop averages more than a round one
SMALLEST_RADIUS = 2e-3
_MISFIT_EVIDENCE = 12.0
_NEGLIGIBLE_MISFIT = 0.025 / DB_PER_NEPER
_MOST_SCATTER = 0.5 / DB_PER_NEPER


@dataclass(frozen=True, eq=False)
class Readings:
    """Everything measured on a side, and what is known of the probe and the EUT."""

    field: Field
    samples: Samples
    enclosure: Enclosure
    antenna_size: float

    @cached_property
    def peak(self) -> float:
        return float(self.samples.levels.max())

    @cached_property
    def nearest(self) -> float:
        return float(self.samples.positions[:, 2].min())

    @cached_property
    def values(self) -> Floats:
        """(sample, 1) levels, or (sample, 3) with each level shared among the axes."""
        levels, axes = self.samples.levels[:, None], self.samples.axes
        return levels if axes is None else levels * axes / np.linalg.norm(axes, axis=1, keepdims=True)

    def as_read(self, axes: Floats) -> Floats:
        """Per-axis magnitudes in the form of `values`."""
        return magnitude(axes)[..., None] if self.samples.axes is None else axes

    @cached_property
    def smoothness(self) -> Smoothness:
        return Smoothness(self.samples.positions)


def magnitude(vectors: Floats) -> Floats:
    result: Floats = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
    return result


def rows(x: Floats) -> Floats:
    """The sources (..., source, column) in parameter vectors."""
    return x[..., :NOISE].reshape(*x.shape[:-1], -1, COLUMNS)


def combine(fields: Floats, phases: Floats, coherent: bool) -> Floats:
    """Per-axis magnitudes from fields (set, source, point, axis). Separate frequencies add as in equations 4 and 5."""
    if fields.shape[1] == 1:
        return np.abs(fields[:, 0])
    if coherent:
        real, imaginary = (np.einsum("bk,bkpi->bpi", part(phases), fields) for part in (np.cos, np.sin))
        summed: Floats = np.sqrt(real**2 + imaginary**2)
        return summed
    levels = magnitude(fields) + 1e-30
    strongest = np.take_along_axis(fields / levels[..., None], levels.argmax(axis=1)[:, None, :, None], axis=1)
    shared: Floats = np.abs(strongest[:, 0]) * levels.sum(axis=1)[..., None]
    return shared


@dataclass(frozen=True, eq=False)
class Fit:
    """Parameters `x` for the readings, weighted by `scatter`. Coherent sources share one frequency."""

    readings: Readings
    x: Floats
    scatter: Scatter
    coherent: bool = True
    averaging: Floats | None = None  # each source's averaging errors: the readings fix them, so they are held

    @property
    def sources(self) -> Floats:
        return rows(self.x)

    @cached_property
    def bounds(self) -> Bounds:
        box, lowest = self.readings.enclosure, self.readings.samples.levels.min() / self.readings.peak
        widest = max(float(np.max(box.high - box.low)) / 2, 2 * SMALLEST_RADIUS)
        spread = (-40, 1) if self.readings.field is Field.H else (0, 0)
        low, high = [], []
        for index, (*_, turns, axis, _, phase) in enumerate(self.sources):
            swing = pi * (index > 0 and self.coherent)
            low += [*box.low, -4, -4, SMALLEST_RADIUS, spread[0], turns, axis, -40, phase - swing]
            high += [*box.high, 4, 4, widest, spread[1], turns, axis, 10, phase + swing]
        step = [1e-7, 1e-7, 1e-7, 1e-5, 1e-5, 1e-7, 1e-5, 1, 1, 1e-6, 1e-5] * len(self.sources)
        averaging, imbalance = (0, 0) if self.averaging is None else (_MOST_AVERAGING, _MOST_IMBALANCE)
        return Bounds(
            np.array([*low, 0, 0, 0, -imbalance, -imbalance]),
            np.array([*high, (2 * lowest) ** 2, lowest, averaging, imbalance, imbalance]),
            np.array([*step, 1e-9, 1e-7, 1e-3, 1e-5, 1e-5]),
        )

    @cached_property
    def sigma(self) -> Floats:
        return self.scatter.at(self.readings.samples.levels)

    def fields(self, xs: Floats, points: Floats) -> Floats:
        """Unit fields (set, source, point, axis); a source shaped as in the first set is not computed again."""
        sources = rows(xs)
        fresh = (sources[..., SHAPE] != sources[:1, :, SHAPE]).any(axis=-1)
        fresh[0] = True
        computed = unit_fields(self.readings.field, sources[fresh], points)
        fields = np.tile(computed[: sources.shape[1]], (len(xs), 1, 1, 1))
        fields[fresh] = computed
        return fields

    def _combined(self, xs: Floats, fields: Floats) -> Floats:
        sources = rows(xs)
        return combine(fields * np.exp(sources[..., LOG_MOMENT, None, None]), sources[..., PHASE], self.coherent)

    def levels_at(self, xs: Floats, points: Floats) -> Floats:
        """The true field (set, point), with no probe in it."""
        return magnitude(self._combined(xs, self.fields(xs, points)))

    def predicted(self, xs: Floats) -> Floats:
        """What the bench would read, shaped as (set, *readings.values.shape)."""
        fields = self.fields(xs, self.readings.samples.positions)
        if self.averaging is not None:
            fields += xs[:, APERTURE, None, None, None] * self.averaging
        peak = self.readings.peak
        axes = self._combined(xs, fields) * np.exp(xs[:, None, IMBALANCE] @ _AXIS_GAINS)
        axes += peak * xs[:, BIAS, None, None] / np.sqrt(3)
        axes = np.sqrt(axes**2 + peak**2 * xs[:, NOISE, None, None] / 3)
        return self.readings.as_read(axes)

    def residuals(self, xs: Floats) -> Floats:
        """Errors in units of the scatter, then penalties for leaving the enclosure and for an unbalanced probe."""
        errors = (self.predicted(xs) - self.readings.values) / self.sigma[:, None]
        box, sources = self.readings.enclosure, rows(xs).reshape(-1, COLUMNS)
        extent = reach(self.readings.field, sources)
        over = np.maximum(sources[:, CENTRE] + extent - box.high, 0) / [2e-3, 2e-3, 2e-5]
        under = np.maximum(box.low - sources[:, CENTRE] + extent, 0) / 2e-3
        return np.hstack(
            [part.reshape(len(xs), -1) for part in (errors, over, under, xs[:, IMBALANCE] / _USUAL_IMBALANCE)]
        )

    @cached_property
    def cost(self) -> float:
        return float(np.sum(self.residuals(self.x[None]) ** 2))

    @cached_property
    def linearised(self) -> tuple[Floats, Floats]:
        return linearise(self.residuals, self.x, self.bounds)

    def improved(self, iterations: int) -> "Fit":
        return replace(self, x=minimise(self.residuals, self.x, self.bounds, iterations))

    def averaged(self) -> "Fit":
        """With the probe's averaging and imbalance free to be fitted."""
        field, positions = self.readings.field, self.readings.samples.positions
        return replace(self, averaging=averaging_errors(field, self.sources, positions, self.readings.antenna_size))

    def settled(self) -> "Fit":
        """Converged, with the weights taken from its own residuals."""
        fit = self
        for _ in range(2):
            fit = fit.reweighted().averaged().improved(20)
        return fit.reweighted()

    def reweighted(self) -> "Fit":
        fitted = int(np.sum(self.bounds.low < self.bounds.high)) // self.readings.values.shape[1]
        return replace(self, scatter=scatter_of(self.errors, self.readings.samples.levels, fitted))

    @cached_property
    def errors(self) -> Floats:
        return magnitude(self.predicted(self.x[None])[0]) - self.readings.samples.levels

    @cached_property
    def split(self) -> Split:
        return self.readings.smoothness.split(self.errors / self.sigma)

    @property
    def noise_floor(self) -> float:
        return float(self.readings.peak * np.hypot(np.sqrt(self.x[NOISE]), self.x[BIAS]))

    @property
    def explains(self) -> bool:
        """Whether a settled fit leaves only scatter: no smooth misfit above it, and no more than a bench may have."""
        rough, smooth, evidence = self.split
        at_peak = float(self.sigma.max()) / self.readings.peak
        misfit = evidence > _MISFIT_EVIDENCE and smooth > 0.7 * rough and smooth * at_peak > _NEGLIGIBLE_MISFIT
        weak = np.percentile(self.readings.samples.levels, 10)  # the noise cannot be stronger than this
        credible = at_peak <= np.hypot(_MOST_SCATTER, weak / self.readings.peak)
        return bool(not misfit and credible and self.cost < 2.5 * self.readings.values.size)
