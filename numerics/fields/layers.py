"""Layers of point sources behind a face, and what a probe reads from each source.

Outside the EUT a quasi-static field is a potential field, so such layers can stand for any winding, ferrite or metal.
Places are (u, v, w): along the face from its centre, and out from it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil, pi
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats

Singles = NDArray[np.float32]
STEP_PER_DEPTH = 1.1  # sources this far apart leave a ripple of about 2 % on the face
_DEEPER = 2.0


@dataclass(frozen=True)
class Aperture:
    """Three concentric loops of this diameter, or dipoles of this length, along u, v and w."""

    size: float
    loops: bool

    def offsets(self, axis: int, distance: float) -> Floats:
        """Places whose plain mean is what the element reads. Near the sources it takes more of them."""
        along, radius = np.eye(3)[axis], self.size / 2
        if radius < 0.05 * distance:
            return np.zeros((1, 3))
        if not self.loops:
            # A short dipole's current is triangular.
            shares = [6**-0.5] if radius < 0.5 * distance else [0.1048, 0.5677]
            return np.outer([*shares, *np.negative(shares)], along) * radius
        count = 4 if radius < 0.33 * distance else 12
        angles = np.arange(count) * 2 * pi / count
        radii = radius * np.sqrt(0.5 + (count > 4) * np.resize([-1, 1], count) / 12**0.5)
        rings: Floats = np.column_stack([radii * np.cos(angles), radii * np.sin(angles)]) @ np.delete(
            np.eye(3), axis, 0
        )
        return rings


class Patch(NamedTuple):
    """A solid's rectangular face, from `low` to `high` in u and v."""

    low: tuple[float, float]
    high: tuple[float, float]
    w: float = 0.0

    def grown(self, margin: float, outward: float = 0.0) -> "Patch":
        (left, bottom), (right, top) = self.low, self.high
        return Patch((left - margin, bottom - margin), (right + margin, top + margin), self.w + outward)

    def within(self, other: "Patch") -> "Patch | None":
        (left, bottom), (right, top) = (
            np.maximum(self.low, other.low).tolist(),
            np.minimum(self.high, other.high).tolist(),
        )
        return Patch((left, bottom), (right, top), self.w) if left <= right and bottom <= top else None

    def without(self, other: "Patch") -> list["Patch"]:
        """What is left when `other` covers some of it."""
        if not (covered := self.within(other)):
            return [self]
        (left, bottom), (right, top), (u0, v0), (u1, v1) = self.low, self.high, covered.low, covered.high
        strips = [
            ((left, bottom), (u0, top)),
            ((u1, bottom), (right, top)),
            ((u0, bottom), (u1, v0)),
            ((u0, v1), (u1, top)),
        ]
        return [Patch(low, high, self.w) for low, high in strips if np.subtract(high, low).min() > 1e-6]

    def holds(self, places: Floats) -> NDArray[np.bool_]:
        return np.asarray(((places[:, :2] >= self.low) & (places[:, :2] <= self.high)).all(axis=1))

    def lines(self, step: float) -> list[Floats]:
        return [np.linspace(a, b, max(ceil((b - a) / step) + 1, 2)) for a, b in zip(self.low, self.high, strict=True)]

    def places(self, step: float) -> Floats:
        return np.stack(np.meshgrid(*self.lines(step), [self.w], indexing="ij"), axis=-1).reshape(-1, 3)

    def gaps(self, places: Floats) -> Floats:
        beside = np.maximum(np.maximum(self.low - places[:, :2], places[:, :2] - self.high), 0)
        gaps: Floats = np.hypot(np.hypot(*beside.T), places[:, 2] - self.w)
        return gaps


@dataclass(frozen=True, eq=False)
class Layer:
    """The `kept` ones of a grid of sources, `depth` behind a face."""

    sheet: Patch
    depth: float
    step: float
    kept: NDArray[np.bool_]
    favour: float = 1.0  # its prior's share, before the readings have their say

    @cached_property
    def places(self) -> Floats:
        return self.sheet.places(self.step)[self.kept]

    def blurred(self, values: Floats, width: float) -> Floats:
        rows, columns = (np.exp(-0.5 * (np.subtract.outer(at, at) / width) ** 2) for at in self.sheet.lines(self.step))
        whole = np.zeros(len(self.kept))
        whole[self.kept] = values
        blurred: Floats = (rows @ whole.reshape(len(rows), -1) @ columns).ravel()[self.kept]
        return blurred


def stack(solid: Patch, window: Patch, shallowest: float, deepest: float, clear_of: Sequence[Patch]) -> Iterator[Layer]:
    """Behind the `window` of a solid, each deeper, coarser and wider than the last.

    The first two stay inside the solid. The others reach past it, as a cable does. No source is before `clear_of`, or
    nearer to it than its own depth.
    """
    depth = shallowest
    while depth < _DEEPER * max(deepest, shallowest):
        sheet, step = window.grown(depth, -depth), depth * (STEP_PER_DEPTH if depth == shallowest else 0.9)
        if depth <= _DEEPER * shallowest:
            sheet = sheet.within(solid) or sheet
        places = sheet.places(step)
        kept = np.ones(len(places), bool)
        for other in clear_of:
            before = other.grown(depth / 2).holds(places) & (sheet.w > other.w)
            kept &= (other.gaps(places) > 0.9 * depth) & ~before
        if kept.any():
            yield Layer(sheet, depth, step, kept)
        depth *= _DEEPER


def _apart(places: Floats, sources: Floats) -> list[Singles]:
    return [np.subtract.outer(places[:, k].astype(np.float32), sources[:, k].astype(np.float32)) for k in range(3)]


def _falloff(squared: Singles) -> Singles:
    return np.reciprocal(squared * np.sqrt(squared))


def unit_fields(places: Floats, sources: Floats) -> Singles:
    """(place, axis, source)."""
    apart = _apart(places, sources)
    falloff = _falloff(apart[0] ** 2 + apart[1] ** 2 + apart[2] ** 2)
    return np.stack([along * falloff for along in apart], axis=1)


def unit_readings(places: Floats, sources: Floats, aperture: Aperture) -> Floats:
    """(place, axis, source), averaged over each element of the probe."""
    apart, readings = _apart(places, sources), np.empty((len(places), 3, len(sources)))
    distance = float(places[:, 2].min() - sources[:, 2].max())
    for axis in range(3):
        offsets, total = aperture.offsets(axis, distance).astype(np.float32), np.zeros_like(apart[0])
        for offset in offsets:
            moved = [along + by if by else along for along, by in zip(apart, offset, strict=True)]
            total += moved[axis] * _falloff(moved[0] ** 2 + moved[1] ** 2 + moved[2] ** 2)
        readings[:, axis] = total / len(offsets)
    return readings
