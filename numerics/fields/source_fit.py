"""The strengths of layered sources, given readings: a Gaussian prior whose variances are learnt from the evidence.

A field has one `part` if it is linear, and two in quadrature if it is elliptical. A magnitude is linear in the
strengths once its direction among those parts is fixed, so directions and strengths are improved in turn.
"""

from collections.abc import Sequence
from copy import copy
from typing import Self

import numpy as np
import scipy

from ..arrays import Floats
from .layers import Layer, unit_readings
from .samples import FieldSamples

DB_PER_NEPER = 20 / np.log(10)
_IMBALANCE, _CROSSTALK = 0.05, 0.01  # standard deviations of an axis's gain, and of its share of another's field
_FIRST_SCATTER, _LEAST_SCATTER = 0.02, 0.0015
_LEAST_NOISE = 0.5  # times the variance that the receiver's floor suggests
_OTHER_AXES = 0.1  # how much of the whole level's scatter reaches a weak axis
_FAINTEST = 1e-3  # a source's least variance, over its layer's highest
_THINNEST = 0.2  # the least prior for a further part, over the first
_PROBES = 24


class SourceFit:
    """`rows` (reading, source) and `directions` (reading, part) give each reading from the parts' strengths.

    `usual_depth` is where the prior starts. After any change, `solve` brings `cost` and the strengths up to date.
    """

    def __init__(self, samples: FieldSamples, layers: Sequence[Layer], usual_depth: float) -> None:
        self.samples, self.layers = samples, layers
        self.sources = np.vstack([layer.places for layer in layers])
        self.unit = np.concatenate([unit_readings(samples.places, x.places, samples.aperture) for x in layers], axis=2)
        self.values, axes = samples.magnitudes.ravel(), samples.magnitudes.shape[1]
        self.random = np.random.default_rng(0)
        ends = np.cumsum([len(layer.places) for layer in layers])
        self._spans = [slice(end - len(layer.places), end) for layer, end in zip(layers, ends, strict=True)]
        self._noise = np.repeat(samples.noise, axes)
        self._errors = np.array([self.values**2 + _OTHER_AXES * np.repeat(samples.levels, axes) ** 2, self._noise**2])
        self._error_sizes = np.array([_FIRST_SCATTER**2, 1.0])
        self.variances = np.concatenate([self._first_variances(n, usual_depth) for n in range(len(layers))])
        self.directions, self.part_sizes = np.ones((len(self.values), 1)), np.ones(1)
        self.free = np.zeros((len(self.values), 0))  # further terms, each with a variance of 1
        self.set_rows(self.unit.reshape(-1, len(self.sources)) if axes == 3 else self.unit[:, 2])

    def _first_variances(self, index: int, usual_depth: float) -> Floats:
        """Sources are where the field is strong, and each layer could give about half of it."""
        layer, samples = self.layers[index], self.samples
        apart = sum(np.subtract.outer(layer.places[:, k], samples.places[:, k]) ** 2 for k in (0, 1))
        near = (
            np.exp(-2 * apart / (samples.nearest - layer.sheet.w) ** 2) * (samples.nearest / samples.places[:, 2]) ** 8
        )
        local = (near + 1e-9) @ samples.levels**2 / (near + 1e-9).sum(axis=1)
        local = local / local.max() + _FAINTEST
        gives = (self.unit[:, :, self._spans[index]] ** 2).sum(axis=(0, 1)) @ local
        variances: Floats = local * (self.values @ self.values) / gives * min(1, (layer.depth / usual_depth) ** 3) / 2
        return layer.favour * variances

    def copied(self) -> Self:
        return copy(self)

    def set_rows(self, rows: Floats) -> None:
        self.rows = rows
        self.set_variances(self.variances)

    def set_variances(self, variances: Floats) -> None:
        scaled = self.rows * np.sqrt(variances)
        self.variances, self._gram = variances, scaled @ scaled.T

    @property
    def scatter_db(self) -> float:
        return float(DB_PER_NEPER * np.sqrt(self._error_sizes[0]))

    @property
    def error_variances(self) -> Floats:
        variances: Floats = self._error_sizes @ self._errors
        return variances

    @property
    def signed_covariance(self) -> Floats:
        return self._gram + np.diag(self.error_variances)

    @property
    def parts(self) -> Floats:
        return self.directions * self.part_sizes

    def _probe_errors(self) -> Floats:
        """What the bench may add to every reading alike. A peak detector's noise raises a weak reading most."""
        bias = np.column_stack([self._noise, self._noise**2 / np.hypot(self.values, self._noise)])
        if self.samples.magnitudes.shape[1] == 1:
            return bias
        directions = self.directions.reshape(-1, 3, self.directions.shape[1])
        shares = np.einsum("nic,njc,nj->nij", directions, directions, self.samples.magnitudes)
        mixing = np.einsum("nij,ik->nikj", shares, np.eye(3)).reshape(-1, 9)
        # A gain that is common to all three cannot be told from the field itself.
        mixing -= np.outer(self.values, self.values @ mixing) / (self.values @ self.values)
        return np.hstack([bias, mixing * np.where(np.eye(3).ravel(), _IMBALANCE, _CROSSTALK)])

    def solve(self, looser: float = 1.0) -> None:
        """`cost` is the negative logarithm of the evidence. `looser` multiplies the errors' variance."""
        self._shared = np.hstack([self._probe_errors(), self.free])
        covariance = self.parts @ self.parts.T
        covariance *= self._gram
        covariance += self._shared @ self._shared.T
        covariance[np.diag_indices_from(covariance)] += looser * self.error_variances
        self._factor = scipy.linalg.cholesky(covariance.T, lower=True, overwrite_a=True, check_finite=False)
        self.weights: Floats = scipy.linalg.cho_solve((self._factor, True), self.values, check_finite=False)
        self.cost = float(self.values @ self.weights / 2 + np.log(np.diag(self._factor)).sum())

    def whitened(self, columns: Floats) -> Floats:
        whitened: Floats = scipy.linalg.solve_triangular(self._factor, columns, lower=True, check_finite=False)
        return whitened

    def strengths(self) -> Floats:
        """(source, part): the posterior mean."""
        return self._strengths_for(self.weights[:, None])[:, :, 0]

    def _strengths_for(self, weights: Floats) -> Floats:
        each = [
            size * self.rows.T.dot(part[:, None] * weights)
            for part, size in zip(self.parts.T, self.part_sizes, strict=True)
        ]
        strengths: Floats = self.variances[:, None, None] * np.stack(each, axis=1)
        return strengths

    def draws(self, count: int) -> Floats:
        """(source, part, draw) from the posterior: a draw from the prior, less what the readings would say of it."""
        shape = (len(self.sources), len(self.part_sizes), count)
        prior = np.sqrt(self.variances)[:, None, None] * self.part_sizes[:, None] * self.random.normal(size=shape)
        read = np.sqrt(self.error_variances)[:, None] * self.random.normal(size=(len(self.values), count))
        read += self._shared @ self.random.normal(size=(self._shared.shape[1], count))
        for n, direction in enumerate(self.directions.T):
            read += direction[:, None] * (self.rows @ prior[:, n])
        weights = self.weights[:, None] - scipy.linalg.cho_solve((self._factor, True), read, check_finite=False)
        draws: Floats = prior + self._strengths_for(weights)
        return draws

    def turn(self, keep: int | None = None) -> None:
        """Point each reading along the fitted field. `keep` drops all but the strongest parts."""
        if self.samples.magnitudes.shape[1] == 1:
            self.aim(self.unit @ self.strengths()[:, 0])
        elif len(self.part_sizes) == 1:
            self._flip_signs()
        else:
            fitted = self.part_sizes * (self._gram @ (self.parts * self.weights[:, None]))
            axes, sizes, _ = np.linalg.svd(fitted, full_matrices=False)
            self.set_directions((axes * sizes)[:, :keep], np.maximum(sizes / sizes[0], _THINNEST)[:keep])

    def set_directions(self, field: Floats, part_sizes: Floats) -> None:
        self.directions = field / (np.linalg.norm(field, axis=1, keepdims=True) + 1e-300)
        self.part_sizes = part_sizes

    def aim(self, field: Floats) -> None:
        """For totals: take the field at each place to point along `field` (n, 3)."""
        along = field / (np.linalg.norm(field, axis=1, keepdims=True) + 1e-300)
        self.set_rows(np.einsum("nk,nkm->nm", along, self.unit))

    def _flip_signs(self) -> None:
        inverse = scipy.linalg.lapack.dpotri(self._factor, lower=1)[0]
        costs = (inverse + np.tril(inverse, -1).T) * np.outer(self.values, self.values)
        signs, pull, own = np.ones(len(costs)), costs.sum(axis=1), np.diag(costs)
        while (savings := signs * pull - own).max() > 1e-6:
            best = savings.argmax()
            pull -= 2 * signs[best] * costs[best]
            signs[best] *= -1
        self.directions = self.directions * signs[:, None]

    def learn(self, reach: float) -> None:
        """One step of MacKay's rule for the variances, pooled over `reach` times each layer's distance."""
        coins = self.random.choice([-1.0, 1.0], (len(self.values), _PROBES))
        probes = scipy.linalg.solve_triangular(self._factor, coins, lower=True, trans="T", check_finite=False)
        both = np.column_stack([self.weights, probes])
        pulls = self.variances[:, None] * sum((self.rows.T @ (both * part[:, None])) ** 2 for part in self.parts.T)
        seen, expected, variances = pulls[:, 0], pulls[:, 1:].mean(axis=1), self.variances.copy()
        for layer, span in zip(self.layers, self._spans, strict=True):
            width = max(reach * (self.samples.nearest - layer.sheet.w), layer.depth / 2)
            ratio = (layer.blurred(seen[span], width) + 1e-12) / (layer.blurred(expected[span], width) + 1e-12)
            variances[span] *= np.clip(ratio, 0.1, 10)
            variances[span] = np.maximum(variances[span], _FAINTEST * variances[span].max())
        ratios = self._errors @ self.weights**2 / (self._errors @ (probes**2).mean(axis=1))
        self._error_sizes = np.maximum(self._error_sizes * np.clip(ratios, 0.1, 10), [_LEAST_SCATTER**2, _LEAST_NOISE])
        self.set_variances(variances)
