"""The magnetic field of a circular filament, from the complete elliptic integrals."""

from math import pi

import numpy as np

from .signals import Floats

_NEAREST = 1e-12  # metres; the field is infinite on the wire itself


def filament_field(radius: Floats | float, radial: Floats, axial: Floats) -> tuple[Floats, Floats]:
    """The radial and axial H of one ampere, at these distances from the axis and above the plane. Arrays broadcast."""
    nearest = np.maximum((radius - radial) ** 2 + axial**2, _NEAREST**2)
    farthest = nearest + 4 * radius * radial
    m = 4 * radius * radial / farthest
    k, tail = _elliptic(np.sqrt(nearest / farthest))
    e_over_k = 1 - m / 2 - m * m * tail
    scale = k / (2 * pi * np.sqrt(farthest))
    # The usual difference of K and E, rearranged so that nothing cancels near the axis.
    h_radial = scale * 4 * radius * axial * m * (0.25 - (1 - m / 2) * tail) / nearest
    return h_radial, scale * (1 + (radius**2 - radial**2 - axial**2) / nearest * e_over_k)


def _elliptic(complement: Floats) -> tuple[Floats, Floats]:
    """K(m) and (1 - m/2 - E/K) / m², from √(1 - m), by the arithmetic-geometric mean."""
    mean, geometric = (1 + complement) / 2, np.sqrt(complement)
    m = 1 - complement**2
    gap = 1 / (4 * mean)  # half the difference of the two means before, over m
    tail, weight = gap * gap, 1.0
    while (m * gap > 1e-9).any():
        mean, geometric = (mean + geometric) / 2, np.sqrt(mean * geometric)
        gap, weight = m * gap * gap / (4 * mean), 2 * weight
        tail = tail + weight * gap * gap
    return pi / (2 * mean), tail
