"""What the touch estimate is given, in a side's own frame.

u and v run along the face from its centre, and w out from the enclosure, so sources have w < 0. Lengths are in metres.
"""

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Floats, Point

_STEADY_RATIO = 0.01
_NOISY_RATIO = 1.15  # the most that noise adds to the harmonics


@dataclass(frozen=True, eq=False)
class Samples:
    """Levels (n,) without threshold at positions (n, 3), summed over the components.

    `axes` (n, 3), if known, are the strongest component's unsigned magnitudes along u, v and w, in the same unit.
    """

    positions: Floats
    levels: Floats
    axes: Floats | None = None

    def joined(self, other: "Samples") -> "Samples":
        axes = None if self.axes is None or other.axes is None else np.vstack([self.axes, other.axes])
        return Samples(np.vstack([self.positions, other.positions]), np.append(self.levels, other.levels), axes)

    def usable(self) -> "Samples":
        """Those with a position and a level; without their axes unless each has them."""
        positions, levels = np.asarray(self.positions, float).reshape(-1, 3), np.asarray(self.levels, float)
        keep = np.isfinite(positions).all(axis=1) & np.isfinite(levels) & (levels >= 0)
        axes = None if self.axes is None else np.asarray(self.axes, float).reshape(-1, 3)[keep]
        if axes is not None and not (np.isfinite(axes).all() and axes.any(axis=1).all()):
            axes = None
        return Samples(positions[keep], levels[keep], axes)

    def with_lost_harmonics(self) -> "Samples":
        """Restores the harmonics that sink into the noise where the field is weak, which would bend the fit.

        They show as a level whose ratio to its strongest component only ever rises with that component.
        A source at a frequency of its own does not behave so, and stays in the levels.
        """
        if self.axes is None:
            return self
        strongest = np.linalg.norm(self.axes, axis=1)
        ratios = (self.levels / strongest)[np.argsort(strongest)]
        full = np.median(ratios[-5:])
        dips = np.minimum(np.maximum.accumulate(ratios), full) - ratios
        rising = np.percentile(dips, 75) <= _STEADY_RATIO and np.percentile(ratios, 90) <= _NOISY_RATIO * full
        if not rising or ratios.min() > full - _STEADY_RATIO:
            return self
        restored = full * strongest
        # A harmonic just clear of the noise reads high, by less than is lost where it sinks.
        excess = self.levels - restored
        return Samples(self.positions, np.where(excess > -excess.min(), self.levels, restored), self.axes)


@dataclass(frozen=True)
class Hint:
    """A declared antenna. `depth` is that of its centre behind the face; `centre` is (u, v) or (u, v, w)."""

    size: float | None = None
    depth: float | None = None
    centre: tuple[float, ...] | None = None
    normal: Point | None = None


@dataclass(frozen=True)
class Enclosure:
    """The box that holds the sources, and the evaluation surface in front of it."""

    half_extent: tuple[float, float]
    thickness: float
    separation: float
    wall: float  # no conductor is nearer to the face than this

    @property
    def low(self) -> Floats:
        return -np.array([*self.half_extent, max(self.thickness, 2 * self.wall)])

    @property
    def high(self) -> Floats:
        return np.array([*self.half_extent, -self.wall])
