"""Windings that are not round, and the voltage along a winding."""

from dataclasses import dataclass
from functools import cached_property
from math import pi, sin, sqrt

import numpy as np

from .materials import Outline, Vector
from .panels import Panels, frame_of
from .signals import Floats

_MOST_FILAMENTS = 24
_CORNER_SIDES = 5
# A polygon with its vertices this far out has the area of the circle.
_BULGE = sqrt(pi / 2 / _CORNER_SIDES / sin(pi / 2 / _CORNER_SIDES))
_PAIRS_AT_ONCE = 1 << 16


def shares_of(turns: int) -> Floats:
    """How far each filament is from a winding's first turn to its last. Very many turns share filaments."""
    if turns <= _MOST_FILAMENTS:
        return np.linspace(0.0, 1.0, turns)
    return (np.arange(_MOST_FILAMENTS) + 0.5) / _MOST_FILAMENTS


@dataclass(frozen=True)
class Winding:
    """Rounded rectangles, evenly spaced in to `inner_size`, and along the normal over `length`."""

    centre: Vector
    normal: Vector
    size: tuple[float, float]
    corner_radius: float
    turns: int
    current: float
    inner_size: tuple[float, float] | None = None
    length: float = 0.0
    field = "H"

    @cached_property
    def _vertices(self) -> Floats:
        """(3, filaments, vertices), with each filament's first vertex repeated at its end."""
        rings = []
        for share in shares_of(self.turns if self.inner_size or self.length else 1):
            size = np.add(self.size, share * np.subtract(self.inner_size or self.size, self.size))
            radius = np.clip(self.corner_radius - min(self.size - size) / 2, 0, size.min() / 2)
            ring = _rounded(size / 2 - radius, radius, _CORNER_SIDES if self.corner_radius else 1)
            rings.append(np.column_stack([ring, np.full(len(ring), (share - 0.5) * self.length)]))
        return np.ascontiguousarray(np.moveaxis(self.centre + np.array(rings) @ frame_of(self.normal), -1, 0))

    def at(self, points: Floats) -> Floats:
        batch = max(_PAIRS_AT_ONCE // self._vertices[0].size, 1)
        fields = [self._of_one_ampere(points[first : first + batch]) for first in range(0, len(points), batch)]
        field: Floats = np.vstack(fields) * self.current * self.turns / self._vertices.shape[1]
        return field

    def _of_one_ampere(self, points: Floats) -> Floats:
        """Biot and Savart's law for straight wires."""
        to = self._vertices[:, None] - points.T[:, :, None, None]
        distances = np.sqrt((to * to).sum(axis=0))
        starts, ends = distances[..., :-1], distances[..., 1:]
        sides = np.diff(self._vertices)
        total = starts + ends
        weights = total / (starts * ends * (total * total - (sides * sides).sum(axis=0)) + 1e-30) / (2 * pi)
        # (vertex - point) × side, with the point taken out of the sum.
        moments = np.cross(self._vertices[..., :-1], sides, axis=0)
        sums = weights.reshape(len(points), -1) @ np.vstack([moments, sides]).reshape(6, -1).T
        field: Floats = sums[:, :3] - np.cross(points, sums[:, 3:])
        return field


def _rounded(half: Floats, radius: float, sides: int) -> Floats:
    """Anticlockwise and closed. `half` is the place of a corner's centre."""
    angles = (np.arange(4 * sides) + 0.5) * pi / 2 / sides
    outward = np.column_stack([np.cos(angles), np.sin(angles)])
    ring = np.sign(outward) * half + _BULGE * radius * outward
    return np.vstack([ring, ring[:1]])


@dataclass(frozen=True)
class WindingVoltage:
    """A flat winding as a conductor whose voltage rises evenly from its inner turn to its outer one.

    Its field depends on the metal round it, and so is found by `induction`.
    """

    outline: Outline
    inner_size: tuple[float, float] | None
    inner_volts: float
    outer_volts: float
    field = "E"

    def electrode(self, shift: Floats) -> tuple[Panels, Floats]:
        """Its cells, and their voltages."""
        outline, panels = self.outline, self.outline.panels(shift, self.inner_size)
        u, v = panels.places.T
        outer = outline.reach(u, v, outline.size)
        hole = outer / outline.reach(u, v, self.inner_size) if self.inner_size else 0.0
        return panels, self.inner_volts + (self.outer_volts - self.inner_volts) * (outer - hole) / (1 - hole)
