"""Mistakes in a bench that no instrument reports, and the reference source that shows them."""

from dataclasses import dataclass

import numpy as np

from .signals import Floats


@dataclass(frozen=True)
class BenchErrors:
    """Axes are numbered from 0. `probe` names the one that is miswired; None means every probe."""

    gains: tuple[float, ...] = (1.0, 1.0, 1.0)  # by cable; 0 for one that is unplugged
    axes: tuple[int, ...] = (0, 1, 2)  # by cable, the axis that it is plugged into
    z_error: float = 0.0  # the probe is this much higher than the bench believes
    probe: str | None = None

    def cable(self, probe: str, axis: int) -> tuple[int, float]:
        """The axis that arrives in place of this one, and its gain."""
        return (self.axes[axis], self.gains[axis]) if self.probe in (None, probe) else (axis, 1.0)


@dataclass(frozen=True, eq=False)
class CertifiedField:
    """A field that is known at a few points only. Round each, it falls as the cube of the distance from `centre`."""

    field: str
    centre: Floats
    points: Floats
    values: Floats

    def at(self, points: Floats) -> Floats:
        weights = np.maximum(np.linalg.norm(points[:, None] - self.points, axis=2), 1e-9) ** -6
        moments = self.values * np.linalg.norm(self.points - self.centre, axis=1, keepdims=True) ** 3
        blended = weights @ moments / weights.sum(axis=1, keepdims=True)
        field: Floats = blended / np.linalg.norm(points - self.centre, axis=1, keepdims=True) ** 3
        return field
