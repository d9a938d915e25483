"""Sources that are smaller than the probe can resolve: a terminal, or a tiny coil. Layers smear them, and read low."""

from dataclasses import dataclass
from math import pi
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from .fitting import NARROW
from .layers import Patch, unit_fields, unit_readings
from .source_fit import SourceFit

_MOST_POINTS = 4
_WORTH_A_POINT = 0.3  # of the hottest place's level
_ARM = 2e-4  # half of a point dipole's length, and the step of its derivatives
_STAR = np.vstack([np.zeros(3), np.eye(3), -np.eye(3)]) * _ARM
# From the star's seven sources to a charge and three dipoles.
_MOMENTS = np.column_stack([np.eye(7)[0], np.vstack([np.zeros(3), np.eye(3), -np.eye(3)]) / (2 * _ARM)])
_CLEAR = 15.0  # standard deviations: the fit is one of many that were tried, and its errors are not all noise
_SMALLEST_COIL = 2e-3  # in radius
_BROAD_PRIOR = 3.0  # times the strength that would give every reading alone


def _moment_rows(fit: SourceFit, centres: Floats, moments: int) -> Floats:
    """(reading, centre, moment)."""
    samples = fit.samples
    star = _STAR if moments > 1 else _STAR[:1]
    unit = unit_readings(samples.places, (centres[:, None] + star).reshape(-1, 3), samples.aperture)
    if samples.magnitudes.shape[1] == 1:
        field = fit.unit @ fit.strengths()[:, 0]
        unit = np.einsum("nk,nkm->nm", field / (np.linalg.norm(field, axis=1, keepdims=True) + 1e-300), unit)
    rows: Floats = unit.reshape(len(fit.values), len(centres), len(star)) @ _MOMENTS[: len(star), :moments]
    return rows


@dataclass(frozen=True, eq=False)
class PointFit:
    """Points at `centres` with `moments` (centre, moment, part), and `rest` for what they leave."""

    centres: Floats
    moments: Floats
    depth_errors: Floats
    rest: SourceFit

    def share_of_rest(self) -> float:
        return float(np.linalg.norm(self.rest.rows @ self.rest.strengths()) / np.linalg.norm(self.rest.values))

    def levels(self, places: Floats, lift: float = 0.0, ceiling: float = np.inf) -> Floats:
        """With each point raised by twice its depth's error, but by `lift` at most and not above w = `ceiling`."""
        centres = self.centres.copy()
        centres[:, 2] = np.minimum(centres[:, 2] + np.minimum(2 * self.depth_errors, lift), ceiling)
        if self.rest.samples.aperture.loops:  # a coil's field is that of a dipole a little deeper down
            face = places[:, 2].max()
            centres[:, 2] = face - np.hypot(face - centres[:, 2], _SMALLEST_COIL)
        strengths = np.einsum("sm,cmp->csp", _MOMENTS[:, : self.moments.shape[1]], self.moments)
        field = unit_fields(places, (centres[:, None] + _STAR).reshape(-1, 3)) @ strengths.reshape(
            -1, strengths.shape[2]
        )
        field += unit_fields(places, self.rest.sources) @ self.rest.strengths().astype(np.float32)
        levels: Floats = np.sqrt((field**2).sum(axis=(1, 2)))
        return levels


def fit_points(fit: SourceFit, places: Floats, levels: Floats, face: Patch, ceiling: float) -> PointFit:
    """Put points under the hottest of `places`, in place of the layers' sources there. Compare `rest.cost` to judge."""
    reach, depth = (fit.samples.nearest - face.w) / 2 + fit.layers[0].depth, fit.layers[0].depth
    left = levels.copy()
    seeds: list[Floats] = []
    while len(seeds) < _MOST_POINTS and left.max() > _WORTH_A_POINT * levels.max():
        seeds.append(places[left.argmax()])
        left[np.linalg.norm(places - seeds[-1], axis=1) < reach] = 0
    centres = np.array([(*seed[:2], min(face.w - depth, ceiling)) for seed in seeds])
    # The H-field has no charges, but a ferrite rod's end looks like one.
    count, rest = 4 if fit.samples.aperture.loops else 1, fit.copied()
    beneath = np.linalg.norm(fit.sources[:, None, :2] - centres[:, :2], axis=2).min(axis=1) < 2 * reach
    rest.set_variances(np.where(beneath, 1e-3, 0.1) * fit.variances)
    stride = depth / 2
    for learning in (True, True, False):
        rest.free = fit.free
        rest.solve()
        for _ in range(4):
            centres = centres + np.clip(_step(rest, centres, count).shifts, -stride, stride)
            centres[:, :2] = np.clip(centres[:, :2], face.low, face.high)
            centres[:, 2], stride = np.minimum(centres[:, 2], ceiling), 0.85 * stride
        step = _step(rest, centres, count)
        rest.free = step.terms
        rest.solve()
        if learning:
            rest.learn(2 * NARROW)
    return PointFit(centres, step.moments * step.clear[:, None, None], step.depth_errors, rest)


