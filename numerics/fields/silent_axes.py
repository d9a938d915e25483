"""Whether a field can truly lack a component everywhere on a plane.

Outside its sources a field has neither curl nor divergence. So where it rises and falls along both directions of a
plane that has every source behind it, all three components must appear. One can be absent along a line of symmetry,
on a cross of two such lines, and wherever the field is uniform along one direction.
"""

import numpy as np

from ..arrays import Floats

_CLEAR = 4.0  # times the noise: a point at which a component of ordinary size would show
_STRONG = 8.0  # times the noise, at one point at least
_VARIES = 1.5
_SAME_PLACE = 4  # decimals of a metre


def must_have_every_axis(places: Floats, magnitudes: Floats, noise: Floats) -> bool:
    """`places` are (n, 2), along the plane's own axes."""
    clear = magnitudes > _CLEAR * noise
    lines, strong = np.round(places, _SAME_PLACE), np.where(clear, magnitudes, 0.0)
    upper = np.maximum(magnitudes, noise)
    if not (magnitudes > _STRONG * noise).any() or _on_a_cross(lines[clear]):
        return False
    return all(
        any(strong[on].max() > _VARIES * upper[on].min() for on in (across == line for line in np.unique(across)))
        for across in lines.T
    )


def _on_a_cross(places: Floats) -> bool:
    u, v = places.T
    return any(len(np.unique(v[u != line])) <= 1 for line in np.unique(u))
