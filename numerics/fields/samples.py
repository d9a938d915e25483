"""What a probe read of one emission in front of a face."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from .layers import Aperture


@dataclass(frozen=True, eq=False)
class FieldSamples:
    """`magnitudes` are (n, 3) along u, v and w, or (n, 1) totals when the probe's axes point in unknown directions.

    `noise` (n,) is the receiver's on one axis. `phases` (n, 3) are a scope's, and hold only within each place.
    """

    places: Floats
    magnitudes: Floats
    noise: Floats
    aperture: Aperture
    phases: Floats | None = None

    @property
    def levels(self) -> Floats:
        levels: Floats = np.linalg.norm(self.magnitudes, axis=1)
        return levels

    @property
    def nearest(self) -> float:
        return float(self.places[:, 2].min())

    def only(self, chosen: NDArray[np.bool_] | NDArray[np.intp]) -> "FieldSamples":
        phases = None if self.phases is None else self.phases[chosen]
        return FieldSamples(self.places[chosen], self.magnitudes[chosen], self.noise[chosen], self.aperture, phases)

    def thinned(self, most: int) -> "FieldSamples":
        """Evenly spread, but closer together where the field is strong."""
        if len(self.places) <= most:
            return self
        worth, apart = (self.levels + self.noise) ** 0.4, np.full(len(self.places), 1e9)
        chosen: list[int] = []
        while len(chosen) < most:
            chosen.append(int(np.argmax(worth * apart)))
            apart = np.minimum(apart, np.linalg.norm(self.places - self.places[chosen[-1]], axis=1))
        return self.only(np.unique(chosen))