class _Step(NamedTuple):
    moments: Floats
    terms: Floats  # for the moments and for small shifts, each with a prior variance of 1
    shifts: Floats
    depth_errors: Floats
    clear: NDArray[np.bool_]  # whether the readings need each point


def _step(rest: SourceFit, centres: Floats, count: int) -> _Step:
    """One of Gauss and Newton's, beside all that the layers could do."""
    moved, depth = centres + np.vstack([np.zeros(3), _ARM * np.eye(3)])[:, None], rest.layers[0].depth
    rows = _moment_rows(rest, moved.reshape(-1, 3), count).reshape(len(rest.values), 4, len(centres), count)
    sizes = _BROAD_PRIOR * np.linalg.norm(rest.values) / (np.linalg.norm(rows[:, 0], axis=0) + 1e-300)
    own = np.einsum("ncm,cm,np->ncmp", rows[:, 0], sizes, rest.directions).reshape(len(rest.values), -1)
    terms, split = own, own.shape[1]
    # A misplaced point's moment comes out low, and its shift then overshoots. So the slopes are taken twice.
    for _ in range(2):
        moments = _ridge(rest, terms)[0][:split].reshape(len(centres), count, -1) * sizes[:, :, None]
        slopes = np.einsum("nkcm,cmp,np->nck", rows[:, 1:] - rows[:, :1], moments, rest.directions) * depth / _ARM
        terms = np.hstack([own, slopes.reshape(len(rest.values), -1)])
    values, errors = _ridge(rest, terms)
    moments = values[:split].reshape(len(centres), count, -1) * sizes[:, :, None]
    alone, spread = _ridge(rest, own)
    clear = np.abs(alone / spread).reshape(len(centres), -1).max(axis=1) > _CLEAR
    return _Step(moments, terms, depth * values[split:].reshape(-1, 3), depth * errors[split + 2 :: 3], clear)


def _ridge(fit: SourceFit, terms: Floats) -> tuple[Floats, Floats]:
    """Each term's coefficient and its error, with a prior variance of 1, beside all that the fit allows."""
    white = fit.whitened(np.column_stack([fit.values, terms]))
    covariance = np.linalg.inv(white[:, 1:].T @ white[:, 1:] + np.eye(terms.shape[1]))
    return covariance @ (white[:, 1:].T @ white[:, 0]), np.sqrt(np.abs(np.diag(covariance)))


def hidden_antenna(fit: SourceFit, centres: Floats, size: float, distances: Floats) -> Floats:
    """The most that an antenna of this size at each of `centres` could add, at `distances` from it, yet fit.

    From the probe it is a dipole that points any way. Close to, it is a thin loop or a pair of charges.
    """
    rows = _moment_rows(fit, centres, 4)[:, :, 1:]
    moments = np.zeros(rows.shape[1:])
    for direction in fit.directions.T:
        white = fit.whitened(np.column_stack([fit.values, direction[:, None] * rows.reshape(len(rows), -1)]))
        precision = (white[:, 1:] ** 2).sum(axis=0) + 1e-300
        most = np.abs(white[:, 0] @ white[:, 1:]) / precision + 2 / np.sqrt(precision)
        moments = np.hypot(moments, most.reshape(moments.shape))
    # Nor can it give more than was read.
    most_read = 1.5 * (fit.values + 3 * np.sqrt(fit.error_variances)).max() / np.abs(rows).max(axis=0)
    moment: Floats = np.minimum(moments, most_read).max(axis=1)
    return moment * near_field(size, distances, fit.samples.aperture.loops)


def near_field(size: float, distances: Floats, loop: bool) -> Floats:
    """The most that a thin loop or a pair of charges gives, with the moment that gives 2 / r³ on its axis far away."""
    radius = size / 2
    if loop:
        over_wire = 2.4 / (pi * radius**2 * distances) * (distances < radius)
        return np.maximum(2 / (radius**2 + distances**2) ** 1.5, over_wire)
    return np.minimum(1 / (size * distances**2), 2 / distances**3)
