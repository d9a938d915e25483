"""What the levels that were read say of those between them, by kriging. Lengths are in distances from the EUT.

The prior is fixed: however smooth the readings are, the sharpest source may lie between them.
"""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from ..arrays import Floats

_SHARP, _BROAD = 1.6, 4.0  # correlation lengths. A field has no finer detail than the first
_OFFSET_VARIANCE = 4.0
_FLOOR = 0.1  # of the highest level: the shape of a null says nothing of the peaks
_SPARE_ROWS = 32
_DECIMALS = 8  # so that equal gaps are equal


@dataclass(frozen=True)
class Face:
    """The part of a surface that may have a source right behind it."""

    low: tuple[float, float]
    high: tuple[float, float]

    def squared_gaps(self, places: Floats) -> Floats:
        gaps: Floats = ((places - np.clip(places, self.low, self.high)) ** 2).sum(axis=1)
        return gaps


def to_height(shares: Floats) -> Floats:
    """From shares of the highest level. The root makes weak and strong parts about equally rough. The top is 0."""
    heights: Floats = 2 * (1 + _FLOOR) * (np.sqrt((shares + _FLOOR) / (1 + _FLOOR)) - 1)
    return heights


def to_share(heights: Floats) -> Floats:
    shares: Floats = (1 + _FLOOR) * np.maximum(1 + heights / (2 * (1 + _FLOOR)), 0) ** 2 - _FLOOR
    return shares


def squared_distances(these: Floats, those: Floats) -> Floats:
    return (these[:, :1] - those[:, 0]) ** 2 + (these[:, 1:] - those[:, 1]) ** 2


class LevelMap:
    """Over the places of `mesh`, from heights at `known` that have this `scatter`. A further place costs one row.

    For each place of the mesh, it also keeps the `nearest` known place and the square of the gap to it.
    """

    def __init__(self, mesh: Floats, known: Floats, face: Face, scatter: float) -> None:
        self.known = known
        self._mesh, self._face, self._scatter = mesh, face, scatter
        self._mesh_sharpness = self._sharpness(mesh)
        own = self._covariance(known, known) + scatter**2 * np.eye(len(known))
        self._whitener = np.linalg.inv(np.linalg.cholesky(own))
        self._rows = self._whitener @ self._covariance(known, mesh)
        self._variances = self._mesh_sharpness**2 + 1 + _OFFSET_VARIANCE - (self._rows**2).sum(axis=0)
        apart = squared_distances(known, mesh).round(_DECIMALS)
        self.nearest, self.squared_gaps = apart.argmin(axis=0), apart.min(axis=0)

    def add(self, place: Floats) -> None:
        count, self.known = len(self.known), np.vstack([self.known, place])
        own = self._covariance(self.known[-1:], self.known)[0]
        shared = self._whitener @ own[:-1]
        new = sqrt(own[-1] + self._scatter**2 - shared @ shared)
        whitener = np.zeros((count + 1, count + 1))
        whitener[:-1, :-1], whitener[-1] = self._whitener, np.append(-shared @ self._whitener, 1) / new
        if count == len(self._rows):
            self._rows = np.vstack([self._rows, np.empty((_SPARE_ROWS, len(self._mesh)))])
        across = self._covariance(self.known[-1:], self._mesh, self._mesh_sharpness)[0]
        self._whitener, self._rows[count] = whitener, (across - shared @ self._rows[:count]) / new
        self._variances -= self._rows[count] ** 2
        apart = squared_distances(self.known[-1:], self._mesh)[0].round(_DECIMALS)
        self.nearest[apart < self.squared_gaps], self.squared_gaps = count, np.minimum(self.squared_gaps, apart)

    def on_mesh(self, heights: Floats) -> tuple[Floats, Floats]:
        """The expected heights, and their standard deviations."""
        expected = self._whitener @ (heights + 1) @ self._rows[: len(heights)] - 1
        return expected, np.sqrt(np.maximum(self._variances, 0))

    def at(self, places: Floats, heights: Floats) -> tuple[Floats, Floats]:
        """As `on_mesh`, for any places."""
        rows = self._whitener @ self._covariance(self.known, places)
        variances = self._sharpness(places) ** 2 + 1 + _OFFSET_VARIANCE - (rows**2).sum(axis=0)
        return self._whitener @ (heights + 1) @ rows - 1, np.sqrt(np.maximum(variances, 0))

    def left_out(self, heights: Floats) -> tuple[Floats, Floats]:
        """What the others would have expected at each known place, and its standard deviation."""
        precisions = (self._whitener**2).sum(axis=0)
        return heights - self._weights(heights) / precisions, precisions**-0.5

    def _weights(self, heights: Floats) -> Floats:
        return self._whitener @ (heights + 1) @ self._whitener

    def _sharpness(self, places: Floats) -> Floats:
        """Beside the face, a source is further away."""
        return _falloff(self._face.squared_gaps(places))

    def _covariance(self, these: Floats, those: Floats, sharpness: Floats | None = None) -> Floats:
        squared = squared_distances(these, those)
        sharp = self._sharpness(these)[:, None] * (self._sharpness(those) if sharpness is None else sharpness)
        return sharp * _falloff(squared / _SHARP**2) + _falloff(squared / _BROAD**2) + _OFFSET_VARIANCE


def _falloff(squared: Floats) -> Floats:
    base = 1 + squared
    return 1 / (base * np.sqrt(base))
